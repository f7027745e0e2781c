import json
import re

import pytest

from ruletape.errors import InputError
from ruletape.events.formats import databento
from ruletape.schemas.records import (
    FeedAdd,
    FeedCancel,
    FeedClear,
    FeedExecute,
    FeedReplace,
    FeedTrade,
    Quote,
)
from ruletape.units import CENT, DOLLAR, SECOND

from support.feeds import MBO_HEADER, NaiveBook, mbo_csv, read

OPEN = 1709562600 * SECOND  # 2024-03-04 14:30 UTC.
T1 = OPEN + SECOND
TEN = 10 * DOLLAR
RESTING = ("0 A A 10 5 1", "0 A A 10 7 2")
FILE = mbo_csv("0 R N - 0 0", "0 A B 10.25 5 1", "1 M B 10 4 1", "2 C B 10 1 1", "3 C B 10 3 1")
EVENTS = [
    FeedClear(OPEN),
    FeedAdd(OPEN, "1", "buy", 5, 1025 * CENT),
    FeedReplace(T1, "1", "1", 4, TEN),
    FeedCancel(OPEN + 2 * SECOND, "1", 1),
    FeedCancel(OPEN + 3 * SECOND, "1"),
]
QUOTE_HEADER = "ts_event,publisher_id,action,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,symbol\n"


def load(text, **options):
    return read(databento, "data.csv", text, **options)


def after_resting(*records):
    return load(mbo_csv(*RESTING, *records)).events[2:]


def raw(text):
    def nanos(match):
        return str(OPEN + int(match[1]) * SECOND + int(match[2]))

    text = re.sub(r"2024-03-04T14:30:(\d\d)\.(\d{9})Z", nanos, text)
    text = text.replace(",N,,", ",N,9223372036854775807,")
    return re.sub(r"(\d+)\.(\d{9})", r"\1\2", text)


def test_mbo_is_a_feed_on_the_matching_engines_clock():
    reading = load(FILE)
    assert reading.streams == {"XNAS/2024-03-04/XYZ": EVENTS}
    assert [event.record for event in reading.events] == [2, 3, 4, 5, 6]
    assert reading.warnings == ()


@pytest.mark.parametrize(
    "saved",
    [
        raw(FILE),
        FILE.replace("10.000000000", "10").replace("10.250000000", "10.25"),
        FILE.replace("T14:30", " 09:30").replace("Z,", "-05:00,").replace("XY-05:00", "XYZ"),
        "\ufeff" + FILE.replace("\n", "\r\n").lower(),
        FILE.replace(",", ";").replace(".", ","),
        FILE.rstrip(),
        FILE.replace("10.250000000", "1.025E+01"),
        "".join(f"{n or ''},{line}" for n, line in enumerate(FILE.splitlines(keepends=True))),
        "From the portal\n\n" + FILE + MBO_HEADER,
    ],
)
def test_a_file_saved_another_way_gives_the_same_events(saved):
    assert databento.recognises("data.csv", saved.encode())
    assert load(saved).events == EVENTS


@pytest.mark.parametrize("flags", [0, 130])
def test_a_trade_its_fill_and_its_cancel_are_one_execution(flags):
    records = [f"1 T B 10 3 0 {flags}", f"1 F A 10 3 1 {flags}", "1 C A 10 3 1"]
    assert after_resting(*records) == [FeedExecute(T1, "1", 3, TEN)]


def test_executions_keep_the_fills_order_and_precede_the_aggressors_remainder():
    fills = ["1 T B 10 12 9 0", "1 F A 10 5 1 0", "1 F A 10 7 2 0"]
    assert after_resting(*fills, "1 A B 10 4 9 0", "1 C A 10 7 2 0", "1 C A 10 5 1") == [
        FeedExecute(T1, "1", 5, TEN, more=True),
        FeedExecute(T1, "2", 7, TEN, more=True),
        FeedAdd(T1, "9", "buy", 4, TEN),
    ]


def test_a_modify_that_only_shows_a_fill_is_no_event():
    events = after_resting("1 T B 10 2 9 0", "1 F A 10 2 1 0", "1 M A 10 3 1")
    assert events == [FeedExecute(T1, "1", 2, TEN)]


def test_an_iceberg_trades_hidden_size_and_refills_at_the_back():
    assert after_resting("1 T B 10 8 9 0", "1 F A 10 8 1 0", "1 M A 10 2 1") == [
        FeedExecute(T1, "1", 5, TEN, more=True),
        FeedTrade(T1, 3, TEN, "sell", more=True),
        FeedAdd(T1, "1", "sell", 2, TEN),
    ]


def test_a_repriced_order_that_takes_is_not_a_resting_execution():
    fills = ["1 T B 10 5 3 0", "1 F B 10 5 3 0", "1 F A 10 5 1 0"]
    assert after_resting("0 A B 9 6 3", *fills, "1 C A 10 5 1 0", "1 M B 10 1 3")[1:] == [
        FeedExecute(T1, "1", 5, TEN, more=True),
        FeedReplace(T1, "3", "3", 1, TEN),
    ]


