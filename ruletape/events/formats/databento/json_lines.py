"""Records from Databento's JSON: an object a line, or the same indented or in an array."""

import json
import re
from collections.abc import Iterator
from datetime import tzinfo
from typing import Final, final

from ruletape.events.formats.databento.fields import Fields, Row, TextRecords, record_type
from ruletape.events.formats.databento.record import (
    READ_TYPES,
    SCHEMAS,
    SYMBOL_MAPPING,
    SYSTEM,
    Record,
)
from ruletape.events.formats.feeds.rows import Rows
from ruletape.events.formats.limits import MAX_LINE
from ruletape.events.formats.text.lines import preview

_OPENING: Final = re.compile(r"\s*\[?\s*\{")
_OWN_KEYS: Final = (re.compile(r'"ts_event"\s*:'), re.compile(r'"(?:rtype|publisher_id)"\s*:'))
_BETWEEN: Final = " \t\n,[]\ufeff"
_DECODER: Final = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
_TYPES_BY_TEXT: Final = {str(rtype): rtype for rtype in range(256)}


def is_json(head: bytes) -> bool:
    text = preview(head)
    return _OPENING.match(text) is not None and all(key.search(text) for key in _OWN_KEYS)


@final
class JsonLines:
    """Once it has been read, `cut_at` is where a cut-off last line starts."""

    def __init__(self, rows: Rows, zone: tzinfo, has_symbols: bool) -> None:
        self.unit = "row"
        self.cut_at: int | None = None
        self.skipped: dict[int, int] = {}
        self.may_have_orders = True
        self.has_symbols = has_symbols
        self._rows = rows
        self._zone = zone
        self._announced: dict[str, str] = {}

    def read(self) -> Iterator[Record]:
        return TextRecords(self._rows.name, self._zone, False).read(self._typed_rows())

    def _typed_rows(self) -> Iterator[Row]:
        has_rows = False
        for number, fields in self._objects():
            stated = _TYPES_BY_TEXT.get(fields.get("rtype", ""))
            instrument = fields.get("instrument_id", "")
            if stated == SYMBOL_MAPPING:
                self._announced[instrument] = fields.get("stype_out_symbol", "")
            elif stated is not None and stated not in READ_TYPES:
                if stated != SYSTEM:
                    self.skipped[stated] = self.skipped.get(stated, 0) + 1
            elif "dataset" not in fields:  # The metadata, which a live recording may open with.
                try:
                    rtype = record_type(fields)
                except ValueError as error:
                    raise self._rows.error(str(error).replace(" column;", " key;")) from None
                fields["symbol"] = fields.get("symbol") or self._announced.get(instrument, "")
                has_rows = True
                yield number, rtype, fields
        if self.skipped and not has_rows:
            raise self._rows.error(f"only the schemas {SCHEMAS} can be imported")

    def _objects(self) -> Iterator[tuple[int, Fields]]:
        rows = self._rows
        lines: list[str] = []
        number = depth = size = 0
        for line in rows.lines():
            if not lines and not line.strip(_BETWEEN):
                continue
            number = number if lines else rows.number
            lines.append(line)
            depth += line.count("{") - line.count("}")
            size += len(line) + 1
            if depth > 0 and len(lines) == 1 and rows.open_offset is not None:
                break
            if depth <= 0 or size > MAX_LINE or (line.startswith("{") and len(lines) > 1):
                for fields in self._parse("\n".join(lines), number):
                    yield number, fields
                lines, depth, size = [], 0, 0
        if lines:
            self.cut_at = rows.open_offset

    def _parse(self, text: str, number: int) -> list[Fields]:
        objects: list[Fields] = []
        at = 0
        while at < len(text):
            if text[at] in _BETWEEN:
                at += 1
                continue
            try:
                value, at = _DECODER.raw_decode(text, at)
                objects.append(_flattened(value))
            except (ValueError, RecursionError) as error:
                self._rows.number = number
                raise self._rows.error(f"it is not a JSON record: {error}") from None
        return objects


def _flattened(value: object) -> Fields:
    """Give the header's and the levels' fields the names that they have in CSV."""
    if not isinstance(value, dict):
        raise ValueError("it is not an object")
    fields: Fields = {}
    _copy(value, "", fields)
    _copy(value.get("hd"), "", fields)
    levels = value.get("levels")
    if isinstance(levels, list):
        for index, level in enumerate(levels[:2]):
            _copy(level, f"_0{index}", fields)
    return fields


def _copy(members: object, suffix: str, fields: Fields) -> None:
    if isinstance(members, dict):
        for key, value in members.items():
            if not isinstance(value, (dict, list)):
                fields[key + suffix] = "" if value is None else str(value)
