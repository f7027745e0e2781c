import pytest

from ruletape.errors import InputError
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
from ruletape.units import CENT, DOLLAR, SECOND

from support.captures import DEEP, DEEP_PLUS, OPEN, TOPS, iex, load
from support.captures import iex_message as message

TEN = 10 * DOLLAR
YEAR_2026 = 700 * 86_400 * SECOND


def add(nanos, id, side="8", qty=100, price=100_000):
    return message("a", side, nanos, "QIQ", id, qty, price)


def level(nanos, side, qty, price, complete=1):
    return message(side, complete, nanos, "IQ", qty, price)


def top(nanos, bid_qty, bid, ask, ask_qty, flags=0):
    return message("Q", flags, nanos, "IQQI", bid_qty, bid, ask, ask_qty)


def events(protocol, *messages, **options):
    return load(iex(protocol, 1, *messages), **options).events


def test_deep_plus_gives_orders():
    assert events(
        DEEP_PLUS,
        add(1, 5),
        message("M", 1, 2, "QIQ", 5, 90, 100_000),
        message("M", 0, 3, "QIQ", 5, 80, 100_000),
        message("M", 0, 4, "QIQ", 5, 80, 100_100),
        message("L", 0, 5, "QIQQ", 5, 30, 100_100, 71),
        message("T", 0, 6, "IQQ", 20, 100_200, 72),
        message("R", 0, 7, "Q", 5),
        message("C", 0, 8),
    ) == [
        FeedAdd(OPEN + 1, "5", "buy", 100, TEN),
        FeedReplace(OPEN + 2, "5", "5", 90, TEN),
        FeedCancel(OPEN + 3, "5", more=True),
        FeedAdd(OPEN + 3, "5", "buy", 80, TEN),
        FeedReplace(OPEN + 4, "5", "5", 80, TEN + CENT),
        FeedExecute(OPEN + 5, "5", 30, TEN + CENT, trade_id="71"),
        FeedTrade(OPEN + 6, 20, TEN + 2 * CENT, trade_id="72"),
        FeedCancel(OPEN + 7, "5"),
        FeedClear(OPEN + 8),
    ]


def test_messages_with_one_timestamp_are_one_venue_event():
    messages = add(1, 1, "5"), add(2, 2), message("R", 0, 2, "Q", 1)
    assert [event.more for event in events(DEEP_PLUS, *messages)] == [False, True, False]
    assert events(DEEP_PLUS, *messages, as_quotes=True) == [
        Quote(OPEN + 1, None, TEN, None, 100),
        Quote(OPEN + 2, TEN, None, 100, None),
    ]


def test_a_stock_is_open_only_when_neither_kind_of_halt_holds():
    kinds = [("H", "T"), ("O", "O"), ("H", "H"), ("O", "N"), ("H", "T")]
    messages = [message(kind, code, n, "4x") for n, (kind, code) in enumerate(kinds)]
    statuses = [event.status for event in events(DEEP_PLUS, *messages)]
    assert statuses == ["halted", "halted", "halted", "open"]


def test_a_capture_that_begins_in_a_halt_keeps_the_resumption():
    assert load(iex(DEEP_PLUS, 90, message("H", "T", 1, "4x"))).events == [Status(OPEN + 1, "open")]


@pytest.mark.parametrize("protocol", [TOPS, DEEP])
def test_reference_data_and_auctions_are_read(protocol):
    assert events(
        protocol,
        message("D", 0, 1, "IQB", 10, 99_000, 1),
        message("P", 0, 2, "c", b" "),
        message("P", 1, 3, "c", b"A"),
        message("A", "C", 4, "IQQIc37x", 900, 100_000, 1, 50, b"S"),
        message("T", 0x08, 5, "IQQ", 900, 100_000, 7),
        message("X", "Q", 6, "Q", 99_000),
        message("X", "M", 6, "Q", 100_000),
    ) == [
        Instrument(OPEN + 1, 10, 990 * CENT),
        ShortSales(OPEN + 3, "restricted"),
        RecordedImbalance(OPEN + 4, "close", "sell", 50, 900, TEN),
        Close(OPEN + 6, 900, TEN),
    ]


def test_tops_gives_a_quote_for_each_change():
    quotes = top(1, 0, 0, 0, 0), top(2, 200, 100_000, 0, 0), top(3, 200, 100_000, 0, 0, 0x40)
    reading = load(iex(TOPS, 1, *quotes, top(4, 200, 100_000, 0, 0, 0x80)), venue="XNYS")
    assert reading.streams == {
        "XNYS/2024-03-01/XYZ": [Quote(OPEN + 2, TEN, None, 200), Quote(OPEN + 4)]
    }
    assert "give --venue" in load(iex(TOPS, 1, *quotes)).warnings[0]


def test_deep_sums_odd_lots_to_a_round_lot_and_waits_for_the_events_end():
    assert events(
        DEEP,
        level(1, "8", 60, 100_100),
        level(2, "8", 50, 100_000),
        level(3, "8", 0, 100_100, complete=0),
        level(3, "5", 100, 100_100),
    ) == [Quote(OPEN + 2, TEN, None, 110), Quote(OPEN + 3, None, TEN + CENT, None, 100)]


def test_deeps_round_lot_follows_the_price_only_once_the_rule_did():
    assert load(iex(DEEP, 1, level(0, "5", 40, 3_000_000))).streams == {}
    reading = load(iex(DEEP, 1, level(YEAR_2026, "5", 40, 3_000_000)), venue="XNYS")
    assert reading.events == [Quote(OPEN + YEAR_2026, None, 300 * DOLLAR, None, 40)]
    assert "inferred from the price of XYZ" in reading.warnings[0]


def test_iexs_own_halt_empties_its_quote_and_does_not_halt_another_venue():
    halts = message("O", "O", 2), message("O", "N", 3), message("H", "H", 4, "4x")
    assert events(DEEP, level(1, "8", 100, 100_000), *halts, venue="XNYS") == [
        Quote(OPEN + 1, TEN, None, 100),
        Quote(OPEN + 2),
        Quote(OPEN + 3, TEN, None, 100),
        Status(OPEN + 4, "halted"),
        Quote(OPEN + 4),
    ]


def test_iex_is_never_made_its_own_away_market():
    with pytest.raises(InputError, match="in both IEX DEEP\\+ and IEX TOPS"):
        load(iex(DEEP_PLUS, 1, add(1, 1)), (2, iex(TOPS, 1, top(1, 100, 100_000, 0, 0))))


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (add(1, 1, "B"), "side"),
        (add(1, 1, price=1 << 63), "price"),
        (add(-OPEN, 1), "time"),
        (add(1, 1)[:-1], "a type a message has 38 bytes"),
    ],
)
def test_a_bad_message_is_named(bad, cause):
    with pytest.raises(InputError, match=rf"day.pcap: message 2 \(packet 1\): {cause}"):
        events(DEEP_PLUS, add(0, 9), bad)


def test_every_channel_of_the_first_quote_feed_is_read_beside_the_second():
    other = bytearray(iex(DEEP, 1, message("8", 1, 3, "IQ", 100, 100_000, symbol="ABC")))
    other[4] = 2  # The channel.
    first, second = iex(DEEP, 1, level(1, "8", 100, 100_000)), iex(TOPS, 1, top(1, 1, 1, 2, 1))
    assert load(first, second, bytes(other), venue="XNYS").streams == {
        "XNYS/2024-03-01/XYZ": [Quote(OPEN + 1, TEN, None, 100)],
        "XNYS/2024-03-01/ABC": [Quote(OPEN + 3, TEN, None, 100)],
    }
