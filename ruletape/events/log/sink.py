"""Turns a reader's events into chained batches in a scratch file, ready to be sealed.

Nothing reaches the log until a whole source has been read, so bad input cannot change it.
"""

import hashlib
from datetime import date
from typing import BinaryIO, Final, final

from librt.strings import BytesWriter

from ruletape.errors import InputError
from ruletape.events.log.joined import FILE_STEP
from ruletape.events.log.packing import MAX_RECORD_BYTES, pack
from ruletape.events.log.share import Buffered, Share
from ruletape.events.streams import Stream
from ruletape.schemas.base import Event
from ruletape.schemas.batches import encode_batch, write_entry
from ruletape.schemas.codec import fits_v1
from ruletape.schemas.records import (
    BatchHeader,
    Chain,
    Close,
    FeedAdd,
    FeedCancel,
    FeedClear,
    FeedExecute,
    FeedReplace,
    FeedTrade,
    Instrument,
    ReferenceBatch,
    Seal,
)
from ruletape.units import day_bounds, trading_date

BATCH_EVENTS: Final = 1000
NO_PREVIOUS: Final = bytes(32)
_FILE_STEP: Final = FILE_STEP  # Compiled code reads its own constants much faster.
_BATCH_BYTES: Final = 256_000
_BUFFERED_BYTES: Final = 96_000_000  # Across all streams; past it, every partial batch is written.
_MESSAGE_BYTES: Final = 256  # The most that a message adds, in a reader that calls `pace`.


def is_feed(event: Event) -> bool:
    return isinstance(event, (FeedAdd, FeedCancel, FeedExecute, FeedReplace, FeedTrade, FeedClear))


@final
class ChainWriter:
    """Takes one stream's events in the order of the file.

    A chain is in version 1 of the schema until an event needs version 2, so that a file which uses
    nothing new gives the bytes and the root that it always did.
    """

    def __init__(self, sink: "Sink", stream: Stream, is_ours: bool) -> None:
        self._sink = sink
        self.is_ours = is_ours  # If not, another process stores the stream: add nothing to it.
        self._stream = str(stream)
        self.start_ns, self.end_ns = sink.bounds(stream.day)
        self._entries = BytesWriter()
        self._version = 1
        self._pending = 0
        self._has_reference = False
        self._time_ns = self._batch_time_ns = 0
        self._record = self._batch_record = 0
        self._batches = self._feed_events = self._first_time_ns = self._max_time_ns = 0
        self.events = 0
        self.stepped_back = 0
        self.later_files: dict[int, int] = {}
        self._head = NO_PREVIOUS
        self._content = hashlib.sha256()
        self._reference: list[ReferenceBatch] = []

    def add(self, event: Event) -> None:
        """Append an event, whose time must lie in the stream's day."""
        time_ns = event.time_ns
        assert self.start_ns <= time_ns < self.end_ns, "an event was sent to another day's stream"
        if self._version == 1 and not fits_v1(event):
            self.flush()
            self._version = 2
        size_before = len(self._entries)
        write_entry(self._entries, event, self._time_ns, self._record, self._version)
        self._time_ns = time_ns
        self._record = event.record
        if not self.events:
            self._first_time_ns = time_ns
        if time_ns >= self._max_time_ns:
            self._max_time_ns = time_ns
        else:
            self.stepped_back += 1
        if event.record >= _FILE_STEP:
            file = event.record // _FILE_STEP
            self.later_files[file] = self.later_files.get(file, 0) + 1
        self.events += 1
        self._pending += 1
        if is_feed(event):
            self._feed_events += 1
        elif isinstance(event, (Instrument, Close)):
            self._has_reference = True
        sink = self._sink
        sink.buffered += len(self._entries) - size_before
        if self._pending >= sink.batch_events or len(self._entries) >= _BATCH_BYTES:
            self.flush()
        elif sink.buffered >= sink.most_buffered:
            sink.overflow()

    def flush(self) -> None:
        if not self._pending:
            return
        entries = self._entries.getvalue()
        header = BatchHeader(
            self._stream, self._batches, self._head, self._batch_time_ns, self._batch_record
        )
        value = encode_batch(header, self._pending, entries, self._version)
        if len(value) > MAX_RECORD_BYTES:
            raise InputError(f"record {self._record}: the event is too large to store")
        self._head = hashlib.sha256(value).digest()
        self._content.update(entries)
        if self._has_reference:
            self._reference.append(ReferenceBatch(self._batches, self._head))
        self._sink.spool(value)
        self._sink.buffered -= len(entries)
        self._entries = BytesWriter()
        self._batches += 1
        self._pending = 0
        self._has_reference = False
        self._batch_time_ns, self._batch_record = self._time_ns, self._record
        self._sink.spooled.append((self._stream, header.number))

    def chain(self) -> Chain:
        return Chain(
            self._stream,
            self._batches,
            self.events,
            self._feed_events,
            self._first_time_ns,
            self._max_time_ns,
            self._head,
            self._content.digest(),
            tuple(self._reference),
        )


