"""Records from Databento's CSV."""

from collections.abc import Iterator
from datetime import tzinfo
from itertools import chain, islice
from typing import Final, final

from ruletape.errors import InputError
from ruletape.events.formats.databento.cells import Times, are_raw, read_price
from ruletape.events.formats.databento.record import (
    BBO_1S,
    CBBO_1S,
    CMBP_1,
    LAST,
    MBO,
    MBP_1,
    MBP_10,
    SCHEMAS,
    Record,
)
from ruletape.events.formats.feeds.rows import MAX_TITLE_ROWS, Rows, whole

_ORDER_COLUMNS: Final = ("action", "side", "price", "size", "order_id")
_QUOTE_COLUMNS: Final = ("bid_px_00", "ask_px_00", "bid_sz_00", "ask_sz_00")
_OWN_COLUMNS: Final = ("rtype", "publisher_id", "instrument_id", "bid_px_00")
_SAMPLE_ROWS: Final = 1000
_MAX_ID: Final = (1 << 64) - 1


def find_header(rows: Iterator[list[str]]) -> list[str]:
    """Return the column names if they are Databento's, of any schema, or else nothing."""
    for cells in islice(rows, MAX_TITLE_ROWS + 1):
        names = _names(cells)
        if ("ts_event" in names or "ts_recv" in names) and (
            any(name in names for name in _OWN_COLUMNS)
            or all(name in names for name in _ORDER_COLUMNS)
        ):
            return names
    return []


@final
class Table:
    """Once it has been read, `cut_at` is where a cut-off last row starts."""

    def __init__(self, rows: Rows, zone: tzinfo) -> None:
        self.unit = "row"
        self.dataset = ""
        self.cut_at: int | None = None
        self._rows = rows
        self._cells = rows.read()
        self._header = find_header(self._cells)
        if not self._header:
            raise InputError(f"{rows.name}: it is not DBN, nor CSV with Databento's column names")
        self._columns = {name: index for index, name in enumerate(self._header) if name}
        if len(self._columns) != len([name for name in self._header if name]):
            raise rows.error("two columns have the same name")
        self._width = max(self._columns.values()) + 1
        self.has_symbols = "symbol" in self._columns
        self._rtype = self._schema()
        self.may_have_orders = self._rtype == MBO
        self._times = Times(zone)
        self._raw = False
        self._symbols: dict[str, str] = {}

    def read(self) -> Iterator[Record]:
        numbered = self._whole_rows()
        first = list(islice(numbered, _SAMPLE_ROWS))
        fields = ["price"] if self._rtype == MBO else ["bid_px_00", "ask_px_00"]
        prices = [self._cell(cells, field) for _, cells in first for field in fields]
        raw_times = any(self._cell(cells, "ts_event").strip().isdigit() for _, cells in first)
        self._raw = are_raw(prices, raw_times)
        for number, cells in chain(first, numbered):
            try:
                record = self._record(number, cells)
            except ValueError as error:
                raise InputError(f"{self._rows.name}: row {number}: {error}") from None
            yield record

    def _schema(self) -> int:
        columns = self._columns
        quotes = "bid_px_00" in columns
        missing = [
            name for name in (_QUOTE_COLUMNS if quotes else _ORDER_COLUMNS) if name not in columns
        ]
        if missing:
            raise self._rows.error(
                f"there is no {missing[-1]} column; only the schemas {SCHEMAS} can be imported"
            )
        if not quotes:
            return MBO
        if "bid_px_01" in columns:
            return MBP_10
        sampled = "action" not in columns  # By the second or the minute: they are read alike.
        if "bid_pb_00" in columns:
            return CBBO_1S if sampled else CMBP_1
        return BBO_1S if sampled else MBP_1

    def _whole_rows(self) -> Iterator[tuple[int, list[str]]]:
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
                yield rows.number, cells

    def _is_cut(self, cells: list[str]) -> bool:
        if len(cells) < self._width:
            return True
        # The symbol comes last, and part of one would pass for another.
        symbol = self._cell(cells, "symbol")
        earlier = self._symbols.get(self._cell(cells, "instrument_id"), "")
        return self._header[-1] == "symbol" and earlier != symbol and earlier.startswith(symbol)

    def _record(self, number: int, cells: list[str]) -> Record:
        record = Record(
            number,
            self._rtype,
            self._whole(cells, "publisher_id"),
            self._whole(cells, "instrument_id"),
            self._whole(cells, "flags") if "flags" in self._columns else LAST,
            self._times.read("ts_event", self._cell(cells, "ts_event")),
            self._times.read("ts_recv", self._cell(cells, "ts_recv")),
        )
        record.symbol = self._cell(cells, "symbol").strip()
        if self._rtype == MBO:
            record.set_order(
                self._cell(cells, "action").strip().upper(),
                self._cell(cells, "side").strip().upper(),
                self._whole(cells, "order_id"),
                self._price(cells, "price"),
                self._whole(cells, "size"),
            )
        else:
            record.set_quote(
                self._price(cells, "bid_px_00"),
                self._price(cells, "ask_px_00"),
                self._whole(cells, "bid_sz_00"),
                self._whole(cells, "ask_sz_00"),
            )
        return record

    def _cell(self, cells: list[str], field: str) -> str:
        index = self._columns.get(field)
        return "" if index is None else cells[index]

    def _whole(self, cells: list[str], field: str) -> int:
        index = self._columns.get(field)
        return 0 if index is None else whole(field, cells[index], 0, _MAX_ID)

    def _price(self, cells: list[str], field: str) -> int:
        return read_price(field, self._cell(cells, field), self._raw, self._rows.delimiter == ";")


def _names(cells: list[str]) -> list[str]:
    return [cell.strip().lower().replace(" ", "_") for cell in cells]
