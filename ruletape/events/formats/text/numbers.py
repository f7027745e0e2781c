"""Prices and quantities as people write them, read exactly."""

import re
from decimal import Decimal
from typing import Final, final

from ruletape.events.formats.checks import check_count
from ruletape.events.formats.text.noise import without_noise
from ruletape.events.formats.vocabulary import quoted
from ruletape.units import parse_money

LITERAL: Final = "\0"
"""Opens a JSON number, whose decimal mark is a point whatever the file's text uses."""

_MARK_NAMES: Final = {".": "point", ",": "comma"}
_DRESSED: Final = re.compile(
    r"([+-]?) ?(?:US\$|\$|USD)? ?([+-]?)([0-9.,' ]*[0-9][.,]?)(?:[eE]([+-]?[0-9]{1,3}))?"
    r" ?(?:\$|USD)?(-?)"
)
_CLEAN: Final = re.compile(r"([0-9]{1,9})\.([0-9]{1,9})")
_READINGS: Final = {
    ".": re.compile(r"([0-9]*|[1-9][0-9]{0,2}(?:[,' ][0-9]{3})+)(?:\.([0-9]*))?"),
    ",": re.compile(r"([0-9]*|[1-9][0-9]{0,2}(?:[.' ][0-9]{3})+)(?:,([0-9]*))?"),
}
_TYPOGRAPHY: Final = str.maketrans("\u2212\u2013\xa0\u202f\u2009\u2019", "--   '")
_NOT_DIGIT: Final = re.compile(r"[^0-9]")


@final
class Numbers:
    """Reads one file's numbers, which must all use the same decimal mark.

    `mark` is that mark, once an option or a number has shown it. `points_usual` is false where,
    as in a file with semicolons, 1.234 cannot be assumed to have a decimal point.
    """

    def __init__(self, mark: str | None, points_usual: bool = True) -> None:
        self.mark = mark
        self._points_usual = points_usual
        self.rounded = 0

    def learn(self, text: str) -> None:
        """Take the mark from a number that can be read in only one way."""
        if self.mark is None:
            readings = _readings(text.strip())
            if len(readings) == 1:
                self.mark = next(iter(readings))

    def money(self, text: str) -> int:
        if (self.mark == "." or (self.mark is None and self._points_usual)) and (
            clean := _CLEAN.fullmatch(text)
        ):
            self.mark = "."
            return int(clean[1] + clean[2].ljust(9, "0"))
        plain = self._plain(text, whole=False)
        if len(plain.partition(".")[2].rstrip("0")) > 9:
            plain = self._without_noise(plain)
        if len(plain.partition(".")[0].lstrip("-0")) > 9:
            raise ValueError(f"{quoted(text.lstrip(LITERAL))} is a billion dollars or more")
        return parse_money(plain)

    def count(self, text: str) -> int:
        if text.isascii() and text.isdigit():
            return check_count(int(text))
        plain = self._plain(text, whole=True)
        if plain.partition(".")[2].strip("0"):
            plain = self._without_noise(plain)
        whole, _, fraction = plain.partition(".")
        if fraction.strip("0"):
            raise ValueError(f"{quoted(text.lstrip(LITERAL))} is not a whole number")
        return check_count(int(whole))

    def _without_noise(self, plain: str) -> str:
        rounded = without_noise(plain)
        self.rounded += rounded != plain
        return rounded

    def _plain(self, text: str, whole: bool) -> str:
        if text.startswith(LITERAL):
            text = text[1:]
            if found := _readings(text).get("."):
                return found
        readings = _readings(text)
        if not readings:
            raise ValueError(f"{quoted(text)} is not a number")
        if len(readings) == 2 and readings["."] == readings[","]:
            return readings["."]
        if self.mark is None:
            self.mark = self._choose(text, readings, whole)
        if self.mark not in readings:
            raise ValueError(
                f"{quoted(text)} is not a number with a decimal {_MARK_NAMES[self.mark]}, which "
                "--decimal or the file's other numbers call for"
            )
        return readings[self.mark]

    def _choose(self, text: str, readings: dict[str, str], whole: bool) -> str:
        marks = list(readings)
        if len(marks) == 2 and whole and "," in text:
            # A quantity such as 1,500 is not one and a half.
            marks = ["."] if self._points_usual or not text.endswith(",000") else marks
        elif len(marks) == 2 and whole:
            marks = [","] if not self._points_usual and not text.endswith(".000") else marks
        elif len(marks) == 2 and "." in text and self._points_usual:
            marks = ["."]
        if len(marks) == 2:
            raise ValueError(
                f"{quoted(text)} is ambiguous: it is {readings['.']} with --decimal point, "
                f"and {readings[',']} with --decimal comma"
            )
        return marks[0]


def _readings(text: str) -> dict[str, str]:
    """Return the number as a plain decimal under each decimal mark that fits it."""
    text = text.translate(_TYPOGRAPHY)
    if text.startswith(("(", "$(")) and text.endswith(")"):
        text = "-" + text[:-1].replace("(", "", 1)
    match = _DRESSED.fullmatch(text)
    if match is None:
        return {}
    sign = match[1] + match[2] + match[5]
    readings: dict[str, str] = {}
    for mark, pattern in _READINGS.items():
        parts = pattern.fullmatch(match[3].strip())
        if parts is not None and len(sign) <= 1:
            digits = f"{sign}0{_NOT_DIGIT.sub('', parts[1])}.{parts[2] or ''}e{match[4] or 0}"
            readings[mark] = f"{Decimal(digits):f}"
    return readings
