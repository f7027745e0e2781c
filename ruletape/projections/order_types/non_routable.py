"""Non-Routable Limit Orders, which follow the away quote up to their limit: Rule 7.31E(e)(1)."""

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.order_types.placement import Placement, unless_cancelled
from ruletape.projections.rules.rulebook import Rulebook


class NonRoutablePricing(Pricing):
    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook)
        self.routes = False
        self._away = self._follow = rulebook["non_routable.away"]
        self._stand = rulebook["non_routable.stand"]
        self._cancel = rulebook["non_routable.cancel"]
        self._crossed = rulebook["reserve.crossed"]

    def _place_shown(self, market: Market, part: Part) -> Placement:
        order = part.order
        if part.display == NO_PRICE:
            return unless_cancelled(order, self._fresh(market, order), self._cancel)
        if order.side.away <= part.display:
            return Placement(part.display, part.display, self._stand)
        placement = self._fresh(market, order)
        placement.rule = self._follow
        return placement

    def _fresh(self, market: Market, order: LiveOrder) -> Placement:
        away = order.away()
        if order.bound < away:
            return Placement(order.bound, order.bound, None)
        book = market.book
        crossed = not order.arriving and -book.national(book.contra(order.side)) > away
        return Placement(away, market.ticks.behind(away), self._crossed if crossed else self._away)

    def _watch_shown(self, market: Market, part: Part) -> None:
        if part.display >= part.order.bound:
            return
        market.rises.of(part.order.side).away.add(part, part.working)
        if part.working > part.display:
            market.falls.of(part.order.side).away.add(part, part.working)
