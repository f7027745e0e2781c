"""One day of every message, as binary and as TAQ's text."""

import pytest

from ruletape import import_files
from ruletape.errors import InputError
from ruletape.events.formats.nyse import taq
from ruletape.schemas.records import (
    Close,
    FeedAdd,
    FeedCancel,
    FeedClear,
    FeedExecute,
    FeedReplace,
    FeedTrade,
    Instrument,
    Quote,
    RecordedImbalance,
    ShortSales,
    Status,
)
from ruletape.units import CENT, SECOND

from support.captures import (
    OPEN,
    OPEN_S,
    load,
    nyse,
    nyse_add,
    nyse_delete,
    nyse_imbalance,
    nyse_mapping,
    nyse_message,
    nyse_reset,
    nyse_second,
    nyse_status,
)
from support.feeds import read
from support.importing import imported
from support.logs import events_by_stream

BIG = 14_355_262_467_128_333
TEN = 1000 * CENT
NAME = "EQY_US_NYSE_IBF_1_20240301"


def modify(nanos, id, price, qty, loses_place):
    return nyse_message(101, "IIIQIIBcB", nanos, 7, 0, id, price, qty, loses_place, "B", 0)


def execution(nanos, id, trade, price, qty, printable):
    return nyse_message(103, "IIIQIIIB5x", nanos, 7, 0, id, trade, price, qty, printable)


def hidden(nanos, trade, price, qty, printable):
    return nyse_message(110, "IIIIIIB4x", nanos, 7, 0, trade, price, qty, printable)


def cross(nanos, id, price, qty, kind):
    return nyse_message(111, "IIIIIIc", nanos, 7, 0, id, price, qty, kind)


def refresh(nanos, id):
    return nyse_message(106, "IIIIQIIc5sB", OPEN_S, nanos, 7, 0, id, 100_000, 9, "S", "", 0)


def summary(nanos, close):
    return nyse_message(223, "8I", OPEN_S, nanos, 7, 1, 2, 3, close, 900)


