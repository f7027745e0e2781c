"""Supplies the orders that a message file never adds.

They were entered before the file begins, or at a price beyond its levels. A later message may name
such an order; the rest of what the orderbook file shows has no id, and is given one.
"""

import heapq
from collections.abc import Iterator
from typing import Final, final

from ruletape.events.readers.feed_book import FeedBook
from ruletape.events.readers.lobster.messages import ADD, DELETE, EXECUTE, Message
from ruletape.events.readers.lobster.orderbook import BookRow
from ruletape.events.staging import ChainWriter
from ruletape.schemas.records import FeedAdd
from ruletape.units import MAX_QTY

_AFTER_EVERY_ID: Final = 1 << 64
_MAX_LOOKAHEAD: Final = 100_000
_SIDES: Final = ("buy", "sell")


@final
class Unadded:
    """An order known only from the messages that use it up. `row` is the first of them."""

    def __init__(self, message: Message) -> None:
        self.row = message.row
        self.id = message.id
        self.side = message.side
        self.price = message.price
        self.qty = 0
        self.placed = False


def find_unadded(messages: Iterator[Message]) -> list[Unadded]:
    open_qty: dict[int, int] = {}
    latest: dict[int, Unadded] = {}
    found: list[Unadded] = []
    for message in messages:
        id = message.id
        if message.kind == ADD:
            open_qty[id] = message.qty
            latest.pop(id, None)
        elif message.kind <= EXECUTE and id in open_qty:
            open_qty[id] -= message.qty
            if message.kind == DELETE or open_qty[id] <= 0:
                del open_qty[id]
        elif message.kind <= EXECUTE:
            if id not in latest:
                latest[id] = Unadded(message)
                found.append(latest[id])
            latest[id].qty = min(latest[id].qty + message.qty, MAX_QTY)
            if message.kind == DELETE:
                del latest[id]
    return found


def with_next_add(messages: Iterator[Message]) -> Iterator[tuple[Message, int]]:
    """Pair each message with the id of the first add at or after it."""
    waiting: list[Message] = []
    for message in messages:
        waiting.append(message)
        if message.kind == ADD or len(waiting) == _MAX_LOOKAHEAD:
            for earlier in waiting:
                yield earlier, message.id if message.kind == ADD else 0
            waiting = []
    for earlier in waiting:
        yield earlier, _AFTER_EVERY_ID


@final
class Seeder:
    """Writes snapshot adds ahead of each message. `book` must follow every event written."""

    def __init__(self, unadded: list[Unadded], book: FeedBook, writer: ChainWriter) -> None:
        self._book = book
        self._writer = writer
        self._by_row = {order.row: order for order in unadded}
        self._future = [(order.id, order.row) for order in unadded]
        heapq.heapify(self._future)
        self._waiting: dict[tuple[str, int], list[Unadded]] = {}
        self._edges: dict[str, int | None] = {}
        self._nameless = 0

    def before(self, message: Message, next_id: int, after: BookRow | None) -> None:
        """`after` is the book after the message, if there is an orderbook row for it."""
        # Ids rise with entry time, so an order joins its queue just before the first larger id.
        while self._future and self._future[0][0] < next_id:
            self._enter(self._by_row[heapq.heappop(self._future)[1]], message, after)
        named = self._by_row.get(message.row)
        if named is not None and not named.placed:
            self._place(named, message)
        if after is not None:
            for side in _SIDES:
                self._fill_new_levels(side, message, after)

    def _enter(self, order: Unadded, message: Message, after: BookRow | None) -> None:
        """Place an order now, unless the orderbook file shows that it is not there yet."""
        if order.placed:
            return
        side, price = order.side, order.price
        fits = str(order.id) not in self._book.orders
        if fits and after is not None and _in_view(side, price, after.edge(side)):
            fits = order.qty <= self._missing(side, price, after.qty_at(side, price), message)
        if fits:
            self._place(order, message)
        else:
            self._waiting.setdefault((side, price), []).append(order)

    def _fill_new_levels(self, side: str, message: Message, after: BookRow) -> None:
        """Only a level that has just come into view can hold anything that we have not seen."""
        first = side not in self._edges
        edge_before = self._edges.get(side)
        edge = self._edges[side] = after.edge(side)
        if not first and (edge == edge_before or edge_before is None):
            return
        levels: list[tuple[int, int]] = []
        for index in range(after.depth - 1, -1, -1):
            price, qty = after.level(side, index)
            if qty and not first and _in_view(side, price, edge_before):
                break
            if qty:
                levels.append((price, qty))
        for price, qty in reversed(levels):
            self._fill_level(side, price, self._missing(side, price, qty, message), message)

    def _fill_level(self, side: str, price: int, missing: int, message: Message) -> None:
        for order in self._waiting.get((side, price), []):
            if not order.placed and order.qty <= missing and str(order.id) not in self._book.orders:
                self._place(order, message)
                missing -= order.qty
        if missing > 0:
            # It goes last: no message names it, so nothing that traded here was behind it.
            self._nameless += 1
            self._write(f"unnamed-{self._nameless}", side, min(missing, MAX_QTY), price, message)

    def _missing(self, side: str, price: int, qty_after: int, message: Message) -> int:
        """Return how much more a level held before the message than our book does."""
        qty = qty_after
        if message.kind <= EXECUTE and message.price == price and message.side == side:
            qty += -message.qty if message.kind == ADD else message.qty
        return qty - self._book.levels(side).qty.get(price, 0)

    def _place(self, order: Unadded, message: Message) -> None:
        order.placed = True
        self._write(str(order.id), order.side, order.qty, order.price, message)

    def _write(self, id: str, side: str, qty: int, price: int, message: Message) -> None:
        event = FeedAdd(message.time_ns, id, side, qty, price, snapshot=True, record=message.row)
        self._book.apply(event)
        self._writer.add(event)


def _in_view(side: str, price: int, edge: int | None) -> bool:
    return edge is None or (price >= edge if side == "buy" else price <= edge)
