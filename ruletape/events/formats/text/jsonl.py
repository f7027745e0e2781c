"""Our JSON Lines. An array of the same objects, or objects spread over lines, will do as well."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Final

from ruletape.errors import InputError
from ruletape.events.formats.checks import FieldError
from ruletape.events.formats.limits import MAX_LINE
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.formats.text.columns import Columns
from ruletape.events.formats.text.lines import Lines, preview
from ruletape.events.formats.text.objects import DECODER, JsonObject, ObjectRows
from ruletape.events.formats.text.rows import RowParser
from ruletape.events.formats.vocabulary import quoted
from ruletape.events.log.sink import Sink

_OPENING: Final = re.compile(r'\s*\[?\s*\{(?=[^{}]*"event"\s*:)(?=[^{}]*"time"\s*:)', re.IGNORECASE)
_BETWEEN: Final = re.compile(r"[\s,\ufeff\x1e]*")
_LINE_END: Final = re.compile(r"\r\n?|\n")
_LOOKAHEAD_OBJECTS: Final = 2000


def recognises(name: str, head: bytes) -> bool:
    return _OPENING.match(preview(head).lstrip()) is not None


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    parser, objects = RowParser(options), ObjectRows(options.columns)
    rows = _rows(source.name, Lines(source, options, sink), objects)
    for number, columns, row in chain(_look_ahead(rows, parser), rows):
        parser.use(columns)
        try:
            parser.add(row, number, sink)
        except FieldError as error:
            raise InputError(f"{source.name}, line {number}, {error}") from None
    objects.warn(sink)
    parser.finish(sink)


def _look_ahead(
    rows: Iterator[tuple[int, Columns, list[str]]], parser: RowParser
) -> list[tuple[int, Columns, list[str]]]:
    ahead: list[tuple[int, Columns, list[str]]] = []
    size = 0
    for item in rows:
        ahead.append(item)
        parser.use(item[1])
        parser.learn(item[2])
        size += len(item[2]) + sum(map(len, item[2]))
        if len(ahead) == _LOOKAHEAD_OBJECTS or size > MAX_LINE:
            break
    return ahead


def _rows(name: str, text: Lines, objects: ObjectRows) -> Iterator[tuple[int, Columns, list[str]]]:
    for number, value in _Scanner(name, text).objects():
        try:
            columns, row = objects.row(value)
        except FieldError as error:
            raise InputError(f"{name}, line {number}, {error}") from None
        if row:
            yield number, columns, row


class _Scanner:
    """Finds the objects in a file, each with the line on which it opens."""

    def __init__(self, name: str, text: Lines) -> None:
        self._name = name
        self._text = text
        self._number = 1
        self._rest = ""
        self._in_array = False

    def objects(self) -> Iterator[tuple[int, JsonObject]]:
        for lines in self._text.blocks():
            yield from self._scan(self._rest + "".join(lines))
            if len(self._rest) > MAX_LINE:
                raise self._error(f"the object is longer than the limit of {MAX_LINE:,} characters")
        if self._rest or self._in_array:
            what = "object" if self._rest else "array"
            self._text.cut_off(self._number, self._rest, f"the JSON {what} is never closed")

    def _scan(self, text: str) -> Iterator[tuple[int, JsonObject]]:
        """Yield the whole objects, and keep one that the text stops within for next time."""
        self._rest = ""
        position = counted = 0
        plain_ends = "\r" not in text
        while True:
            between = _BETWEEN.match(text, position)
            position = between.end() if between else position
            if plain_ends:
                self._number += text.count("\n", counted, position)
            else:
                self._number += len(_LINE_END.findall(text, counted, position))
            counted = position
            if position == len(text):
                return
            if text[position] == ("]" if self._in_array else "["):
                self._in_array = not self._in_array
                position += 1
                continue
            value, position = self._decode(text, position)
            if value is None:
                return
            yield self._number, value

    def _decode(self, text: str, start: int) -> tuple[JsonObject | None, int]:
        if text[start] != "{":
            found = text[start : start + 100].splitlines()[0]
            raise self._error(f"{quoted(found)} is not a JSON object")
        try:
            value, end = DECODER.raw_decode(text, start)
        except RecursionError:
            raise self._error("the JSON is nested too deeply") from None
        except json.JSONDecodeError as error:
            # Text comes in whole lines, so more of it cannot mend a fault on one that has ended.
            if _LINE_END.search(text, error.pos) or _ends_object(text, error):
                cause = error.msg.removesuffix(" at").removesuffix(" starting")
                lines = len(_LINE_END.findall(text, start, error.pos))
                place = f"line {self._number + lines}, " if lines else ""
                raise self._error(f"not JSON: {cause} at {place}column {error.colno}") from None
            self._rest = text[start:]
            return None, start
        return value, end

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._name}, line {self._number}: {cause}.")


def _ends_object(text: str, error: json.JSONDecodeError) -> bool:
    """Tell a whole but faulty last line from one that was cut off."""
    return error.pos < len(text) and text.endswith("}") and "Unterminated" not in error.msg
