"""Decodes the messages of DEEP+, DEEP and TOPS.

Each opens with its type, a byte of flags, nanoseconds since 1970 (8 bytes) and the symbol (8).
Integers are little-endian, and prices are ten-thousandths of a dollar.
"""

from struct import Struct
from typing import Any, Final, final

from ruletape.events.formats.feeds.book import NO_QUOTE
from ruletape.events.formats.feeds.imbalances import IEX_KINDS, imbalance
from ruletape.events.formats.feeds.notices import warn_of_skipped
from ruletape.events.formats.feeds.securities import Securities, Security
from ruletape.events.formats.iex.levels import Depth
from ruletape.events.log.sink import Sink
from ruletape.schemas.records import (
    Close,
    FeedAdd,
    FeedCancel,
    FeedClear,
    FeedExecute,
    FeedTrade,
    Instrument,
)
from ruletape.units import MAX_PRICE, MAX_QTY, MINUTE

TOPS: Final = "IEX TOPS"
DEEP: Final = "IEX DEEP"
DEEP_PLUS: Final = "IEX DEEP+"

_IEX: Final = "IEXG"
_HEADER: Final = "<xBq8s"
_SHARED: Final = {
    "A": "IQ8xIc",  # Auction information
    "D": "IQ",  # Security directory
    "H": "",  # Trading status
    "O": "",  # Operational halt
    "P": "",  # Short-sale price test
    "T": "IQQ",  # Trade
    "X": "Q",  # Official price
}
_OWN: Final = {
    TOPS: {"Q": "IQQI"},
    DEEP: {"8": "IQ", "5": "IQ"},  # A level of the bids, and of the offers.
    # Add, modify, delete, executed, trade break and clear.
    DEEP_PLUS: {"a": "QIQ", "M": "QIQ", "R": "Q", "L": "QIQQ", "B": "", "C": ""},
}
_PRICE_UNIT: Final = 100_000
_UNAVAILABLE: Final = 0x80
_CROSS: Final = 0x08
_EVENT_COMPLETE: Final = 0x01
_KEEPS_PRIORITY: Final = 0x01


@final
class _Stock:
    def __init__(self, security: Security) -> None:
        self.security = security
        self.depth = Depth()
        self.cross_ns = 0
        self.cross_qty = 0


