import random
import re
from datetime import date

import pytest

from ruletape.errors import InputError
from ruletape.events.formats import lobster
from ruletape.schemas.records import (
    Clock,
    FeedAdd,
    FeedCancel,
    FeedExecute,
    FeedTrade,
    Quote,
    Status,
)
from ruletape.units import CENT, SECOND

from support.feeds import NaiveBook, read

NAME = "XYZ_2013-03-04_34200000_57600000_message_2.csv"
BOOK_NAME = NAME.replace("message", "orderbook")
OPEN = 1362407400 * SECOND  # 2013-03-04 14:30 UTC.
MESSAGES = """\
34200,1,11,100,100000,1
34201.5,1,12,200,100200,-1
34202.000000001,2,12,50,100200,-1
34203,4,11,30,100000,1
34204,5,0,10,100100,-1
34205,3,11,70,100000,1
34206,6,-1,900,100100,-1
34207,7,0,0,-1,-1
34208,7,0,0,0,-1
34209,7,0,0,1,-1
34210,6,-1,0,0,-1
"""
EVENTS = [
    FeedAdd(OPEN, "11", "buy", 100, 1000 * CENT),
    FeedAdd(OPEN + 1_500_000_000, "12", "sell", 200, 1002 * CENT),
    FeedCancel(OPEN + 2 * SECOND + 1, "12", 50),
    FeedExecute(OPEN + 3 * SECOND, "11", 30, 1000 * CENT),
    FeedTrade(OPEN + 4 * SECOND, 10, 1001 * CENT, "sell"),
    FeedCancel(OPEN + 5 * SECOND, "11"),
    FeedTrade(OPEN + 6 * SECOND, 900, 1001 * CENT, None, True),
    Status(OPEN + 7 * SECOND, "halted"),
    Status(OPEN + 8 * SECOND, "halted"),
    Status(OPEN + 9 * SECOND, "open"),
    Clock(OPEN + 10 * SECOND),
]


def test_each_row_is_one_event():
    reading = read(lobster, NAME, MESSAGES)
    assert reading.streams == {"XNAS/2013-03-04/XYZ": EVENTS}
    assert [event.record for event in reading.events] == list(range(1, 12))
    assert reading.warnings == ()


@pytest.mark.parametrize("seconds", ["34200.088778456004", "34200.088778455996"])
def test_noise_past_nanoseconds_is_rounded_away(seconds):
    (event,) = read(lobster, NAME, f"{seconds},1,1,1,1,1\n").events
    assert event.time_ns == OPEN + 88_778_456


@pytest.mark.parametrize(
    "saved",
    [
        MESSAGES.encode("utf-8-sig"),
        MESSAGES.encode("utf-16"),
        MESSAGES.replace("\n", "\r\n"),
        MESSAGES.replace("\n", "\r"),
        MESSAGES.rstrip(),
        MESSAGES.replace("\n", "\n\n,,,,,\n"),
        MESSAGES.replace("\n", ",null\n"),
        MESSAGES.replace(",", ";").replace(".", ","),
        MESSAGES.replace(",", " \t "),
        MESSAGES.replace(",100,", ",100.0,").replace(",11,", ',"11",'),
        "Time,Type,Order ID,Size,Price,Direction\n" + MESSAGES,
        "XYZ on Nasdaq, 2013\n\nTime,Type,ID,Size,Price,Side\n" + MESSAGES,
        "0,1,2,3,4,5\n" + MESSAGES,
        re.sub(r"[-0-9.]+", lambda number: f"{float(number[0]):.18e}", MESSAGES),
    ],
)
def test_a_file_saved_another_way_gives_the_same_events(saved):
    data = saved.encode() if isinstance(saved, str) else saved
    assert lobster.recognises("renamed.csv", data)
    assert read(lobster, NAME, data).events == EVENTS


