"""The little of a feed's book that a reader needs: live orders, level sizes and the best prices."""

from bisect import bisect_left, insort
from typing import Final, final

from ruletape.events.log.sink import ChainWriter
from ruletape.schemas.base import Event
from ruletape.schemas.records import FeedAdd, FeedCancel, FeedClear, FeedExecute, FeedReplace, Quote
from ruletape.units import MAX_QTY

Top = tuple[int | None, int | None, int | None, int | None]
"""Bid, ask, bid quantity and ask quantity, each None for an empty side."""
NO_QUOTE: Final[Top] = (None, None, None, None)


@final
class LiveOrder:
    def __init__(self, side: str, qty: int, price: int, firm: str) -> None:
        self.side = side
        self.firm = firm
        self.qty = qty
        self.price = price


@final
class Levels:
    """One side's total quantity at each price. `prices` rises."""

    def __init__(self) -> None:
        self.qty: dict[int, int] = {}
        self.prices: list[int] = []

    def change(self, price: int, by: int) -> None:
        before = self.qty.get(price, 0)
        if not before:
            insort(self.prices, price)
        if before + by:
            self.qty[price] = before + by
        else:
            del self.qty[price]
            del self.prices[bisect_left(self.prices, price)]


@final
class FeedBook:
    """`orders` is in time priority. An event about an unknown order changes nothing."""

    def __init__(self) -> None:
        self.orders: dict[str, LiveOrder] = {}
        self.bids = Levels()
        self.asks = Levels()

    def levels(self, side: str) -> Levels:
        return self.bids if side == "buy" else self.asks

    def top(self) -> Top:
        bid = self.bids.prices[-1] if self.bids.prices else None
        ask = self.asks.prices[0] if self.asks.prices else None
        return (
            bid,
            ask,
            None if bid is None else min(self.bids.qty[bid], MAX_QTY),
            None if ask is None else min(self.asks.qty[ask], MAX_QTY),
        )

    def is_crossed(self) -> bool:
        bids, asks = self.bids.prices, self.asks.prices
        return len(bids) > 0 and len(asks) > 0 and bids[-1] > asks[0]

    def apply(self, event: Event) -> None:
        if isinstance(event, FeedAdd):
            self._add(event.id, LiveOrder(event.side, event.qty, event.price, event.firm))
        elif isinstance(event, FeedCancel):
            self._take(event.id, event.qty or MAX_QTY)
        elif isinstance(event, FeedExecute):
            self._take(event.id, event.qty)
        elif isinstance(event, FeedReplace):
            self._replace(event)
        elif isinstance(event, FeedClear):
            self.orders, self.bids, self.asks = {}, Levels(), Levels()

    def _add(self, id: str, order: LiveOrder) -> None:
        self._take(id, MAX_QTY)
        self.orders[id] = order
        self.levels(order.side).change(order.price, order.qty)

    def _take(self, id: str, qty: int) -> None:
        order = self.orders.get(id)
        if order is None or not qty:
            return
        taken = min(qty, order.qty)
        self.levels(order.side).change(order.price, -taken)
        order.qty -= taken
        if not order.qty:
            del self.orders[id]

    def _replace(self, event: FeedReplace) -> None:
        order = self.orders.get(event.id)
        if order is None:
            return
        if event.new_id == event.id and event.price == order.price and event.qty < order.qty:
            self._take(event.id, order.qty - event.qty)
        else:
            self._take(event.id, MAX_QTY)
            self._add(event.new_id, LiveOrder(order.side, event.qty, event.price, order.firm))


@final
class Quoter:
    """Writes a quote whenever the best prices or their quantities differ from the last written."""

    def __init__(self, writer: ChainWriter) -> None:
        self._writer = writer
        self._top = NO_QUOTE

    def show(self, top: Top, time_ns: int, record: int) -> None:
        if top != self._top:
            self._top = top
            self._writer.add(Quote(time_ns, top[0], top[1], top[2], top[3], "", record))
