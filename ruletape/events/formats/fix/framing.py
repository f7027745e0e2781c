"""Finds the messages in a log, whatever surrounds them and whatever separates their fields."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Final, NamedTuple, final

from mypy_extensions import mypyc_attr

MAX_MESSAGE_BYTES: Final = 1_048_576
SOH: Final = b"\x01"
CUT_AT_END: Final = "the file ends before its checksum (tag 10)"
_CUT_SHORT: Final = "it is cut off before its checksum (tag 10)"
# Each of these gives the length of the next field, whose bytes may look like anything.
LENGTH_TAGS: Final = frozenset(
    {90, 93, 95, 212, 348, 350, 352, 354, 356, 358, 360, 362, 364, 445, 618, 621, 1401, 1403}
)

_OPENING: Final = b"8=FIX"
_BEGIN: Final = rb"8=FIXT?\.?[0-9]\.[0-9](?:\.?SP[0-9])?"
_TAG: Final = rb"[0-9]{1,9}="
# The separator is what follows the version. If it has digits, as \001 does, only its second
# appearance can show where it ends.
_SEPARATORS: Final = (
    rb"([^0-9=]{1,16})(?=(?:9|35)=)",
    rb"([^=]{1,16}?)(?=(?:9|35)=\w{1,9}?\2" + _TAG + b")",
    rb"([^0-9=]{1,16})(?=" + _TAG + b")",
)
START: Final = re.compile(_BEGIN + b"(?:" + b"|".join(_SEPARATORS) + b")")
_CUT_START: Final = re.compile(rb"(?<![0-9])8=(?:F|FI)?\s*\Z")
_CUT_HEADER: Final = re.compile(rb"8=FIX[^=\n]{0,32}\s*\Z")
_HEADER: Final = re.compile(rb"[^\x01]*\x019=([0-9]{1,9})\x01")
_STRAY_CHECKSUM: Final = re.compile(rb"[|;^ ]10=[0-9]{3}\x01\Z")
_STRAY_FIELDS: Final = re.compile(rb"[^0-9\s](?:35=\w{1,3}\W+[0-9]+=|10=[0-9]{3}(?![0-9]))")
_LONGEST_START: Final = 64
_USUAL_BYTES: Final = 16_384


@final
@mypyc_attr(acyclic=True)
class Frame:
    """One message with SOH between its fields, or else the `fault` that keeps it from being one."""

    def __init__(self, number: int, offset: int, body: bytes = b"", fault: str = "") -> None:
        self.number = number
        self.offset = offset
        self.body = body
        self.fault = fault
        self.length_ok = True
        self.checksum_ok = True

    def complete(self, body: bytes, length_ok: bool, checksum_ok: bool) -> None:
        self.body, self.fault = body, ""
        self.length_ok, self.checksum_ok = length_ok, checksum_ok


class _Grammar(NamedTuple):
    landmark: re.Pattern[bytes]
    boundary: re.Pattern[bytes]


@lru_cache(maxsize=64)
def _grammar(separator: bytes) -> _Grammar:
    sep = re.escape(separator)
    length_tags = b"|".join([b"%d" % tag for tag in sorted(LENGTH_TAGS)])
    landmarks = (
        sep + rb"10=(?P<checksum>[0-9]{1,3}(?=8=FIX)|[0-9]+)",
        sep + b"(?:" + length_tags + b")=(?P<length>[0-9]{1,7})" + sep + _TAG,
        _BEGIN + b"(?:" + sep + _TAG + rb"|[^=]{1,16}?9=[0-9])",
        rb"\n(?=[^\n]{0,1000}?" + _BEGIN + b")",
    )
    return _Grammar(re.compile(b"|".join(landmarks)), re.compile(sep + b"(?=" + _TAG + rb"|\Z)"))


@final
class Framer:
    """Gives a frame for every `8=FIX` outside a message, and for fields that have lost theirs."""

    def __init__(self, blocks: Iterator[bytes], limit: int = MAX_MESSAGE_BYTES) -> None:
        self._blocks = blocks
        self._limit = limit
        self._data = b""
        self._base = self._position = self._number = 0
        self._exhausted = False
        self._after_fault = False
        # How the last message began, up to its body length, and its separator.
        self._opening = b""
        self._separator = b""

    def next(self) -> Frame | None:
        while True:
            self._have(min(_USUAL_BYTES, self._limit))
            data, position = self._data, self._position
            start = data.find(_OPENING, position)
            end = start if start >= 0 else len(data) - (0 if self._exhausted else _LONGEST_START)
            if end - position > 5 and not self._after_fault and (stray := self._stray(end)):
                return stray
            if start >= 0:
                self._position = start
                frame = self._well_formed() or self._by_landmarks()
                self._after_fault = bool(frame.fault)
                return frame
            self._position = end
            if self._exhausted:
                cut = _CUT_START.search(data, max(position, end - _LONGEST_START))
                return None if cut is None else self._frame(cut.start(), b"", _cut(cut[0]))

    def _have(self, size: int) -> None:
        """Buffer this much from the position on, unless the blocks end first."""
        held = len(self._data) - self._position
        if held >= size or self._exhausted:
            return
        parts = [self._data[self._position :]]
        while held < 2 * size and not self._exhausted:
            block = next(self._blocks, None)
            self._exhausted = block is None
            parts.append(block or b"")
            held += len(parts[-1])
        self._base += self._position
        self._data, self._position = b"".join(parts), 0

    def _frame(self, start: int, body: bytes, fault: str) -> Frame:
        self._number += 1
        return Frame(self._number, self._base + start, body, fault)

    def _stray(self, end: int) -> Frame | None:
        between = self._data[self._position : end]
        found = _STRAY_FIELDS.search(between) if b"=" in between else None
        if found is None:
            return None
        start = self._position + between.rfind(b"\n", 0, found.start()) + 1
        line_end = between.find(b"\n", found.end())
        self._position = end if line_end < 0 else self._position + line_end
        return self._frame(start, b"", "its fields do not begin with 8=FIX")

    def _well_formed(self) -> Frame | None:
        """Return the message here if it is like the last, with its true length and checksum."""
        data, start, opening = self._data, self._position, self._opening
        index = start + len(opening)
        if not opening or index + 8 > len(data) or data[start:index] != opening:
            return None
        length, last = 0, index + 7
        while index < last and 48 <= data[index] <= 57:
            length = length * 10 + data[index] - 48
            index += 1
        end = index + 1 + length
        if end + 7 > len(data) or length > self._limit or data[end : end + 3] != b"10=":
            return None
        wire = data[start:end]
        if self._separator != SOH:
            wire = wire.replace(self._separator, SOH)
        checksum = (data[end + 3] - 48) * 100 + (data[end + 4] - 48) * 10 + data[end + 5] - 48
        if wire[-1] != 1 or checksum != sum(wire) % 256:
            return None
        self._position = end + 6
        return self._frame(start, wire, "")

    def _by_landmarks(self) -> Frame:
        """Saved logs often have wrong lengths, so the checksum field ends a message."""
        self._have(self._limit + _LONGEST_START)
        data, start = self._data, self._position
        begin = START.match(data, start)
        if begin is None:
            self._position = start + len(_OPENING)
            if self._exhausted and _CUT_HEADER.match(data, start):
                return self._frame(start, b"", _cut(data[start:]))
            return self._frame(start, b"", "no separator and field follow its 8=FIX")
        separator: bytes = begin[1] or begin[2] or begin[3]
        self._opening = begin[0] + b"9=" if len(separator) == 1 else b""
        self._separator = separator
        frame = self._frame(start, b"", _CUT_SHORT)
        self._position = _delimit(frame, data, start, begin.end() - len(separator), separator)
        if self._position - start > self._limit:
            frame.fault = f"no checksum (tag 10) ends it within the limit of {self._limit:,} bytes"
        elif frame.fault and self._position == len(data):
            frame.fault = CUT_AT_END if b"\n" in separator else _cut(data[start:])
        return frame


def _cut(rest: bytes) -> str:
    """A line's end shows that the file is whole, and that only its last message is at fault."""
    return _CUT_SHORT if b"\n" in rest else CUT_AT_END