def test_a_line_end_split_between_blocks_is_one_line_end():
    row = "34200,1,11,100,100000,1"
    first = row.ljust(262_143)
    events = read(lobster, NAME, f"{first}\r\n34201,3,11,100,100000,1\r\n").events
    assert [event.record for event in events] == [1, 2]


def test_a_header_that_reorders_the_columns_is_refused():
    with pytest.raises(InputError, match="row 1: .*order of columns"):
        read(lobster, NAME, "time,type,id,price,size,direction\n34200,1,11,100000,100,1\n")


def test_the_seventh_column_is_the_firm():
    (event,) = read(lobster, NAME, "34200,1,11,100,100000,1,GSCO\n").events
    assert event.firm == "GSCO"


def test_a_hidden_orders_side_is_unknown_once_nasdaq_withholds_it():
    (event,) = read(lobster, "XYZ_2014-07-14_message.csv", "34200,5,0,10,100100,1\n").events
    assert event.side is None


def test_options_supply_what_the_name_does_not():
    with pytest.raises(InputError, match="--symbol, and --date"):
        read(lobster, "day.csv", MESSAGES)
    with pytest.raises(InputError, match="give --date"):
        read(lobster, "day.csv", MESSAGES, symbols=("ABC",))
    told = read(lobster, "day.csv", MESSAGES, symbols=("ABC",), day=date(2013, 3, 4), venue="XBOS")
    assert told.streams == {"XBOS/2013-03-04/ABC": EVENTS}


def test_another_symbols_file_is_skipped_and_never_relabelled():
    reading = read(lobster, NAME, MESSAGES, symbols=("ABC",))
    assert reading.streams == {}
    assert "its name says XYZ" in reading.warnings[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("86400,1,1,1,1,1", "time"),
        ("9:30,1,1,1,1,1", "time"),
        ("34200,8,1,1,1,1", "type"),
        ("34200,1,-1,1,1,1", "order id"),
        ("34200,1,1.61E+07,1,1,1", "order id"),
        ("34200,2,1,0,1,1", "size"),
        ("34200,2,1,5.000,1,1", "size"),
        ("34200,1,1,1000000000001,1,1", "size"),
        ("34200,1,1,1,10.25,1", "price"),
        ("34200,1,1,1,10000000000000,1", "price"),
        ("34200,1,1,1,1,0", "direction"),
        ("34200,1,1,1,1", "a LOBSTER message has 6 or 7 columns"),
    ],
)
def test_a_bad_row_is_named_with_its_field(row, cause):
    with pytest.raises(InputError, match=f"{NAME}: row 12: {cause}"):
        read(lobster, NAME, f"{MESSAGES}{row}\n")


@pytest.mark.parametrize("part", ["3", "34211,1,13,1", "34211,1,13,1,100,", "34211,1,13,1,100,-"])
def test_a_cut_off_row_is_refused_unless_allowed(part):
    with pytest.raises(InputError, match=f"byte {len(MESSAGES)}; --allow-truncated"):
        read(lobster, NAME, MESSAGES + part)
    reading = read(lobster, NAME, MESSAGES + part, allow_truncated=True)
    assert reading.events == EVENTS
    assert reading.details["truncated"] == str(len(MESSAGES))
    assert "cut off" in reading.warnings[0]


def test_a_shallow_file_is_known_by_its_name_or_its_crossed_book():
    assert "too shallow" in read(lobster, NAME.replace("_2.", "_1."), MESSAGES).warnings[0]
    (warning,) = read(lobster, NAME, "34200,1,1,5,200,1\n34201,1,2,5,100,-1\n").warnings
    assert "too shallow" in warning
    assert "first at row 2" in warning


