"""Add Liquidity Only (ALO) orders for options, which never take: Rule 6.62P-O(e)(2)."""

from typing import final

from ruletape.projections.book.ladder import NO_PRICE, UNBOUNDED
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.order_types.options_non_routable import AdvanceOncePricing
from ruletape.projections.order_types.placement import Placement
from ruletape.projections.rules.rulebook import Rulebook


@final
class NeverTakingAloPricing(AdvanceOncePricing):
    """Never removes liquidity, and is repriced as (e)(2)(B) to (E) say."""

    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook)
        self.adds_only = True
        self._cancel = rulebook["alo.cancel"]
        self._locks_hidden = rulebook["alo.locks_hidden"]
        self._displayed = rulebook["alo.displayed"]
        self._away = rulebook["alo.away"]
        self._crosses_hidden = rulebook["alo.crosses_hidden"]
        self._advance = rulebook["alo.advance"]
        self._to_limit = rulebook["alo.to_limit"]
        self._away_falls = rulebook["alo.away_falls"]
        self._pushed_back = rulebook["alo.pushed_back"]

    def reach(self, market: Market, order: LiveOrder, part: Part | None) -> int:
        return NO_PRICE

    def _fresh(self, market: Market, order: LiveOrder) -> Placement:
        """Apply whichever of the away quote, displayed orders and hidden orders binds first."""
        placement = super()._fresh(market, order)
        shown = market.book.contra_shown(order.side)
        if shown != UNBOUNDED and shown <= placement.working:  # (B)(i)
            price = market.ticks.behind(shown)
            placement = Placement(price, price, self._displayed)
        hidden = market.book.contra_working(order.side)
        if hidden < placement.working:  # (B)(iii)
            price = market.ticks.floor(hidden)
            return Placement(price, price, self._crosses_hidden)
        if placement.rule is None and hidden == order.bound:  # (A)(ii)
            placement.rule = self._locks_hidden
        return placement

    def _watch_for_room(self, market: Market, part: Part, next_price: int) -> None:
        side = part.order.side
        if side.away <= next_price:
            super()._watch_for_room(market, part, next_price)
        elif market.book.contra_shown(side) <= next_price:
            market.rises.of(part.order.side).contra_shown.add(part, next_price)
        else:
            market.rises.of(part.order.side).contra_working.add(part, next_price - 1)
