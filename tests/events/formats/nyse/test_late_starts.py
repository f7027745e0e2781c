"""Captures and TAQ files that begin late, start again, or have a second feed beside them."""

import random
from contextlib import suppress

import pytest

from ruletape import import_files
from ruletape.errors import InputError
from ruletape.events.formats.nyse import taq
from ruletape.schemas.records import FeedAdd, FeedCancel, FeedClear, FeedReplace, Instrument
from ruletape.units import CENT, SECOND

from support.captures import (
    OPEN,
    OPEN_S,
    frame,
    load,
    nyse,
    nyse_add,
    nyse_delete,
    nyse_mapping,
    nyse_message,
    nyse_reset,
    nyse_second,
    nyse_status,
    pcap,
)
from support.feeds import read
from support.logs import events_by_stream

TEN = 1000 * CENT
MAPPING = "ABC|ABC|6|P|Q|C|100|4|3|C||\nBRK B|BRK.B|7|P|N|A|40|6|3|C||\n"
LATE = pcap([frame(nyse(500, nyse_add(1, 1, price=400_250_000)))])
MAPPED = {
    "ARCX/2024-03-01/BRK.B": [
        Instrument(OPEN + 1, 40),
        FeedAdd(OPEN + 1, "1", "buy", 100, 40_025 * CENT),
    ]
}
TAQ_NAME = "EQY_US_NYSE_IBF_1_20240301"
TAQ_MAPPING = "3,2,XYZ,1,3,N,C,100,9.9,0,0,Y,.0001,100\n"


def import_all(folder, files, **options):
    for name, data in files.items():
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return import_files(folder / "log", [folder / name for name in files], **options)


def taq_add(number, id):
    return f"100,{number + 2},09:30:00.{number:09},XYZ,{number},{id},10,100,B,,0\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("ARCASymbolMapping_20240301.txt", MAPPING),
        ("mapping.txt", MAPPING.replace("\n", "\r\n").encode("utf-16")),
        ("frame.csv", ",a,b,c,d,e,f,g,h,i\n0,BRK B,BRK.B,7,P,N,A,40,6,3\n"),
    ],
    ids=["dated", "undated", "data frame"],
)
def test_the_mapping_file_names_the_stocks_of_a_late_capture(tmp_path, name, text):
    import_all(tmp_path, {"late.pcap": LATE, name: text})
    assert events_by_stream(tmp_path / "log") == MAPPED


def test_a_mapping_in_the_capture_comes_before_the_files(tmp_path):
    whole = pcap([frame(nyse(1, nyse_mapping("BRK B", market=3), nyse_add(1, 1)))])
    import_all(tmp_path, {"mapping.txt": MAPPING, "whole.pcap": whole})
    assert events_by_stream(tmp_path / "log")["ARCX/2024-03-01/BRK.B"][1].price == TEN


@pytest.mark.parametrize("captures", [{}, {"late.pcap": LATE}], ids=["alone", "another day"])
def test_a_mapping_file_needs_a_capture_of_its_day(tmp_path, captures):
    with pytest.raises(InputError, match="Mapping_20240304.txt: this is NYSE's Symbol Index"):
        import_all(tmp_path, {**captures, "ARCASymbolMapping_20240304.txt": MAPPING})


def test_an_index_that_two_markets_use_is_not_guessed_at(tmp_path):
    files = {"late.pcap": LATE, "a.txt": MAPPING, "b.txt": MAPPING.replace("|P|", "|N|")}
    report = import_all(tmp_path, files)
    assert report.events == 0
    assert any("(symbol index 7). Two of NYSE's markets" in text for text in report.warnings)


def test_a_bad_mapping_is_named(tmp_path):
    with pytest.raises(InputError, match="mapping.txt: row 2: price scale"):
        import_all(tmp_path, {"late.pcap": LATE, "mapping.txt": MAPPING.replace("|6|3", "|x|3")})


def test_a_damaged_mapping_file_is_read_or_refused(tmp_path):
    rng, refused = random.Random(15), 0
    for _ in range(25):
        data = bytearray(MAPPING.encode())
        data[rng.randrange(len(data))] = rng.randrange(256)
        refused += 1
        with suppress(InputError):
            import_all(tmp_path, {"late.pcap": LATE, "mapping.txt": bytes(data)}, dry_run=True)
            refused -= 1
    assert 0 < refused < 25


@pytest.mark.parametrize(
    ("side", "events"),
    [
        ("S", [FeedCancel(OPEN + 1, "1", more=True), FeedAdd(OPEN + 1, "2", "sell", 70, TEN)]),
        ("\0", [FeedReplace(OPEN + 1, "1", "2", 70, TEN)]),
    ],
)
def test_the_replacement_of_an_unknown_order_rests_if_its_side_is_given(side, events):
    replace = nyse_message(104, "IIIQQIIcB", 1, 7, 0, 1, 2, 100_000, 70, side, 0)
    assert load(nyse(1, nyse_mapping(), replace)).events[1:] == events
    line = f"104,3,09:30:00.000000001,XYZ,1,1,2,10,70,{side.strip(chr(0))},0\n"
    assert read(taq, TAQ_NAME, line).events == events


@pytest.mark.parametrize(
    "ending", [nyse_message(32, "4I", OPEN_S, 3, 7, 1), nyse_status(3, "X")], ids=["clear", "close"]
)
def test_only_the_feed_that_has_the_orders_can_empty_the_book(ending):
    events = load(
        (1, nyse(1, nyse_reset(product=11), nyse_mapping(), nyse_add(1, 1), nyse_add(1, 2))),
        (2, nyse(1, nyse_reset(product=8), ending)),
        (1, nyse(5, nyse_delete(2, 1), ending)),
    ).events
    assert events[3:] == [FeedCancel(OPEN + 2, "1"), FeedClear(OPEN + 3)]


def test_a_stale_summary_does_not_end_the_day():
    stale = nyse_message(223, "8I", OPEN_S - 86_400, 0, 7, 0, 0, 0, 0, 0)
    messages = nyse_mapping(), nyse_second(), stale, nyse_add(1, 1), stale, nyse_status(2, "X")
    events = load(nyse(1, *messages, sent_ns=OPEN + SECOND)).events
    assert [type(event) for event in events] == [Instrument, FeedAdd, FeedClear]


def test_lines_that_overlapping_parts_of_taq_share_count_once():
    lines = [taq_add(1, 1), taq_add(2, 2), taq_add(3, 3)]
    reading = read(taq, TAQ_NAME, "".join(lines[:2] + lines))
    assert [event.id for event in reading.events] == ["1", "2", "3"]
    (warning,) = reading.warnings
    assert warning.startswith(
        "lines that repeat earlier ones were skipped (2 times, first at row 3"
    )


@pytest.mark.parametrize(
    ("later", "said"),
    [
        (taq_add(1, 9), "numbers go back"),
        (TAQ_MAPPING, "as after a failover"),
        ("140,5,09:30:01,XYZ,3,10,1,9,1\n" + taq_add(4, 4), "NYSE's BBO feed, which is not read"),
    ],
    ids=["another day", "failover", "another feed"],
)
def test_what_taq_cannot_be_trusted_on_is_said(later, said):
    reading = read(taq, TAQ_NAME, taq_add(1, 1) + taq_add(2, 2) + later)
    (warning,) = reading.warnings
    assert said in warning and "gaps" not in reading.details
