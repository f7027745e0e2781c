"""Whose prices go where, and which records are one venue event."""

import pytest

from ruletape import ImportOptions, import_files
from ruletape.events.formats import databento
from ruletape.schemas.records import FeedAdd, FeedExecute, Quote
from ruletape.units import CENT, DOLLAR, SECOND

from support.feeds import MBO_HEADER, mbo_csv, read
from support.logs import events_by_stream

OPEN = 1709562600 * SECOND  # 2024-03-04 14:30 UTC.
TEN = 10 * DOLLAR
CHICAGO, NATIONAL, IEX = 39, 40, 41
QUOTES_HEADER = "ts_event,publisher_id,action,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,symbol\n"


def of(publisher, *records):
    return mbo_csv(*records, publisher=publisher).removeprefix(MBO_HEADER)


def together(folder, *texts, **options):
    files = [folder / f"{n}.csv" for n in range(len(texts))]
    for file, text in zip(files, texts, strict=True):
        file.write_text(text)
    import_files(folder / "log", files, ImportOptions(**options))
    (events,) = events_by_stream(folder / "log").values()
    return events


@pytest.mark.parametrize("venue", [None, "XCHI"])
def test_others_best_prices_are_the_away_market_and_their_trades_are_left_out(venue):
    text = MBO_HEADER + of(NATIONAL, "0 T N 10 9 0", "0 R N - 0 0") + of(IEX, "1 A B 10 5 0 192")
    text += of(CHICAGO, "2 A A 11 7 1") + of(NATIONAL, "3 A B 10 3 0 192", "4 R N - 0 0")
    reading = read(databento, "data", text + of(IEX, "5 T A 10 5 0 192"), venue=venue)
    assert reading.streams == {
        "XCHI/2024-03-04/XYZ": [
            Quote(OPEN + SECOND, TEN, None, 5),
            FeedAdd(OPEN + 2 * SECOND, "1", "sell", 7, 11 * DOLLAR),
            Quote(OPEN + 3 * SECOND, TEN, None, 8),
            Quote(OPEN + 4 * SECOND, TEN, None, 5),
        ]
    }
    assert reading.warnings == ("other venues' trades were skipped (2 times, first at row 2)",)


def test_a_publishers_prices_do_not_outlive_their_day():
    rows = (
        "2024-03-14T14:30:00Z,39,A,10.00,10.02,1,1,XYZ\n2024-03-15T14:30:00Z,40,A,9,9.02,1,1,XYZ\n"
    )
    (quote,) = read(databento, "x", QUOTES_HEADER + rows, venue="IEXG").streams[
        "IEXG/2024-03-15/XYZ"
    ]
    assert (quote.bid, quote.ask) == (900 * CENT, 902 * CENT)


def test_files_of_several_venues_quotes_give_the_best_of_them(tmp_path):
    first = QUOTES_HEADER + "2024-03-14T14:30:00Z,2,A,10.00,10.03,1,1,XYZ\n"
    second = QUOTES_HEADER + "2024-03-14T14:30:01Z,9,A,9.99,10.02,1,1,XYZ\n"
    last = together(tmp_path, second, first, venue="IEXG")[-1]
    assert (last.bid, last.ask) == (TEN, 1002 * CENT)


def test_the_parts_of_a_day_give_the_whole(tmp_path):
    records = ["0 A A 10 5 1", "1 M A 10 4 1", "2 T B 10 6 0", "2 F A 10 6 1", "2 C A 10 4 1"]
    events = together(tmp_path, mbo_csv(*records[1:]), mbo_csv(records[0]))
    assert events == read(databento, "data", mbo_csv(*records)).events
    assert FeedExecute(OPEN + 2 * SECOND, "1", 4, TEN, more=True) in events


@pytest.mark.parametrize(
    ("records", "more"),
    [
        (["0 A A 10 5 1", "1 A B 10 5 3 0", "1 C A 10 5 1 0", "1 A A 11 5 4"], [0, 1, 1, 0]),
        (["0 A A 10 5 1 0", "0 N N - 0 0", "0 A A 10 5 2"], [0, 0]),
        (["0 A A 10 5 1 0", "1 A A 10 5 2 0"], [0, 0]),
    ],
)
def test_more_is_promised_only_where_more_of_the_venue_event_follows(records, more):
    assert [event.more for event in read(databento, "data", mbo_csv(*records)).events] == more


def test_a_gap_that_databento_saw_is_sealed():
    assert (
        read(databento, "data", mbo_csv("0 A A 10 5 1 132")).details["gaps"] == "flagged at row 2"
    )
