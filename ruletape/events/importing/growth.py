"""Keeps a file that has grown since its last import from doubling the events that it had then.

A chain's `content` is the hash of its events with their record numbers, so the seals alone can
prove that a new source opens with what the log already holds.
"""

from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple

from librt.strings import BytesWriter

from ruletape.events.importing.report import name_streams
from ruletape.events.importing.sorting import ORDER_FORMATS
from ruletape.events.log import joined
from ruletape.events.log.joined import FILE_STEP
from ruletape.events.log.merge import rank
from ruletape.events.log.packing import unpack
from ruletape.events.log.sink import Sink, is_feed
from ruletape.events.log.staged import REMAINDER, Staged, chains_as_read, held_streams, is_remainder
from ruletape.events.streams import Stream
from ruletape.schemas.base import Event
from ruletape.schemas.batches import decode_events, write_entry
from ruletape.schemas.codec import fits_v1, has_v1_form
from ruletape.schemas.records import Chain, Seal


def only_new(
    source: Staged, in_use: list[Seal], withdrawn: list[Seal], batch_events: int
) -> Staged:
    """Return the source without the events that sources in use are proved to hold."""
    # The rest of a file does not stand for all of it once the opening has been withdrawn.
    gone = {chain.stream for seal in withdrawn for chain in seal.chains}
    whole = [seal for seal in in_use if not _may_have_lost_its_opening(seal, gone, withdrawn)]
    trimmed = source.without_repeats(whole)
    # A seal of several files counts each one's events, so it is trimmed by rewriting.
    if joined.FILES not in source.seal.details or not trimmed.seal.chains:
        source = trimmed
    streams = _streams_to_follow(source.seal, in_use, whole, withdrawn)
    if not streams:
        return source
    for stream, events in _batches(source):
        if stream in streams:
            streams[stream].follow(events)
    held = {stream: found for stream, found in streams.items() if found.is_any}
    return _rewritten(source, held, batch_events) if held else source


def _may_have_lost_its_opening(seal: Seal, gone: set[str], withdrawn: list[Seal]) -> bool:
    is_like = any(other.format == seal.format for other in withdrawn)
    return is_like and is_remainder(seal) and any(chain.stream in gone for chain in seal.chains)


class _Earlier(NamedTuple):
    chain: Chain
    is_in_use: bool


class _Opening:
    """Finds which of a stream's first events are earlier chains, laid end to end.

    With `as_v1`, events are taken as a release that had only version 1 of the schema stored them.
    `record_base` is taken off their record numbers.
    """

    def __init__(self, chains: list[_Earlier], as_v1: bool, record_base: int = 0) -> None:
        self.held: list[range] = []
        """The places, from 1, of the events in chains that are in use."""
        self._as_v1 = as_v1
        self._record_base = record_base
        self._seen = self._matched = 0
        self._unused = chains
        self._restart()

    def __contains__(self, place: int) -> bool:
        return any(place in span for span in self.held)

    def __len__(self) -> int:
        return sum(map(len, self.held))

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
                starting = (c for c, _ in self._unused if c.first_time_ns == event.time_ns)
                self._ends = {chain.events for chain in starting}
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
        same = [other for other in self._unused if other.chain.content == content]
        if not same:
            return
        start, self._matched = self._matched + 1, self._seen
        if any(other.is_in_use for other in same):
            if self.held and self.held[-1].stop == start:
                start = self.held.pop().start
            self.held.append(range(start, self._seen + 1))
        self._unused = [other for other in self._unused if other.chain.content != content]
        self._restart()


class _Held:
    """What the log holds of one stream of a source.

    Of files read as one, it may also hold some whole (`whole_files`), or the opening of any that
    was once imported by itself.
    """

    def __init__(self, chains: list[_Earlier], is_joined: bool, whole_files: set[int]) -> None:
        in_use = [earlier for earlier in chains if earlier.is_in_use]
        # A withdrawn chain may be the way to one in use, or may be a false start.
        self._choices = [in_use] if len(in_use) == len(chains) else [in_use, chains]
        self._is_joined = is_joined
        self._whole_files = whole_files
        self._openings = self._new_openings(0)
        self._by_file: dict[int, list[_Opening]] = {}
        self._passed = 0
        self._passed_by_file: dict[int, int] = {}

    def _new_openings(self, base: int) -> list[_Opening]:
        return [_Opening(chains, v1, base) for chains in self._choices for v1 in (False, True)]

    def follow(self, events: list[Event]) -> None:
        for opening in self._openings:
            opening.follow(events)
        by_file: dict[int, list[Event]] = {}
        for event in events if self._is_joined else ():
            by_file.setdefault(event.record // FILE_STEP, []).append(event)
        for file, own in by_file.items():
            if file not in self._by_file:
                self._by_file[file] = self._new_openings(file * FILE_STEP)
            for opening in self._by_file[file]:
                opening.follow(own)

    @property
    def is_any(self) -> bool:
        groups = [self._openings, *self._by_file.values()]
        has_whole_file = bool(self._whole_files & self._by_file.keys())
        return has_whole_file or any(opening.held for group in groups for opening in group)

    @property
    def lacks_details(self) -> bool:
        groups = [self._openings, *self._by_file.values()]
        return any(len(as_v1) > len(whole) for whole, as_v1, *_ in groups)

    def holds_next(self, event: Event) -> bool:
        """Ask this of each event in turn, once all have been followed."""
        self._passed += 1
        is_held = any(self._passed in opening for opening in self._openings)
        if not self._is_joined:
            return is_held
        file = event.record // FILE_STEP
        passed = self._passed_by_file[file] = self._passed_by_file.get(file, 0) + 1
        is_held = is_held or file in self._whole_files
        return is_held or any(passed in opening for opening in self._by_file[file])


def _streams_to_follow(
    seal: Seal, in_use: list[Seal], whole: list[Seal], withdrawn: list[Seal]
) -> dict[str, _Held]:
    """Pass over the streams in which no earlier chain starts where a file of this source may."""
    chains: dict[str, list[_Earlier]] = {chain.stream: [] for chain in seal.chains}
    for seals in (in_use, withdrawn):
        for other in seals:
            for chain in chains_as_read(other) if other.format == seal.format else ():
                if chain.stream in chains:
                    chains[chain.stream].append(_Earlier(chain, seals is in_use))
    is_joined = joined.FILES in seal.details
    files = joined.sealed_files(seal) if is_joined else []
    by_file = [held_streams(seal, [file], whole) for file in files]
    return {
        new.stream: _Held(
            chains[new.stream],
            is_joined,
            {file for file, streams in enumerate(by_file) if new.stream in streams},
        )
        for new in seal.chains
        if any(is_in_use for _, is_in_use in chains[new.stream])
        and any(is_joined or c.first_time_ns == new.first_time_ns for c, _ in chains[new.stream])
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
            f"{REMAINDER} {skipped:,} of its events for "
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