@final
class Sink:
    """Where a reader puts one source's events and warnings.

    `details` goes into the seal: whatever a later reader must know about how the source was read.
    With a `share`, it is one of several that together write the batches that one would alone.
    """

    def __init__(
        self,
        spool: BinaryIO,
        batch_events: int = BATCH_EVENTS,
        share: Share | None = None,
        most_buffered: int = _BUFFERED_BYTES,
    ) -> None:
        self._spool = spool
        self.batch_events = batch_events
        self.most_buffered = most_buffered
        self.buffered = 0  # With what the other shares held when they last met.
        self._share = share
        self._elsewhere = 0
        self._overflowed = False
        self._messages_to_meeting = 0
        self.spooled: list[tuple[str, int]] = []
        self.details: dict[str, str] = {}
        self._writers: dict[Stream, ChainWriter] = {}
        self._latest: dict[str, dict[str, ChainWriter]] = {}
        self._bounds: dict[date, tuple[int, int]] = {}
        self._warnings: dict[str, tuple[int, str]] = {}

    def add(self, venue: str, root: str, event: Event) -> None:
        """Append an event to the stream that its time puts it in."""
        by_root = self._latest.get(venue)
        if by_root is None:
            by_root = self._latest[venue] = {}
        writer = by_root.get(root)
        if writer is None or not writer.start_ns <= event.time_ns < writer.end_ns:
            writer = by_root[root] = self.writer(Stream(venue, trading_date(event.time_ns), root))
        writer.add(event)

    def writer(self, stream: Stream) -> ChainWriter:
        """Return the stream's writer, for readers that already know which stream is meant."""
        writer = self._writers.get(stream)
        if writer is None:
            share = self._share
            is_ours = share is None or len(self._writers) % share.among == share.number
            writer = self._writers[stream] = ChainWriter(self, stream, is_ours)
        return writer

    def pace(self) -> None:
        """A reader that can be shared calls this before each message, which is for one stream."""
        if self._share is not None:
            if not self._messages_to_meeting:
                self._meet(self._share)
            self._messages_to_meeting -= 1

    def _meet(self, share: Share) -> None:
        """Keep the shares in step, since an overflow ends a batch in every stream.

        They go only as far as cannot reach the limit, and one message at a time when it is near.
        So the share that overflows knows what the others hold, and they have not moved since.
        """
        reports = share.meet(Buffered(self.buffered - self._elsewhere, self._overflowed))
        if any(report.overflowed for report in reports):
            if not self._overflowed:
                self.flush()
            reports = [report if report.overflowed else Buffered(0, False) for report in reports]
        self._overflowed = False
        self.buffered = sum([report.size for report in reports])
        self._elsewhere = self.buffered - reports[share.number].size
        self._messages_to_meeting = max((self.most_buffered - self.buffered) // _MESSAGE_BYTES, 1)

    def warn(self, message: str, place: str = "", count: int = 1) -> None:
        """Record a warning. Repeats of a message are counted, and the first place is kept."""
        earlier, first_place = self._warnings.get(message, (0, place))
        self._warnings[message] = (earlier + count, first_place)

    def stepped_back(self) -> dict[str, int]:
        """Return how many events came after a later one, for each stream in which any did."""
        return {str(key): w.stepped_back for key, w in self._writers.items() if w.stepped_back}

    def by_file(self) -> list[dict[int, int]]:
        """Return, for each stream, how many events it has from each of the files read as one."""
        counts = []
        for writer in self._writers.values():
            first = writer.events - sum(writer.later_files.values())
            counts.append({0: first, **writer.later_files} if first else writer.later_files)
        return counts

    def bounds(self, day: date) -> tuple[int, int]:
        if day not in self._bounds:
            self._bounds[day] = day_bounds(day)
        return self._bounds[day]

    def spool(self, value: bytes) -> None:
        packed = pack(value)
        self._spool.write(len(packed).to_bytes(4, "big") + packed)

    def flush(self) -> None:
        for writer in self._writers.values():
            writer.flush()

    def overflow(self) -> None:
        self.flush()
        self.buffered = self._elsewhere = 0
        self._overflowed = True

    def seal(self, name: str, sha256: bytes, format: str) -> Seal:
        """Write what is still buffered and return the seal that describes the source."""
        self.flush()
        self._spool.flush()
        writers = [self._writers[stream] for stream in sorted(self._writers)]
        chains = tuple([writer.chain() for writer in writers if writer.events])
        warnings = tuple(
            [_counted(text, seen[0], seen[1]) for text, seen in self._warnings.items()]
        )
        return Seal(name, sha256, format, dict(sorted(self.details.items())), warnings, chains)


def _counted(message: str, count: int, place: str) -> str:
    if count == 1:
        return f"{message} ({place})" if place else message
    return f"{message} ({count} times, first at {place})" if place else f"{message} ({count} times)"
