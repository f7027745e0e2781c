"""Decodes the lines of a TAQ Integrated file. Columns count from 0; a blank number is zero."""

import re
from datetime import date
from typing import Final, final

from ruletape.events.formats.feeds.gaps import Gaps
from ruletape.events.formats.feeds.notices import midnight_ns, warn_of_skipped
from ruletape.events.formats.feeds.rows import Rows, plain_dollars, whole, whole_id
from ruletape.events.formats.feeds.securities import Securities
from ruletape.events.formats.nyse import stocks as types
from ruletape.events.formats.nyse.stocks import MARKETS, Stock, Stocks, skipped_name
from ruletape.events.formats.vocabulary import quoted
from ruletape.events.log.sink import Sink
from ruletape.units import SECOND, parse_money

# The columns up to the last that is used. Later versions only add to them.
_COLUMNS: Final = {
    types.MAPPING: 9,
    types.SYMBOL_CLEAR: 4,
    types.STATUS: 7,
    types.ADD: 9,
    types.MODIFY: 9,
    types.DELETE: 6,
    types.EXECUTION: 10,
    types.REPLACE: 9,
    types.IMBALANCE: 12,
    types.REFRESH: 9,
    types.HIDDEN_TRADE: 9,
    types.CROSS: 9,
    types.TRADE_CANCEL: 6,
    types.CROSS_CORRECTION: 7,
    types.RETAIL_INTEREST: 5,
    types.SUMMARY: 8,
}
# NYSE ends these with a column that is not used, without which the one before may be cut short.
_ENDED_BY_SPARE: Final = (types.MAPPING, types.DELETE, types.REPLACE)
_TIME: Final = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9]):([0-5][0-9])(?:[.,]([0-9]{1,9}))?")
_MAPPING: Final = re.compile(r"3 [0-9]+ [A-Z][A-Z. ]* [0-9]{1,2} [0-9]+ [A-Z]")
_MAX_ID: Final = (1 << 64) - 1
_MAX_SHARES: Final = (1 << 32) - 1
_FIRM_CHARACTERS: Final = 5
_SHORT_SALE_STATE: Final = 12
_REMEMBERED_LINES: Final = 65_536
_MAY_BE_RESTATED: Final = (types.STATUS, types.IMBALANCE)  # After a failover.


def is_message(cells: list[str]) -> bool:
    words = [cell.strip().removesuffix(".0") for cell in cells[:6]]
    if len(words) < 5 or not (words[0] + words[1]).isascii() or not words[1].isdigit():
        return False
    if _MAPPING.fullmatch(" ".join(words)):
        return True
    is_known = words[0].isdigit() and len(words[0]) < 4 and int(words[0]) in _COLUMNS
    return is_known and _TIME.fullmatch(words[2]) is not None


def is_cut(cells: list[str]) -> bool:
    kind = cells[0].strip().removesuffix(".0")
    if len(cells) < 4 or not (kind.isascii() and kind.isdigit() and len(kind) < 4):
        return len(cells) < 4
    used = _COLUMNS.get(int(kind), 0)
    if len(cells) == used and int(kind) != types.IMBALANCE:  # Whose side may be blank.
        return int(kind) in _ENDED_BY_SPARE or not cells[-1].strip()
    return len(cells) < used


def time_of_day(text: str) -> int:
    match = _TIME.fullmatch(text.strip())
    if match is None:
        raise ValueError(f"time: {quoted(text)} is not a time of day, such as 09:30:00.123456789")
    seconds = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3])
    return seconds * SECOND + int((match[4] or "").ljust(9, "0"))


@final
class _Count:
    """A symbol's latest sequence number, and how many the file had skipped by then."""

    def __init__(self, sequence: int, skipped: int) -> None:
        self.sequence = sequence
        self.skipped = skipped


