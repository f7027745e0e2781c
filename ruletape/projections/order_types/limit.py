"""Limit orders, displayed or hidden: how far one may take, and where it rests.

Every other order type is this policy with some answers changed. Every price here is signed, so
each rule reads as it does for a buy. A policy takes an order's `bound` for its limit, so that a
price band or Rule 201 holds every type back alike.
"""

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.book.terms import OrderType
from ruletape.projections.order_types.placement import ROUTED, Placement, leaving
from ruletape.projections.rules.rulebook import Rule, Rulebook


class Pricing(OrderType):
    """A routable limit order, a hidden order, and the reserve behind either."""

    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__()
        self._routing = rulebook["routing"]
        self._refill_routing = rulebook["reserve.routing"]
        self._hidden = rulebook["hidden"]
        self._reserve = rulebook["reserve.price"]
        self.take_rule: Rule | None = None  # What lets it take, where that is not plain matching.
        self.taken_rule: Rule | None = None  # What lets a resting order take from it.
        self.adds_only = False  # Whether it would rather rest than take at its own price.
        self.fee_modifier = 0
        self.routes = True
        self.caps_reserve = False  # Whether a reserve never works ahead of what it displays.

    def reach(self, market: Market, order: LiveOrder, part: Part | None) -> int:
        """Return how far it may take: on arrival, at a refill, or as `part` wakes."""
        if part is not None and self._is_capped(part):
            return NO_PRICE
        return min(order.bound, order.away())

    def takes(self, market: Market, order: LiveOrder, contra: Part) -> bool:
        """Return whether it takes this part, which is within its reach and first in line."""
        return True

    def taken_by(self, contra: Part) -> bool:
        """Return whether this part takes from the order, at a price where that would not take."""
        return False

    def routing_rule(self, order: LiveOrder) -> Rule:
        is_refill = not order.arriving and order.terms.display_size > 0
        return self._refill_routing if is_refill else self._routing

    def place(self, market: Market, part: Part) -> Placement:
        """Price a part that is new, or that a watch has woken, once it has taken what it can."""
        return self._place_shown(market, part) if part.shows else self._place_hidden(market, part)

    def watch(self, market: Market, part: Part) -> None:
        """Say which price moves could change the part's placement."""
        if part.shows:
            self._watch_shown(market, part)
        else:
            self._watch_hidden(market, part)

    def _place_shown(self, market: Market, part: Part) -> Placement:
        order = part.order
        if order.bound >= order.away():
            return leaving(ROUTED, self.routing_rule(order))
        return Placement(order.bound, order.bound, None)

    def _watch_shown(self, market: Market, part: Part) -> None:
        """Once displayed at its limit, an order stays there whatever other venues do."""

    def _place_hidden(self, market: Market, part: Part) -> Placement:
        order = part.order
        working = min(self._hidden_limit(part), order.side.away)
        if working == order.bound and part.working == NO_PRICE:
            return Placement(working, NO_PRICE, None)
        return Placement(working, NO_PRICE, self._hidden if order.terms.hidden else self._reserve)

    def _watch_hidden(self, market: Market, part: Part) -> None:
        market.falls.of(part.order.side).away.add(part, part.working)
        if part.working < self._hidden_limit(part):
            market.rises.of(part.order.side).away.add(part, part.working)

    def _hidden_limit(self, part: Part) -> int:
        order = part.order
        if not self._is_capped(part):
            return order.bound
        best = order.best_part()  # The reserve itself, between its child's last fill and a refill.
        return min(order.bound, part.working if best is None else best.working)

    def _is_capped(self, part: Part) -> bool:
        return self.caps_reserve and not part.shows and not part.order.terms.hidden
