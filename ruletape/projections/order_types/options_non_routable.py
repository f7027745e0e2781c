"""Non-Routable Limit Orders for options, which advance only once: Rule 6.62P-O(e)(1)."""

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.order_types.placement import Placement, leaving, unless_cancelled
from ruletape.projections.rules.rulebook import Rulebook


class AdvanceOncePricing(Pricing):
    """A Non-Routable Limit Order. The paragraphs named are the ALO's, (e)(2), which it shares."""

    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook)
        self.routes = False
        self.caps_reserve = True
        self._away = self._advance = self._to_limit = rulebook["non_routable.away"]
        self._away_falls = self._pushed_back = rulebook["non_routable.stand"]
        self._cancel = rulebook["non_routable.cancel"]

    def reach(self, market: Market, order: LiveOrder, part: Part | None) -> int:
        if part is not None and part.shows and order.moves:  # (C): it can advance no further.
            return NO_PRICE
        return super().reach(market, order, part)

    def _place_shown(self, market: Market, part: Part) -> Placement:
        order = part.order
        fresh = self._fresh(market, order)
        if part.display == NO_PRICE:  # (A) and (B): it is arriving, or is a reserve's refill.
            return unless_cancelled(order, fresh, self._cancel)
        if fresh.display > part.display:
            if not order.moves:  # (C): one more move, and a return to its limit is that move.
                order.moves = 1
                fresh.rule = self._to_limit if fresh.display == order.bound else self._advance
                return fresh
            if _cancels_when_spent(order):
                return leaving("repriced-once", self._advance)
        if market.book.contra_shown(order.side) <= part.working:  # (D)(ii)
            return Placement(part.display, part.display, self._pushed_back)
        # (D)(i) and (E): with its display price unmoved, the working price can only fall.
        working = max(part.display, min(part.working, order.side.away))
        return Placement(working, part.display, self._away_falls)

    def _fresh(self, market: Market, order: LiveOrder) -> Placement:
        away = order.away()
        if order.bound < away:
            return Placement(order.bound, order.bound, None)
        return Placement(away, market.ticks.behind(away), self._away)  # (B)(ii)

    def _watch_shown(self, market: Market, part: Part) -> None:
        order = part.order
        if part.working > part.display:
            market.falls.of(part.order.side).away.add(part, part.working)
            # Only an ALO can come to show at this working price without trading.
            market.falls.of(part.order.side).contra_shown.add(part, part.working + 1)
        if part.display < order.bound and (not order.moves or _cancels_when_spent(order)):
            self._watch_for_room(market, part, market.ticks.ahead(part.display))

    def _watch_for_room(self, market: Market, part: Part, next_price: int) -> None:
        """Wake the part when what now stops it from showing at the next price has moved."""
        market.rises.of(part.order.side).away.add(part, next_price)


def _cancels_when_spent(order: LiveOrder) -> bool:
    return "cancel-after-reprice" in order.terms.entry.flags
