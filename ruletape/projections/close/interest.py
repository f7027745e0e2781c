"""Buying and selling interest by price, and the imbalance and clearing price that it gives.

Quantities are kept by price level as orders come and go, so a calculation adds up levels.
"""

from typing import NamedTuple, final

from ruletape.projections.book import Book, Level, Part, Side
from ruletape.projections.ladder import NO_PRICE, UNBOUNDED
from ruletape.projections.orders import Home, LiveOrder


class Figures(NamedTuple):
    """Rule 7.35(a)(4). `sign` is 1 for a buy imbalance, -1 for a sell imbalance and 0 for none."""

    sign: int
    qty: int
    paired: int
    unpaired: int


def side_name(sign: int) -> str:
    return "buy" if sign > 0 else "sell" if sign else ""


@final
class Pool:
    """Closing orders of one kind, each a single part at the price at which it ranks."""

    def __init__(self) -> None:
        self.book = Book("")
        self.parts: dict[LiveOrder, Part] = {}

    def add(self, order: LiveOrder, price: int, time: int) -> Part:
        part = self.parts[order] = Part(order, order.open, False, time)
        self._side(order).add(part, price, NO_PRICE)
        return part

    def shrink(self, order: LiveOrder, qty: int) -> None:
        part = self.parts[order]
        if qty < part.qty:
            self._side(order).resize(part, part.qty - qty)
        else:
            self._side(order).remove(part)
            del self.parts[order]

    def _side(self, order: LiveOrder) -> Side:
        return self.book.bids if order.side.sign > 0 else self.book.asks


@final
class Source:
    """A book's part in some interest, less the orders of one home, which count somewhere else."""

    def __init__(self, book: Book, without: Home | None = None) -> None:
        self._book = book
        self._without = without

    def side(self, sign: int) -> Side:
        return self._book.bids if sign > 0 else self._book.asks

    def levels(self, sign: int, price: int) -> list[Level]:
        """Return the levels at or ahead of a signed price, best first."""
        side, found = self.side(sign), []
        for depth in range(side.depth()):
            level = side.level(depth)
            if level.price < price:
                break
            found.append(level)
        return found

    def parts(self, sign: int, price: int) -> list[Part]:
        return [
            part
            for level in self.levels(sign, price)
            for part in level.parts()
            if part.order.home is not self._without
        ]

    def qty(self, level: Level) -> int:
        qty = level.working_qty
        part = None if self._without is None else level.head
        while part is not None:
            if part.order.home is self._without:
                qty -= part.qty
            part = part.behind
        return qty


@final
class Interest:
    """Orders that can make an imbalance, and those that can only offset one. Prices are true."""

    def __init__(self, making: list[Source], offsetting: list[Source]) -> None:
        self._making = making
        self._offsetting = offsetting

    def figures_if_known(self, price: int | None) -> Figures | None:
        """With no price, only market orders can be added up: every price gives the same answer."""
        if price is not None:
            return self.figures(price)
        sides = [one.side(sign) for one in self._making + self._offsetting for sign in (1, -1)]
        limited = any(s.depth() and s.level(s.depth() - 1).price != UNBOUNDED for s in sides)
        return None if limited else self.figures(1)

    def figures(self, price: int) -> Figures:
        """Only better-priced orders make an imbalance; at-priced ones also offset and pair."""
        buying, selling = _total(self._making, 1, price), _total(self._making, -1, -price)
        sign = 1 if buying > selling else -1
        heavy = max(buying, selling)
        contra = min(buying, selling) + _total(self._offsetting, -sign, -sign * price)
        paired = min(heavy, contra)
        qty = max(0, _total(self._making, sign, sign * price + 1) - contra)
        return Figures(sign if qty else 0, qty, paired, heavy - paired)

    def clearing_price(self, reference: int) -> int | None:
        """Return the price nearest the reference that leaves no imbalance, if there is one.

        As the price moves the imbalance's way, its own orders stop being better-priced and contra
        orders become eligible. Each takes its quantity off the imbalance.
        """
        figures = self.figures(reference)
        sign, left = figures.sign, figures.qty
        if not left:
            return reference
        steps = self._contra_steps(sign, reference, left)
        for source in self._making:
            ahead = source.levels(sign, sign * reference + 1)
            steps += [(level.price, source.qty(level)) for level in ahead]
        for price, qty in sorted(steps):
            left -= qty
            if left <= 0:
                return None if price == UNBOUNDED else sign * price
        raise AssertionError("an imbalance is no larger than the orders that make it")

    def furthest_price(self, reference: int) -> int:
        """With no clearing price, return the nearest at which every contra order trades."""
        figures = self.figures(reference)
        steps = self._contra_steps(figures.sign, reference, figures.qty)
        return figures.sign * max(steps)[0] if steps else reference

    def _contra_steps(self, sign: int, reference: int, wanted: int) -> list[tuple[int, int]]:
        """Return (signed price, quantity) beyond the reference: from each source, just enough."""
        steps = []
        for source in self._making + self._offsetting:
            side, left = source.side(-sign), wanted
            for depth in range(side.depth()):
                level = side.level(depth)
                qty = source.qty(level) if -level.price > sign * reference else 0
                if qty:
                    steps.append((-level.price, qty))
                    left -= qty
                    if left <= 0:
                        break
        return steps


def _total(sources: list[Source], sign: int, price: int) -> int:
    total = 0
    for source in sources:
        for level in source.levels(sign, price):
            total += source.qty(level)
    return total
