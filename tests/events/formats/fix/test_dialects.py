"""The tags and values below are copied from the venues' specifications, not from our tables."""

import pytest

from ruletape.schemas.records import Cancel, Cross, Execution, Leg, Order, Reduce, Replace
from ruletape.units import CENT

from support.fix import BUY, at, read

CALL = "167=OPT|200=202412|205=20|201=1|202=50"
C50, C55 = "XYZ241220C00050000", "XYZ241220C00055000"
NEW = f"D|11=A|{BUY}"
ACK = f"8|11=A|37=71|17=E0|20=0|150=0|39=0|{BUY}"
FILL = "8|11=A|37=71|17=E1|20=0|150=1|39=1|32=200|31=10|14=200|151=300"
ALL_DAY = ("early", "core", "late")


def order_with(venue, tags):
    return read(f"D|11=A|{tags}|{BUY}" + (f"|{CALL}" if venue == "ARCO" else ""), to=venue)


@pytest.mark.parametrize(
    ("venue", "tags", "expected"),
    [
        ("ARCX", "54=6|114=N", {"side": "short", "flags": ("short-exempt",)}),
        ("ARCX", "40=7", {"flags": ("inside-limit",), "price": 1000 * CENT}),
        ("ARCX", "40=P|18=R", {"flags": ("primary-peg",)}),
        ("ARCX", "18=y|59=3", {"flags": ("iso",)}),
        ("ARCX", "59=2|40=1", {"tif": "open", "price": None}),
        ("ARCX", "386=1|336=1", {"sessions": ("early",)}),
        ("ARCX", "386=1|336=5", {"sessions": ("core", "late")}),
        ("ARCX", "386=1|336=6", {"sessions": ALL_DAY}),
        ("ARCX", "18=N|110=200|20002=2", {"min_qty": 200, "flags": ("non-display-remove",)}),
        ("ARCX", "20003=1", {"flags": ("cancel-at-band",)}),
        ("ARCX", "7928=C", {"stp": "both", "stp_group": ""}),
        ("ARCX", "7928=N|116=DESK", {"stp": "newest", "stp_group": "DESK"}),
        ("ARCX", "7928=O|116=DESK|20013=1", {"stp": "oldest", "stp_group": ""}),
        ("ARCX", "7928=T|116=DESK", {"stp": None, "stp_group": ""}),
        ("ARCX", "9303=R|9416=2|20001=1|20002=0|20003=0|9403=0|528=A|5700=X", {"flags": ()}),
        ("ARCO", "59=2|9416=8", {"tif": "open", "flags": ("imbalance-offset",)}),
        ("ARCO", "386=1|336=2|77=O|439=1|440=2|526=x|9449=B|20001=8", {"sessions": ()}),
        ("IEXG", "18=i|59=0", {"flags": ("non-routable",), "sessions": ("core",)}),
        ("IEXG", "18=u|59=5", {"flags": (), "tif": "day", "sessions": ("core", "late")}),
        ("IEXG", "18=r|59=M|21=1|47=A|8484=X", {"tif": "day", "sessions": ALL_DAY}),
        ("IEXG", "18=d|40=P", {"flags": ("discretionary-peg",)}),
        ("IEXG", "18=R|40=P|44=0", {"flags": ("primary-peg",), "price": None}),
        ("IEXG", "18=j|111=500", {"flags": ("d-limit",), "display": None}),
        ("IEXG", "18=i|59=7|111=0|7928=A1N", {"flags": (), "display": None, "stp": None}),
        ("IEXG", "7928=5b", {"stp": "oldest", "stp_group": "5b"}),
        ("IEXG", "7928=A1S", {"stp": "smaller", "stp_group": "A1"}),
        ("IEXG", "7928=---", {"stp": None, "stp_group": ""}),
        ("IEXG", "111=0|110=300|9500=A", {"min_qty": 300, "flags": ("min-each-aon",)}),
        ("INET", "18=N|9140=Y|59=5|109=MPID", {"display": None, "tif": "day", "firm": "MPID"}),
        ("INET", "9140=N|110=100", {"display": 0, "min_qty": 100}),
    ],
)
def test_a_venues_own_values_become_terms(venue, tags, expected):
    result = order_with(venue, tags)
    [order] = result.events
    assert {name: getattr(order, name) for name in expected} == expected
    assert (result.warnings, order.unmodelled) == ("", "")


# The values that each specification lists and that neither test above shows to be read.
UNREAD = {
    "ARCX": "18=dBGPLv 40=9 54=89A 63=1 9202=123T 9303=DS1238AE 9403=1 9416=457LMC9DI 9478=3QY "
    "20002=1 20011=Y 20047=1 20048=1 20052=123 849=5 20046=V 20049=1 20050=9 20051=9",
    "ARCO": "40=34 99=1 110=5 336=1 9303=C 9416=A03C 20001=4567 20003=256 9202=9OB 20030=1",
    "IEXG": "18=oPQz 211=1 8020=1 9416=RT",
}


