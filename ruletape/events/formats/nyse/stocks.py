"""What the messages of NYSE's feeds do to a stock, whether they came as binary or as TAQ's text.

Methods raise ValueError for a field that NYSE would never send. Prices are billionths of a dollar.
"""

from typing import Final, final

from ruletape.events.formats.feeds.imbalances import imbalance, nyse_kind
from ruletape.events.formats.feeds.securities import Securities, Security
from ruletape.events.log.sink import Sink
from ruletape.schemas.records import (
    Close,
    FeedAdd,
    FeedCancel,
    FeedClear,
    FeedExecute,
    FeedReplace,
    FeedTrade,
    Instrument,
)

# Message types.
SEQUENCE_RESET: Final = 1
TIME_REFERENCE: Final = 2
MAPPING: Final = 3
SYMBOL_CLEAR: Final = 32
STATUS: Final = 34
ADD: Final = 100
MODIFY: Final = 101
DELETE: Final = 102
EXECUTION: Final = 103
REPLACE: Final = 104
IMBALANCE: Final = 105
REFRESH: Final = 106
HIDDEN_TRADE: Final = 110
CROSS: Final = 111
TRADE_CANCEL: Final = 112
CROSS_CORRECTION: Final = 113
RETAIL_INTEREST: Final = 114
SUMMARY: Final = 223

MARKETS: Final = {1: "XNYS", 3: "ARCX", 9: "XASE", 10: "XCIS", 11: "XCHI"}
_LISTING_CODES: Final = {"XNYS": "N", "ARCX": "P", "XASE": "A", "XCHI": "M"}
_SESSIONS: Final = ("P", "B", "E", "O", "L", "X")
_NOT_HALTED: Final = ("~", "", " ", "\0")
_CLOSING_AUCTION: Final = "6"
_OTHER_FEEDS: Final = {140: "BBO", 220: "Trades", 221: "Trades", 222: "Trades"}


def skipped_name(kind: int) -> str:
    feed = _OTHER_FEEDS.get(kind)
    return f"of type {kind}" + (f" (NYSE's {feed} feed, which is not read)" if feed else "")


