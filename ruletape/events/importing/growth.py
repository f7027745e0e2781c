"""Keeps a file that has grown since its last import from doubling the events that it had then.

A chain's `content` is the hash of its events with their record numbers, so the seals alone can
prove that a new source opens with what the log already holds.
"""

from collections.abc import Iterator
from hashlib import sha256

from librt.strings import BytesWriter

from ruletape.events.importing.report import name_streams
from ruletape.events.importing.sorting import ORDER_FORMATS
from ruletape.events.log import joined
from ruletape.events.log.joined import FILE_STEP
from ruletape.events.log.merge import rank
from ruletape.events.log.packing import unpack
from ruletape.events.log.sink import Sink, is_feed
from ruletape.events.log.staged import Staged, chains_as_read, held_streams
from ruletape.events.streams import Stream
from ruletape.schemas.base import Event
from ruletape.schemas.batches import decode_events, write_entry
from ruletape.schemas.codec import fits_v1, has_v1_form
from ruletape.schemas.records import Chain, Seal


def only_new(source: Staged, earlier: list[Seal], batch_events: int) -> Staged:
    """Return the source without the events that earlier sources are proved to hold."""
    source = source.without_repeats(earlier)
    streams = _streams_to_follow(source.seal, earlier)
    if not streams:
        return source
    for stream, events in _batches(source):
        if stream in streams:
            streams[stream].follow(events)
    held = {stream: found for stream, found in streams.items() if found.is_any}
    return _rewritten(source, held, batch_events) if held else source


class _Opening:
    """Counts a stream's first events that are earlier chains, laid end to end.

    With `as_v1`, events are taken as a release that had only version 1 of the schema stored them.
    `record_base` is taken off their record numbers.
    """

    def __init__(self, chains: list[Chain], as_v1: bool, record_base: int = 0) -> None:
        self.held = 0
        self._as_v1 = as_v1
        self._record_base = record_base
        self._seen = 0
        self._unused = chains
        self._restart()

    def _restart(self) -> None:
        self._digest = sha256()
        self._version = 1
        self._count = self._time_ns = 0
        self._record = self._record_base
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


class _Held:
    """What the log holds of one stream of a source.

    Of files read as one, it may also hold some whole (`whole_files`), or the opening of any that
    was once imported by itself.
    """

    def __init__(self, chains: list[Chain], is_joined: bool, whole_files: set[int]) -> None:
        self._chains = chains
        self._is_joined = is_joined
        self._whole_files = whole_files
        self._openings = [_Opening(chains, False), _Opening(chains, True)]
        self._by_file: dict[int, list[_Opening]] = {}
        self._passed = 0
        self._passed_by_file: dict[int, int] = {}

    def follow(self, events: list[Event]) -> None:
        for opening in self._openings:
            opening.follow(events)
        by_file: dict[int, list[Event]] = {}
        for event in events if self._is_joined else ():
            by_file.setdefault(event.record // FILE_STEP, []).append(event)
        for file, own in by_file.items():
            if file not in self._by_file:
                base = file * FILE_STEP
                self._by_file[file] = [_Opening(self._chains, v1, base) for v1 in (False, True)]
            for opening in self._by_file[file]:
                opening.follow(own)

    @property
    def is_any(self) -> bool:
        pairs = [self._openings, *self._by_file.values()]
        has_whole_file = bool(self._whole_files & self._by_file.keys())
        return has_whole_file or any(opening.held for pair in pairs for opening in pair)

    @property
    def lacks_details(self) -> bool:
        pairs = [self._openings, *self._by_file.values()]
        return any(as_v1.held > whole.held for whole, as_v1 in pairs)

    def holds_next(self, event: Event) -> bool:
        """Ask this of each event in turn, once all have been followed."""
        self._passed += 1
        is_held = self._passed <= max(self._openings[0].held, self._openings[1].held)
        if not self._is_joined:
            return is_held
        file = event.record // FILE_STEP
        passed = self._passed_by_file[file] = self._passed_by_file.get(file, 0) + 1
        whole, as_v1 = self._by_file[file]
        return is_held or file in self._whole_files or passed <= max(whole.held, as_v1.held)


def _streams_to_follow(seal: Seal, earlier: list[Seal]) -> dict[str, _Held]:
    """Pass over the streams in which no earlier chain starts where a file of this source may."""
    chains: dict[str, list[Chain]] = {chain.stream: [] for chain in seal.chains}
    for other in earlier:
        for chain in chains_as_read(other) if other.format == seal.format else ():
            if chain.stream in chains:
                chains[chain.stream].append(chain)
    is_joined = joined.FILES in seal.details
    files = joined.sealed_files(seal) if is_joined else []
    by_file = [held_streams(seal, [file], earlier) for file in files]
    return {
        new.stream: _Held(
            chains[new.stream],
            is_joined,
            {file for file, streams in enumerate(by_file) if new.stream in streams},
        )
        for new in seal.chains
        if any(is_joined or old.first_time_ns == new.first_time_ns for old in chains[new.stream])
    }


def _batches(source: Staged) -> Iterator[tuple[str, list[Event]]]:
    for stream, _, packed in source.batches():
        yield stream, decode_events(unpack(packed), 0)


def _rewritten(source: Staged, held: dict[str, _Held], batch_events: int) -> Staged:
    seal, spool = source.seal, source.spool.with_suffix(".new")
    skipped = 0
    latest: dict[str, tuple[int, int]] = {}
    stepped_back: set[str] = set()
    with spool.open("wb") as file:
        sink = Sink(file, batch_events)
        sink.details.update(seal.details)
        for warning in seal.warnings:
            sink.warn(warning)
        for stream, events in _batches(source):
            writer = sink.writer(Stream.parse(stream))
            for event in events:
                place = event.time_ns, rank(event)
                if stream in held and held[stream].holds_next(event):
                    skipped += 1
                    latest[stream] = max(latest.get(stream, place), place)
                    continue
                writer.add(event)
                # Orders that are merely late are merged by time, just as sorting would put them.
                is_sorted = seal.format in ORDER_FORMATS and not is_feed(event)
                last = latest.get(stream, place)
                if place < last and not (is_sorted and place[0] < last[0]):
                    stepped_back.add(stream)
        sink.warn(
            f"the log already held the first {skipped:,} of its events for "
            f"{name_streams(list(held))}, from an earlier import, so they were not added again"
        )
        if lacking := [stream for stream, found in held.items() if found.lacks_details]:
            sink.warn(
                f"the earlier import of {name_streams(lacking)} lacks details that this file has, "
                "such as trade ids, instructions or price bands, and they were not added to it"
            )
        if stepped_back:
            sink.warn(
                f"its new events for {name_streams(sorted(stepped_back))} do not all come after "
                "the earlier import's, so replay may not take them in the file's order. "
                "To keep that order, withdraw both imports and import it again."
            )
        if joined.FILES in seal.details:
            files = joined.sealed_files(seal)
            sink.details[joined.FILES] = joined.files_detail(files, sink.by_file())
        new = sink.seal(seal.name, seal.sha256, seal.format)
        return Staged(new, spool, sink.spooled, sink.stepped_back())
