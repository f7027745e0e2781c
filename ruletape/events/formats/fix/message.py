"""A message's fields, read as text, quantities, money and repeating groups."""

import re
from collections.abc import Callable
from typing import Final, final

from ruletape.errors import InputError
from ruletape.events.formats.fix.framing import Frame
from ruletape.units import MAX_QTY, parse_money

MAX_FIELDS: Final = 10_000
MAX_TEXT: Final = 256
MAX_GROUP: Final = 100

Warn = Callable[[str], None]

# Some venues want these on every message, not only on the logon.
_CREDENTIALS: Final = frozenset({89, 91, 96, 553, 554, 925, 1402, 1404})
_FIELDS: Final = re.compile(r"(?:[0-9]{1,9}=[^\x01]*+\x01++)*+")
# Printable ASCII with no `=`, which nearly every message is throughout.
_PLAIN_FIELDS: Final = re.compile(rf"(?:[0-9]{{1,9}}=[ -<>-~]{{0,{MAX_TEXT}}}+\x01)*+")
# A control character, or another field that a change of separator has run into this one.
_NOT_ONE_VALUE: Final = re.compile(r"[\x00-\x1f\x7f-\x9f]|(?:[|;^ ]|\^A)[0-9]+=")
_QUOTABLE: Final = re.compile(r"[A-Za-z0-9.,:+-]{0,32}")
_QUANTITY: Final = re.compile(r"\+?([0-9]*)(?:\.([0-9]*))?")


class NotModelled(Exception):
    """A well-formed message that no event can stand for. The text says what it has."""


def quoted(value: str) -> str:
    """Return a value as far as is safe to print: never so far as to reach into another field."""
    match = _QUOTABLE.match(value)
    assert match is not None
    return match[0] if match[0] == value else match[0] + "..."


@final
class Message:
    """A whole message, or one entry of a repeating group. An empty field counts as absent."""

    def __init__(
        self, name: str, frame: Frame, fields: list[tuple[int, str]], is_plain: bool
    ) -> None:
        self._is_plain = is_plain
        self._name = name
        self.frame = frame
        self.fields = fields
        self._first = {field[0]: field[1] for field in reversed(fields)}

    @staticmethod
    def parse(name: str, frame: Frame) -> "Message":
        if frame.body.count(b"\x01") > MAX_FIELDS:
            raise InputError(f"{name}: {frame.place}: more than the limit of {MAX_FIELDS:,} fields")
        try:
            text = frame.body.decode()
        except UnicodeDecodeError:
            text = frame.body.decode("latin-1")
        is_plain = _PLAIN_FIELDS.fullmatch(text) is not None
        if not (is_plain or _FIELDS.fullmatch(text)):
            raise InputError(f"{name}: {frame.place}: a field is not of the form TAG=VALUE")
        fields: list[tuple[int, str]] = []
        for field in text.split("\x01"):
            equals = field.find("=")
            value = field[equals + 1 :].strip(" ")
            if value and (tag := int(field[:equals])) not in _CREDENTIALS:
                fields.append((tag, value))
        return Message(name, frame, fields, is_plain)

    def __contains__(self, tag: int) -> bool:
        return tag in self._first

    def values(self, tags: tuple[int, ...]) -> list[str | None]:
        """Return fields unchecked, for comparing and never for storing or printing."""
        return list(map(self._first.get, tags))

    def error(self, tag: int, cause: str) -> InputError:
        return InputError(f"{self._name}: {self.frame.place}: tag {tag}: {cause}")

    def invalid(self, tag: int, cause: str) -> InputError:
        return self.error(tag, f"'{quoted(self._first.get(tag, ''))}' {cause}")

    def show(self, tag: int) -> str:
        return f"{tag}={quoted(self._first.get(tag, ''))}"

    def text(self, tag: int) -> str:
        value = self._first.get(tag, "")
        if self._is_plain or not value:
            return value
        if len(value) > MAX_TEXT:
            raise self.error(tag, f"longer than the limit of {MAX_TEXT} characters")
        if not value.isalnum() and _NOT_ONE_VALUE.search(value):
            raise self.error(tag, "holds a control character or a second kind of separator")
        return value

    def require(self, tag: int, meaning: str) -> str:
        if tag not in self:
            raise self.error(tag, f"the {meaning} is missing")
        return self.text(tag)

    def quantity(self, tag: int) -> int | None:
        """Return a whole number from zero up. FIX lets it be written as 100.00."""
        if tag not in self:
            return None
        match = _QUANTITY.fullmatch(self.text(tag))
        if match is None or not (match[1] or match[2]):
            raise self.invalid(tag, "is not a quantity")
        whole = int(match[1] or "0")
        if whole >= MAX_QTY:
            raise self.invalid(tag, f"is not below the limit of {MAX_QTY:,}")
        if (match[2] or "").strip("0"):
            raise NotModelled(f"a fractional quantity (tag {tag})")
        return whole

    def positive(self, tag: int, meaning: str) -> int:
        self.require(tag, meaning)
        value = self.quantity(tag)
        if not value:
            raise self.error(tag, f"the {meaning} must be above zero")
        return value

    def money(self, tag: int) -> int | None:
        if tag not in self:
            return None
        try:
            return parse_money(self.text(tag))
        except ValueError:
            cause = "is not a decimal number under a billion with at most nine places"
            raise self.invalid(tag, cause) from None

    def price(self, tag: int, net: bool = False) -> int | None:
        """Return a price, which may be negative only if it is a strategy's net price."""
        value = self.money(tag)
        if value is not None and value < 0 and not net:
            raise self.invalid(tag, "is negative, which only a complex order's price can be")
        return value

    def before(self, tag: int) -> "Message":
        """Return the fields that come before this tag."""
        return Message(self._name, self.frame, self.fields[: self._index(tag)], self._is_plain)

    def group(self, count_tag: int, strict: bool = True, limit: int = MAX_GROUP) -> list["Message"]:
        """Return a repeating group's entries; the tag after the count opens each of them.

        With no dictionary to say where the group ends, the last entry runs to the message's end.
        """
        if count_tag not in self:
            return []
        if not re.fullmatch(r"[0-9]+", self.text(count_tag)):
            raise self.invalid(count_tag, "is not a count")
        count = int(self.text(count_tag))
        if count > limit:
            raise self.invalid(count_tag, f"is more than the limit of {limit} entries")
        if not count:
            return []
        rest = self.fields[self._index(count_tag) + 1 :]
        starts = [index for index, field in enumerate(rest) if field[0] == rest[0][0]]
        if strict and len(starts) != count:
            raise self.error(count_tag, f"announces {count} entries, but {len(starts)} follow")
        bounds = zip(starts[:count], [*starts[1:], len(rest)], strict=False)
        return [
            Message(self._name, self.frame, rest[start:end], self._is_plain)
            for start, end in bounds
        ]

    def _index(self, tag: int) -> int:
        return next((i for i, field in enumerate(self.fields) if field[0] == tag), len(self.fields))