@pytest.mark.parametrize("fill", [("1 T N 11 5 0 0", "1 F N 11 5 1 0"), ("1 F A 11 5 1 0",)])
def test_a_fill_with_no_side_or_no_trade_is_an_auctions(fill):
    events = after_resting(*fill, "1 C A 10 5 1")
    assert events == [FeedExecute(T1, "1", 5, 11 * DOLLAR, auction=True)]


def test_trades_and_fills_alone_leave_the_book_as_it_was():
    reading = load(
        mbo_csv(*RESTING, "1 T N 10 4 0", "2 T B 10 5 0", "2 F A 10 5 1", "3 C A 10 5 1")
    )
    assert reading.events[2:] == [
        FeedTrade(T1, 4, TEN),
        FeedTrade(T1 + SECOND, 5, TEN, "sell"),
        FeedCancel(T1 + 2 * SECOND, "1"),
    ]


def test_modifies_follow_the_vendors_book():
    records = ["1 M A 10 5 1", "1 M A 10 6 8", "1 M B 9 7 2", "1 M A 10 0 8"]
    assert NaiveBook(load(mbo_csv(*RESTING, *records)).events).orders == [
        ["1", "sell", 5, TEN],
        ["2", "buy", 7, 9 * DOLLAR],
    ]


@pytest.mark.parametrize("clear", [(), ("0 R N - 0 0 40",)])
def test_a_snapshot_replaces_the_book_at_the_time_it_was_taken(clear):
    text = mbo_csv(*clear, "0 A A 10 5 1 40", "0 A A 10 7 2 168")
    stale = text.replace("Z,2024-03-04", "Z,2024-02-28")
    assert load(stale).events == [
        FeedClear(OPEN + 200_000),
        FeedAdd(OPEN + 200_000, "1", "sell", 5, TEN, snapshot=True),
        FeedAdd(OPEN + 200_000, "2", "sell", 7, TEN, snapshot=True),
    ]


def test_live_orders_are_restated_after_midnight_in_priority_order():
    monday = mbo_csv(*RESTING, "0 A A 10 9 3", "1 M A 10 6 1", "1 M A 10 4 2")
    tuesday = mbo_csv("0 C A 10 9 3").removeprefix(MBO_HEADER).replace("03-04", "03-05")
    midnight = 1709614800 * SECOND
    assert load(monday + tuesday).streams["XNAS/2024-03-05/XYZ"] == [
        FeedAdd(midnight, "2", "sell", 4, TEN, snapshot=True),
        FeedAdd(midnight, "3", "sell", 9, TEN, snapshot=True),
        FeedAdd(midnight, "1", "sell", 6, TEN, snapshot=True),
        FeedCancel(OPEN + 86_400 * SECOND, "3"),
    ]
    with pytest.raises(InputError, match="row 4: it goes back"):
        load(MBO_HEADER + tuesday + monday)


def test_mbo_as_quotes_shows_the_top_only_between_events():
    text = mbo_csv(*RESTING, "1 C A 10 7 2 0", "1 A A 10 1 3", "2 A A 11 1 4")
    assert load(text, as_quotes=True, venue="IEXG").streams["IEXG/2024-03-04/XYZ"] == [
        Quote(OPEN, None, TEN, None, 5),
        Quote(OPEN, None, TEN, None, 12),
        Quote(T1, None, TEN, None, 6),
    ]


def test_a_top_of_book_dataset_in_mbo_gives_quotes():
    text = mbo_csv("0 A B 10 5 0 64", "0 A A 11 6 0 192", "1 A B - 0 0 64", "1 A A 11 2 0 192")
    assert load(text).events == [
        Quote(OPEN, TEN, 11 * DOLLAR, 5, 6),
        Quote(T1, None, 11 * DOLLAR, None, 2),
    ]


def opra(*quotes):
    rows = [f"{OPEN},{who},A,{prices},XYZ   240315C00050000\n" for who, prices in quotes]
    return QUOTE_HEADER + "".join(rows)


def test_option_quotes_join_their_roots_stream_and_ask_for_a_venue():
    reading = load(opra((30, "0.00,1.10,0,4")))
    quote = Quote(OPEN, None, 110 * CENT, None, 4, "XYZ240315C00050000")
    assert reading.streams == {"OPRA/2024-03-04/XYZ": [quote]}
    assert "give --venue" in reading.warnings[0]


