"""One file's messages, oldest first."""

import codecs
import pickle
import tempfile
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.errors import InputError
from ruletape.events.formats.fix.fields import Garbled
from ruletape.events.formats.fix.framing import Frame, Framer
from ruletape.events.formats.fix.message import Message, digits, parse
from ruletape.events.formats.fix.times import Times
from ruletape.events.formats.reader import Source
from ruletape.events.formats.text.lines import marked_encoding
from ruletape.events.log.sink import Sink

_BLOCK_BYTES: Final = 1 << 17
_SAMPLED: Final = 200
_SPOOLED: Final = 2_000


@final
@mypyc_attr(acyclic=True)
class Entry:
    """A frame and its message, which is None if the frame has a fault."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.message: Message | None = None
        if not frame.fault:
            try:
                self.message = parse(frame.body)
            except Garbled as cause:
                frame.fault = str(cause)


@final
class LogFile:
    """`ahead` holds the entries that have been looked at but not yet taken."""

    def __init__(self, source: Source, times: Times, sink: Sink, place: str) -> None:
        self.name = source.name
        self.record_base: int = source.record_base
        self._times = times
        self._framer = Framer(_blocks(source, sink, place))
        self._backwards: Iterator[Frame] | None = None
        self.ahead: deque[Entry] = deque()
        while len(self.ahead) < _SAMPLED and self.look_further():
            pass
        if not self.ahead:
            raise InputError(f"{source.name}: no FIX message found; one begins like 8=FIX.4.2")
        if self._is_newest_first():
            sink.warn("the messages are newest first, so they are read from the end", place)
            rest = iter(self._framer.next, None)
            self._backwards = _reversed(chain([entry.frame for entry in self.ahead], rest))
            self.ahead.clear()

    def take(self) -> Entry | None:
        return self.ahead.popleft() if self.ahead else self._read()

    def look_further(self) -> Entry | None:
        entry = self._read()
        if entry is not None:
            self.ahead.append(entry)
        return entry

    def sent_ns(self, entry: Entry) -> int:
        """Return when a message was sent, or 0 if that cannot be told."""
        try:
            return 0 if entry.message is None else self._times.logged(entry.message)
        except (Garbled, InputError):
            return 0  # Taking the message will say what is wrong with it.

    def _read(self) -> Entry | None:
        frame = self._framer.next() if self._backwards is None else next(self._backwards, None)
        return None if frame is None else Entry(frame)

    def _is_newest_first(self) -> bool:
        """Clocks differ, so each sender's messages are compared only with its own."""
        latest: dict[tuple[str, str], tuple[int, int]] = {}
        falls = rises = 0
        for entry in self.ahead:
            if (message := entry.message) is not None and (time_ns := self.sent_ns(entry)):
                session, number = (message.raw(49), message.raw(56)), message.raw(34)
                now = (time_ns, digits(number, 0, len(number)))
                before = latest.get(session, now)
                latest[session] = now
                # A log whose numbers rise is in order, whatever its clock did.
                falls += now < before and now[1] <= before[1]
                rises += now > before
        return falls > 4 * rises


def wide_encoding(head: bytes) -> str | None:
    encoding = marked_encoding(head)
    return None if encoding == "utf-8" else encoding


def _blocks(source: Source, sink: Sink, place: str) -> Iterator[bytes]:
    """PowerShell's `>` and Notepad's "Unicode" save a log as UTF-16."""
    first = source.stream.read(_BLOCK_BYTES)
    blocks = chain([first], iter(partial(source.stream.read, _BLOCK_BYTES), b""))
    encoding = wide_encoding(first)
    if encoding is None:
        return blocks
    sink.warn(f"the file is {encoding}; byte offsets are those of its text as UTF-8", place)
    return map(str.encode, codecs.iterdecode(blocks, encoding, "replace"))


def _reversed(frames: Iterator[Frame]) -> Iterator[Frame]:
    with tempfile.TemporaryFile() as spool:
        starts = []
        while batch := list(islice(frames, _SPOOLED)):
            starts.append(spool.tell())
            rows = [
                (f.number, f.offset, f.body, f.fault, f.length_ok, f.checksum_ok) for f in batch
            ]
            pickle.dump(rows, spool)
        for start in reversed(starts):
            spool.seek(start)
            for number, offset, body, fault, length_ok, checksum_ok in pickle.load(spool)[::-1]:
                frame = Frame(number, offset, body, fault)
                frame.length_ok, frame.checksum_ok = length_ok, checksum_ok
                yield frame
