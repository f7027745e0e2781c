"""Keeps a file that has grown since its last import from doubling the events that it had then."""

from collections.abc import Iterator

from ruletape.events.importing.earlier_bytes import records_held
from ruletape.events.importing.held_events import Earlier, HeldEvents
from ruletape.events.importing.report import name_streams
from ruletape.events.importing.sorting import ORDER_FORMATS
from ruletape.events.log import joined
from ruletape.events.log.merge import rank
from ruletape.events.log.packing import unpack
from ruletape.events.log.sink import Sink, is_feed
from ruletape.events.log.staged import REMAINDER, Staged, chains_as_read, held_streams, is_remainder
from ruletape.events.streams import Stream
from ruletape.schemas.base import Event
from ruletape.schemas.batches import decode_events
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
    by_bytes = records_held(source, whole)
    streams = _streams_to_follow(source.seal, in_use, whole, withdrawn, by_bytes)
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


def _streams_to_follow(
    seal: Seal,
    in_use: list[Seal],
    whole: list[Seal],
    withdrawn: list[Seal],
    by_bytes: dict[str, dict[int, int]],
) -> dict[str, HeldEvents]:
    """Pass over the streams in which no earlier chain starts where a file of this source may."""
    chains: dict[str, list[Earlier]] = {chain.stream: [] for chain in seal.chains}
    for seals in (in_use, withdrawn):
        for other in seals:
            for chain in chains_as_read(other) if other.format == seal.format else ():
                if chain.stream in chains:
                    chains[chain.stream].append(Earlier(chain, seals is in_use))
    is_joined = joined.FILES in seal.details
    files = joined.sealed_files(seal) if is_joined else []
    by_file = [held_streams(seal, [file], whole) for file in files]
    return {
        new.stream: HeldEvents(
            chains[new.stream],
            is_joined,
            {file for file, streams in enumerate(by_file) if new.stream in streams},
            by_bytes.get(new.stream, {}),
        )
        for new in seal.chains
        if new.stream in by_bytes or _may_open_with(new, chains[new.stream], is_joined)
    }


def _may_open_with(new: Chain, earlier: list[Earlier], is_joined: bool) -> bool:
    starts = {chain.first_time_ns for chain, _ in earlier}
    return any(is_in_use for _, is_in_use in earlier) and (is_joined or new.first_time_ns in starts)


def _batches(source: Staged) -> Iterator[tuple[str, list[Event]]]:
    for stream, _, packed in source.batches():
        yield stream, decode_events(unpack(packed), 0)


def _rewritten(source: Staged, held: dict[str, HeldEvents], batch_events: int) -> Staged:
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
        if differing := [stream for stream, found in held.items() if found.may_differ]:
            sink.warn(
                f"the earlier import of {name_streams(differing)} was not read as its messages now "
                "are, as when a request had not yet been answered or refused, and it stays as it "
                "was. For an exact record, withdraw both imports and import this file again."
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
