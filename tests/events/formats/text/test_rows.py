from datetime import date

import pytest

from ruletape.schemas import records

from support.importing import OPEN_NS, events, imported, refusal, table, warnings

DOLLAR = 10**9
SECOND = 10**9
CALL, PUT = "XYZ241220C00050000", "XYZ241220P00055000"


def one(delimiter=",", options=None, **changes):
    return events(table(changes, delimiter=delimiter), **(options or {}))[0]


@pytest.mark.parametrize(
    ("text", "after_open"),
    [
        ("2024-03-01T09:30:00.123456789", 123_456_789),
        ("2024-03-01 14:30:00.5Z", SECOND // 2),
        ("2024-03-01T20:00:00.25+05:30", SECOND // 4),
        ("2024-03-01T09:30:00,25-0500", SECOND // 4),
        ("2024-03-01 14:30:00+00", 0),
        ("2024/3/1 9:30:07 EST", 7 * SECOND),
        ("20240301-09:30:00.001", 1_000_000),
        ("20240301T093002", 2 * SECOND),
        ("Friday, March 1st, 2024 1:30:00 PM", 4 * 3600 * SECOND),
        ("1-Mar-24 12:30:00 am", -9 * 3600 * SECOND),
        ("Fri, 01 Mar 2024 14:30:00 GMT", 0),
        ("02/29/2024 09:30:00", -86400 * SECOND),
        ("29.02.2024 09:30:00", -86400 * SECOND),
        ("1709303401", SECOND),
        ("1709303400.5", SECOND // 2),
        ("1709303400001", 1_000_000),
        ("1709303400000000001", 1),
    ],
)
def test_usual_spellings_of_time(text, after_open):
    assert one(time=text).time_ns == OPEN_NS + after_open


def test_times_in_one_second_keep_their_own_fraction_and_offset():
    texts = ["00.5", "00.25", "00", "00.5Z", "00.75Z", "00.5-06:00", "00.000000001-06:00"]
    found = events(table(*({"time": f"2024-03-01T09:30:{text}"} for text in texts)))
    hour = 3600 * SECOND
    assert [event.time_ns - OPEN_NS for event in sorted(found, key=lambda e: e.record)] == [
        *(500_000_000, 250_000_000, 0),
        *(500_000_000 - 5 * hour, 750_000_000 - 5 * hour, 500_000_000 + hour, 1 + hour),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/04/2024 09:30:00", "--date-order"),
        ("2024-11-03 01:30:00", "--timezone"),
        ("2024-03-10 02:30:00", "does not exist"),
        ("2024-07-01 09:30:00 EST", "EDT"),
        ("09:30:00", "--date"),
        ("2024-03-01", "no time of day"),
        ("2024-02-30T09:30:00", "not a date"),
        ("2024-03-01T24:30:00", "not a time"),
        ("2024-03-01T09:30:00.1234567891", "finer than a nanosecond"),
        ("9999-12-31T23:59:59", "out of range"),
        ("1970-01-01T00:00:00Z", "out of range"),
        ("45352.3958", "not a date and time"),
    ],
)
def test_a_doubtful_time_is_refused_with_what_would_settle_it(text, cause):
    message = refusal(table({"time": text}))
    assert "line 2, field time" in message and cause in message


def test_options_and_other_rows_settle_a_time():
    assert one(time="01/03/2024 09:30:00", options={"date_order": "dmy"}).time_ns == OPEN_NS
    assert one(time="2024-03-01 14:30:00", options={"timezone": "utc"}).time_ns == OPEN_NS
    assert one(time="09:30:00", options={"day": date(2024, 3, 1)}).time_ns == OPEN_NS
    assert one(time="09:30:00", date="2024-03-01").time_ns == OPEN_NS
    rows = [{"time": "03/01/2024 09:30:00"}, {"time": "03/15/2024 09:30:00"}]
    assert events(table(*rows))[0].time_ns == OPEN_NS
    assert "line 4" in refusal(table(*rows, {"time": "16/03/2024 09:30:00"}))
    summer, winter = (one(time=f"2024-11-03 01:30:00 {zone}") for zone in ("EDT", "EST"))
    assert winter.time_ns - summer.time_ns == 3600 * SECOND


@pytest.mark.parametrize(
    ("text", "nanos"),
    [
        ("999999999.999999999", 10**18 - 1),
        ("10.005", 10_005_000_000),
        ("0,125", 125_000_000),
        (".5", 500_000_000),
        ("(0.30)", -300_000_000),
        ("-$0.30", -300_000_000),
        ("1\xa0234,5", 1_234_500_000_000),
        ("1'234.50", 1_234_500_000_000),
        ("1.5E-3", 1_500_000),
        ("10.009999999999998", 10_010_000_000),
        ("MKT", None),
    ],
)
def test_usual_spellings_of_price(text, nanos):
    assert one(price=text).price == nanos


def test_an_ambiguous_number_is_settled_by_an_option_or_by_other_numbers():
    assert "--decimal" in refusal(table({"price": "1,234"}))
    assert "--decimal" in refusal(table({"price": "1.234"}, delimiter=";"))
    assert "--decimal" in refusal(table({"qty": "1.000"}))
    assert one(price="1,234", options={"decimal": "point"}).price == 1234 * DOLLAR
    assert one(price="1,234", options={"decimal": ","}).price == 1_234_000_000
    assert events(table({"price": "1,234"}, {"price": "1,5"}))[0].price == 1_234_000_000
    assert one(qty="1,000").qty == one(";", qty="1.000", price="9,5").qty == 1000
    assert "line 3" in refusal(table({"price": "1.5"}, {"price": "1,5"}))


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"event": "ordr"}, "event", "Did you mean order?"),
        ({"flags": "alo post-onyl"}, "flags", "Did you mean post-only?"),
        ({"flags": "away"}, "flags", "not a flag"),
        ({"tif": "ico"}, "tif", "Did you mean ioc?"),
        ({"side": ""}, "side", "missing"),
        ({"id": " "}, "id", "missing"),
        ({"qty": "0"}, "qty", "not positive"),
        ({"qty": "1.5"}, "qty", "whole"),
        ({"qty": "1e12"}, "qty", "out of range"),
        ({"event": "reduce", "qty": "-1"}, "qty", "negative"),
        ({"event": "execution", "qty": "0"}, "qty", "not positive"),
        ({"event": "cross", "price": ""}, "price", "missing"),
        ({"price": "1000000000"}, "price", "billion"),
        ({"price": "10.0000000001"}, "price", "nine decimal"),
        ({"price": "NaN"}, "price", "not a number"),
        ({"price": "n/a"}, "price", "not a number"),
        ({"price": "1,23,4"}, "price", "not a number"),
        ({"venue": "X/Y"}, "venue", "not a MIC"),
        ({"venue": ""}, "venue", "--venue"),
        ({"symbol": ""}, "symbol", "--symbol"),
        ({"venue": "ARCO"}, "symbol", "not an OCC symbol"),
        ({"venue": "AMXO", "event": "quote"}, "symbol", "not an OCC symbol"),
        ({"symbol": "XYZ241220C50"}, "symbol", "not an OCC symbol"),
        ({"symbol": "XYZ241220X00050000"}, "symbol", "not an OCC symbol"),
        ({"symbol": "XYZ241320C00050000"}, "symbol", "not a date"),
        ({"legs": CALL}, "legs", "not a leg"),
        ({"legs": "+1:XYZ"}, "legs", "not an OCC symbol"),
        ({"legs": "+1:ABC241220C00050000"}, "legs", "root"),
        ({"legs": f"+1:{CALL}", "symbol": CALL}, "symbol", "takes the root"),
        ({"legs": f"+1:{CALL} " * 101}, "legs", "limit of 100"),
    ],
)
def test_a_malformed_event_is_refused_by_file_line_field_and_cause(changes, field, cause):
    message = refusal(table({}, changes), name="orders.csv")
    assert f"orders.csv, line 3, field {field}: " in message and cause in message


