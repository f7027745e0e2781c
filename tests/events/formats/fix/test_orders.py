import pytest

from ruletape.errors import InputError
from ruletape.schemas.records import Cancel, Cross, Leg, Order
from ruletape.units import CENT, DOLLAR, SECOND

from support.fix import BUY, at, read

CALL = "200=202412|205=20|201=1|202=50"
LEGS = (
    "555=2|600=XYZ|608=OC|611=20241220|612=50|623=1|624=1"
    "|600=XYZ|608=OP|611=20241220|612=55.5|623=2|624=2"
)
STRATEGY = (Leg(1, "XYZ241220C00050000"), Leg(-2, "XYZ241220P00055500"))


def order_with(tags, **options):
    """The first of a repeated tag counts, so `tags` override the plain buy order's."""
    return read(f"D|11=A|{tags}|{BUY}", **options)


def test_a_new_order_keeps_its_terms():
    result = read("D|11=A|1=ACC|55=xyz|54=2|38=100.00|40=2|44=10.05|60=20240301-15:00:07.000000123")
    order = Order(at(7) + 123, "A", "sell", 100, 1005 * CENT, "FIRM", account="ACC", sender="FIRM")
    assert result.streams == {"XASE/2024-03-01/XYZ": [order]}
    assert result.warnings == ""


@pytest.mark.parametrize(
    ("venue", "tags", "expected"),
    [
        ("XASE", "54=5", {"side": "short"}),
        ("XASE", "54=6", {"side": "short"}),
        ("XASE", "40=1", {"price": None}),
        ("XASE", "59=1", {"tif": "gtc"}),
        ("XASE", "59=3", {"tif": "ioc"}),
        ("XASE", "59=4", {"tif": "fok"}),
        ("AMXO", f"59=5|{CALL}", {"tif": "gtx"}),
        ("XNYS", "59=7", {"tif": "close", "price": 10 * DOLLAR}),
        ("XNYS", "40=5", {"tif": "close", "price": None}),
        ("XNYS", "40=B", {"tif": "close", "price": 10 * DOLLAR}),
        ("XNYS", "59=7|9416=8", {"flags": ("imbalance-offset",)}),
        ("XNYS", "9565=10.25", {"discretion": 1025 * CENT}),
        ("XASE", "9416=A|111=100", {"flags": ("alo",), "display": 100}),
        ("ARCO", f"9416=N|{CALL}", {"flags": ("alo",)}),
        ("XASE", "18=6", {"flags": ("alo",)}),
        ("IEXG", "18=6", {"flags": ("post-only",)}),
        ("XASE", "9303=N|20003=3", {"flags": ("non-routable", "cancel-if-repriced")}),
        ("XASE", "20003=4", {"flags": ("cancel-after-reprice",)}),
        ("XASE", "18=N", {"display": 0}),
        ("IEXG", "111=0", {"display": 0}),
        ("XASE", "18=M f|40=P", {"flags": ("iso", "midpoint"), "price": 10 * DOLLAR}),
        ("XASE", "99=0|110=0|211=0.00", {"price": 10 * DOLLAR}),
        ("ARCO", f"204=0|{CALL}", {"capacity": "customer"}),
        ("ARCO", f"204=2|{CALL}", {"capacity": "broker"}),
        ("ARCO", f"204=4|{CALL}", {"capacity": "market-maker"}),
        ("ARCO", f"204=8|{CALL}", {"capacity": "professional"}),
        ("XASE", "115=CLNT", {"firm": "CLNT", "sender": "FIRM/CLNT"}),
        ("XASE", "453=2|448=JO|452=11|448=EXEC|452=1", {"firm": "EXEC", "sender": "FIRM"}),
    ],
)
def test_instructions_become_terms(venue, tags, expected):
    result = order_with(tags, to=venue)
    [order] = result.events
    assert {name: getattr(order, name) for name in expected} == expected
    assert result.warnings == ""