@final
class LineDecoder:
    """`market` is the one in the file's name. Raises ValueError for a line that cannot be read."""

    def __init__(
        self, day: date, market: str, venue: str, securities: Securities, sink: Sink
    ) -> None:
        self._midnight_ns = midnight_ns(day)
        self._market = market
        self._venue = venue
        self._sink = sink
        self._stocks = Stocks(securities, sink)
        self._by_symbol: dict[str, Stock | None] = {}
        self._counts: dict[Stock, _Count] = {}
        self._sequence = self._skipped_numbers = self._first_ns = 0
        self._recent = [""] * _REMEMBERED_LINES  # By sequence number.
        self._has_restarted = False
        self._gaps = Gaps()
        self._skipped: dict[str, int] = {}

    def decode(self, cells: list[str], record: int, rows: Rows) -> None:
        kind = whole("message type", cells[0], 0, 0xFFFF)
        if len(cells) < _COLUMNS.get(kind, 2):
            least = _COLUMNS.get(kind, 2)
            raise ValueError(f"type {kind} has at least {least} columns, not {len(cells)}")
        sequence = whole("sequence number", cells[1], 0, _MAX_ID)
        line, slot = ",".join(cells), sequence % _REMEMBERED_LINES
        if self._recent[slot] == line:
            self._sink.warn("lines that repeat earlier ones were skipped", _place(rows))
            return
        self._recent[slot] = line
        self._has_restarted |= sequence < self._sequence
        self._skipped_numbers += max(0, sequence - self._sequence - 1)
        self._sequence = sequence
        if kind == types.MAPPING:
            self._map(cells, record)
            return
        if kind not in _COLUMNS or kind == types.RETAIL_INTEREST:
            name = skipped_name(kind)
            self._skipped[name] = self._skipped.get(name, 0) + 1
            if kind not in _COLUMNS:
                other = self._by_symbol.get(cells[3].strip()) if len(cells) > 3 else None
                if other is not None:
                    self._counts.pop(other, None)  # It may have taken one of the symbol's numbers.
                return
        if kind in (types.IMBALANCE, types.REFRESH) and not cells[3].strip():
            cells = [*cells[:3], *cells[4:], ""]  # A blank stands where the nanoseconds were.
        stock = self._stock(cells[3].strip())
        if stock is None:
            return
        time_ns = self._midnight_ns + time_of_day(cells[2])
        self._first_ns = self._first_ns or time_ns
        stock.at(time_ns, record)
        if kind in (types.SYMBOL_CLEAR, types.REFRESH):
            self._counts.pop(stock, None)
        elif kind != types.SUMMARY:
            self._count(stock, kind, whole("symbol sequence number", cells[4], 0, _MAX_ID), rows)
        _apply(stock, kind, cells)

    def finish(self) -> None:
        self._stocks.finish(self._first_ns or self._midnight_ns + 3600 * SECOND)
        self._gaps.report(self._sink)
        warn_of_skipped(self._skipped, self._sink)

    def _map(self, cells: list[str], record: int) -> None:
        id, symbol = whole("market id", cells[3], 0, 0xFFFF), cells[2].strip()
        if id not in MARKETS:
            raise ValueError(f"market id: {id} is not one of NYSE's equity markets")
        self._market = MARKETS[id]
        stock = self._by_symbol[symbol] = self._stocks.get(self._market, symbol)
        if stock is not None:
            round_lot, prior_close = _shares("lot size", cells[7]), _price("close", cells[8], True)
            stock.describe(cells[5].strip(), round_lot, prior_close, record)
            if self._has_restarted and stock.security.book.orders:
                self._sink.warn(
                    "the channel started again, as after a failover. TAQ leaves out the Symbol "
                    "Clear, so a stock with no refresh keeps orders that may have gone"
                )

    def _stock(self, symbol: str) -> Stock | None:
        if symbol not in self._by_symbol:
            self._market = self._market or self._venue
            if not self._market:
                raise ValueError(
                    "neither the file's name nor a Symbol Index Mapping says which of NYSE's "
                    "markets this is; give --venue"
                )
            self._by_symbol[symbol] = self._stocks.get(self._market, symbol)
        return self._by_symbol[symbol]

    def _count(self, stock: Stock, kind: int, sequence: int, rows: Rows) -> None:
        """TAQ leaves out control messages, so the channel's numbers alone cannot show a loss."""
        count = self._counts.get(stock)
        if count is None:
            self._counts[stock] = _Count(sequence, self._skipped_numbers)
            return
        if sequence > count.sequence + 1 and self._skipped_numbers > count.skipped:
            self._gaps.add(stock.security.root, count.sequence + 1, sequence - 1, _place(rows))
        elif sequence < count.sequence and kind not in _MAY_BE_RESTATED:
            self._sink.warn(
                "a symbol's sequence numbers go back, so its book may be wrong: the lines are out "
                "of order, repeated, or of two days",
                _place(rows),
            )
        count.sequence, count.skipped = sequence, self._skipped_numbers