def test_what_only_a_venue_would_refuse_is_imported():
    assert one(price="-1.00001").price == -1_000_010_000
    assert one(display="-5").display == -5
    assert one(flags="Post Only, ALO|qcc").flags == ("post-only", "alo", "qcc")
    assert len(one(venue="ARCO", legs=f"0:{CALL} " * 13).legs) == 13
    assert one(event="reduce", qty="0").qty == one(event="replace", qty="0").qty == 0


def test_options_share_their_roots_stream_padded_or_not():
    rows = [
        {"symbol": "xyz   241220c00050000"},
        {"legs": f"+2:XYZ   241220C00050000 -1:{PUT}"},
        {"event": "cancel", "qty": ""},
    ]
    found, _ = imported(table(*({"venue": "ARCO", **row} for row in rows)))
    simple, spread, cancel = found["ARCO/2024-03-01/XYZ"]
    assert (simple.series, spread.series, cancel.series) == (CALL, "", "")
    assert spread.legs == (records.Leg(2, CALL), records.Leg(-1, PUT))


def test_the_other_events_take_their_fields_and_defaults():
    assert one(event="cross", side="", contra_capacity="Market Maker") == records.Cross(
        OPEN_NS, "A", 100, 10 * DOLLAR, "buy", contra_capacity="market-maker"
    )
    assert one(event="quote", ask="2", ask_qty="3") == records.Quote(
        OPEN_NS, ask=2 * DOLLAR, ask_qty=3
    )
    assert one(event="instrument", index="S&P 500", ticks="All Penny") == records.Instrument(
        OPEN_NS, index="SP500", ticks="all-penny"
    )
    assert one(event="instrument", index="None").index == "none"
    assert one(event="close", flags="away").flags == ("away",)


def test_symbol_selects_whole_roots():
    text = table({"symbol": "ABC"}, {"symbol": CALL}, {"symbol": PUT}, {"symbol": "brk.b"})
    assert list(imported(text, symbols=("BRK.B",))[0]) == ["XNYS/2024-03-01/BRK.B"]
    assert [event.series for event in events(text, symbols=("xyz",))] == [CALL, PUT]
    assert [event.series for event in events(text, symbols=(PUT,))] == [CALL, PUT]
    assert "no events for --symbol NONE" in warnings(text, symbols=("NONE",))


def test_what_would_otherwise_be_lost_quietly_is_a_warning():
    assert "a replace takes no display" in warnings(table({"event": "replace", "display": "0"}))
    assert "XNYS" in warnings(table({"venue": "NYSE"}))
    assert "no seconds" in warnings(table({"time": "2024-03-01 9:30"}))


def test_a_closing_order_whose_price_belies_its_name_is_a_warning():
    assert warnings(table({"tif": "LOC"}, {"tif": "MOC", "price": ""}, {"tif": "close"})) == ""
    found = warnings(table({"tif": "MOC"}, {"tif": "LOC", "price": ""}))
    assert "read as LOC (line 2)" in found and "read as MOC (line 3)" in found


def test_a_time_that_a_spreadsheet_cut_to_minutes_says_so():
    assert "has no date or hour" in refusal(table({"time": "30:00.5"}))


def test_a_selected_symbol_that_never_appears_is_a_warning():
    assert warnings(table({}), symbols=("XYZ", "ZYX")) == "data: ZYX never appears in the file"