@final
class IexDecoder:
    """Reads one feed. Methods raise ValueError for a message that cannot be read."""

    def __init__(self, feed: str, securities: Securities, sink: Sink) -> None:
        self._feed = feed
        self._has_orders = feed == DEEP_PLUS
        self._securities = securities
        self._sink = sink
        self._layouts = {
            kind: Struct(_HEADER + rest) for kind, rest in (_SHARED | _OWN[feed]).items()
        }
        self._stocks: dict[bytes, _Stock | None] = {}
        self._skipped: dict[str, int] = {}

    def decode(self, message: bytes, from_start: bool, record: int) -> None:
        """Unless the channel was heard `from_start`, a stock's earlier status is unknown."""
        if not message:
            return
        kind = chr(message[0])
        layout = self._layouts.get(kind)
        if layout is None:
            self._skip(kind if kind.isascii() and kind.isalnum() else f"of type {message[0]}")
            return
        if len(message) < layout.size:
            raise ValueError(f"a type {kind} message has {layout.size} bytes, not {len(message)}")
        fields = layout.unpack_from(message)
        stock = self._stock(fields[2])
        if stock is None:
            return
        if stock.security.at(fields[1], record):
            stock.depth = Depth()
        if kind in ("8", "5"):
            self._set_level(stock, kind == "8", fields)
        elif kind == "Q":
            _set_quote(stock.security, fields)
        elif kind in ("H", "O", "P"):
            self._set_status(stock.security, kind, fields[0], not from_start)
        elif kind in ("T", "L"):
            self._trade(stock, kind == "L", fields)
        elif kind in ("A", "D", "X"):
            self._describe(stock, kind, fields)
        else:
            self._change_order(stock.security, kind, fields)

    def finish(self) -> None:
        warn_of_skipped(self._skipped, self._sink)
        stocks = [stock for stock in self._stocks.values() if stock is not None]
        guessed = sorted([stock.security.root for stock in stocks if stock.depth.has_guessed])
        if guessed:
            self._sink.warn(
                "DEEP does not give round lots, so one of under 100 shares was inferred from the "
                f"price of {', '.join(guessed[:5])}{' and others' if guessed[5:] else ''}"
            )

    def _skip(self, kind: str) -> None:
        self._skipped[kind] = self._skipped.get(kind, 0) + 1

    def _stock(self, field: bytes) -> _Stock | None:
        if field not in self._stocks:
            symbol = field.decode("latin-1").strip(" \0")
            if not symbol.isascii():
                raise ValueError(f"symbol: {symbol!a} is not text")
            security = self._securities.get(self._feed, _IEX, symbol, self._has_orders)
            self._stocks[field] = None if security is None else _Stock(security)
        return self._stocks[field]

    def _set_level(self, stock: _Stock, is_bid: bool, fields: tuple[Any, ...]) -> None:
        stock.depth.set_level(is_bid, _price(fields[4]), fields[3])
        if fields[0] & _EVENT_COMPLETE:
            stock.security.quote(stock.depth.top(fields[1]))

    def _set_status(self, security: Security, kind: str, code: int, even_if_same: bool) -> None:
        if kind == "P":
            security.restrict_short_sales(code != 0, even_if_same)
        elif kind == "H":
            security.halt(_choice("trading status", code, "HOPT") != "T", even_if_same)
        elif self._has_orders:
            security.halt_here(_choice("operational halt", code, "ON") == "O", even_if_same)
        else:
            security.withdraw_quote(_choice("operational halt", code, "ON") == "O")

    def _trade(self, stock: _Stock, is_displayed: bool, fields: tuple[Any, ...]) -> None:
        qty: int = fields[-3]
        time_ns, price, trade_id = stock.security.time_ns, _price(fields[-2]), str(fields[-1])
        auction = bool(fields[0] & _CROSS)
        if auction:
            earlier = stock.cross_qty if time_ns == stock.cross_ns else 0
            stock.cross_ns, stock.cross_qty = time_ns, min(earlier + qty, MAX_QTY)
        if not self._has_orders:
            self._skip("T")
        elif not qty:
            self._sink.warn("messages for no shares were skipped")
        elif is_displayed:
            execution = FeedExecute(time_ns, str(fields[3]), qty, price, auction, trade_id=trade_id)
            stock.security.change_book(execution)
        else:
            trade = FeedTrade(time_ns, qty, price, None, auction, trade_id=trade_id)
            stock.security.change_book(trade)

    def _describe(self, stock: _Stock, kind: str, fields: tuple[Any, ...]) -> None:
        security, time_ns = stock.security, stock.security.time_ns
        if kind == "D":
            stock.depth.round_lot = fields[3]
            security.tell(Instrument(time_ns, fields[3] or None, _price(fields[4]) or None))
        elif kind == "A" and not (self._has_orders or security.venue == _IEX):
            self._skip(kind)  # It is not the auction of the venue whose away market this is.
        elif kind == "A":
            auction = IEX_KINDS[_choice("auction type", fields[0], "OCIHV")]
            side, price = fields[6].decode("latin-1"), _price(fields[4])
            security.tell(imbalance(time_ns, auction, side, fields[5], fields[3], price))
        elif chr(fields[0]) == "M":
            # The opening auction's shares are not the close's.
            is_closing = time_ns - stock.cross_ns < 60 * MINUTE
            security.tell(Close(time_ns, stock.cross_qty if is_closing else 0, _price(fields[3])))

    def _change_order(self, security: Security, kind: str, fields: tuple[Any, ...]) -> None:
        time_ns = security.time_ns
        if kind == "R":
            security.change_book(FeedCancel(time_ns, str(fields[3])))
        elif kind == "M":
            self._modify(security, fields)
        elif kind == "C":
            security.change_book(FeedClear(time_ns))
        elif kind == "B":
            self._sink.warn("trades that IEX later broke are kept, as they changed the book")
        elif not fields[4]:
            self._sink.warn("messages for no shares were skipped")
        else:
            side = "buy" if _choice("side", fields[0], "85") == "8" else "sell"
            price = _price(fields[5])
            security.change_book(FeedAdd(time_ns, str(fields[3]), side, fields[4], price))

    def _modify(self, security: Security, fields: tuple[Any, ...]) -> None:
        id, qty, price = str(fields[3]), fields[4], _price(fields[5])
        keeps_place = bool(fields[0] & _KEEPS_PRIORITY)
        order = security.book.orders.get(id)
        if keeps_place and order is not None and (price != order.price or qty > order.qty):
            self._sink.warn(
                "orders that grew or moved were put at the back, though IEX kept their priority"
            )
        security.modify(id, qty, price, not keeps_place)


def _set_quote(security: Security, fields: tuple[Any, ...]) -> None:
    flags, _, _, bid_qty, bid, ask, ask_qty = fields
    top = (
        _price(bid) if bid_qty else None,
        _price(ask) if ask_qty else None,
        bid_qty or None,
        ask_qty or None,
    )
    security.quote(NO_QUOTE if flags & _UNAVAILABLE else top)


def _price(units: int) -> int:
    if units * _PRICE_UNIT >= MAX_PRICE:
        raise ValueError(f"price: {units} ten-thousandths is a billion dollars or more")
    return units * _PRICE_UNIT


def _choice(field: str, code: int, letters: str) -> str:
    if chr(code) not in letters:
        raise ValueError(f"{field}: {chr(code)!a} is not one of {', '.join(letters)}")
    return chr(code)