def test_the_opening_book_is_what_row_one_shows_before_message_one():
    messages = "34200,4,5,40,100000,1\n34201,1,20,10,100000,1\n34202,3,7,25,100000,1\n"
    book = "".join(f"100200,300,100000,{qty},9999999999,0,99900,8\n" for qty in (60, 70, 45))
    reading = read(lobster, NAME, messages, {BOOK_NAME: book})
    assert reading.events[:5] == [
        FeedAdd(OPEN, "5", "buy", 40, 1000 * CENT, snapshot=True),
        FeedAdd(OPEN, "7", "buy", 25, 1000 * CENT, snapshot=True),
        FeedAdd(OPEN, "unnamed-1", "buy", 35, 1000 * CENT, snapshot=True),
        FeedAdd(OPEN, "unnamed-2", "buy", 8, 999 * CENT, snapshot=True),
        FeedAdd(OPEN, "unnamed-3", "sell", 300, 1002 * CENT, snapshot=True),
    ]
    assert reading.events[:2] + reading.events[5:] == read(lobster, NAME, messages).events
    assert "supplied 2 orders (65 shares) that the messages name" in reading.warnings[0]
    assert "supplied 3 unnamed orders (343 shares) and made 0 cancels" in reading.warnings[1]


@pytest.mark.parametrize("paired", [True, False])
def test_an_order_never_added_queues_before_the_first_larger_id(paired):
    messages = (
        "34200,1,10,5,100000,1\n34201,1,11,5,100100,1\n34202,1,20,5,100200,-1\n"
        "34203,3,11,5,100100,1\n34204,1,21,5,100000,1\n34205,2,15,7,100000,1\n"
    )
    rows = ["9999999999,0,100000,5", "9999999999,0,100100,5", "100200,5,100100,5"]
    rows += ["100200,5,100000,12", "100200,5,100000,17", "100200,5,100000,10"]
    events = read(lobster, NAME, messages, {BOOK_NAME: "\n".join(rows)} if paired else {}).events
    assert [event.id for event in events] == ["10", "11", "15", "20", "11", "21", "15"]


def simulate(seed, depth):
    """Return LOBSTER's two files for a random market whose orders come and go out of view too."""
    chance, market, messages, rows = random.Random(seed), NaiveBook(), [], []

    def shown(side):
        return market.levels(side)[:depth]

    for step in range(1, 300):
        side = chance.choice(["buy", "sell"])
        sign = 1 if side == "buy" else -1
        resting = [order for order in market.orders if order[1] == side]
        if resting and chance.random() < 0.55:
            id, _, qty, price = chance.choice(resting)
            in_view = price in dict(shown(side))
            kind = chance.choice([2, 3, 3, 4])
            qty = qty if kind == 3 else chance.randint(1, qty)
            market.apply(FeedCancel(0, id, qty))
        else:
            # Some orders show long after they were entered, and so have a smaller id.
            kind, id = 1, str(step if chance.random() < 0.1 else 1000 + step)
            qty, price = chance.randint(1, 9), 100 - sign * chance.randint(1, 9)
            market.apply(FeedAdd(0, id, side, qty, price))
            in_view = price in dict(shown(side))
        if in_view and step > 40:
            messages.append(f"{34200 + step},{kind},{id},{qty},{price},{sign}\n")
            asks = shown("sell") + [(9999999999, 0)] * depth
            bids = shown("buy") + [(-9999999999, 0)] * depth
            rows.append([number for n in range(depth) for number in (*asks[n], *bids[n])])
    return "".join(messages), rows


