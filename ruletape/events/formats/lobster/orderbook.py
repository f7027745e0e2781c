"""LOBSTER's orderbook file, whose row i is the book after message i.

A row has an ask, its size, a bid and its size for each level, best first.
"""

from collections.abc import Iterator
from typing import Final, final

from ruletape.errors import InputError
from ruletape.events.formats.feeds.book import Top
from ruletape.events.formats.feeds.notices import NASDAQ_PRICE_UNIT
from ruletape.events.formats.feeds.rows import Rows, whole
from ruletape.events.formats.lobster.messages import untitled
from ruletape.units import MAX_QTY

_UNOCCUPIED: Final = 9_999_999_999


@final
class BookRow:
    """Reads a cell only when asked, since most of a deep row repeats the row before."""

    def __init__(self, rows: Rows, cells: list[str]) -> None:
        self._name = rows.name
        self._number = rows.number
        self._cells = cells
        self.depth = len(cells) // 4

    def level(self, side: str, index: int) -> tuple[int, int]:
        """Return the price and size of a level, counted from 0. An unoccupied one has no size."""
        column = 4 * index + (2 if side == "buy" else 0)
        try:
            price = whole("price", self._cells[column], -_UNOCCUPIED, _UNOCCUPIED)
            qty = whole("size", self._cells[column + 1], 0, MAX_QTY)
            if qty and not 0 < price < _UNOCCUPIED:
                raise ValueError(f"price: {price} cannot have a size of {qty}")
        except ValueError as error:
            place = f"row {self._number}: {'bid' if side == 'buy' else 'ask'} {index + 1}"
            raise InputError(f"{self._name}: {place}: {error}") from None
        return price * NASDAQ_PRICE_UNIT, qty

    def top(self) -> Top:
        bid, bid_qty = self.level("buy", 0)
        ask, ask_qty = self.level("sell", 0)
        return bid if bid_qty else None, ask if ask_qty else None, bid_qty or None, ask_qty or None

    def edge(self, side: str) -> int | None:
        """Return the worst price in view, or None if the whole side is."""
        price, qty = self.level(side, self.depth - 1)
        return price if qty else None

    def qty_at(self, side: str, price: int) -> int:
        for index in range(self.depth):
            shown_price, qty = self.level(side, index)
            if shown_price == price or not qty:
                return qty
        return 0


@final
class Orderbook:
    """Once it has been read, `cut_at` is where a cut-off last row starts."""

    def __init__(self, rows: Rows) -> None:
        self.name = rows.name
        self.cut_at: int | None = None
        self._rows = rows

    def read(self) -> Iterator[BookRow]:
        rows = self._rows
        width = 0
        for cells in untitled(rows):
            while cells and not cells[-1].strip():
                cells.pop()
            if rows.open_offset is not None and len(cells) < max(width, 4):
                self.cut_at = rows.open_offset
                return
            if len(cells) % 4:
                raise rows.error(f"an orderbook row has 4 columns a level, not {len(cells)} in all")
            if width and len(cells) != width:
                raise rows.error(f"it has {len(cells)} columns, but the first row has {width}")
            width = len(cells)
            yield BookRow(rows, cells)
