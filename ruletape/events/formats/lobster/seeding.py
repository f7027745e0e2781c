"""Supplies the orders that a message file never adds, and removes those that it never cancels.

They came or went before the file begins, or at a price beyond its levels. A later message may name
such an order; the rest of what the orderbook file shows has no id, and is given one.
"""

import heapq
from bisect import bisect_left, bisect_right
from typing import Final, final

from ruletape.events.formats.feeds.book import FeedBook
from ruletape.events.formats.lobster.messages import ADD, DELETE, EXECUTE, Message
from ruletape.events.formats.lobster.orderbook import BookRow
from ruletape.events.formats.lobster.unseen import Unadded, Unseen
from ruletape.events.log.sink import ChainWriter
from ruletape.schemas.records import FeedAdd, FeedCancel
from ruletape.units import MAX_QTY

_SIDES: Final = ("buy", "sell")


@final
class Amount:
    def __init__(self) -> None:
        self.orders = 0
        self.shares = 0

    def add(self, shares: int) -> None:
        self.orders += 1
        self.shares += shares


@final
class _Level:
    """What may be put on one price level, or taken off it, to agree with the orderbook file."""

    def __init__(self) -> None:
        self.unadded: list[Unadded] = []
        self.unused: dict[str, int] = {}  # By id, in time priority.