def test_the_away_quote_leaves_out_the_venues_own_prices():
    text = opra((22, "1.00,1.20,3,4"), (26, "1.00,1.30,5,6"), (29, "1.05,1.10,1,1"))
    reading = load(text, venue="ARCO")
    last = reading.events[-1]
    assert (last.bid, last.ask, last.bid_qty, last.ask_qty) == (DOLLAR, 120 * CENT, 8, 4)
    assert reading.warnings == ()
    assert load(text, venue="AMXO").events[-1].bid == 105 * CENT


def test_a_consolidated_quote_is_preferred_to_the_exchanges_seen_so_far():
    assert load(opra((30, "1.05,1.10,1,1"), (22, "1.00,1.20,3,4"))).events[-1].bid == 105 * CENT


def test_publishers_keep_their_own_books():
    text = mbo_csv(RESTING[0], publisher=9) + mbo_csv(RESTING[0], publisher=43)
    assert set(load(text).streams) == {"XNYS/2024-03-04/XYZ", "ARCX/2024-03-04/XYZ"}
    with pytest.raises(InputError, match="both XNYS and ARCX"):
        load(text, venue="XNYS")


def test_an_unknown_publisher_needs_a_venue():
    with pytest.raises(InputError, match="give --venue"):
        load(mbo_csv(*RESTING, publisher=9999))
    assert list(load(mbo_csv(*RESTING, publisher=9999), venue="TXSE").streams) == [
        "TXSE/2024-03-04/XYZ"
    ]


def test_a_file_without_symbols_takes_one_from_the_user_the_batch_or_its_id():
    text = FILE.replace(",symbol", "").replace(",XYZ", "")
    assert list(load(text, symbols=("ABC",)).streams) == ["XNAS/2024-03-04/ABC"]
    mapping = {"result": {"DEF": [{"d0": "2024-03-04", "d1": "2024-03-05", "s": "77"}]}}
    beside = {"symbology.json": json.dumps(mapping)}
    assert list(load(text, siblings=beside).streams) == ["XNAS/2024-03-04/DEF"]
    reading = load(text)
    assert list(reading.streams) == ["XNAS/2024-03-04/77"]
    assert "instrument_id" in reading.warnings[0]
    with pytest.raises(InputError, match="only one instrument"):
        load(text.replace(",77,M", ",78,M"), symbols=("ABC",))


def test_symbols_select():
    reading = load(mbo_csv(*RESTING, symbol="ABC") + FILE, symbols=("XYZ", "NOPE"))
    assert reading.events == EVENTS
    assert reading.warnings == ("NOPE never appears in the file",)


def test_a_gap_in_the_feed_is_reported():
    assert "gap in the feed" in load(mbo_csv("0 A A 10 5 1 132")).warnings[0]


@pytest.mark.parametrize("lost", [2, 4, 30])
def test_a_cut_off_row_is_refused_unless_allowed(lost):
    start = FILE.rindex("\n", 0, -1) + 1
    with pytest.raises(InputError, match=f"byte {start}; --allow-truncated"):
        load(FILE[:-lost])
    reading = load(FILE[:-lost], allow_truncated=True)
    assert reading.events == EVENTS[:-1]
    assert reading.details["truncated"] == str(start)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",M,", ",Q,", "action"),
        (",M,B", ",M,S", "side"),
        ("10.000000000,4", "ten,4", "price"),
        ("10.000000000,4", "1000000000.5,4", "price"),
        (",4,0,", ",-4,0,", "size"),
        ("2024-03-04T14:30:01.000000000Z", "1.70956E+18", "ts_event"),
        ("2024-03-04T14:30:01.000000000Z", "2024-02-30T14:30:01Z", "ts_event"),
        (",77,M", ",M", "it has 14 columns"),
    ],
)
def test_a_bad_row_is_named_with_its_field(old, new, cause):
    with pytest.raises(InputError, match=f"data.csv: row 4: {cause}"):
        load(FILE.replace(old, new))


@pytest.mark.parametrize("columns", ["open,high,low,close", "action,side,price"])
def test_other_schemas_are_recognised_and_refused(columns):
    text = f"ts_event,rtype,publisher_id,instrument_id,{columns}\n"
    assert databento.recognises("data.csv", text.encode())
    with pytest.raises(InputError, match="only the schemas mbo, mbp-1"):
        load(text)


def test_a_series_selects_its_whole_root_so_that_none_of_the_stream_is_lost():
    call, put = "XYZ241220C00050000", "XYZ241220P00050000"
    reading = load(
        mbo_csv("0 A A 10 5 1 128", symbol=call) + mbo_csv("0 A A 10 5 2 128", symbol=put),
        symbols=(call,),
    )
    assert [event.series for event in reading.events] == [call, put]


@pytest.mark.parametrize("id", ["1.4355262467128332e+16", "14355262467128332.0"])
def test_an_order_id_that_a_float_has_rounded_is_refused(id):
    with pytest.raises(InputError, match="row 2: order_id: .* rounded"):
        read(databento, "mbo.csv", mbo_csv(f"1 A B 10 100 {id}"))