@pytest.mark.parametrize(
    ("tags", "named"),
    [
        ("40=3|99=9", "stop order"),
        ("40=4", "stop order"),
        ("40=1|99=9", "stop price"),
        ("40=P|18=P", "Market Peg"),
        ("40=P", "40=P"),
        ("40=P|18=M|211=0.01", "peg offset"),
        ("40=K", "40=K"),
        ("59=9", "59=9"),
        ("9303=D", "Primary Only"),
        ("54=Z", "54=Z"),
        ("54=8", "54=8"),
        ("38=0.5", "fractional"),
        ("100=ARCO", "no option series"),
        ("167=OPT|200=202412|201=1|202=50", "full expiry"),
    ],
)
def test_an_order_that_would_be_wrong_is_left_out_with_its_changes(tags, named):
    result = read(f"D|11=A|{tags}|{BUY}", f"G|11=B|41=A|{BUY}", "F|11=C|41=B|55=XYZ")
    assert result.events == []
    assert named in result.warnings and "left out" in result.warnings


@pytest.mark.parametrize(
    ("tags", "named"),
    [
        ("168=20240301-16:00:00", "tag 168"),
        ("18=G", "18=G"),
        ("59=6", "59=6"),
        ("204=7", "204=7"),
        (f"528=A|{CALL}", "528=A"),
        ("9416=N", "9416=N"),
        ("9303=1", "9303=1"),
        ("389=0.02", "tag 389"),
        ("9999=Y", "replayed: 9999"),
    ],
)
def test_other_instructions_are_counted_warnings(tags, named):
    result = read(f"D|11=A|{tags}|{BUY}", f"D|11=B|{tags}|{BUY}")
    assert [(order.price, order.flags) for order in result.events] == [(10 * DOLLAR, ())] * 2
    assert named.removeprefix("replayed: ") in result.events[0].unmodelled
    assert named in result.warnings and "(2 times" in result.warnings


@pytest.mark.parametrize(
    "tags",
    [CALL, "200=20241220|201=1|202=50.00", "541=20241220|461=OCXXXX|202=50"]
    + ["55=XYZ   241220C00050000"],
)
def test_a_series_becomes_an_occ_symbol(tags):
    result = order_with(tags, to="ARCO")
    assert [order.series for order in result.streams["ARCO/2024-03-01/XYZ"]] == [STRATEGY[0].series]


@pytest.mark.parametrize(
    ("code", "side"), [("1", "buy"), ("B", "buy"), ("2", "sell"), ("C", "sell")]
)
def test_a_complex_order_has_signed_legs_and_may_have_a_negative_price(code, side):
    result = read(f"AB|11=A|54={code}|{LEGS}|38=5|40=2|44=-0.5", "F|11=B|41=A", to="ARCO")
    assert result.streams["ARCO/2024-03-01/XYZ"] == [
        Order(at(0), "A", side, 5, -50 * CENT, "FIRM", legs=STRATEGY, sender="FIRM"),
        Cancel(at(1), "A", "FIRM"),
    ]


@pytest.mark.parametrize(("code", "flags"), [("C", ()), ("Q", ("qcc",)), ("P", ("cube",))])
def test_a_cross_takes_its_side_from_the_first_of_its_sides(code, flags):
    sides = "552=2|54=2|11=S|38=10|204=0|54=1|11=B|38=10|204=3|453=1|448=MM|452=1"
    [cross] = read(f"s|548=X|9202={code}|{sides}|55=XYZ|{CALL}|40=2|44=1.1", to="AMXO").events
    terms = ("sell", "FIRM", "customer", "MM", "market-maker", flags)
    series = STRATEGY[0].series
    assert cross == Cross(at(0), "X", 10, 110 * CENT, *terms, sender="FIRM", series=series)


def test_a_side_of_a_cross_does_not_borrow_the_other_sides_capacity():
    sides = "552=2|11=B|54=1|38=10|11=S|54=2|38=10|204=0"
    [cross] = read(f"As|548=X|55=XYZ|44=0|{sides}|{LEGS}", to="ARCO").events
    assert (cross.capacity, cross.contra_capacity, cross.legs) == ("firm", "customer", STRATEGY)