# Each message, its TAQ type and columns after the symbol's sequence number, and its events.
DAY = [
    (nyse_status(1, "O"), "34,O,~,,,,,,~,O", [Instrument(OPEN + 1, 100, 990 * CENT)]),
    (
        nyse_add(2, BIG, firm="GSCO "),
        f"100,{BIG},10,100,B,GSCO ,0",
        [FeedAdd(OPEN + 2, str(BIG), "buy", 100, TEN, "GSCO")],
    ),
    (
        modify(3, BIG, 100_000, 90, 0),
        f"101,{BIG},10,90,0,0,0",
        [FeedReplace(OPEN + 3, str(BIG), str(BIG), 90, TEN)],
    ),
    (modify(4, BIG, 100_000, 90, 0), f"101,{BIG},10,90,0,0,0", []),
    (
        modify(5, BIG, 100_000, 80, 1),
        f"101,{BIG},10,80,1,0,0",
        [
            FeedCancel(OPEN + 5, str(BIG), more=True),
            FeedAdd(OPEN + 5, str(BIG), "buy", 80, TEN, "GSCO"),
        ],
    ),
    (
        nyse_message(104, "IIIQQIIcB", 6, 7, 0, BIG, 2, 100_100, 70, "B", 0),
        f"104,{BIG},2,10.01,70,0,0",
        [FeedReplace(OPEN + 6, str(BIG), "2", 70, TEN + CENT)],
    ),
    (
        execution(7, 2, 501, 100_100, 30, 1),
        "103,2,501,10.01,30,1,0,0",
        [FeedExecute(OPEN + 7, "2", 30, TEN + CENT, trade_id="501")],
    ),
    (
        hidden(8, 502, 100_050, 20, 1),
        "110,502,10.005,20,1,0",
        [FeedTrade(OPEN + 8, 20, TEN + CENT // 2, trade_id="502")],
    ),
    (nyse_delete(9, 2), "102,2,0", [FeedCancel(OPEN + 9, "2")]),
    (nyse_status(10, "4", "M"), "34,4,M,,,,,,~,O", [Status(OPEN + 10, "halted")]),
    (nyse_status(11, "L", "M"), "34,L,M,,,,,,~,L", []),
    (nyse_status(12, "5"), "34,5,~,,,,,,~,O", [Status(OPEN + 12, "open")]),
    (nyse_status(13, "A", "~", "E"), "34,A,~,,,,,,E,O", [ShortSales(OPEN + 13, "restricted")]),
    (nyse_status(14, "D"), "34,D,~,,,,,,~,O", [ShortSales(OPEN + 14, "free")]),
    (nyse_add(15, 3, "S"), "100,3,10,100,S,,0", [FeedAdd(OPEN + 15, "3", "sell", 100, TEN)]),
    (
        refresh(16, 4),
        "106,4,10,9,S,,0",
        [FeedClear(OPEN + 16), FeedAdd(OPEN + 16, "4", "sell", 9, TEN, snapshot=True)],
    ),
    (refresh(17, 5), "106,5,10,9,S,,0", [FeedAdd(OPEN + 17, "5", "sell", 9, TEN, snapshot=True)]),
    (
        nyse_imbalance(18, "R", "S", 60_000, 500, 100_000),
        "105,10,500,60000,0,1600,R,S,0,0",
        [RecordedImbalance(OPEN + 18, "regulatory", "sell", 60_000, 500, TEN)],
    ),
    (
        nyse_imbalance(19, "C", " ", 0, 700, 0),
        "105,,700,0,0,1600,C, ,0,0",
        [RecordedImbalance(OPEN + 19, "close", None, 0, 700, None)],
    ),
    (
        execution(20, 4, 503, 100_000, 9, 0),
        "103,4,503,10,9,0,0,0",
        [FeedExecute(OPEN + 20, "4", 9, TEN, True, trade_id="503")],
    ),
    (hidden(21, 504, 100_000, 691, 0), "110,504,10,691,0,0", []),
    (
        cross(22, 505, 100_000, 700, "6"),
        "111,505,10,700,6",
        [FeedTrade(OPEN + 22, 700, TEN, None, True, trade_id="505"), Close(OPEN + 22, 700, TEN)],
    ),
    (nyse_status(23, "X"), "34,X,~,,,,,,~,X", [FeedClear(OPEN + 23)]),
]
OPENING = [nyse_reset(), nyse_mapping(), nyse_second()]
MESSAGES = OPENING + [message for message, _, _ in DAY]
STREAMS = {"XNYS/2024-03-01/XYZ": [event for _, _, events in DAY for event in events]}
LINES = ["3,2,XYZ,1,3,N,C,100,9.9,0,0,Y,.0001,100"] + [
    "{0},{2},09:30:00.{1:09},XYZ,{1},{3}".format(text[: text.index(",")], n, 2 * n + 2, rest)
    for n, (_, text, _) in enumerate(DAY, 1)
    for rest in [text.partition(",")[2]]
]
TAQ = "".join(line + "\n" for line in LINES)


def after_opening(*messages, mapping=None, **options):
    return load(nyse(1, mapping or nyse_mapping(), nyse_second(), *messages), **options)


def test_every_binary_message_is_read():
    reading = load(*[nyse(n, message) for n, message in enumerate(MESSAGES, 1)])
    assert (reading.streams, reading.warnings) == (STREAMS, ())
    assert [event.record for event in reading.events[:3]] == [2, 5, 6]


def test_a_longer_message_of_a_later_version_is_read():
    longer = [(len(one) + 3).to_bytes(2, "little") + one[2:] + b"new" for one in MESSAGES[1:]]
    assert load(nyse(1, *longer)).streams == STREAMS


@pytest.mark.parametrize(
    "text",
    [
        TAQ,
        TAQ.replace("\n", "\r\n").encode("utf-8-sig"),
        TAQ.replace(",", ";").encode("utf-16"),
        TAQ.replace("10.01,", "10.010000000000002,"),
        "".join(line.replace(",", ".0,", 2) + "\n" for line in LINES),
        ",0,1,2,3,4,5\n" + "".join(f"{n},{line}\n" for n, line in enumerate(LINES)),
    ],
    ids=["plain", "windows", "utf-16", "noise", "floats", "index"],
)
def test_taq_gives_the_same_events(text):
    streams, report = imported(text, NAME)
    assert (streams, list(report.warnings)) == (STREAMS, [])


def test_the_parts_of_a_taq_file_give_the_whole(tmp_path):
    parts = {"b_20240301": LINES[4:], "a_20240301": LINES[:4]}
    for name, lines in parts.items():
        (tmp_path / name).write_text("\n".join(lines) + "\n")
    import_files(tmp_path / "log", [tmp_path / name for name in parts])
    assert events_by_stream(tmp_path / "log") == STREAMS


def test_a_line_missing_from_taq_is_a_gap_in_its_symbols_numbers():
    details = read(taq, NAME, TAQ.replace(LINES[8] + "\n", "")).details
    assert details["gaps"] == f"1 message missing in 1 gap: 8 of XYZ, before row 9 of {NAME}"


def test_taq_without_mappings_takes_its_market_from_the_name_or_asks():
    name = "EQY_US_ARCA_IBF_2_20240301"
    assert list(read(taq, name, LINES[2]).streams) == ["ARCX/2024-03-01/XYZ"]
    with pytest.raises(InputError, match="row 1: neither .* give --venue"):
        read(taq, "20240301", LINES[2])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (f"{BIG},10,100,B", f"{BIG},10,100,X", "side"),
        (f"{BIG},10,100,B", f"{BIG},,100,B", "price"),
        (f"{BIG},10,100,B", "1.4355262467128332e+16,10,100,B", "id: .* rounded"),
        ("09:30:00.000000002", "25:30:00", "time"),
    ],
)
def test_a_bad_taq_line_is_named(old, new, cause):
    with pytest.raises(InputError, match=f"row 3: {cause}"):
        read(taq, NAME, TAQ.replace(old, new))