@final
class Stock:
    """Call `at` before anything else that a message does."""

    def __init__(self, security: Security, market: str, sink: Sink) -> None:
        self.security = security
        self.market = market
        self._sink = sink
        self._listed_here = True
        self._reference: Instrument | None = None
        self._has_orders = self._refreshing = False
        self._close: Close | None = None
        self._close_id = ""

    def describe(self, listing_code: str, round_lot: int, prior_close: int, record: int) -> None:
        """A mapping has no time, so it waits for the stock's next message that has one."""
        self._listed_here = listing_code == _LISTING_CODES.get(self.market)
        self._reference = Instrument(0, round_lot or None, prior_close or None, record=record)

    def is_undated(self) -> bool:
        return self._reference is not None

    def at(self, time_ns: int, record: int) -> None:
        if self.security.at(time_ns, record):
            self._has_orders = self._refreshing = False
            self._close, self._close_id = None, ""
        reference, self._reference = self._reference, None
        if reference is not None:
            reference.time_ns = time_ns
            self.security.tell(reference)

    def add(self, id: str, side: str, qty: int, price: int, firm: str, refresh: bool) -> None:
        if side not in ("B", "S"):
            raise ValueError(f"side: {side!a} is neither B nor S")
        if refresh and not self._refreshing and self.security.book.orders:
            self.clear()  # TAQ leaves out the Symbol Clear that opens a refresh.
        self._has_orders, self._refreshing = True, refresh
        if self._has_shares(qty):
            name, time_ns = "buy" if side == "B" else "sell", self.security.time_ns
            self.security.change_book(FeedAdd(time_ns, id, name, qty, price, firm, refresh))

    def modify(self, id: str, qty: int, price: int, loses_place: bool) -> None:
        self._refreshing = False
        order = self.security.book.orders.get(id)
        if order is not None and price == order.price and qty > order.qty and not loses_place:
            self._sink.warn("orders that grew were put at the back, though NYSE kept their place")
        self.security.modify(id, qty, price, loses_place)

    def delete(self, id: str) -> None:
        self._refreshing = False
        self.security.change_book(FeedCancel(self.security.time_ns, id))

    def replace(self, id: str, new_id: str, qty: int, price: int, side: str) -> None:
        """Only later versions give the side, which is all that an unknown order's heir lacks."""
        self._refreshing = False
        if qty and side in ("B", "S") and id not in self.security.book.orders:
            self.security.change_book(FeedCancel(self.security.time_ns, id, more=True))
            self.add(new_id, side, qty, price, "", False)
        elif not qty or id == new_id:
            self.security.modify(id, qty, price, True)
        else:
            self.security.change_book(FeedReplace(self.security.time_ns, id, new_id, qty, price))

    def execute(self, id: str, qty: int, price: int, trade_id: str, printable: bool) -> None:
        """Shares are not printable when a cross will report them in bulk."""
        self._refreshing = False
        if self._has_shares(qty):
            event = FeedExecute(self.security.time_ns, id, qty, price, not printable)
            event.trade_id = trade_id
            self.security.change_book(event)

    def trade_hidden(self, qty: int, price: int, trade_id: str, printable: bool) -> None:
        if printable and self._has_shares(qty):
            self.security.tell(FeedTrade(self.security.time_ns, qty, price, trade_id=trade_id))

    def cross(self, qty: int, price: int, cross_id: str, kind: str) -> None:
        if not qty:
            return
        time_ns = self.security.time_ns
        self.security.tell(FeedTrade(time_ns, qty, price, None, True, trade_id=cross_id))
        if kind == _CLOSING_AUCTION and self._listed_here:
            self._close_id = cross_id
            self._tell_close(qty, price)

    def correct_cross(self, cross_id: str, qty: int) -> None:
        self._sink.warn("crosses that NYSE later corrected are kept as they were first reported")
        if self._close is not None and cross_id == self._close_id:
            self._tell_close(qty, self._close.price)

    def cancel_trade(self) -> None:
        self._sink.warn("trades that NYSE later cancelled are kept, as they changed the book")

    def summarise(self, close: int) -> None:
        """The summary has the close of a stock that had no closing auction."""
        if close and self._listed_here and self._close is None:
            if not self._has_orders:
                self._sink.warn("closes known only from a stock summary were given a size of 0")
            self._tell_close(0, close)

    def publish_imbalance(self, kind: str, side: str, qty: int, paired: int, price: int) -> None:
        time_ns = self.security.time_ns
        name = nyse_kind(kind, time_ns)
        if name is None:
            self._sink.warn(f"imbalances of the unknown auction type {kind!a} were skipped")
        else:
            self.security.tell(imbalance(time_ns, name, side, qty, paired, price))

    def set_status(self, status: str, halt_condition: str, short_sales: str) -> None:
        """Every status message restates both conditions, so one that was missed is made good."""
        security = self.security
        if status in ("4", "5", "6"):
            security.halt(status != "5", status == "5")
        elif status in _SESSIONS:
            security.halt(halt_condition not in _NOT_HALTED)
        if status in ("A", "C", "D"):
            security.restrict_short_sales(status != "D", status == "D")
        elif short_sales in ("E", "~"):
            security.restrict_short_sales(short_sales == "E")
        if status == "X" and security.book.orders:
            self.clear()  # The close cancels what is left, with no message for each order.

    def clear(self) -> None:
        self.security.change_book(FeedClear(self.security.time_ns))

    def _tell_close(self, qty: int, price: int) -> None:
        self._close = Close(self.security.time_ns, qty, price)
        self.security.tell(self._close)

    def _has_shares(self, qty: int) -> bool:
        if not qty:
            self._sink.warn("messages for no shares were skipped")
        return qty > 0


@final
class Stocks:
    def __init__(self, securities: Securities, sink: Sink) -> None:
        self._securities = securities
        self._sink = sink
        self._stocks: dict[Security, Stock] = {}

    def get(self, market: str, symbol: str) -> Stock | None:
        """Return nothing if --symbol leaves it out."""
        security = self._securities.get(f"the feed of {market}", market, symbol)
        if security is None:
            return None
        if security not in self._stocks:
            self._stocks[security] = Stock(security, market, self._sink)
        return self._stocks[security]

    def finish(self, time_ns: int) -> None:
        """Give this time to the mappings of stocks that had no later message."""
        for stock in self._stocks.values():
            if stock.is_undated():
                stock.at(max(time_ns, stock.security.time_ns), 0)