@pytest.mark.parametrize("contra", ["54=2|11=S|38=9", "54=1|11=S|38=10"])
def test_a_lopsided_cross_is_left_out(contra):
    result = read(f"s|548=X|552=2|54=1|11=B|38=10|{contra}|55=XYZ|44=1")
    assert result.events == []
    assert "not equal and opposite" in result.warnings


@pytest.mark.parametrize(
    ("tags", "options", "venue"),
    [
        ("100=XNYS", {"venue": "iexg"}, "IEXG"),
        ("100=XNYS|207=XNAS", {}, "XNYS"),
        ("100=SMART|207=P", {}, "ARCX"),
        (f"100=ARCA|{CALL}", {}, "ARCO"),
        ("56=IEX", {}, "IEXG"),
        ("56=XMPL", {}, "XXXX"),
    ],
)
def test_the_venue_is_the_option_or_what_the_message_says(tags, options, venue):
    result = order_with(tags, to="BROKER", **options)
    assert list(result.streams) == [f"{venue}/2024-03-01/XYZ"]
    assert ("--venue" in result.warnings) == (venue == "XXXX" or "XNAS" in tags)


def test_symbols_select_by_root():
    result = read(f"D|11=A|{BUY}", f"D|11=B|55=BRK|65=B|{BUY}", "F|11=C|41=A", symbols=("BRK.B",))
    assert list(result.streams) == ["XASE/2024-03-01/BRK.B"]


def test_times_are_utc_unless_a_zone_is_given():
    assert (
        order_with("59=0", timezone="America/New_York").events[0].time_ns == at(0) + 18000 * SECOND
    )
    assert list(order_with("60=20240302-01:00:00").streams) == ["XASE/2024-03-01/XYZ"]
    with pytest.raises(
        InputError, match="test.fix: message 1, byte 0: tag 60.*repeated.*--timezone"
    ):
        order_with("60=20241103-01:30:00", timezone="America/New_York")


@pytest.mark.parametrize(
    "field",
    ["38=-5", "38=1e3", "38=1000000000000", "44=ten", "44=-1", "44=1000000000"]
    + ["111=-1", "60=20240230-10:00:00", "60=19691231-10:00:00", "60=noon"]
    + ["60=21000101-00:00:00", "55=XYZ241320C00050000", "555=2|600=XYZ"],
)
def test_a_garbled_message_is_left_out_with_its_place_and_tag(field):
    result = read("0", f"D|11=A|{field}|{BUY}", f"D|11=B|{BUY}")
    [warning] = result.seal.warnings
    assert warning.startswith(f"a garbled message is left out: tag {field.partition('=')[0]}: ")
    assert "(message 2, byte " in warning
    assert [order.id for order in result.events] == ["B"]
    assert result.seal.details["gaps"] == "FIX messages: 1 garbled"


@pytest.mark.parametrize(
    ("field", "qty", "price"),
    [
        ("44=10.009999999999998", 500, 1001 * CENT),
        ("44=0.0000000016", 500, 2),
        ("38=99.99999999999999", 100, 10 * DOLLAR),
    ],
)
def test_a_decimal_with_too_many_places_is_rounded_with_a_warning(field, qty, price):
    result = order_with(field)
    assert [(order.qty, order.price) for order in result.events] == [(qty, price)]
    assert f"tag {field[:2]} is rounded to nine decimal places" in result.warnings


@pytest.mark.parametrize("field", ["11=A", "55=XYZ", "54=1", "38=500"])
def test_a_missing_term_is_never_guessed(field):
    result = read(f"D|11=A|{BUY}".replace(f"|{field}", ""))
    assert result.events == []
    assert f"tag {field[:2]}: the " in result.warnings and "is missing" in result.warnings


@pytest.mark.parametrize("missing", ["|44=10", "|40=2|44=10"])
def test_an_order_that_lacks_its_price_is_not_a_market_order(missing):
    result = read(f"D|11=A|{BUY}".replace(missing, ""))
    assert result.events == []
    assert "no price (44)" in result.warnings


def test_a_selected_symbol_that_never_appears_is_a_warning():
    result = read(f"D|11=A|{BUY}", symbols=("XYZ", "ZYX"))
    assert (len(result.events), result.warnings) == (1, "ZYX never appears in the file")
