"""Add Liquidity Only (ALO) orders for equities: Rule 7.31E(e)(2)."""

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.order_types.non_display_remove import removes
from ruletape.projections.order_types.non_routable import NonRoutablePricing
from ruletape.projections.order_types.placement import Placement
from ruletape.projections.rules.rulebook import Rulebook


class AloPricing(NonRoutablePricing):
    """Takes only with price improvement, (e)(2)(A), and otherwise rests as (B) to (E) say."""

    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook)
        self.take_rule = rulebook["alo.take"]
        self.taken_rule = rulebook["non_display_remove"]
        self.adds_only = True
        self._displayed = rulebook["alo.displayed"]
        self._away = rulebook["alo.away"]
        self._locks_hidden = rulebook["alo.hidden"]
        self._follow = self._stand = rulebook["alo.resting"]
        self._cancel = rulebook["alo.cancel"]

    def takes(self, market: Market, order: LiveOrder, contra: Part) -> bool:
        return -contra.working < order.bound

    def taken_by(self, contra: Part) -> bool:
        return removes(contra)

    def _fresh(self, market: Market, order: LiveOrder) -> Placement:
        if self._locks_displayed(market, order):
            price = market.ticks.behind(order.bound)
            return Placement(price, price, self._displayed)
        placement = super()._fresh(market, order)
        if placement.rule is None and market.book.contra_working(order.side) == order.bound:
            placement.rule = self._locks_hidden
        return placement

    def _place_hidden(self, market: Market, part: Part) -> Placement:
        order = part.order
        placement = super()._place_hidden(market, part)
        if order.terms.hidden or self._locks_displayed(market, order):
            fresh = self._fresh(market, order)
            placement.working = min(fresh.working, order.side.away)
            placement.rule = fresh.rule if part.working == NO_PRICE else self._follow
        return placement

    def watch(self, market: Market, part: Part) -> None:
        order = part.order
        if part.working == order.bound or not self._locks_displayed(market, order):
            super().watch(market, part)
            return
        market.rises.of(part.order.side).contra_shown.add(part, order.bound)
        if not part.shows:
            market.falls.of(part.order.side).away.add(part, part.working)

    def _locks_displayed(self, market: Market, order: LiveOrder) -> bool:
        """When the away quote is nearer still, that is what holds the order back."""
        return order.bound == market.book.contra_shown(order.side) <= order.away()
