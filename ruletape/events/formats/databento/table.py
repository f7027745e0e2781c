"""Records from Databento's CSV."""

from collections.abc import Iterator
from datetime import tzinfo
from itertools import islice
from typing import Final, final

from ruletape.errors import InputError
from ruletape.events.formats.databento.fields import ORDER_FIELDS, Row, TextRecords, record_type
from ruletape.events.formats.databento.record import MBO, Record
from ruletape.events.formats.feeds.rows import MAX_TITLE_ROWS, Rows

_OWN_COLUMNS: Final = ("rtype", "publisher_id", "instrument_id", "bid_px_00")


def find_header(rows: Iterator[list[str]]) -> list[str]:
    """Return the column names if they are Databento's, of any schema, or else nothing."""
    for cells in islice(rows, MAX_TITLE_ROWS + 1):
        names = _names(cells)
        if ("ts_event" in names or "ts_recv" in names) and (
            any(name in names for name in _OWN_COLUMNS)
            or all(name in names for name in ORDER_FIELDS)
        ):
            return names
    return []


@final
class Table:
    """Once it has been read, `cut_at` is where a cut-off last row starts."""

    def __init__(self, rows: Rows, zone: tzinfo) -> None:
        self.unit = "row"
        self.cut_at: int | None = None
        self.skipped: dict[int, int] = {}
        self._rows = rows
        self._zone = zone
        self._cells = rows.read()
        self._header = find_header(self._cells)
        if not self._header:
            raise InputError(
                f"{rows.name}: it is not DBN, nor CSV or JSON with Databento's column names"
            )
        self._columns = {name: index for index, name in enumerate(self._header) if name}
        if len(self._columns) != len([name for name in self._header if name]):
            raise rows.error("two columns have the same name")
        self._width = max(self._columns.values()) + 1
        try:
            self._rtype = record_type(dict.fromkeys(self._columns, ""))
        except ValueError as error:
            raise rows.error(str(error)) from None
        self.may_have_orders = self._rtype == MBO
        self.has_symbols = "symbol" in self._columns
        self._symbols: dict[str, str] = {}

    def read(self) -> Iterator[Record]:
        records = TextRecords(self._rows.name, self._zone, self._rows.delimiter == ";")
        return records.read(self._whole_rows())

    def _whole_rows(self) -> Iterator[Row]:
        rows = self._rows
        for cells in self._cells:
            if rows.open_offset is not None and self._is_cut(cells):
                self.cut_at = rows.open_offset
                return
            if len(cells) < self._width or "".join(cells[len(self._header) :]).strip():
                raise rows.error(f"it has {len(cells)} columns, but the header has {self._width}")
            # Files that were joined end to end repeat the header.
            if cells[1].strip().lower() != self._header[1] or _names(cells) != self._header:
                self._symbols[self._cell(cells, "instrument_id")] = self._cell(cells, "symbol")
                yield rows.number, self._rtype, dict(zip(self._header, cells, strict=False))

    def _is_cut(self, cells: list[str]) -> bool:
        if len(cells) < self._width:
            return True
        # The symbol comes last, and part of one would pass for another.
        symbol = self._cell(cells, "symbol")
        earlier = self._symbols.get(self._cell(cells, "instrument_id"), "")
        return self._header[-1] == "symbol" and earlier != symbol and earlier.startswith(symbol)

    def _cell(self, cells: list[str], field: str) -> str:
        index = self._columns.get(field)
        return "" if index is None else cells[index]


def _names(cells: list[str]) -> list[str]:
    return [cell.strip().lower().replace(" ", "_") for cell in cells]
