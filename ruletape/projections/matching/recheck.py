"""Finds the resting orders that have come to be able to trade without moving.

An order with a minimum may rest crossing orders that are too small for it, and a peg's discretion
may come to cover an order that is already resting. Neither wakes a watch.
"""

from heapq import heapify, heappop, heappush
from typing import final

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part, Side
from ruletape.projections.order_types.discretionary_peg import DiscretionPricing, behind_the_bid


@final
class _Limits:
    """The limits of one side's pegs of one type. Those of orders that have gone drop out lazily."""

    def __init__(self, side: Side, pricing: DiscretionPricing) -> None:
        self.side = side
        self.pricing = pricing
        self._heap: list[tuple[int, int, LiveOrder]] = []
        self._added = 0
        self._room = 64

    def add(self, order: LiveOrder) -> None:
        if len(self._heap) > self._room:
            self._heap = [entry for entry in self._heap if entry[2].open]
            heapify(self._heap)
            self._room = 2 * len(self._heap) + 64
        self._added += 1
        heappush(self._heap, (-order.limit, self._added, order))

    def highest(self) -> int:
        heap = self._heap
        while heap and not heap[0][2].open:
            heappop(heap)
        return -heap[0][0] if heap else NO_PRICE


@final
class Recheck:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._minimums = False
        self._pegs: list[_Limits] = []

    def add(self, order: LiveOrder) -> None:
        """Note a resting order that has a minimum or discretion."""
        self._minimums = self._minimums or order.terms.min_qty > 0
        pricing = order.terms.order_type
        if isinstance(pricing, DiscretionPricing):
            self._limits(order.side, pricing).add(order)

    def takers(self) -> list[Part]:
        """Return the parts that may be able to take, by working time."""
        book = self._market.book
        found: dict[int, Part] = {}
        for side in [book.bids, book.asks]:
            contra = book.contra_working(side)
            for part in self._crossing(side, contra):
                found[part.time] = part
            if self._pegs:
                price = min(contra, -self._furthest(book.contra(side)))
                for part in self.reaching(side, price):
                    found[part.time] = part
        return [found[time] for time in sorted(found)]

    def reaching(self, side: Side, price: int) -> list[Part]:
        """Return the pegs whose discretion covers this price, best ranked first."""
        part = self.first_peg(side, price)
        pegs = []
        while part is not None:
            if self.reaches(part, price):
                pegs.append(part)
            part = part.behind
        return pegs

    def first_peg(self, side: Side, price: int) -> Part | None:
        """Return the head of the queue where pegs rest, if any of them might reach this price.

        One that rests anywhere else is at its limit or a ceiling, and so has no discretion.
        """
        if self._furthest(side) < price:
            return None
        level = side.find(behind_the_bid(self._market, side))
        return None if level is None else level.head

    def reaches(self, part: Part, price: int) -> bool:
        pricing = part.order.terms.order_type
        if not isinstance(pricing, DiscretionPricing):
            return False
        return part.working < price <= pricing.discretion(self._market, part.order)

    def _furthest(self, side: Side) -> int:
        furthest = NO_PRICE
        for limits in self._pegs:
            if limits.side is side:
                reach = min(limits.highest(), limits.pricing.furthest(self._market, side))
                furthest = max(furthest, reach)
        return furthest

    def _crossing(self, side: Side, contra: int) -> list[Part]:
        parts: list[Part] = []
        for depth in range(side.depth() if self._minimums else 0):
            level = side.level(depth)
            if level.price < contra:
                break
            parts += [part for part in level.parts() if part.order.terms.min_qty]
        return parts

    def _limits(self, side: Side, pricing: DiscretionPricing) -> _Limits:
        for limits in self._pegs:
            if limits.side is side and limits.pricing is pricing:
                return limits
        self._pegs.append(_Limits(side, pricing))
        return self._pegs[-1]
