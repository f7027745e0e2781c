"""A table's rows as CSV that is safe to open as a sheet, written a column at a time."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ruletape.replay.results.columns import chunks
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
        cells = [_cells(column, chunk[column.name]) for column in columns]
        lines = map(",".join, zip([table.name] * len(cells[0]), *cells, strict=True))
        yield "\r\n".join(lines) + "\r\n"


def _cells(column: Column, values: list[Any]) -> list[str]:
    if column.kind == "integer":
        return [*map(str, values)]
    written = {
        value: _WRITERS[column.kind](value) if value not in ("", None) else ""
        for value in set(values)
    }
    return [*map(written.__getitem__, values)]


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