@pytest.mark.parametrize("venue", UNREAD)
def test_a_value_that_is_not_read_is_named(venue):
    fields = [
        f"{f.split('=')[0]}={value}" for f in UNREAD[venue].split() for value in f.split("=")[1]
    ]
    series = f"|{CALL}" if venue == "ARCO" else ""
    result = read(
        *[
            f"D|11={field}|{field}|{BUY}{series}".replace(f"11={field}", f"11={n}", 1)
            for n, field in enumerate(fields)
        ],
        to=venue,
    )
    kept = {int(order.id): order for order in result.events}
    for number, field in enumerate(fields):
        names = (f"({field})", f"(tag {field.split('=')[0]})")
        [warning] = [text for text in result.seal.warnings if any(name in text for name in names)]
        assert ("left out" in warning) == (number not in kept)
        assert number not in kept or any(name in kept[number].unmodelled for name in names)


def test_pillar_takes_self_trade_prevention_from_the_logon_or_the_acknowledgement():
    logon = "A|95=3|96=01C|554=s3cret"
    result = read(logon, NEW, f"D|11=B|7928=T|{BUY}", f"D|11=C|7928=0|{BUY}", to="ARCX")
    assert [order.stp for order in result.events] == ["both", None, "both"]
    [order] = read(f"{NEW}|7928=0|116=DESK", f"{ACK}|7928=D|109=CLID").events
    assert (order.stp, order.stp_group, order.flags) == ("decrement", "CLID", ("stp-any-firm",))


def test_a_pillar_drop_copy_tells_sessions_apart_by_tag_50():
    acks = [f"{ACK}|56=DROP|50={name}|128=MPID".replace("37=71", f"37={name}") for name in "PQ"]
    assert [(o.sender, o.firm) for o in read(*acks).events] == [
        ("P/MPID", "MPID"),
        ("Q/MPID", "MPID"),
    ]


@pytest.mark.parametrize(
    ("venue", "tags", "expected"),
    [
        # TradeID 77 in the high half, above market 3 and system 5.
        ("ARCX", f"9483={77 << 32 | 3 << 16 | 5 << 8}|9730=AML", ("77", "AML", False)),
        ("ARCX", "9483=77|9730=A", ("77", "A", False)),
        ("ARCX", "9483=77|9730=XN|30=ARCX", ("", "XN", True)),
        ("IEXG", "9730=TL|30=IEXG|851=2", ("", "TL", False)),
        ("IEXG", "9730=R|9882=B|30=BATS|851=3", ("", "R", True)),
        ("INET", "17=000912|9882=A|30=XNGS", ("912", "A", False)),
    ],
)
def test_a_fill_has_the_ids_and_code_that_an_audit_needs(venue, tags, expected):
    order, fill = read(NEW, ACK, FILL.replace("8|", f"8|{tags}|", 1), to=venue).events
    assert (fill.trade_id, fill.fee_code, fill.routed) == expected
    assert order.venue_id == fill.venue_id == "71"


def test_a_refill_gives_later_fills_a_new_venue_id_and_is_no_new_order():
    refill = ACK.replace("37=71", "37=72").replace("38=500", "38=100") + "|20007=2|151=0"
    order, fill = read(ACK, refill, FILL.replace("37=71", "37=72")).events
    assert (order.venue_id, order.qty, fill.id, fill.venue_id) == ("71", 500, "A", "72")


@pytest.mark.parametrize("tags", ["150=G", "150=H", "150=L", "150=M", "150=1|30003=Y"])
def test_pillars_allocations_and_pending_steps_are_no_fills(tags):
    assert read(NEW, f"8|11=A|17=E9|19=E1|20=0|{tags}|32=5|31=10").of(Execution) == []


def test_a_fill_copied_for_two_clearing_numbers_counts_once():
    copy = f"{FILL}|9483=77|439=1".replace("17=E1", "17=E2")
    assert len(read(NEW, f"{FILL}|9483=77", copy).of(Execution)) == 1


def test_a_billable_cancel_takes_off_only_what_it_prevented():
    result = read(
        NEW, ACK, "8|11=A|150=C|32=100|31=10", "8|11=A|150=C|32=400|151=0", "8|11=A|150=4"
    )
    assert result.events[1:] == [
        Reduce(at(2), "A", 400, "FIRM", origin="venue"),
        Cancel(at(3), "A", "FIRM", origin="venue"),
    ]


def test_iex_restates_a_decrement_but_a_repricing_changes_nothing():
    repriced, cut = "8|11=A|150=D|378=3|38=500|44=10|9690=9.99", "8|11=A|150=D|378=4|38=350|151=150"
    result = read(NEW, ACK, FILL, repriced, cut, to="IEXG")
    assert result.events[2:] == [Reduce(at(4), "A", 150, "FIRM", origin="venue")]
    assert "restated" not in result.warnings