@final
class Seeder:
    """Writes snapshot events ahead of each message. `book` must follow every event written."""

    def __init__(self, unseen: Unseen, book: FeedBook, writer: ChainWriter) -> None:
        self.named, self.unnamed, self.removed = Amount(), Amount(), Amount()
        self._book = book
        self._writer = writer
        self._unused = unseen.unused
        self._by_row = {order.row: order for order in unseen.unadded}
        self._future = [(order.id, order.row) for order in unseen.unadded]
        heapq.heapify(self._future)
        self._out_of_view: list[Unadded] = []
        self._levels: dict[tuple[str, int], _Level] = {}
        self._edges: dict[str, int | None] = {}

    def before(self, message: Message, next_id: int, after: BookRow | None) -> None:
        """`after` is the book after the message, if there is an orderbook row for it."""
        # Ids rise with entry time, so an order joins its queue just before the first larger id.
        while self._future and self._future[0][0] < next_id:
            self._enter(self._by_row[heapq.heappop(self._future)[1]], message, after)
        if message.kind == ADD and self._out_of_view:
            self._enter_out_of_view(message, after)
        is_changed = self._ready(message, after is not None)
        if after is None:
            return
        for side in _SIDES:
            self._square_new_levels(side, message, after)
        side, price = message.side, message.price
        if is_changed and _in_view(side, price, after.edge(side)):
            self._square(side, price, after.qty_at(side, price), message)
        if message.row in self._unused:
            self._level(side, price).unused[str(message.id)] = self._unused[message.row]

    def _enter(self, order: Unadded, message: Message, after: BookRow | None) -> None:
        """Place an order now, unless the orderbook file shows, or may, that it is not there yet."""
        side, price = order.side, order.price
        if after is None:
            self._place_if_free(order, message)
            return
        self._level(side, price).unadded.append(order)
        if not _in_view(side, price, after.edge(side)):
            self._out_of_view.append(order)
        elif order.qty <= self._missing(side, price, after.qty_at(side, price), message):
            self._place_if_free(order, message)

    def _enter_out_of_view(self, message: Message, after: BookRow | None) -> None:
        """This add has a larger id, so they have all been entered by now."""
        for order in self._out_of_view:
            if after is None or not _in_view(order.side, order.price, after.edge(order.side)):
                self._place_if_free(order, message)
        self._out_of_view = []

    def _ready(self, message: Message, is_paired: bool) -> bool:
        """Give the message's order the size that it needs; return whether that changed the book."""
        named = self._by_row.get(message.row)
        if named is not None and not named.placed:
            self._place(named, message)
            return True
        if is_paired and message.kind == DELETE:
            id = str(message.id)
            order = self._book.orders.get(id)
            if order is not None and order.qty > message.qty:
                self._level(order.side, order.price).unused.pop(id, None)
                self._remove(id, order.qty - message.qty, message)
                return True
        return False

    def _square_new_levels(self, side: str, message: Message, after: BookRow) -> None:
        """Only a level that has just come into view can have changed without a message."""
        first = side not in self._edges
        edge_before = self._edges.get(side)
        edge = self._edges[side] = after.edge(side)
        is_wider = edge != edge_before and (edge is None or not _in_view(side, edge, edge_before))
        if not (first or is_wider):
            return
        shown = dict.fromkeys(self._prices_between(side, edge_before, edge), 0)
        for index in range(after.depth - 1, -1, -1):
            price, qty = after.level(side, index)
            if qty and not first and _in_view(side, price, edge_before):
                break
            if qty:
                shown[price] = qty
        for price in sorted(shown, reverse=side == "buy"):
            self._square(side, price, shown[price], message)

    def _prices_between(self, side: str, near: int | None, far: int | None) -> list[int]:
        """Return our book's prices that are worse than `near`, and no worse than `far`."""
        prices = self._book.levels(side).prices
        low, high = (far, near) if side == "buy" else (near, far)
        find = bisect_left if side == "buy" else bisect_right
        start = 0 if low is None else find(prices, low)
        return prices[start : len(prices) if high is None else find(prices, high)]

    def _square(self, side: str, price: int, qty_after: int, message: Message) -> None:
        level = self._level(side, price)
        level.unadded = [order for order in level.unadded if order.row >= message.row]
        missing = self._missing(side, price, qty_after, message)
        if missing < 0:
            missing = -self._thin(level, -missing, message)
        for order in level.unadded:
            if order.qty <= missing and self._place_if_free(order, message):
                missing -= order.qty
        if missing > 0:
            # It goes last: no message names it, so nothing that traded here was behind it.
            qty = min(missing, MAX_QTY)
            self.unnamed.add(qty)
            id = f"unnamed-{self.unnamed.orders}"
            level.unused[id] = qty
            self._add(id, side, qty, price, message)

    def _thin(self, level: _Level, excess: int, message: Message) -> int:
        """Take off what no later message needs, whole orders first; return the excess left."""
        orders = self._book.orders
        live = [id for id in level.unused if id in orders]
        whole = [id for id in live if level.unused[id] >= orders[id].qty]
        for id in whole + [id for id in live if level.unused[id] < orders[id].qty]:
            qty = min(excess, level.unused[id], orders[id].qty)
            if qty:
                self._remove(id, qty, message)
                level.unused[id] -= qty
                excess -= qty
        level.unused = {id: level.unused[id] for id in live if level.unused[id]}
        # Failing that, an order's id was no guide to when it came, and it must wait again.
        for order in reversed(level.unadded):
            id = str(order.id)
            if excess > 0 and order.placed and order.row > message.row and id in orders:
                order.placed = False
                excess -= orders[id].qty
                self._remove(id, orders[id].qty, message)
        return excess

    def _missing(self, side: str, price: int, qty_after: int, message: Message) -> int:
        """Return how much more a level held before the message than our book does."""
        qty = qty_after
        if message.kind <= EXECUTE and message.price == price and message.side == side:
            qty += -message.qty if message.kind == ADD else message.qty
        return qty - self._book.levels(side).qty.get(price, 0)

    def _level(self, side: str, price: int) -> _Level:
        level = self._levels.get((side, price))
        if level is None:
            level = self._levels[side, price] = _Level()
        return level

    def _place_if_free(self, order: Unadded, message: Message) -> bool:
        if order.placed or str(order.id) in self._book.orders:
            return False
        self._place(order, message)
        return True

    def _place(self, order: Unadded, message: Message) -> None:
        order.placed = True
        self.named.add(order.qty)
        self._add(str(order.id), order.side, order.qty, order.price, message)

    def _add(self, id: str, side: str, qty: int, price: int, message: Message) -> None:
        self._write(FeedAdd(message.time_ns, id, side, qty, price, "", True, record=message.row))

    def _remove(self, id: str, qty: int, message: Message) -> None:
        self.removed.add(qty)
        part = qty if qty < self._book.orders[id].qty else 0
        self._write(FeedCancel(message.time_ns, id, part, True, record=message.row))

    def _write(self, event: FeedAdd | FeedCancel) -> None:
        self._book.apply(event)
        self._writer.add(event)


def _in_view(side: str, price: int, edge: int | None) -> bool:
    return edge is None or (price >= edge if side == "buy" else price <= edge)
