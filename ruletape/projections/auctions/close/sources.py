"""Where the close finds interest: its own pools, and the continuous book.

Each keeps its quantities by price level as orders come and go, so no calculation visits an order.
Prices here are signed, as on the book, and `sign` is 1 for the buy side and -1 for the sell side.
"""

from typing import final

from ruletape.projections.book.book import Book
from ruletape.projections.book.ladder import NO_PRICE, UNBOUNDED
from ruletape.projections.book.orders import Level, LiveOrder, Part, Side


class Source:
    """One side of a book."""

    def __init__(self, side: Side) -> None:
        self.side = side

    def qty(self, level: Level) -> int:
        return level.working_qty

    def total(self, price: int) -> int:
        """Return the quantity at or ahead of a price."""
        return self._sum(0, self.depth(price))

    def depth(self, price: int) -> int:
        """Count the levels at or ahead of a price."""
        low, high = 0, self.side.depth()
        while low < high:
            middle = (low + high) >> 1
            if self.side.level(middle).price >= price:
                low = middle + 1
            else:
                high = middle
        return low

    def parts(self, price: int) -> list[Part]:
        """Return the parts at or ahead of a price."""
        return [part for at in range(self.depth(price)) for part in self.side.level(at).parts()]

    def _sum(self, start: int, end: int) -> int:
        total = 0
        for depth in range(start, end):
            total += self.qty(self.side.level(depth))
        return total


@final
class PoolSide(Source):
    """Keeps the last total up to date, so the next costs only the levels between their prices."""

    def __init__(self, sign: int) -> None:
        super().__init__(Side(sign))
        self._price = UNBOUNDED
        self._total = 0

    def changed(self, price: int, qty: int) -> None:
        if price >= self._price:
            self._total += qty

    def total(self, price: int) -> int:
        old, new = self.depth(self._price), self.depth(price)
        self._total += self._sum(old, new) - self._sum(new, old)
        self._price = price
        return self._total


@final
class Pool:
    """Closing orders of one kind, each a single part at the price at which it ranks."""

    def __init__(self) -> None:
        self.parts: dict[LiveOrder, Part] = {}
        self._buys = PoolSide(1)
        self._sells = PoolSide(-1)

    def source(self, sign: int) -> PoolSide:
        return self._buys if sign > 0 else self._sells

    def add(self, order: LiveOrder, price: int, time: int) -> Part:
        part = self.parts[order] = Part(order, order.open, False, time)
        source = self.source(order.side.sign)
        source.side.add(part, price, NO_PRICE)
        source.changed(price, part.qty)
        return part

    def hold_at(self, order: LiveOrder, price: int) -> None:
        """Rank an order no further ahead than this price. It keeps its time."""
        part, source = self.parts[order], self.source(order.side.sign)
        if part.working > price:
            source.changed(part.working, -part.qty)
            source.side.remove(part)
            source.side.add(part, price, NO_PRICE)
            source.changed(price, part.qty)

    def shrink(self, order: LiveOrder, qty: int) -> None:
        part, source = self.parts[order], self.source(order.side.sign)
        source.changed(part.working, -qty)
        if qty < part.qty:
            source.side.resize(part, part.qty - qty)
        else:
            source.side.remove(part)
            del self.parts[order]


@final
class BookLess(Source):
    """One side of the continuous book, less some orders that count somewhere else."""

    def __init__(self, book: Book, sign: int) -> None:
        super().__init__(book.bids if sign > 0 else book.asks)
        self._by_price: dict[int, int] = {}
        self._by_order: dict[LiveOrder, list[tuple[int, int]]] = {}

    def leave_out(self, order: LiveOrder) -> None:
        """Call this again whenever the order's parts have changed."""
        for price, qty in self._by_order.pop(order, []):
            self._by_price[price] -= qty
        parts = [order.child, order.later_child, order.reserve]
        if order.open:
            self._by_order[order] = [(p.working, p.qty) for p in parts if p is not None]
            for price, qty in self._by_order[order]:
                self._by_price[price] = self._by_price.get(price, 0) + qty

    def qty(self, level: Level) -> int:
        return level.working_qty - self._by_price.get(level.price, 0)

    def parts(self, price: int) -> list[Part]:
        return [part for part in super().parts(price) if part.order not in self._by_order]
