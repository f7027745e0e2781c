"""Midpoint orders."""

from typing import final

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.order_types.placement import Placement
from ruletape.projections.rules.rulebook import Rulebook


@final
class MidpointPricing(Pricing):
    """Works at the middle of the NBBO within its limit, and is parked while there is none."""

    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook)
        self._rule = rulebook["midpoint"]
        self.routes = False

    def reach(self, market: Market, order: LiveOrder, part: Part | None) -> int:
        return min(order.limit, market.book.midpoint(order.side))

    def place(self, market: Market, part: Part) -> Placement:
        return Placement(self.reach(market, part.order, part), NO_PRICE, self._rule)

    def watch(self, market: Market, part: Part) -> None:
        market.falls.of(part.order.side).midpoint.add(part, part.working)
        if part.working < part.order.limit:
            market.rises.of(part.order.side).midpoint.add(part, part.working)
