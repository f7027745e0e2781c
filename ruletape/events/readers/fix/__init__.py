"""Reads FIX 4.x and FIXT logs and drop copies; docs/formats/fix.md says what becomes of them."""

import re
from collections.abc import Callable, Iterator
from typing import Final

from ruletape.errors import InputError
from ruletape.events.readers.base import ImportOptions, Source
from ruletape.events.readers.fix import changes, entries, reports
from ruletape.events.readers.fix.context import Context
from ruletape.events.readers.fix.framing import START, Frame, frames
from ruletape.events.readers.fix.message import Message, NotModelled
from ruletape.events.readers.fix.parties import is_answer, member_of
from ruletape.events.readers.fix.repeats import Repeats
from ruletape.events.readers.fix.times import time_of, zone_named
from ruletape.events.staging import Sink

__all__ = ["read", "recognises"]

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
    return START.search(head) is not None


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    if options.as_quotes:
        raise InputError(f"{source.name}: a FIX log holds orders, so --as quotes does not apply")
    zone = zone_named(options.timezone)
    context, repeats = Context(options, sink), Repeats()
    for frame in _whole_frames(source, options, sink):
        context.place, context.record = frame.place, frame.number
        handler = _handler(context, frame)
        if handler is None:
            continue
        message = Message.parse(source.name, frame)
        context.time_ns = time_of(message, zone)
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


def _whole_frames(source: Source, options: ImportOptions, sink: Sink) -> Iterator[Frame]:
    frame = None
    for frame in frames(source.name, source.stream):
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
