"""Keeps a file that has grown since its last import from doubling the events that it had then.

A chain's `content` is the hash of its events with their record numbers, so the seals alone can
prove that a new source opens with what the log already holds.
"""

from collections.abc import Iterator
from hashlib import sha256

from librt.strings import BytesWriter

from ruletape.events.importing.report import name_streams
from ruletape.events.log.merge import rank
from ruletape.events.log.packing import unpack
from ruletape.events.log.sink import Sink
from ruletape.events.log.staged import Staged
from ruletape.events.streams import Stream
from ruletape.schemas.base import Event
from ruletape.schemas.batches import decode_events, write_entry
from ruletape.schemas.codec import fits_v1, has_v1_form
from ruletape.schemas.records import Chain, Seal


def only_new(source: Staged, earlier: list[Seal], batch_events: int) -> Staged:
    """Return the source without the events that open its streams and are in earlier sources."""
    source = source.without_repeats(earlier)
    openings = _openings(source.seal, earlier)
    if not openings:
        return source
    for stream, events in _batches(source):
        for opening in openings.get(stream, ()):
            opening.follow(events)
    counts = {stream: max(one.held for one in both) for stream, both in openings.items()}
    held = {stream: count for stream, count in counts.items() if count}
    if not held:
        return source
    lacking = [stream for stream, (whole, as_v1) in openings.items() if as_v1.held > whole.held]
    return _rewritten(source, held, lacking, batch_events)


class _Opening:
    """Counts a stream's first events that are earlier chains, laid end to end.

    With `as_v1`, events are taken as a release that had only version 1 of the schema stored them.
    """

    def __init__(self, chains: list[Chain], as_v1: bool) -> None:
        self.held = 0
        self._as_v1 = as_v1
        self._seen = 0
        self._unused = chains
        self._restart()

    def _restart(self) -> None:
        self._digest = sha256()
        self._version = 1
        self._count = self._time_ns = self._record = 0
        self._ends: set[int] = set()

    def follow(self, events: list[Event]) -> None:
        entries = BytesWriter()
        for event in events:
            self._seen += 1
            if self._as_v1 and not has_v1_form(event):
                continue
            if not self._count:
                self._ends = {c.events for c in self._unused if c.first_time_ns == event.time_ns}
            self._count += 1
            if not self._ends:
                return
            if not self._as_v1 and not fits_v1(event):
                self._version = 2
            write_entry(entries, event, self._time_ns, self._record, self._version)
            self._time_ns, self._record = event.time_ns, event.record
            if self._count in self._ends:
                self._digest.update(entries.getvalue())
                entries = BytesWriter()
                self._end_a_chain()
        self._digest.update(entries.getvalue())

    def _end_a_chain(self) -> None:
        self._ends.remove(self._count)
        content = self._digest.digest()
        others = [chain for chain in self._unused if chain.content != content]
        if len(others) < len(self._unused):
            self.held = self._seen
            self._unused = others
            self._restart()


def _openings(seal: Seal, earlier: list[Seal]) -> dict[str, list[_Opening]]:
    """Follow only the streams in which an earlier chain starts at the same instant."""
    chains: dict[str, list[Chain]] = {chain.stream: [] for chain in seal.chains}
    for other in earlier:
        for chain in other.chains:
            if other.format == seal.format and chain.stream in chains:
                chains[chain.stream].append(chain)
    return {
        new.stream: [_Opening(chains[new.stream], as_v1) for as_v1 in (False, True)]
        for new in seal.chains
        if any(old.first_time_ns == new.first_time_ns for old in chains[new.stream])
    }


def _batches(source: Staged) -> Iterator[tuple[str, list[Event]]]:
    for stream, _, packed in source.batches():
        yield stream, decode_events(unpack(packed), 0)


def _rewritten(
    source: Staged, held: dict[str, int], lacking: list[str], batch_events: int
) -> Staged:
    seal, spool = source.seal, source.spool.with_suffix(".new")
    left = dict(held)
    latest: dict[str, tuple[int, int]] = {}
    stepped_back: set[str] = set()
    with spool.open("wb") as file:
        sink = Sink(file, batch_events)
        sink.details.update(seal.details)
        for warning in seal.warnings:
            sink.warn(warning)
        for stream, events in _batches(source):
            skipped = min(left.get(stream, 0), len(events))
            places = [(event.time_ns, rank(event)) for event in events]
            if skipped:
                left[stream] -= skipped
                latest[stream] = max(latest.get(stream, (0, 0)), *places[:skipped])
            if places[skipped:] and min(places[skipped:]) < latest.get(stream, (0, 0)):
                stepped_back.add(stream)
            writer = sink.writer(Stream.parse(stream))
            for event in events[skipped:]:
                writer.add(event)
        sink.warn(
            f"the log already held the first {sum(held.values()):,} of its events for "
            f"{name_streams(list(held))}, from an earlier import, so they were not added again"
        )
        if lacking:
            sink.warn(
                f"the earlier import of {name_streams(lacking)} lacks details that this file has, "
                "such as trade ids, instructions or price bands, and they were not added to it"
            )
        if stepped_back:
            sink.warn(
                f"its new events for {name_streams(sorted(stepped_back))} do not all come after "
                "the earlier import's in time, so replay may not take them in the file's order. "
                "Import it into a new log to keep that order."
            )
        return Staged(sink.seal(seal.name, seal.sha256, seal.format), spool, sink.spooled)
