"""Reads FIX 4.x and FIXT logs and drop copies; docs/formats/fix.md says what becomes of them."""

from collections.abc import Sequence

from ruletape.errors import InputError
from ruletape.events.formats.fix.framing import START, Framer
from ruletape.events.formats.fix.logs import Entry, wide_encoding
from ruletape.events.formats.fix.reading import Reading
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.formats.text.lines import preview
from ruletape.events.log.sink import Sink

__all__ = ["read", "read_together", "recognises", "sequences"]


def recognises(name: str, head: bytes) -> bool:
    return START.search(_as_utf8(head)) is not None


def sequences(name: str, head: bytes, options: ImportOptions) -> set[str]:
    """Return the sessions that the file opens with, and the orders, which a drop copy shares."""
    keys = set()
    for frame in iter(Framer(iter([_as_utf8(head)])).next, None):
        if (message := Entry(frame).message) is not None:
            keys.add(" ".join(sorted([message.raw(49), message.raw(56)])))
            if message.kind == "D" or message.raw(150) == "0":
                day = (message.raw(52) or message.raw(60))[:8]
                keys.add(" ".join([day, *map(message.raw, (11, 55, 54, 38))]))
    return keys


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    read_together([source], options, sink)


def read_together(sources: Sequence[Source], options: ImportOptions, sink: Sink) -> None:
    if options.as_quotes:
        name = sources[0].name
        raise InputError(f"{name}: a FIX log holds orders, so --as quotes does not apply")
    Reading(options, sink).read(sources)


def _as_utf8(head: bytes) -> bytes:
    return preview(head).encode() if wide_encoding(head) else head
