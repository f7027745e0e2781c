"""Puts a file's orders and quotes in order of time, stably and in bounded memory.

A feed's events keep their own sequence, whatever their timestamps say.
"""

import heapq
from collections.abc import Iterable, Iterator
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import BinaryIO

from ruletape.events.importing.report import name_streams
from ruletape.events.log.packing import unpack
from ruletape.events.log.sink import Sink, is_feed
from ruletape.events.log.staged import AS_READ, Staged, as_read_detail
from ruletape.events.streams import Stream
from ruletape.schemas.base import Event
from ruletape.schemas.batches import decode_events
from ruletape.schemas.records import Seal

ORDER_FORMATS = ("avro", "csv", "fix", "jsonl", "parquet")

_RUN_EVENTS = 100_000  # Sorted in memory at once.
_RUN_BATCH_EVENTS = 100  # Held of each run while the runs are merged.

_Keyed = tuple[int, Event]


def in_time_order(source: Staged, batch_events: int) -> Staged:
    """Return the source with each stream sorted. Its seal says so, and how each was read."""
    seal = source.seal
    if seal.format not in ORDER_FORMATS or not source.stepped_back:
        return source
    spool = source.spool.with_suffix(".sorted")
    offsets: dict[str, list[int]] = {
        chain.stream: [] for chain in seal.chains if chain.stream in source.stepped_back
    }
    with source.spool.open("rb") as old, spool.open("wb") as new:
        sink = Sink(new, batch_events)
        for stream, number in source.spooled:
            start = old.tell()
            framed = _read_framed(old)
            if stream in offsets:
                offsets[stream].append(start)
            else:
                new.write(framed)
                sink.spooled.append((stream, number))
        for name, starts in offsets.items():
            writer = sink.writer(Stream.parse(name))
            for _, event in _sorted(_events(old, starts), name, spool.with_suffix(".runs")):
                writer.add(event)
            writer.flush()
        written = {chain.stream: chain for chain in sink.seal("", b"", "").chains}
    chains = tuple(written.get(chain.stream, chain) for chain in seal.chains)
    moved = [was for was, now in zip(seal.chains, chains, strict=True) if was != now]
    details, warnings = dict(seal.details), list(seal.warnings)
    if moved:
        details[AS_READ] = as_read_detail(moved)
        late = sum(source.stepped_back[chain.stream] for chain in moved)
        warnings.append(
            f"it is out of time order for {name_streams([chain.stream for chain in moved])}, so "
            f"it was sorted: {late:,} of its events came after a later one. Events of the same "
            "time keep the file's order"
        )
    if feeds := list(sink.stepped_back()):
        warnings.append(
            f"its feed events step back in time for {name_streams(feeds)}, and were not sorted: "
            "a feed keeps its own sequence"
        )
    details = dict(sorted(details.items()))
    new_seal = Seal(seal.name, seal.sha256, seal.format, details, tuple(warnings), chains)
    return Staged(new_seal, spool, sink.spooled)


def _sorted(events: Iterator[Event], stream: str, scratch: Path) -> Iterator[_Keyed]:
    keyed = _keyed(events, 0)
    run = list(islice(keyed, _RUN_EVENTS))
    if len(run) < _RUN_EVENTS:
        yield from sorted(run, key=itemgetter(0))
        return
    with scratch.open("w+b") as file:
        runs = []
        feed_ns = 0
        while run:
            run.sort(key=itemgetter(0))
            runs.append(_keyed(_events(file, _spill(run, stream, file)), feed_ns))
            feed_ns = max((key for key, event in run if is_feed(event)), default=feed_ns)
            run = list(islice(keyed, _RUN_EVENTS))
        yield from heapq.merge(*runs, key=itemgetter(0))


def _keyed(events: Iterable[Event], feed_ns: int) -> Iterator[_Keyed]:
    """A feed event is placed at the latest time that its feed has reached."""
    for event in events:
        if is_feed(event):
            feed_ns = max(feed_ns, event.time_ns)
            yield feed_ns, event
        else:
            yield event.time_ns, event


def _spill(run: list[_Keyed], stream: str, file: BinaryIO) -> Iterator[int]:
    """Append a run to the file now, and return what finds the offsets of its batches later."""
    start = file.tell()
    sink = Sink(file, _RUN_BATCH_EVENTS)
    writer = sink.writer(Stream.parse(stream))
    for _, event in run:
        writer.add(event)
    writer.flush()
    return _offsets(file, start, file.tell())


def _offsets(file: BinaryIO, offset: int, end: int) -> Iterator[int]:
    while offset < end:
        yield offset
        file.seek(offset)
        offset += 4 + int.from_bytes(file.read(4))


def _events(file: BinaryIO, offsets: Iterable[int]) -> Iterator[Event]:
    for offset in offsets:
        file.seek(offset)
        yield from decode_events(unpack(_read_framed(file)[4:]), 0)


def _read_framed(file: BinaryIO) -> bytes:
    length = file.read(4)
    return length + file.read(int.from_bytes(length))
