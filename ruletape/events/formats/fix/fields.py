"""Splits a message into its fields."""

import re
from typing import Final

from ruletape.events.formats.fix.framing import LENGTH_TAGS

MAX_FIELDS: Final = 10_000

# Some venues want these on every message, not only on the logon.
_CREDENTIALS: Final = frozenset({89, 91, 96, 553, 554, 925, 1402, 1404})
_NEVER_KEPT: Final = _CREDENTIALS | LENGTH_TAGS
_RAW_DATA: Final = 96
_PILLAR_SETTINGS: Final = re.compile(r"[0-2][0-2][TNOCD][0-8]?")
_NOT_A_FIELD: Final = "a field is not of the form TAG=VALUE"


class Garbled(Exception):
    """A message that cannot be understood. The text says why."""


def split(text: str, ordered: list[tuple[int, str]] | None) -> dict[int, str]:
    """Return each tag's first value, and add every field to `ordered` if it is given.

    `text` is the message as Latin-1, so that a length in bytes is one in characters. Empty and
    binary fields are left out, and so are credentials.
    """
    first: dict[int, str] = {}
    position, size, count, binary = 0, len(text), 0, 0
    is_ascii, has_space = text.isascii(), " " in text
    while position < size:
        tag, index, code = 0, position, ord(text[position])
        while 48 <= code <= 57 and index - position < 9:
            tag = tag * 10 + code - 48
            index += 1
            code = ord(text[index])
        if index == position and code == 1:
            position += 1
            continue
        if index == position or code != 61:
            raise Garbled(_NOT_A_FIELD)
        count += 1
        if count > MAX_FIELDS:
            raise Garbled(f"it has more than the limit of {MAX_FIELDS:,} fields")
        end = index + 1 + binary
        is_binary = binary > 0 and end < size and ord(text[end]) == 1
        if not is_binary:
            end = text.find("\x01", index)
        value, position, binary = text[index + 1 : end], end + 1, 0
        if is_binary or (tag >= 89 and tag in _NEVER_KEPT):
            if tag in LENGTH_TAGS and value.isascii() and value.isdigit() and len(value) < 8:
                binary = int(value)
            if not (tag == _RAW_DATA and _PILLAR_SETTINGS.fullmatch(value)):
                continue
        if has_space:
            value = value.strip(" ")
        if value:
            value = value if is_ascii else _decoded(value)
            first.setdefault(tag, value)
            if ordered is not None:
                ordered.append((tag, value))
    return first


def _decoded(value: str) -> str:
    try:
        return value.encode("latin-1").decode()
    except UnicodeDecodeError:
        return value