@pytest.mark.parametrize(
    "rest", ["10", "102,99,09:31:00,XYZ,24,14", "111,99,09:31:00,XYZ,24,1,9,5,"]
)
def test_a_cut_off_taq_line_is_refused_unless_allowed(rest):
    with pytest.raises(InputError, match=f"byte {len(TAQ)}; --allow-truncated"):
        read(taq, NAME, TAQ + rest)
    assert read(taq, NAME, TAQ + rest, allow_truncated=True).streams == STREAMS


def test_the_mapping_gives_the_market_the_symbol_and_the_scale():
    mapping = nyse_mapping("BRK B", market=11, scale=6)
    streams = after_opening(nyse_add(1, 1, price=400_250_000), mapping=mapping).streams
    assert streams["XCHI/2024-03-01/BRK.B"][1].price == 40_025 * CENT


def test_the_date_is_that_of_the_messages_and_not_of_the_sending():
    packet = nyse(1, nyse_mapping(), nyse_second(), nyse_add(1, 1), sent_ns=OPEN + 10**15)
    assert [event.time_ns for event in load(packet).events] == [OPEN + 1, OPEN + 1]


def test_a_lost_time_reference_is_made_good_from_the_send_time():
    late = nyse(4, nyse_add(999_999_999, 1), sent_ns=OPEN + 6 * SECOND + 5)
    events = load(nyse(1, nyse_mapping(), nyse_second()), late).events
    assert events[-1].time_ns == OPEN + 6 * SECOND - 1


def test_only_the_listing_markets_closing_auction_is_the_official_close():
    closing = cross(1, 5, 100_000, 700, "6")
    events = after_opening(closing, mapping=nyse_mapping(market=3)).events
    assert [type(event) for event in events] == [Instrument, FeedTrade]


def test_a_close_comes_from_a_correction_or_failing_an_auction_from_the_summary():
    correction = nyse_message(113, "5I", 2, 7, 0, 5, 650)
    events = after_opening(cross(1, 5, 100_000, 700, "6"), correction, summary(3, 100_000)).events
    assert events[2:] == [Close(OPEN + 1, 700, TEN), Close(OPEN + 2, 650, TEN)]
    events = after_opening(summary(1, 0), summary(2, 100_000), summary(3, 100_000)).events
    assert events[1:] == [Close(OPEN + 2, 0, TEN)]


def test_the_flag_is_called_significant_once_the_filing_is_in_force():
    november = nyse_imbalance(0, "R", "B", 5, 0, 1, second=1_730_490_600)
    assert after_opening(november).events[-1].kind == "significant"


def test_an_imbalance_in_both_feeds_is_stored_once():
    news = [nyse_mapping(), nyse_imbalance(1, "C", "B", 5, 0, 1)]
    feeds = [(line, nyse(1, nyse_reset(product=line), *news)) for line in (8, 11)]
    assert sum(isinstance(event, RecordedImbalance) for event in load(*feeds).events) == 1


def test_messages_with_no_mapping_are_never_guessed_at():
    reading = load(nyse(1, nyse_second(), nyse_add(1, 1)))
    assert (reading.streams, "no Symbol Index Mapping" in reading.details["begins"]) == ({}, True)


def test_two_markets_cannot_share_one_venue():
    markets = [(market, nyse(1, nyse_mapping(market=market))) for market in (1, 3)]
    assert len(load(*markets).streams) == 2
    with pytest.raises(InputError, match="XYZ is in both .* leave out --venue"):
        load(*markets, venue="XNYS")


def test_as_quotes_gives_the_best_prices_and_none_in_a_halt():
    messages = nyse_add(1, 1), nyse_add(2, 2, price=90_000), nyse_status(3, "4", "M")
    reading = after_opening(*messages, nyse_status(4, "5"), as_quotes=True, venue="IEXG")
    quotes = [Quote(OPEN + 1, TEN, None, 100), Quote(OPEN + 3), Quote(OPEN + 4, TEN, None, 100)]
    assert reading.streams == {"IEXG/2024-03-01/XYZ": quotes}


def test_a_message_too_short_for_its_fields_is_refused():
    with pytest.raises(InputError, match=r"message 3 \(packet 1\): .* type 100 has at least 38"):
        after_opening(nyse_message(100, "27x"))
