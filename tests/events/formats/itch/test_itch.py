from datetime import date

import pytest

from ruletape.errors import InputError
from ruletape.events.formats import itch
from ruletape.schemas.records import (
    FeedAdd,
    FeedCancel,
    FeedExecute,
    FeedReplace,
    FeedTrade,
    Instrument,
    Quote,
    ShortSales,
    Status,
)
from ruletape.units import CENT, SECOND

from support.feeds import itch_add, itch_directory, itch_message, read

NAME = "01302020.NASDAQ_ITCH50"
T = 34_200 * SECOND
OPEN = 1580394600 * SECOND  # 2020-01-30 14:30 UTC.
BIG = 2**64 - 1
MESSAGES = [
    itch_message("S", 0, 1, "1s", "O"),
    itch_directory(7, T, "XYZ", 10),
    itch_message("H", 7, T, "8s1s1s4s", "XYZ", "T", " ", " "),
    itch_add(7, T + 1, 1, "B", 100, "XYZ", 100_000),
    itch_message("F", 7, T + 2, "Q1sI8sI4s", BIG, "S", 200, "XYZ", 100_200, "GSCO"),
    itch_message("E", 7, T + 3, "QIQ", 1, 30, 900),
    itch_message("C", 7, T + 4, "QIQ1sI", 1, 5, 901, "Y", 100_100),
    itch_message("C", 7, T + 5, "QIQ1sI", 1, 6, 902, "N", 99_900),
    itch_message("X", 7, T + 6, "QI", BIG, 50),
    itch_message("U", 7, T + 7, "QQII", BIG, 3, 80, 100_300),
    itch_message("D", 7, T + 8, "Q", 1),
    itch_message("P", 7, T + 9, "Q1sI8sIQ", 0, "B", 40, "XYZ", 100_100, 903),
    itch_message("Q", 7, T + 10, "Q8sIQ1s", 5000, "XYZ", 99_900, 904, "O"),
    itch_message("Q", 7, T + 11, "Q8sIQ1s", 0, "XYZ", 0, 905, "C"),
    itch_message("B", 7, T + 12, "Q", 900),
    itch_message("Y", 7, T + 13, "8s1s", "XYZ", "0"),
]
FILE = b"".join(MESSAGES)
EVENTS = [
    Instrument(OPEN, 10),
    Status(OPEN, "open"),
    FeedAdd(OPEN + 1, "1", "buy", 100, 1000 * CENT),
    FeedAdd(OPEN + 2, str(BIG), "sell", 200, 1002 * CENT, "GSCO"),
    FeedExecute(OPEN + 3, "1", 30, trade_id="900"),
    FeedExecute(OPEN + 4, "1", 5, 1001 * CENT, trade_id="901"),
    FeedExecute(OPEN + 5, "1", 6, 999 * CENT, auction=True, trade_id="902"),
    FeedCancel(OPEN + 6, str(BIG), 50),
    FeedReplace(OPEN + 7, str(BIG), "3", 80, 1003 * CENT),
    FeedCancel(OPEN + 8, "1"),
    FeedTrade(OPEN + 9, 40, 1001 * CENT, trade_id="903"),
    FeedTrade(OPEN + 10, 5000, 999 * CENT, auction=True, trade_id="904"),
    ShortSales(OPEN + 13, "free"),
]


def test_every_order_trade_and_directory_message_is_read():
    assert itch.recognises("anything", FILE)
    reading = read(itch, NAME, FILE)
    assert reading.streams == {"XNAS/2020-01-30/XYZ": EVENTS}
    assert [event.record for event in reading.events] == [*range(2, 14), 16]
    broken, skipped = reading.warnings
    assert "later broke" in broken
    assert skipped.endswith(": 1 S")


def test_lengths_may_be_zero():
    data = b"".join(b"\0\0" + message[2:] for message in MESSAGES)
    assert itch.recognises("anything", data)
    assert read(itch, NAME, data).events == EVENTS


def test_an_end_of_session_mark_is_not_a_cut():
    assert read(itch, NAME, FILE + b"\0\0").events == EVENTS


def test_an_unknown_type_is_skipped_by_its_length():
    reading = read(itch, NAME, FILE + itch_message("z", 7, T, "I", 1) + MESSAGES[3])
    assert reading.events == [*EVENTS, EVENTS[2]]
    assert reading.warnings[-1].endswith("1 z")


def test_messages_are_whole_across_blocks():
    data = b"".join(itch_add(1, T + id, id, "B", 1, "XYZ", 1) for id in range(30_000))
    assert [event.id for event in read(itch, NAME, data).events] == [str(n) for n in range(30_000)]


def test_a_file_needs_no_directory():
    reading = read(itch, NAME, b"".join([MESSAGES[10], *MESSAGES[3:14]]))
    assert reading.events == EVENTS[2:-1]
    assert "no earlier one names their stock (message 1)" in reading.warnings[0]


def test_symbols_select_and_one_that_never_appears_is_reported():
    data = itch_add(8, T, 9, "S", 1, "ABC", 1) + FILE + itch_message("D", 8, T, "Q", 9)
    assert set(read(itch, NAME, data).streams) == {"XNAS/2020-01-30/ABC", "XNAS/2020-01-30/XYZ"}
    reading = read(itch, NAME, data, symbols=("XYZ", "NOPE"))
    assert reading.events == EVENTS
    assert reading.warnings[-1] == "NOPE never appears in the file"


