"""Which stock each stock locate stands for."""

from datetime import date
from typing import final

from librt.strings import read_i64_be, read_u16_be
from mypy_extensions import i64

from ruletape.events.formats.checks import parse_symbol
from ruletape.events.formats.itch.cursor import Cursor
from ruletape.events.formats.itch.stocks import Stock
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log.sink import Sink
from ruletape.events.streams import Stream


@final
class Locates:
    def __init__(
        self, venue: str, day: date, wanted: Wanted, as_quotes: bool, cursor: Cursor, sink: Sink
    ) -> None:
        self._venue = venue
        self._day = day
        self._wanted = wanted
        self._as_quotes = as_quotes
        self._cursor = cursor
        self._sink = sink
        self._by_locate: list[Stock | None] = [None] * 65536
        self._inherited = bytearray(65536)  # Marks the locates that only earlier files have named.
        self._by_symbol: dict[str, Stock] = {}

    def enter_file(self) -> None:
        """It may continue the last, or be an extract of other stocks under the same locates."""
        if self._by_symbol:
            self._inherited = bytearray([stock is not None for stock in self._by_locate])

    def located(self, data: bytes, at: i64) -> Stock | None:
        return self._by_locate[i64(read_u16_be(data, at + 1))]

    def named(self, data: bytes, at: i64, symbol_offset: i64) -> Stock:
        """Return the stock of a message that spells its symbol, so no directory is needed."""
        locate = i64(read_u16_be(data, at + 1))
        field = read_i64_be(data, at + symbol_offset)
        stock = self._by_locate[locate]
        if stock is not None and stock.field == field:
            return stock
        symbol = self._cursor.text(data, at + symbol_offset, 8, "stock")
        if stock is None or self._inherited[locate]:
            self._inherited[locate] = 0
            stock = self._by_locate[locate] = self._by_symbol.get(symbol) or self._new(
                field, symbol
            )
        if stock.symbol != symbol:
            raise self._cursor.error(
                f"stock locate {locate} stands for both {stock.symbol} and {symbol}"
            )
        return stock

    def _new(self, field: i64, symbol: str) -> Stock:
        try:
            root = parse_symbol(symbol)[0]
        except ValueError as error:
            raise self._cursor.error(f"stock: {error}") from None
        stream = Stream(self._venue, self._day, root)
        writer = self._sink.writer(stream) if self._wanted.includes(root) else None
        stock = self._by_symbol[symbol] = Stock(field, symbol, writer, self._as_quotes)
        return stock
