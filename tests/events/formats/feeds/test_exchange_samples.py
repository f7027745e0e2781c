"""The exchanges' own captures, against answers that were worked out without Ruletape."""

from collections import Counter
from datetime import date
from io import BytesIO
from types import SimpleNamespace

import pytest
import zstandard

from ruletape.events.formats import capture, databento
from ruletape.events.formats.nyse import taq
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log import sink
from ruletape.schemas.records import FeedAdd, FeedExecute, Instrument, Quote, RecordedImbalance
from ruletape.units import SECOND, day_bounds

from support.feeds import Reading, read

LAST_OF_DEEP_NS = 1_783_944_934_838_435_885


class ListingSink:
    """Keeps events as they are. Interpreted, storing and decoding them nearly doubles the time."""

    def __init__(self):
        self.streams, self.warnings, self.details = {}, [], {}

    def writer(self, stream):
        start_ns, end_ns = day_bounds(stream.day)
        add = self.streams.setdefault(str(stream), []).append
        return SimpleNamespace(start_ns=start_ns, end_ns=end_ns, add=add)

    def warn(self, message, place="", count=1):
        self.warnings.append(message)


def load(reader, path, **options):
    return read(reader, path.name, path.read_bytes(), **options)


def load_large(reader, path, **options):
    data = zstandard.ZstdDecompressor().stream_reader(path.read_bytes()).read()
    if not sink.__file__.endswith(".py"):  # Compiled readers take only the real sink.
        return read(reader, path.name, data, **options)
    kept = ListingSink()
    reader.read(Source(path.name, BytesIO(data)), ImportOptions(**options), kept)
    streams = {name: events for name, events in kept.streams.items() if events}
    return Reading(streams, tuple(kept.warnings), kept.details)


def kinds(reading):
    return Counter(type(event) for events in reading.streams.values() for event in events)


def test_deep_gives_the_quotes_of_tops(samples):
    def quotes(feed):
        reading = load_large(capture, samples / f"iex/{feed}_2026-07-13.pcap.zst", venue="XNYS")
        assert "gaps" not in reading.details
        return [
            (name, event)
            for name, events in sorted(reading.streams.items())
            for event in events
            if isinstance(event, Quote) and event.time_ns < LAST_OF_DEEP_NS - SECOND
        ]

    tops = quotes("TOPS")
    assert (len(tops), len({name for name, _ in tops})) == (121_858, 381)
    assert quotes("DEEP") == tops


def test_nyse_flagged_just_the_first_closing_imbalances_of_500_round_lots(samples):
    reading = load(capture, samples / "nyse/imbalances_2017-09-07.pcap")
    assert (len(reading.streams), reading.warnings) == (221, ())
    counts, large, flagged, closing = Counter(), set(), set(), 0
    for name, (instrument, *events) in reading.streams.items():
        assert name.startswith("XNYS/2017-09-07/") and isinstance(instrument, Instrument)
        assert all(isinstance(event, RecordedImbalance) for event in events)
        counts.update(event.kind for event in events)
        first = next((event for event in events if event.kind == "close"), None)
        closing += first is not None
        if first is not None and first.qty >= 500 * instrument.round_lot:
            large.add(name[16:])
        if any(event.kind == "regulatory" for event in events):
            flagged.add(name[16:])
    assert (counts, closing) == ({"open": 3574, "close": 7113, "regulatory": 8}, 217)
    assert large == flagged == {"AMC", "BK", "DLX", "LYB", "T", "WRK", "XOM", "ZAYO"}


def test_chicagos_orders_have_the_others_prices_as_their_away_market(samples):
    reading = load_large(databento, samples / "databento/dbeq-basic-20240403.mbo.dbn.zst")
    assert sorted(reading.streams) == ["XCHI/2024-04-03/GOOG", "XCHI/2024-04-03/GOOGL"]
    counts = kinds(reading)
    assert (counts[FeedAdd], counts[FeedExecute]) == (18_382, 98)
    assert counts[Quote] > 100_000


def test_real_taq_lines_are_read(samples):
    counts = kinds(load(taq, samples / "nyse/taq_integrated_lines.csv", day=date(2019, 10, 7)))
    assert (counts[Instrument], counts[FeedAdd], counts[FeedExecute]) == (4, 7, 5)


@pytest.mark.parametrize("folder", ["nyse/packets/*", "itch/packets/*", "iex/DEEPPLUS*"])
def test_every_real_packet_is_taken_for_its_feed(samples, folder):
    readings = [load(capture, path) for path in sorted(samples.glob(folder))]
    (feed,) = {reading.details["feeds"] for reading in readings}
    assert feed.lower().startswith(folder.partition("/")[0])
    assert not any("skipped packets" in text for one in readings for text in one.warnings)
