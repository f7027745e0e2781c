"""A message's fields, read as text, quantities, money and repeating groups."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.events.formats.fix.fields import Garbled, split
from ruletape.units import DOLLAR, MAX_PRICE, MAX_QTY

MAX_TEXT: Final = 256
MAX_GROUP: Final = 100

Warn = Callable[[str], None]

_PLAIN_BYTES: Final = b"\x01" + bytes(range(0x20, 0x7F))
# A control character, or another field that a change of separator has run into this one.
_NOT_ONE_VALUE: Final = re.compile(r"[\x00-\x1f\x7f-\x9f]|(?:[|;^ ]|\^A)[0-9]+=")
_QUOTABLE: Final = re.compile(r"[A-Za-z0-9.,:+-]{0,32}")
_DECIMAL: Final = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)")


class NotModelled(Exception):
    """A well-formed message that no event can stand for. The text says what it has."""


def quoted(value: str) -> str:
    """Return a value as far as is safe to print: never so far as to reach into another field."""
    match = _QUOTABLE.match(value)
    assert match is not None
    return match[0] if match[0] == value else match[0] + "..."


def parse(body: bytes) -> "Message":
    text = body.decode("latin-1")
    # Printable ASCII with no `=` in a value, which nearly every message is throughout.
    is_plain = text.count("=") == text.count("\x01") and not body.translate(None, _PLAIN_BYTES)
    return Message(split(text, None), text, is_plain)


@final
@mypyc_attr(acyclic=True)
class Message:
    """A whole message, or one entry of a repeating group. An empty field counts as absent.

    `rounded` is a tag whose decimal had too many places. `parties.identify` sets who it is from.
    """

    def __init__(self, first: dict[int, str], text: str, is_plain: bool) -> None:
        self.first = first
        self._text = text
        self._is_plain = is_plain
        self._fields: list[tuple[int, str]] | None = None
        self._whole: Message | None = None
        self.kind = kind = first.get(35, "")
        self.is_answer = kind == "8" or kind == "9" or kind == "j" or kind == "UCC" or kind == "3"
        self.rounded = 0
        self.member = self.sender = self.firm = ""

    def __contains__(self, tag: int) -> bool:
        return tag in self.first

    def raw(self, tag: int) -> str:
        """Return a field unchecked, for comparing and never for storing or printing."""
        return self.first.get(tag, "")

    def error(self, tag: int, cause: str) -> Garbled:
        return Garbled(f"tag {tag}: {cause}")

    def invalid(self, tag: int, cause: str) -> Garbled:
        return self.error(tag, f"'{quoted(self.raw(tag))}' {cause}")

    def show(self, tag: int) -> str:
        return f"{tag}={quoted(self.raw(tag))}"

    def text(self, tag: int) -> str:
        value = self.first.get(tag, "")
        if len(value) > MAX_TEXT:
            raise self.error(tag, f"longer than the limit of {MAX_TEXT} characters")
        if not self._is_plain and value and not value.isalnum() and _NOT_ONE_VALUE.search(value):
            raise self.error(tag, "holds a control character or a second kind of separator")
        return value

    def require(self, tag: int, meaning: str) -> str:
        value = self.text(tag)
        if not value:
            raise self.error(tag, f"the {meaning} is missing")
        return value

    def quantity(self, tag: int) -> int | None:
        """Return a whole number from zero up. FIX lets it be written as 100.00."""
        text = self.text(tag)
        if not text:
            return None
        whole = digits(text, 0, len(text))
        if whole < 0:
            nanos = self._nanos(tag, text)
            if nanos is None or text.startswith("-"):
                raise self.invalid(tag, "is not a quantity")
            if nanos % DOLLAR:
                raise NotModelled(f"a fractional quantity (tag {tag})")
            whole = nanos // DOLLAR
        if whole >= MAX_QTY:
            raise self.invalid(tag, f"is not below the limit of {MAX_QTY:,}")
        return whole

    def positive(self, tag: int, meaning: str) -> int:
        self.require(tag, meaning)
        value = self.quantity(tag)
        if not value:
            raise self.error(tag, f"the {meaning} must be above zero")
        return value

    def money(self, tag: int) -> int | None:
        text = self.text(tag)
        if not text:
            return None
        nanos = self._nanos(tag, text)
        if nanos is None or abs(nanos) >= MAX_PRICE:
            raise self.invalid(tag, "is not a decimal number under a billion")
        return nanos

    def price(self, tag: int, net: bool = False) -> int | None:
        """Return a price, which may be negative only if it is a strategy's net price."""
        value = self.money(tag)
        if value is not None and value < 0 and not net:
            raise self.invalid(tag, "is negative, which only a complex order's price can be")
        return value

    def _nanos(self, tag: int, text: str) -> int | None:
        point = text.find(".")
        whole = digits(text, 0, len(text) if point < 0 else point)
        part = 0 if point < 0 else billionths(text, point + 1)
        if whole >= 0 and part >= 0:
            return whole * DOLLAR + part
        if not _DECIMAL.fullmatch(text):
            return None
        exact = Fraction(text) * DOLLAR
        if exact.denominator != 1:
            (self if self._whole is None else self._whole).rounded = tag
        return round(exact)

    def before(self, tag: int) -> "Message":
        """Return the fields that come before this tag."""
        return self._part(self._ordered()[: self._index(tag)])

    def group(self, count_tag: int, strict: bool = True, limit: int = MAX_GROUP) -> list["Message"]:
        """Return a repeating group's entries; the tag after the count opens each of them.

        With no dictionary to say where the group ends, the last entry runs to the message's end.
        """
        text = self.text(count_tag)
        if not text:
            return []
        count = digits(text, 0, len(text))
        if count < 0:
            raise self.invalid(count_tag, "is not a count")
        if count > limit:
            raise self.invalid(count_tag, f"is more than the limit of {limit} entries")
        if not count:
            return []
        rest = self._ordered()[self._index(count_tag) + 1 :]
        starts = [index for index, field in enumerate(rest) if field[0] == rest[0][0]]
        is_miscounted = len(starts) != count
        if strict and (is_miscounted or starts[:2] == [0, 1]) and self._is_sorted_by_tag():
            cause = "the repeating group is out of order, as when a tool sorts fields by tag"
            raise self.error(count_tag, cause)
        if strict and is_miscounted:
            raise self.error(count_tag, f"announces {count} entries, but {len(starts)} follow")
        bounds = zip(starts[:count], [*starts[1:], len(rest)], strict=False)
        return [self._part(rest[start:end]) for start, end in bounds]

    def _is_sorted_by_tag(self) -> bool:
        tags = [field[0] for field in self._ordered()]
        return len({tags[i] for i in range(1, len(tags)) if tags[i] == tags[i - 1]}) > 1

    def _part(self, fields: list[tuple[int, str]]) -> "Message":
        part = Message({field[0]: field[1] for field in reversed(fields)}, "", self._is_plain)
        part._fields, part._whole = fields, self if self._whole is None else self._whole
        return part

    def _ordered(self) -> list[tuple[int, str]]:
        if self._fields is None:
            self._fields = []
            split(self._text, self._fields)
        return self._fields

    def _index(self, tag: int) -> int:
        fields = self._ordered()
        return next((i for i, field in enumerate(fields) if field[0] == tag), len(fields))


def digits(text: str, start: int, end: int) -> int:
    """Return the number that is written there in 1 to 18 digits, or -1."""
    if not 0 < end - start <= 18:
        return -1
    number = 0
    for index in range(start, end):
        code = ord(text[index])
        if not 48 <= code <= 57:
            return -1
        number = number * 10 + code - 48
    return number


def billionths(text: str, start: int) -> int:
    """Return the 1 to 9 decimal places that end the text, or -1."""
    places = len(text) - start
    number = digits(text, start, len(text)) if places <= 9 else -1
    if number > 0:
        for _ in range(9 - places):
            number *= 10
    return number