@pytest.mark.parametrize("seed", range(60))
def test_a_seeded_book_equals_the_orderbook_file_on_every_row(seed):
    depth = 1 + seed % 4
    messages, rows = simulate(seed, depth)
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    book, rebuilt = NaiveBook(), []
    for event in read(lobster, NAME, messages, {BOOK_NAME: text}).events:
        book.apply(event)
        if not getattr(event, "snapshot", False):
            levels = [book.levels(side)[:depth] for side in ("sell", "buy")]
            rebuilt.append([[(price // 100_000, qty) for price, qty in side] for side in levels])
    assert rebuilt == [
        [
            [(row[n], row[n + 1]) for n in range(first, 4 * depth, 4) if row[n + 1]]
            for first in (0, 2)
        ]
        for row in rows
    ]


def test_what_left_unseen_is_taken_from_orders_that_no_later_message_names():
    messages = (
        "34200,1,1,5,100,1\n34200,1,2,5,100,1\n34201,1,3,5,200,1\n"
        "34202,3,3,5,200,1\n34203,4,1,5,100,1\n"
    )
    bids = ["100,5", "100,10", "200,5", "100,5", "-9999999999,0"]
    book = "".join(f"9999999999,0,{bid}\n" for bid in bids)
    reading = read(
        lobster, NAME.replace("_2.", "_1."), messages, {BOOK_NAME.replace("_2.", "_1."): book}
    )
    assert reading.events[3] == FeedCancel(OPEN + 2 * SECOND, "2", snapshot=True)
    assert len(reading.events) == 6
    shallow, squared = reading.warnings
    assert "one level is too shallow to rebuild the book from, or to re-match" in shallow
    assert "made 1 cancel (5 shares)" in squared


def test_an_orderbook_file_that_contradicts_the_messages_is_reported():
    messages = "34200,1,1,5,100,1\n34201,1,2,5,100,1\n"
    warnings = read(lobster, NAME, messages, {BOOK_NAME: "300,1,100,5\n" * 2}).warnings
    assert "the orderbook file has one level" in warnings[0]
    assert "differs from the orderbook file's after 1 of its rows, first at row 2" in warnings[1]


TOPS = "9999999999,0,100000,100\n100200,200,100000,100\n100200,200,100000,100\n"
THREE = "".join(MESSAGES.splitlines(keepends=True)[:3])


@pytest.mark.parametrize("given", [NAME, BOOK_NAME])
def test_quotes_are_the_top_level_when_it_changes(given):
    files = {NAME: THREE, BOOK_NAME: TOPS}
    reading = read(lobster, given, files[given], files, as_quotes=True, venue="IEXG")
    assert reading.streams == {
        "IEXG/2013-03-04/XYZ": [
            Quote(OPEN, 1000 * CENT, None, 100, None),
            Quote(OPEN + 1_500_000_000, 1000 * CENT, 1002 * CENT, 100, 200),
        ]
    }
    assert reading.warnings == ()


def test_a_halted_market_has_no_quote():
    messages = "34200,1,1,5,100,1\n34201,7,0,0,-1,-1\n34202,7,0,0,1,-1\n"
    events = read(lobster, NAME, messages, {BOOK_NAME: "300,1,100,5\n" * 3}, as_quotes=True).events
    assert [event.bid_qty for event in events] == [5, None, 5]


def test_files_of_different_lengths_are_reported():
    assert "no orderbook row for 8" in read(lobster, NAME, MESSAGES, {BOOK_NAME: TOPS}).warnings[1]
    assert "more rows" in read(lobster, NAME, THREE, {BOOK_NAME: TOPS * 2}).warnings[1]


def test_half_a_pair_says_what_is_missing():
    with pytest.raises(InputError, match=f"needs the orderbook file, {BOOK_NAME}"):
        read(lobster, NAME, MESSAGES, as_quotes=True)
    with pytest.raises(InputError, match=f"has no times, and its message file, {NAME}"):
        read(lobster, BOOK_NAME, TOPS, as_quotes=True)
    with pytest.raises(InputError, match="has no orders"):
        read(lobster, BOOK_NAME, TOPS, {NAME: THREE})


def test_a_bad_orderbook_row_is_named():
    with pytest.raises(InputError, match=f"{BOOK_NAME}: row 2: ask 1: size"):
        read(lobster, NAME, THREE, {BOOK_NAME: TOPS.replace(",200,", ",many,")})


@pytest.mark.parametrize("head", [b"", b"time,venue,symbol,event\n", b"1,2,3\n", b"8=FIX.4.2|9=5|"])
def test_other_files_are_not_recognised(head):
    assert not lobster.recognises("orders.csv", head)