def test_an_iex_bust_has_its_own_message_and_does_not_reopen_the_order():
    bust = "UCC|11=A|37=71|17=E2|19=E1|20=1|32=200|31=10"
    *_, busted, replace = read(NEW, ACK, FILL, bust, "G|11=B|41=A|38=400", to="IEXG").events
    assert (busted.qty, busted.corrects, replace.qty) == (0, "E1", 200)


def test_an_iex_order_good_till_a_time_is_cancelled_then():
    until = f"{NEW}|59=6|126=20240301-15:00:01.500"
    order, cancel, _ = read(until, "0", f"D|11=B|{BUY}", to="IEXG").events
    assert (order.tif, order.sessions) == ("day", ALL_DAY)
    assert cancel == Cancel(at(1) + 500_000_000, "A", "FIRM", origin="venue")


@pytest.mark.parametrize(("reports", "cancels"), [([], 0), ([FILL.replace("200", "500")], 1)])
def test_pillars_cancel_reject_is_judged_by_the_orders_reports(reports, cancels):
    result = read(NEW, ACK, *reports, "F|11=B|41=A", "9|11=B|41=A|37=71|39=8|434=1")
    assert len(result.of(Cancel)) == cancels


def test_a_rejected_order_has_the_venues_reason_and_its_namesake_does_not():
    first, second = read(NEW, ACK, NEW, "8|11=A|150=8|58=R008: Duplicate").events
    assert (first.rejected, second.rejected) == ("", "R008: Duplicate")


def test_what_a_session_rejects_never_reached_the_book():
    result = read(NEW, f"D|11=B|{BUY}", "3|45=2|373=5", "F|11=C|41=A", "3|45=4")
    assert [(type(event), event.id) for event in result.events] == [(Order, "A")]


def leg(strike, side):
    return f"600=XYZ|564=O|608=OC|611=20241220|612={strike}|623=1|624={side}|654={strike}"


def test_pillars_complex_cross_gives_each_side_its_legs_and_price():
    sides = (
        f"11=E|40=2|44=0.60|203=E|204=0|555=2|{leg(50, 1)}|{leg(55, 2)}|"
        f"11=C|40=2|44=-0.55|203=C|204=3|555=2|{leg(50, 2)}|{leg(55, 1)}"
    )
    result = read(f"As|38=7|59=3|167=MLEG|386=1|336=2|548=X|9202=P|552=2|{sides}", to="AMXO")
    [cross] = result.of(Cross)
    assert (cross.side, cross.qty, cross.price) == ("buy", 7, 55 * CENT)
    assert (cross.legs, cross.contra_capacity) == ((Leg(1, C50), Leg(-1, C55)), "market-maker")
    assert result.warnings == ""


@pytest.mark.parametrize(("contra", "cents"), [("40=2|44=1.05", 105), ("40=9|44=1.00", 110)])
def test_a_cube_stops_at_its_contras_price_unless_it_auto_matches(contra, cents):
    sides = f"552=2|54=1|11=E|40=2|44=1.10|203=E|204=0|54=2|11=C|{contra}|203=C|204=1"
    result = read(f"s|38=5|55=XYZ|59=3|{CALL}|548=X|9202=P|{sides}", to="AMXO")
    assert result.events[0].price == cents * CENT
    assert ("auto-match" in result.warnings) == ("40=9" in contra)


@pytest.mark.parametrize("step", [1, -1])
def test_a_complex_order_is_inferred_from_its_whole_and_its_legs(step):
    def reports(head, qty):
        return [
            f"8|{head}|37=9|442=3|38={qty}|40=2|44=0.60",
            f"8|{head}|37=9|442=2|55={C50}|54=1|38={qty * 2}|654=1|40=2|44=0.60",
            f"8|{head}|37=9|442=2|55={C55}|54=2|38={qty * 3}|654=2|40=2|44=0.60",
        ][::step]

    result = read(*reports("11=A|150=0", 5), *reports("11=B|41=A|150=5", 4), to="ARCO")
    order, replace = result.events
    assert (order.qty, order.legs[::step]) == (5, (Leg(2, C50), Leg(-3, C55)))
    assert (type(replace), replace.qty) == (Replace, 4)


@pytest.mark.parametrize(("settings", "warns"), [("10T4", True), ("10T8", False), ("10T", False)])
def test_a_sessions_default_of_bold_is_named(settings, warns):
    logon = f"A|95={len(settings)}|96={settings}"
    assert ("BOLD" in read(logon, to="AMXO").warnings) == warns


@pytest.mark.parametrize(("tif", "events"), [("1", 1), ("0", 2)])
def test_done_for_day_on_pillar_cancels_no_gtc_order(tif, events):
    order = f"D|11=A|55=XYZ241220C00050000|54=1|38=10|40=2|44=1|204=0|59={tif}"
    assert len(read(order, "8|11=A|150=0", "8|11=A|150=3|39=3|151=10", to="ARCO").events) == events
