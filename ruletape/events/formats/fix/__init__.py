"""Reads FIX 4.x and FIXT logs and drop copies; docs/formats/fix.md says what becomes of them."""

import codecs
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Final

from ruletape.errors import InputError
from ruletape.events.formats.fix import changes, entries, reports
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.framing import START, Frame, frames
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.fix.parties import is_answer, member_of
from ruletape.events.formats.fix.repeats import Repeats
from ruletape.events.formats.fix.times import Times
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.formats.text.lines import marked_encoding, preview
from ruletape.events.log.sink import Sink

__all__ = ["read", "recognises"]

_BLOCK_BYTES: Final = 1 << 18
_TYPE: Final = re.compile(rb"\x0135=([0-9A-Za-z]{1,8}) *\x01")
_SESSION: Final = frozenset({"0", "1", "2", "4", "5", "A", "BE", "BF"})
_HANDLERS: Final[dict[str, Callable[[Context, Message], None]]] = {
    "D": entries.new_order,
    "AB": entries.new_order,
    "s": entries.new_cross,
    "As": entries.new_cross,
    "F": changes.cancel_request,
    "G": changes.replace_request,
    "AC": changes.replace_request,
    "8": reports.execution_report,
    "9": changes.refusal,
    "j": changes.refusal,
}


def recognises(name: str, head: bytes) -> bool:
    return START.search(preview(head).encode() if _wide_encoding(head) else head) is not None


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    if options.as_quotes:
        raise InputError(f"{source.name}: a FIX log holds orders, so --as quotes does not apply")
    context, repeats, times = Context(options, sink), Repeats(), Times(options.timezone)
    for frame in _whole_frames(source, options, sink):
        context.place, context.record = frame.place, frame.number
        handler = _handler(context, frame)
        if handler is None:
            continue
        message = Message.parse(source.name, frame)
        context.time_ns = times.of(message)
        if repeats.is_repeat(message, context.time_ns):
            context.warn("a resent or repeated message is taken once")
            continue
        if not is_answer(message):
            context.orders.members.add(member_of(message))
        try:
            handler(context, message)
        except NotModelled as cause:
            context.warn(f"{cause} cannot be replayed, so the message is left out")
    context.finish()


def _wide_encoding(head: bytes) -> str | None:
    encoding = marked_encoding(head)
    return None if encoding == "utf-8" else encoding


def _blocks(source: Source, sink: Sink) -> Iterator[bytes]:
    """PowerShell's `>` and Notepad's "Unicode" save a log as UTF-16."""
    first = source.stream.read(_BLOCK_BYTES)
    blocks = chain([first], iter(partial(source.stream.read, _BLOCK_BYTES), b""))
    encoding = _wide_encoding(first)
    if encoding is None:
        return blocks
    sink.warn(f"the file is {encoding}; byte offsets are those of its text as UTF-8")
    return map(str.encode, codecs.iterdecode(blocks, encoding, "replace"))


def _whole_frames(source: Source, options: ImportOptions, sink: Sink) -> Iterator[Frame]:
    frame = None
    for frame in frames(source.name, _blocks(source, sink)):
        if not frame.whole:
            if not options.allow_truncated:
                raise InputError(
                    f"{source.name}: message {frame.number}, which starts at byte {frame.offset}, "
                    "is cut off before its checksum (tag 10); --allow-truncated keeps the whole "
                    "messages"
                )
            sink.warn("a truncated message is left out", frame.place)
            sink.details.setdefault("truncated", f"at byte {frame.offset}")
            continue
        if not frame.length_ok:
            sink.warn("the body length (9) is wrong or missing", frame.place)
        if not frame.checksum_ok:
            sink.warn("the checksum (10) is wrong or missing", frame.place)
        yield frame
    if frame is None:
        raise InputError(f"{source.name}: no FIX message found; one begins like 8=FIX.4.2")


def _handler(context: Context, frame: Frame) -> Callable[[Context, Message], None] | None:
    """Choose by type alone, so that a logon's fields are never even parsed."""
    match = _TYPE.search(frame.body)
    kind = match[1].decode() if match else ""
    if not kind:
        context.warn("a message with no type (35) is left out")
    elif kind == "3":
        context.warn("a session reject (35=3) is ignored, and what it refused is still replayed")
    elif kind not in _HANDLERS and kind not in _SESSION:
        context.warn(f"messages of type 35={kind} are not read")
    return _HANDLERS.get(kind)
