"""Turns JSON objects into rows of text, with every number kept as it was written."""

import json
from collections.abc import Mapping
from typing import Final

from ruletape.events.formats.checks import FieldError
from ruletape.events.formats.text.columns import Columns, ignored_warning, match_columns
from ruletape.events.formats.text.numbers import LITERAL
from ruletape.events.formats.vocabulary import COUNT_FIELDS, LIST_FIELDS, MONEY_FIELDS, TRUTH_FIELDS
from ruletape.events.log.sink import Sink

_REMEMBERED: Final = 1000
_MOST_WARNINGS: Final = 100


class JsonObject:
    """An object's members as written, so that a repeated key is seen."""

    def __init__(self, members: list[tuple[str, object]]) -> None:
        self.members = members


class _Fraction:
    def __init__(self, text: str) -> None:
        self.text = text


DECODER: Final = json.JSONDecoder(
    object_pairs_hook=JsonObject, parse_int=str, parse_float=_Fraction, parse_constant=_Fraction
)


class ObjectRows:
    def __init__(self, renames: Mapping[str, str]) -> None:
        self._renames = renames
        self._known: dict[tuple[str, ...], Columns] = {}
        self._ignored: dict[str, str] = {}

    def warn(self, sink: Sink) -> None:
        for warning in self._ignored.values():
            sink.warn(warning)

    def row(self, value: JsonObject) -> tuple[Columns, list[str]]:
        members = value.members
        keys = tuple([member[0] for member in members])
        columns = self._known.get(keys)
        if columns is None:
            columns = match_columns(keys, self._renames)
            if len(self._known) < _REMEMBERED and sum(map(len, keys)) < 10_000:
                self._known[keys] = columns
            for key in columns.ignored:
                if key not in self._ignored and len(self._ignored) < _MOST_WARNINGS:
                    self._ignored[key] = ignored_warning(key, columns, "key")
        row = [""] * len(keys)
        for field, position in columns.positions.items():
            cell = members[position][1]
            row[position] = cell if isinstance(cell, str) else _text(field, cell)
        return columns, row


def _text(field: str, value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, _Fraction):
        numeric = field in MONEY_FIELDS or field in COUNT_FIELDS
        if not numeric and not value.text[-1].isdigit():
            raise FieldError(field, f"{value.text} is not a value. Write null, or leave it out")
        return LITERAL + value.text if numeric else value.text
    if isinstance(value, bool) and field in TRUTH_FIELDS:
        return str(value)
    if isinstance(value, list) and (field in LIST_FIELDS or field == "legs"):
        return " ".join([_item(field, item) for item in value])
    kind = "true or false" if isinstance(value, bool) else "a list or an object"
    raise FieldError(field, f"it must be text or a number, not {kind}")


def _item(field: str, item: object) -> str:
    if isinstance(item, str):
        return item
    if field == "legs" and isinstance(item, JsonObject):
        leg = dict(item.members)
        ratio, series = leg.get("ratio"), leg.get("series", leg.get("symbol"))
        if len(item.members) == 2 and isinstance(ratio, str) and isinstance(series, str):
            return f"{ratio}:{series}"
        raise FieldError(field, "a leg's object must have just a whole `ratio` and a `series`")
    raise FieldError(field, "each item must be text")
