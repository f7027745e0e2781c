"""Reads typed values from a row of text. CSV and JSON Lines both come down to such rows."""

import json
import re
from typing import Final, final

from ruletape.events.formats import checks, vocabulary
from ruletape.events.formats.checks import FieldError
from ruletape.events.formats.limits import MAX_FIELD
from ruletape.events.formats.text.numbers import Numbers
from ruletape.events.formats.vocabulary import Words
from ruletape.schemas.records import Leg
from ruletape.spreadsheet import unguard

_EXACT: Final = "'\""
_NULLS: Final = frozenset({"NULL", "null", "\\N", "N/A", "n/a"})
_NULL_VALUES: Final = _NULLS | {"NA", "Null", "None", "-"}
_INVISIBLE: Final = "\ufeff\u200b"
_FLAG_BREAK: Final = re.compile(r"[\s,;|+]+")
_ROUNDED_ID: Final = re.compile(r"[0-9][.,][0-9]+E\+[0-9]{2}")
_FLOAT_ID: Final = re.compile(r"[0-9]+\.0")
# A spreadsheet that splits at semicolons or tabs would start a cell, and so a formula, after one.
_UNFIT_FOR_CSV: Final = re.compile(r"""\0|[;\t\r\n][\s"]*[=+\-@]""")
_REMEMBERED: Final = 100_000


def trim(cell: str) -> str:
    text = cell.strip()
    return text if text.isascii() else text.strip(_INVISIBLE).strip()


def protect(text: str, in_csv: bool) -> str:
    """Return text that reading would alter as an apostrophe and a JSON string, which is exact."""
    if text.isalnum() and text not in _NULLS:
        return text
    altered = text != trim(text) or text in _NULLS or text.startswith(_EXACT)
    unfit = in_csv and (_UNFIT_FOR_CSV.search(text) or _ROUNDED_ID.fullmatch(text))
    if altered or unfit or _FLOAT_ID.fullmatch(text):
        return "'" + json.dumps(text).replace(";", "\\u003b")
    return text


@final
class Cells:
    """The current row. A field that is absent, blank or a database's null is None, or empty."""

    def __init__(self, numbers: Numbers, guarded: bool) -> None:
        self.row: list[str] = []
        self.positions: dict[str, int] = {}
        self.float_ids = False
        self._numbers = numbers
        self._guarded = guarded
        self._money: dict[str, int] = {}
        self._counts: dict[str, int] = {}
        self._flags: dict[str, tuple[str, ...]] = {}

    def forget_numbers(self) -> None:
        self._money.clear()
        self._counts.clear()

    def raw(self, field: str) -> str:
        position = self.positions.get(field)
        return "" if position is None else self.row[position]

    def value(self, field: str) -> str:
        """Return a cell that is not free text, trimmed."""
        text = trim(self.raw(field))
        if len(text) > MAX_FIELD:
            raise FieldError(field, f"it is longer than the limit of {MAX_FIELD:,} characters")
        return "" if text in _NULL_VALUES else self.unwrapped(text)

    def unwrapped(self, text: str) -> str:
        """Undo what keeps a spreadsheet from changing a cell: an apostrophe, or `="..."`."""
        if not self._guarded:
            return text
        if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
            return text[2:-1]
        return unguard(text)

    def text(self, field: str) -> str:
        text = self.raw(field)
        if not text or (text.isalnum() and len(text) <= MAX_FIELD and text not in _NULLS):
            return text
        text = trim(text)
        if text in _NULLS:
            return ""
        try:
            if text.startswith(_EXACT):
                return checks.check_text(_exact(text))
            if self._guarded and "E+" in text and _ROUNDED_ID.fullmatch(text):
                raise ValueError(f"a spreadsheet has rounded it to {text}. Save the column as text")
            if field.endswith("id") and text.endswith(".0") and _FLOAT_ID.fullmatch(text):
                # Data frames do this to a column with gaps, which parts new_id from id.
                self.float_ids = True
                text = text[:-2]
            return checks.check_text(self.unwrapped(text))
        except ValueError as error:
            raise FieldError(field, str(error)) from None

    def money(self, field: str) -> int | None:
        return self._number(field, self._money, False)

    def count(self, field: str) -> int | None:
        return self._number(field, self._counts, True)

    def _number(self, field: str, known: dict[str, int], whole: bool) -> int | None:
        cell = self.raw(field)
        if not cell:
            return None
        number = known.get(cell)
        if number is not None:
            return number
        text = self.value(field)
        if not text or (field == "price" and text.upper() in ("MKT", "MARKET")):
            return None
        try:
            number = self._numbers.count(text) if whole else self._numbers.money(text)
        except ValueError as error:
            raise FieldError(field, str(error)) from None
        if len(known) >= _REMEMBERED:
            known.clear()
        if len(cell) < 30:
            known[cell] = number
        return number

    def word(self, field: str, words: Words) -> str | None:
        cell = self.raw(field)
        if not cell:
            return None
        word = words.usual.get(cell) or words.get(trim(cell))
        if word is not None:
            return word
        text = self.value(field)
        try:
            return words.parse(text) if text else None
        except ValueError as error:
            raise FieldError(field, str(error)) from None

    def truth(self, field: str) -> bool:
        return self.word(field, vocabulary.BOOLEAN) == "true"

    def flags(self, words: Words) -> tuple[str, ...]:
        cell = self.raw("flags")
        if not cell:
            return ()
        found = self._flags.get(cell) if words is vocabulary.FLAG else None
        if found is None:
            try:
                found = _parse_flags(self.value("flags"), words)
            except ValueError as error:
                raise FieldError("flags", str(error)) from None
            if words is vocabulary.FLAG and len(self._flags) < 1000 and len(cell) < MAX_FIELD:
                self._flags[cell] = found
        return found

    def sessions(self) -> tuple[str, ...]:
        if not self.raw("sessions"):
            return ()
        try:
            return _parse_flags(self.value("sessions"), vocabulary.SESSION)
        except ValueError as error:
            raise FieldError("sessions", str(error)) from None

    def legs(self) -> tuple[Leg, ...]:
        cell = self.raw("legs")
        if not cell:
            return ()
        text = trim(cell)
        try:
            return () if text in _NULL_VALUES else checks.parse_legs(self.unwrapped(text))
        except ValueError as error:
            raise FieldError("legs", str(error)) from None


def _exact(text: str) -> str:
    try:
        return str(json.loads(text[1:]))
    except ValueError:
        return text


def _parse_flags(text: str, words: Words) -> tuple[str, ...]:
    """A flag may be written as several words, as in `Post Only`."""
    parts = [part for part in _FLAG_BREAK.split(text) if part]
    flags: list[str] = []
    while parts:
        size = next((n for n in (3, 2) if words.get("".join(parts[:n])) and n <= len(parts)), 1)
        flags.append(words.parse("".join(parts[:size])))
        parts = parts[size:]
    return tuple(flags)