def test_trading_resumes_only_when_both_kinds_of_halt_are_over():
    def action(state):
        return itch_message("H", 7, T, "8s1s1s4s", "XYZ", state, " ", "T1")

    def operational(market, state):
        return itch_message("h", 7, T, "8s1s1s", "XYZ", market, state)

    steps = [operational("B", "H"), action("T"), operational("Q", "H"), action("P")]
    steps += [operational("Q", "T"), action("Q"), action("T")]
    statuses = [event.status for event in read(itch, NAME, b"".join(steps)).events]
    assert statuses == ["open", "halted", "halted", "halted", "halted", "open"]


def test_a_hidden_orders_side_is_read_while_nasdaq_gave_it():
    (event,) = read(itch, "S071114-v50.txt", MESSAGES[11]).events
    assert event.side == "buy"


def test_a_cancel_of_no_shares_does_not_cancel_the_order():
    reading = read(itch, NAME, MESSAGES[3] + itch_message("X", 7, T, "QI", 1, 0))
    assert reading.events == [EVENTS[2]]
    assert "no shares" in reading.warnings[0]


@pytest.mark.parametrize(
    ("name", "stream"),
    [
        ("01022020.NASDAQ_ITCH50", "XNAS/2020-01-02"),
        ("S010220-v50.txt", "XNAS/2020-01-02"),
        ("XYZ_2020-01-02_first10k.itch", "XNAS/2020-01-02"),
        ("20200102.bin", "XNAS/2020-01-02"),
        ("itch_2020_01_02", "XNAS/2020-01-02"),
        ("30-01-2020.itch", "XNAS/2020-01-30"),
        ("01302020.itch", "XNAS/2020-01-30"),
        ("20200102.BX_ITCH_50", "XBOS/2020-01-02"),
        ("20200102.PSX_ITCH_50", "XPSX/2020-01-02"),
    ],
)
def test_the_name_gives_the_date_and_market(name, stream):
    assert list(read(itch, name, FILE).streams) == [f"{stream}/XYZ"]


@pytest.mark.parametrize("name", ["day.itch", "01022020.itch", "20200102-20200103", "20201399"])
def test_a_missing_or_ambiguous_date_is_asked_for(name):
    with pytest.raises(InputError, match="give --date"):
        read(itch, name, FILE)
    assert read(itch, name, FILE, day=date(2020, 1, 30)).events == EVENTS


def test_a_date_that_contradicts_the_name_is_used_and_reported():
    reading = read(itch, NAME, FILE, day=date(2020, 7, 1), venue="XPSX")
    assert reading.streams["XPSX/2020-07-01/XYZ"][0].time_ns == 1593610200 * SECOND  # 13:30 UTC.
    assert "name says 2020-01-30" in reading.warnings[0]


@pytest.mark.parametrize("kept", [1, 2, 3, 37])
def test_a_cut_off_message_is_refused_unless_allowed(kept):
    data = FILE + MESSAGES[3][:kept]
    with pytest.raises(InputError, match=f"byte {len(FILE)}; --allow-truncated"):
        read(itch, NAME, data)
    reading = read(itch, NAME, data, allow_truncated=True)
    assert reading.events == EVENTS
    assert reading.details["truncated"] == str(len(FILE))


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (itch_add(7, T, 5, "?", 1, "XYZ", 1), "buy/sell indicator"),
        (itch_add(7, 86_400 * SECOND, 5, "B", 1, "XYZ", 1), "timestamp"),
        (itch_add(7, T, 5, "B", 1, "ABC", 1), "stock locate 7 stands for both XYZ and ABC"),
        (itch_add(8, T, 5, "B", 1, "", 1), "stock"),
        (itch_message("Q", 7, T, "Q8sIQ1s", BIG, "XYZ", 1, 1, "O"), "shares"),
        (itch_message("D", 7, T, "I", 1), "a type D message has 19 bytes, not 15"),
        (bytes(40), "type .* is not an ITCH 5.0 message"),
        (MESSAGES[0], "a second day"),
    ],
)
def test_a_bad_message_is_named_with_its_byte(message, cause):
    with pytest.raises(InputError, match=rf"message 17 \(byte {len(FILE)}\): {cause}"):
        read(itch, NAME, FILE + message)


def test_as_quotes_gives_the_best_prices_when_they_change():
    events = read(itch, NAME, FILE, as_quotes=True, venue="IEXG").streams["IEXG/2020-01-30/XYZ"]
    assert events[0] == Quote(OPEN + 1, 1000 * CENT, None, 100, None)
    assert [(event.bid_qty, event.ask_qty) for event in events[1:]] == [
        (100, 200),
        (70, 200),
        (65, 200),
        (59, 200),
        (59, 150),
        (59, 80),
        (None, 80),
    ]


@pytest.mark.parametrize(
    "head", [b"", bytes(100), b"34200,1,1,1,1,1\n", "ADD,A".encode("utf-16-be")]
)
def test_other_files_are_not_recognised(head):
    assert not itch.recognises(NAME, head)