def _apply(stock: Stock, kind: int, cells: list[str]) -> None:
    if kind in (types.ADD, types.REFRESH):
        qty, price = _shares("volume", cells[7]), _price("price", cells[6])
        firm = _firm(cells[9]) if len(cells) > 9 else ""
        stock.add(_id(cells[5]), cells[8].strip(), qty, price, firm, kind == types.REFRESH)
    elif kind == types.DELETE:
        stock.delete(_id(cells[5]))
    elif kind == types.REPLACE:
        qty, price = _shares("volume", cells[8]), _price("price", cells[7])
        side = cells[9].strip() if len(cells) > 9 else ""
        stock.replace(_id(cells[5]), _id(cells[6]), qty, price, side)
    elif kind == types.MODIFY:
        qty, price = _shares("volume", cells[7]), _price("price", cells[6])
        stock.modify(_id(cells[5]), qty, price, _flag("position change", cells[8]))
    elif kind == types.EXECUTION:
        qty, price = _shares("volume", cells[8]), _price("price", cells[7])
        stock.execute(_id(cells[5]), qty, price, _id(cells[6]), _flag("printable", cells[9]))
    elif kind == types.HIDDEN_TRADE:
        qty, price = _shares("volume", cells[7]), _price("price", cells[6])
        stock.trade_hidden(qty, price, _id(cells[5]), _flag("printable", cells[8]))
    elif kind == types.CROSS:
        qty = _shares("volume", cells[7])
        stock.cross(qty, _price("price", cells[6], not qty), _id(cells[5]), cells[8].strip())
    elif kind == types.IMBALANCE:
        paired, qty = _shares("paired", cells[6]), _shares("imbalance", cells[7])
        price = _price("reference price", cells[5], True)
        stock.publish_imbalance(cells[10].strip(), cells[11].strip(), qty, paired, price)
    elif kind == types.STATUS:
        state = cells[_SHORT_SALE_STATE].strip() if len(cells) > _SHORT_SALE_STATE else ""
        stock.set_status(cells[5].strip(), cells[6].strip(), state)
    elif kind == types.CROSS_CORRECTION:
        stock.correct_cross(_id(cells[5]), _shares("volume", cells[6]))
    elif kind == types.TRADE_CANCEL:
        stock.cancel_trade()
    elif kind == types.SUMMARY:
        stock.summarise(_price("close", cells[7], True))
    elif kind == types.SYMBOL_CLEAR and stock.security.book.orders:
        stock.clear()


def _place(rows: Rows) -> str:
    return f"row {rows.number} of {rows.name}"


def _id(text: str) -> str:
    return str(whole_id("id", text))


def _firm(text: str) -> str:
    firm = text.strip(" \0")
    if not (firm.isascii() and firm.isprintable() and len(firm) <= _FIRM_CHARACTERS):
        raise ValueError(f"firm: {quoted(text)} is not an id of up to five characters")
    return firm


def _shares(field: str, text: str) -> int:
    return whole(field, text.strip() or "0", 0, _MAX_SHARES)


def _flag(field: str, text: str) -> bool:
    return whole(field, text.strip() or "0", 0, 1) == 1


def _price(field: str, text: str, may_be_blank: bool = False) -> int:
    number = plain_dollars(text.replace(",", "."))
    try:
        price = parse_money(number or ("0" if may_be_blank else ""))
    except ValueError:
        price = -1
    if price < 0:
        raise ValueError(f"{field}: {quoted(text)} is not a price in dollars")
    return price