def _delimit(frame: Frame, data: bytes, start: int, position: int, separator: bytes) -> int:
    """Complete the frame if the message that begins at `start` is whole. Return where it ends."""
    grammar = _grammar(separator)
    while (mark := grammar.landmark.search(data, position)) and mark["length"]:
        position = mark.end() + int(mark["length"])
        if not data.startswith(separator, position):
            position = mark.end()  # The length is wrong, so read on as text.
    if mark is None or mark["checksum"] is None:
        end = len(data) if mark is None else mark.start()
        _without_trailer(frame, data[start : end + 1], grammar)
        return end
    wire = data[start : mark.start() + len(separator)]
    if separator != SOH:
        wire = grammar.boundary.sub(SOH, wire)
    length_ok = _length_ok(wire)
    if not (length_ok and len(mark["checksum"]) < 3 and mark.end() == len(data)):
        frame.complete(wire, length_ok, mark["checksum"] == b"%03d" % (sum(wire) % 256))
    return mark.end()


def _without_trailer(frame: Frame, text: bytes, grammar: _Grammar) -> None:
    """Such a line is whole if its length agrees, it never had one, or its checksum is adrift."""
    line, newline, _ = text.partition(b"\n")
    wire = grammar.boundary.sub(SOH, line.rstrip(b"\r")).removesuffix(SOH) + SOH
    wire, has_checksum = _STRAY_CHECKSUM.subn(SOH, wire)
    is_complete = bool(newline) and (_length_ok(wire) or not _HEADER.match(wire))
    if has_checksum or (is_complete and b"\x0135=" in wire):
        frame.complete(wire, _length_ok(wire), False)


def _length_ok(wire: bytes) -> bool:
    header = _HEADER.match(wire)
    return header is not None and int(header[1]) == len(wire) - header.end()
