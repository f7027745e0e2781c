"""The messages that tell of a stock and leave its book alone."""

from typing import Final, final

from librt.strings import read_u32_be
from mypy_extensions import i64

from ruletape.events.formats.feeds.imbalances import NASDAQ_KINDS, imbalance
from ruletape.events.formats.itch.cursor import Cursor, read_price
from ruletape.events.formats.itch.locates import Locates
from ruletape.events.formats.itch.markets import MARKET_CODES
from ruletape.schemas.records import Instrument, ShortSales

_TRADING_ACTION: Final = 0x48  # H
_IMBALANCE: Final = 0x49  # I
_DIRECTORY: Final = 0x52  # R
_REG_SHO: Final = 0x59  # Y
_OPERATIONAL_HALT: Final = 0x68  # h
_OTHER_LISTINGS: Final = "ANPZVM"  # The market categories of other exchanges' stocks.


@final
class Notices:
    """`skipped` counts, by type, the messages that give no event."""

    def __init__(self, market: str, stocks: Locates, cursor: Cursor) -> None:
        self.skipped = [0] * 256
        self._market = market
        self._stocks = stocks
        self._cursor = cursor

    def decode(self, data: bytes, at: i64, kind: i64) -> None:
        if kind == _IMBALANCE:
            self._imbalance(data, at)
        elif kind == _DIRECTORY:
            self._directory(data, at)
        elif kind == _REG_SHO:
            self._short_sales(data, at)
        elif kind in (_TRADING_ACTION, _OPERATIONAL_HALT):
            self._status(data, at, kind)
        else:
            self.skipped[kind] += 1

    def _directory(self, data: bytes, at: i64) -> None:
        round_lot, time_ns = int(read_u32_be(data, at + 21)), self._cursor.time(data, at)
        stock = self._stocks.named(data, at, 11)
        stock.listed_elsewhere = chr(data[at + 19]) in _OTHER_LISTINGS
        stock.add(Instrument(time_ns, round_lot or None, record=self._cursor.record))

    def _short_sales(self, data: bytes, at: i64) -> None:
        cursor = self._cursor
        free = cursor.choice(data[at + 19], "Reg SHO action", "012") == "0"
        event = ShortSales(
            cursor.time(data, at), "free" if free else "restricted", "", cursor.record
        )
        self._stocks.named(data, at, 11).add(event)

    def _status(self, data: bytes, at: i64, kind: i64) -> None:
        stock = self._stocks.named(data, at, 11)
        if kind == _TRADING_ACTION:
            stock.halted = self._cursor.choice(data[at + 19], "trading state", "HPQT") != "T"
        elif chr(data[at + 19]) == MARKET_CODES[self._market]:
            stock.operationally_halted = (
                self._cursor.choice(data[at + 20], "halt action", "HT") == "H"
            )
        else:
            self.skipped[kind] += 1  # Another of Nasdaq's markets.
            return
        stock.add_status(self._cursor.time(data, at), self._cursor.record)

    def _imbalance(self, data: bytes, at: i64) -> None:
        cursor, stock = self._cursor, self._stocks.named(data, at, 28)
        kind = NASDAQ_KINDS.get(chr(data[at + 48]))
        if kind is None:
            self.skipped[_IMBALANCE] += 1  # The Extended Trading Close, which sets no price.
        elif stock.wanted:
            side = cursor.choice(data[at + 27], "imbalance direction", "BSNOP")
            qty = cursor.shares(data, at + 19) if side in "BS" else 0
            paired, price = cursor.shares(data, at + 11), read_price(data, at + 44)
            event = imbalance(cursor.time(data, at), kind, side, qty, paired, price)
            event.record = cursor.record
            stock.add(event)
