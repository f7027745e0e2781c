import pytest

from ruletape import ImportOptions, import_files
from ruletape.errors import InputError
from ruletape.events.formats import itch
from ruletape.schemas.records import (
    Close,
    FeedAdd,
    FeedCancel,
    FeedExecute,
    Quote,
    RecordedImbalance,
    ShortSales,
)
from ruletape.units import DOLLAR, SECOND

from support.captures import OPEN
from support.feeds import itch_add, itch_message, read
from support.importing import imported
from support.logs import events_by_stream

NAME = "2024-03-01.itch"
T = 34_200 * SECOND
TEN = 10 * DOLLAR
MESSAGES = [
    itch_add(1, T, 1, "S", 100, "XYZ", 100_000),
    itch_add(1, T + 1, 2, "S", 100, "XYZ", 100_000),
    itch_message("D", 1, T + 2, "Q", 1),
    itch_message("E", 1, T + 3, "QIQ", 2, 100, 3),
]
WHOLE = b"".join(MESSAGES)
EVENTS = [
    FeedAdd(OPEN, "1", "sell", 100, TEN),
    FeedAdd(OPEN + 1, "2", "sell", 100, TEN),
    FeedCancel(OPEN + 2, "1"),
    FeedExecute(OPEN + 3, "2", 100, trade_id="3"),
]
STREAMS = {"XNAS/2024-03-01/XYZ": EVENTS}


def together(folder, *parts, **options):
    files = [folder / f"part{n}_{NAME}" for n in range(len(parts))]
    for file, part in zip(files, parts, strict=True):
        file.write_bytes(part)
    import_files(folder / "log", files, ImportOptions(**options))
    return events_by_stream(folder / "log")


def test_messages_need_no_lengths():
    bare = b"".join(message[2:] for message in MESSAGES)
    assert imported(bare, NAME)[0] == STREAMS
    with pytest.raises(InputError, match=f"message 5 .byte {len(bare)}.: type 'z' is not"):
        read(itch, NAME, bare + b"z" + bytes(40))
    with pytest.raises(InputError, match=f"byte {len(bare)}; --allow-truncated"):
        read(itch, NAME, bare + bare[:20])


def test_text_is_not_taken_for_bare_messages():
    assert not itch.recognises(NAME, b"S 123456789\n" * 20)


@pytest.mark.parametrize("step", [1, -1])
def test_parts_give_the_whole_in_either_order(tmp_path, step):
    assert together(tmp_path, *[b"".join(MESSAGES[:2]), b"".join(MESSAGES[2:])][::step]) == STREAMS


def test_parts_may_be_cut_within_a_message(tmp_path):
    assert together(tmp_path, WHOLE[:50], WHOLE[50:], format="itch") == STREAMS


def test_quotes_carry_on_across_parts(tmp_path):
    parts = b"".join(MESSAGES[:2]), b"".join(MESSAGES[2:])
    (quotes,) = together(tmp_path, *parts, as_quotes=True).values()
    assert [quote.ask_qty for quote in quotes] == [100, 200, 100, None]


def test_extracts_of_other_stocks_may_use_the_same_locate(tmp_path):
    streams = together(tmp_path, WHOLE, WHOLE.replace(b"XYZ", b"ABC"))
    assert streams == STREAMS | {"XNAS/2024-03-01/ABC": EVENTS}


def test_a_later_part_alone_is_sealed_as_incomplete():
    assert read(itch, NAME, b"".join(MESSAGES[2:])).details["begins"].startswith("2 messages")


@pytest.mark.parametrize(
    ("name", "venue", "halted"),
    [("20240301.BX_ITCH_50", "IEXG", True), (NAME, "IEXG", False), (NAME, "XBOS", False)],
)
def test_away_quotes_heed_the_operational_halts_of_the_files_own_market(name, venue, halted):
    data = MESSAGES[0] + itch_message("h", 1, T + 5, "8s1s1s", "XYZ", "B", "H")
    events = read(itch, name, data, as_quotes=True, venue=venue).events
    assert events[1:] == ([Quote(OPEN + 5)] if halted else [])


def test_short_sale_restrictions_and_imbalances_are_read():
    def noii(qty, side, kind):
        return itch_message(
            "I", 1, T, "QQ1s8sIII1s1s", 900, qty, side, "XYZ", 1, 2, 100_000, kind, "L"
        )

    data = itch_message("Y", 1, T, "8s1s", "XYZ", "2") + noii(50, "B", "C") + noii(0, "O", "H")
    assert read(itch, NAME, data + noii(5, "S", "A")).events == [
        ShortSales(OPEN, "restricted"),
        RecordedImbalance(OPEN, "close", "buy", 50, 900, TEN),
        RecordedImbalance(OPEN, "reopening", None, 0, 900, TEN),
    ]


@pytest.mark.parametrize(("category", "closes"), [("Q", [Close(OPEN, 700, TEN)]), ("N", [])])
def test_the_closing_cross_is_the_official_close_of_nasdaqs_own_listings(category, closes):
    data = itch_message("R", 1, T, "8s2sI14s", "XYZ", category, 100, "")
    data += itch_message("Q", 1, T, "Q8sIQ1s", 700, "XYZ", 100_000, 9, "C")
    assert read(itch, NAME, data).events[2:] == closes
