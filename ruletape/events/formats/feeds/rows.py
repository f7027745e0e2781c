"""Splits a vendor's delimited text into rows, however it was last saved."""

import codecs
import csv
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import BinaryIO, Final, final

from ruletape.errors import InputError
from ruletape.events.formats.limits import MAX_LINE
from ruletape.events.formats.text.lines import marked_encoding
from ruletape.events.formats.text.noise import without_noise
from ruletape.events.formats.vocabulary import quoted

MAX_TITLE_ROWS: Final = 5
_WHOLE: Final = re.compile(r"([+-]?[0-9]{1,20})(?:[.,](?!000$)0*)?")  # 5.000 may be 5000.
_SCIENTIFIC: Final = re.compile(r"[+-]?[0-9]\.([0-9]{1,30})[Ee]([+-]?[0-9]{1,2})")
_BLOCK_BYTES: Final = 262_144
_MAX_ID: Final = (1 << 64) - 1
_EXACT_IN_A_FLOAT: Final = 1 << 53
_DELIMITERS: Final = ",;\t|"


@final
class Rows:
    """The rows of a file that are not empty. `number` is the line of the latest, from 1.

    If that row ends the file with no line break, `open_offset` is the byte at which it starts.
    """

    def __init__(self, name: str, stream: BinaryIO, head: bytes = b"") -> None:
        """`head` is whatever was already read from the stream."""
        self.name = name
        self.number = 0
        self.open_offset: int | None = None
        self._stream = stream
        self._head = head
        self.delimiter = ""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: row {self.number}: {cause}")

    def read(self) -> Iterator[list[str]]:
        for lines in self._lines():
            for line in lines:
                self.number += 1
                cells = self._split(line)
                if cells[0].strip() or "".join(cells).strip():
                    yield cells

    def lines(self) -> Iterator[str]:
        """Yield every line as it stands, in place of `read`."""
        for lines in self._lines():
            for line in lines:
                self.number += 1
                yield line

    def _split(self, line: str) -> list[str]:
        if not self.delimiter:
            self.delimiter = _delimiter_of(line)
            if not self.delimiter:
                return [line]
        if '"' not in line:
            return line.split(self.delimiter)
        try:
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise self.error(str(error)) from None

    def _lines(self) -> Iterator[list[str]]:
        block = self._head + self._stream.read(_BLOCK_BYTES)
        size = len(block)
        encoding = marked_encoding(block) or "utf-8"
        # Every value that matters is ASCII, so a byte of some other code page spoils only its cell.
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        block = block.removeprefix("\ufeff".encode(encoding))
        rest = ""
        after_return = False
        while block:
            text = decoder.decode(block)
            if after_return and text.startswith("\n"):
                text = text[1:]
            after_return = text.endswith("\r")
            if "\r" in text:
                text = text.replace("\r\n", "\n").replace("\r", "\n")
            lines = (rest + text).split("\n")
            rest = lines.pop()
            yield lines
            if len(rest) > MAX_LINE:
                self.number += 1
                raise self.error(f"the line is longer than {MAX_LINE:,} characters")
            block = self._stream.read(_BLOCK_BYTES)
            size += len(block)
        self.open_offset = size - len(decoder.getstate()[0]) - len(rest.encode(encoding, errors))
        yield [rest.rstrip("\x1a")]


def plain_number(cell: str) -> str:
    """Undo NumPy's 5.853300e+06, but not a spreadsheet's 1.61E+07, which has lost digits."""
    text = cell.strip()
    match = _SCIENTIFIC.fullmatch(text)
    if match is None or len(match[1]) < int(match[2]):
        return text
    number = format(Decimal(text), "f")
    return number.rstrip("0").rstrip(".") if "." in number else number


def plain_dollars(cell: str) -> str:
    """Take off a float's noise too, where there are more decimals than a price can have."""
    text = plain_number(cell)
    return without_noise(text) if "." in text[:-10] else text


def whole(field: str, text: str, least: int, most: int) -> int:
    """Return a whole number, which a trip through a data frame may have turned into 100.0."""
    try:
        value = int(text)
    except ValueError:
        match = _WHOLE.fullmatch(without_noise(plain_number(text)))
        if match is None:
            raise ValueError(f"{field}: {quoted(text)} is not a whole number") from None
        value = int(match[1])
    if not least <= value <= most:
        raise ValueError(f"{field}: {quoted(text)} is not from {least} to {most}")
    return value


def whole_id(field: str, text: str) -> int:
    """Some ids have more digits than a float, through which a data frame may put them."""
    id = whole(field, text, 0, _MAX_ID)
    if id >= _EXACT_IN_A_FLOAT and not text.strip().isdigit():
        raise ValueError(f"{field}: {quoted(text)} has been rounded, and its last digits are lost")
    return id


def _delimiter_of(line: str) -> str:
    """Return nothing for a title, which has too few of any delimiter to be a row."""
    best = ""
    most = 2
    for delimiter in _DELIMITERS:
        if line.count(delimiter) > most:
            best, most = delimiter, line.count(delimiter)
    return best
