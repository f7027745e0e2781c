"""Finds the messages in a log, whatever surrounds them and whatever separates their fields."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Final, NamedTuple, final

from ruletape.errors import InputError

MAX_MESSAGE_BYTES: Final = 1_048_576
SOH: Final = b"\x01"

_BEGIN: Final = rb"8=FIXT?\.?[0-9]\.[0-9](?:\.?SP[0-9])?"
_SEPARATOR: Final = rb"\x01|\^A| \| |\| |[|;^ \t]|<SOH>|\\x01|\\001|\\u0001|\xe2\x90\x81"
_TAG: Final = rb"[0-9]{1,9}="
START: Final = re.compile(_BEGIN + b"(" + _SEPARATOR + b")(?=" + _TAG + b")")
_CUT_START: Final = re.compile(
    rb"(?<![0-9])8=(?:F|FI|FIXT?(?:\.[0-9.SP]*(?:(?:%b)[0-9]*)?)?)?\s*\Z" % _SEPARATOR
)
_HEADER: Final = re.compile(rb"[^\x01]*\x019=([0-9]{1,9})\x01")
_STRAY_CHECKSUM: Final = re.compile(rb"[|;^ ]10=[0-9]{3}\x01\Z")
_LONGEST_START: Final = 64
# Each of these gives the length of the next field, whose bytes may look like anything.
_LENGTH_TAGS: Final = b"90|93|95|212|348|350|352|354|356|358|360|362|364|445|618|621|1401|1403"


@final
class Frame:
    """One message, with SOH between its fields and without its binary ones."""

    def __init__(self, number: int, offset: int) -> None:
        self.number = number
        self.offset = offset
        self.body = b""
        self.whole = False
        self.length_ok = True
        self.checksum_ok = True

    def complete(self, body: bytes, length_ok: bool, checksum_ok: bool) -> "Frame":
        self.body, self.whole = body, True
        self.length_ok, self.checksum_ok = length_ok, checksum_ok
        return self

    @property
    def place(self) -> str:
        return f"message {self.number}, byte {self.offset}"


class _Grammar(NamedTuple):
    landmark: re.Pattern[bytes]
    boundary: re.Pattern[bytes]


@cache
def _grammar(separator: bytes) -> _Grammar:
    sep = re.escape(separator)
    landmarks = (
        sep + rb"10=(?P<checksum>[0-9]{1,3}(?=8=FIX)|[0-9]+)",
        sep + b"(?:" + _LENGTH_TAGS + b")=(?P<length>[0-9]{1,7})" + sep + _TAG,
        _BEGIN + sep + _TAG,
        rb"\n(?=[^\n]{0,1000}?" + _BEGIN + b")",
    )
    return _Grammar(re.compile(b"|".join(landmarks)), re.compile(sep + b"(?=" + _TAG + rb"|\Z)"))


def frames(name: str, blocks: Iterator[bytes], limit: int = MAX_MESSAGE_BYTES) -> Iterator[Frame]:
    """Yield every message that begins in the blocks, including those that are cut off."""
    data, base, position, number, exhausted = b"", 0, 0, 0, False
    while True:
        if not exhausted and len(data) - position < 2 * limit:
            more = _fill(blocks, 2 * limit)
            data, base, position, exhausted = data[position:] + more, base + position, 0, not more
            continue
        start = START.search(data, position)
        if start is None and exhausted:
            if cut := _CUT_START.search(data, max(position, len(data) - _LONGEST_START)):
                yield Frame(number + 1, base + cut.start())
            return
        if start is None:
            position = len(data) - _LONGEST_START
        elif not exhausted and len(data) - start.start() < 2 * limit:
            position = start.start()
        else:
            number += 1
            frame, position = _frame(Frame(number, base + start.start()), data, start)
            if position - start.start() > limit:
                raise InputError(
                    f"{name}: {frame.place}: no checksum (tag 10) ends the message within the "
                    f"limit of {limit:,} bytes"
                )
            yield frame


def _fill(blocks: Iterator[bytes], size: int) -> bytes:
    """Take at least `size` bytes, unless the blocks end first."""
    data = bytearray()
    while len(data) < size and (more := next(blocks, None)) is not None:
        data += more
    return bytes(data)


def _frame(frame: Frame, data: bytes, start: re.Match[bytes]) -> tuple[Frame, int]:
    """Return the message that begins at `start`, and where it ends.

    Saved logs often have wrong lengths, so the checksum field ends a message, not BodyLength.
    """
    separator = start[1]
    grammar = _grammar(separator)
    kept: list[bytes] = []
    kept_from, position = start.start(), start.end() - len(separator)
    while (mark := grammar.landmark.search(data, position)) and mark["length"]:
        position = mark.end() + int(mark["length"])
        if not data.startswith(separator, position):
            position = mark.end()  # The length is wrong, so read on as text.
            continue
        kept.append(data[kept_from : mark.start()])
        kept_from = position
    if mark is None or mark["checksum"] is None:
        end = len(data) if mark is None else mark.start()
        return _without_trailer(frame, data[start.start() : end + 1], grammar), end
    end = mark.start() + len(separator)
    wire = _with_soh(data[start.start() : end], separator, grammar)
    body = _with_soh(b"".join([*kept, data[kept_from:end]]), separator, grammar) if kept else wire
    length_ok = _length_ok(wire)
    if length_ok and len(mark["checksum"]) < 3 and mark.end() == len(data):
        return frame, len(data)
    checksum_ok = mark["checksum"] == b"%03d" % (sum(wire) % 256)
    return frame.complete(body, length_ok, checksum_ok), mark.end()


def _without_trailer(frame: Frame, text: bytes, grammar: _Grammar) -> Frame:
    """Such a line is whole if its length agrees, it never had one, or its checksum is adrift."""
    line, newline, _ = text.partition(b"\n")
    wire = grammar.boundary.sub(SOH, line.rstrip(b"\r")).removesuffix(SOH) + SOH
    wire, has_checksum = _STRAY_CHECKSUM.subn(SOH, wire)
    is_complete = bool(newline) and (_length_ok(wire) or not _HEADER.match(wire))
    if has_checksum or (is_complete and b"\x0135=" in wire):
        return frame.complete(wire, _length_ok(wire), False)
    return frame


def _with_soh(text: bytes, separator: bytes, grammar: _Grammar) -> bytes:
    return text if separator == SOH else grammar.boundary.sub(SOH, text)


def _length_ok(wire: bytes) -> bool:
    header = _HEADER.match(wire)
    return header is not None and int(header[1]) == len(wire) - header.end()
