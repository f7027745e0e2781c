"""A table's rows as CSV that is safe to open as a sheet, written a column at a time."""

import re
from collections.abc import Callable, Iterator, Sequence
from operator import mod
from typing import Any

from ruletape.replay.results.columns import Chunk, chunks
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import Column, Table, stream_columns
from ruletape.spreadsheet import guard
from ruletape.units import format_money

_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_HARMLESS = re.compile(r"[A-Za-z0-9_.:-]*")


def csv_blocks(results: Results, table: Table, streams: Sequence[StreamResult]) -> Iterator[str]:
    """Yield what `csv.writer` would write of `result_rows`, many lines at a time."""
    columns = [c for c in stream_columns(table, results.is_diff) if c.name != "row_id"]
    for chunk in chunks(results, table, streams):
        own = [_cells(c, chunk.own[c.name]) for c in columns if c.name in chunk.own]
        templates = map(_templates(table, columns, chunk).__getitem__, chunk.labels)
        yield "".join(map(mod, templates, zip(*own, strict=True)))


def _templates(table: Table, columns: list[Column], chunk: Chunk) -> list[str]:
    """Return a line for each label, with a `%s` for each of a row's own cells."""
    count = len(chunk.shared["id"])
    cells = [
        ["%s"] * count
        if column.name in chunk.own
        else [str(cell).replace("%", "%%") for cell in _cells(column, chunk.shared[column.name])]
        for column in columns
    ]
    return [",".join([table.name, *line]) + "\r\n" for line in zip(*cells, strict=True)]


def _cells(column: Column, values: list[Any]) -> list[Any]:
    if column.kind == "integer" or (column.kind == "text" and _all_harmless(values)):
        return values
    written = {
        value: _WRITERS[column.kind](value) if value not in ("", None) else ""
        for value in set(values)
    }
    return [*map(written.__getitem__, values)]


def _all_harmless(values: list[Any]) -> bool:
    if None in values or not _HARMLESS.fullmatch("".join(values)):
        return False
    return " -" not in " " + " ".join(values)


def _text(value: str) -> str:
    if value[0] != "-" and _HARMLESS.fullmatch(value):
        return value
    cell = guard(value)
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


_WRITERS: dict[str, Callable[[Any], str]] = {
    "text": _text,
    "money": format_money,
    "boolean": lambda value: str(bool(value)),
}
