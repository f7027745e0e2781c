import pytest

from ruletape.schemas.records import Cancel, CancelAll

from support.fix import BUY, at, read

CALL = "55=XYZ241220C00050000|54=1|38=5|40=2|44=1"
ORDERS = (
    f"D|11=A|115=ONE|{BUY}",
    f"D|11=B|115=ONE|59=7|{BUY}",
    f"D|11=C|115=TWO|55=ABC|{BUY}",
    f"D|11=D|115=ONE|49=OTHER|55=DEF|{BUY}",
)


def reached(result):
    return {
        (stream[-3:], event.firm or event.sender, event.tif, event.side)
        for stream, events in result.streams.items()
        for event in events
        if isinstance(event, CancelAll)
    }


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("37=1", {("XYZ", "FIRM/ONE", "day", None), ("ABC", "FIRM/TWO", "day", None)}),
        ("37=2", {("XYZ", "FIRM/ONE", None, None), ("ABC", "FIRM/TWO", None, None)}),
        ("37=5", {("XYZ", "ONE", "day", None), ("DEF", "ONE", "day", None)}),
        ("37=7", {("XYZ", "ONE", "close", None)}),
        ("37=8|55=DEF|54=2", {("DEF", "ONE", "day", "sell")}),
        ("37=8|55=NEW", {("NEW", "ONE", "day", None)}),
        ("37=12", set()),
    ],
)
def test_the_code_says_whose_orders_and_which(tags, expected):
    result = read(*ORDERS, f"F|11=K|115=ONE|{tags}")
    assert reached(result) == expected
    assert result.warnings == ""


def test_blocking_a_firm_is_a_warning():
    result = read(*ORDERS, "F|11=K|115=ONE|37=10")
    assert reached(result) == set() and "37=10" in result.warnings


def test_the_venues_report_of_each_order_times_it_and_adds_no_cancel():
    result = read(ORDERS[0], "F|11=K|115=ONE|37=8", "0", "8|11=A|128=ONE|150=4")
    assert result.events[1:] == [CancelAll(at(3), "ONE", None, "FIRM/ONE", tif="day")]


def test_a_refused_bulk_cancel_is_left_out():
    result = read(ORDERS[0], "F|11=K|115=ONE|37=8", "9|11=K|128=ONE|39=8", "8|11=A|128=ONE|150=4")
    assert result.events[1:] == [Cancel(at(3), "A", "FIRM/ONE", origin="venue")]


@pytest.mark.parametrize(
    "spared",
    [f"D|204=3|{CALL}", f"D|116=EAST|{CALL}", "AB|38=1|44=1|555=1|600=XYZ241220C00050000|624=1"],
)
def test_in_options_it_spares_market_makers_other_desks_and_the_other_kind(spared):
    bulk = "F|11=K|115=ONE|116=WEST|37=0|20026=ONE|20027=1"
    orders = f"D|11=A|115=ONE|116=WEST|{CALL}", f"{spared}|11=B|115=ONE|116=WEST"
    result = read(*orders, f"D|11=C|115=ONE|116=WEST|59=1|{CALL}", bulk, to="ARCO")
    assert [(type(event), event.id) for event in result.events[3:]] == [(Cancel, "A")]
