"""Non-Routable Limit and ALO orders that follow the market up to their limit: Rule 7.31E(e)."""

from typing import Final, final

from ruletape.projections.book import Part
from ruletape.projections.ladder import NO_PRICE
from ruletape.projections.matching.market import Market
from ruletape.projections.matching.pricing import Placement, Pricing, leaving
from ruletape.projections.orders import LiveOrder
from ruletape.projections.rule import Rule, Rulebook

WOULD_REPRICE: Final = "would-reprice"


def unless_cancelled(order: LiveOrder, placement: Placement, rule: Rule) -> Placement:
    """Cancel an order that asked never to be displayed at any price but its limit."""
    if placement.display != order.limit and "cancel-if-repriced" in order.terms.entry.flags:
        return leaving(WOULD_REPRICE, rule)
    return placement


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
        if order.limit < away:
            return Placement(order.limit, order.limit, None)
        book = market.book
        crossed = not order.arriving and -book.national(book.contra(order.side)) > away
        return Placement(away, market.ticks.behind(away), self._crossed if crossed else self._away)

    def _watch_shown(self, market: Market, part: Part) -> None:
        if part.display == part.order.limit:
            return
        market.rises.of(part.order.side).away.add(part, part.working)
        if part.working > part.display:
            market.falls.of(part.order.side).away.add(part, part.working)


@final
class AloPricing(NonRoutablePricing):
    """Takes only with price improvement, (e)(2)(A), and otherwise rests as (B) to (E) say."""

    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook)
        self.take_rule = rulebook["alo.take"]
        self._displayed = rulebook["alo.displayed"]
        self._away = rulebook["alo.away"]
        self._locks_hidden = rulebook["alo.hidden"]
        self._follow = self._stand = rulebook["alo.resting"]
        self._cancel = rulebook["alo.cancel"]

    def takes(self, market: Market, order: LiveOrder, contra: Part) -> bool:
        return -contra.working < order.limit

    def _fresh(self, market: Market, order: LiveOrder) -> Placement:
        if self._locks_displayed(market, order):
            price = market.ticks.behind(order.limit)
            return Placement(price, price, self._displayed)
        placement = super()._fresh(market, order)
        if placement.rule is None and market.book.contra_working(order.side) == order.limit:
            placement.rule = self._locks_hidden
        return placement

    def _place_hidden(self, market: Market, part: Part) -> Placement:
        order = part.order
        placement = super()._place_hidden(market, part)
        if order.terms.hidden or self._locks_displayed(market, order):
            fresh = self._fresh(market, order)
            placement.working = fresh.working
            placement.rule = fresh.rule if part.working == NO_PRICE else self._follow
        return placement

    def watch(self, market: Market, part: Part) -> None:
        order = part.order
        if part.working == order.limit or not self._locks_displayed(market, order):
            super().watch(market, part)
            return
        market.rises.of(part.order.side).contra_shown.add(part, order.limit)
        if not part.shows:
            market.falls.of(part.order.side).away.add(part, part.working)

    def _locks_displayed(self, market: Market, order: LiveOrder) -> bool:
        """When the away quote is nearer still, that is what holds the order back."""
        return order.limit == market.book.contra_shown(order.side) <= order.side.away
