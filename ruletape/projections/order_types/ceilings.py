"""Holds an order short of its limit, whatever its type: at a band, under Rule 201, or as it asks.

The lowest ceiling becomes the order's `bound`, which its type then treats as its limit.
"""

from typing import final

from ruletape.projections.book.ladder import NO_PRICE, UNBOUNDED
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part, Side
from ruletape.projections.book.watches import Gauge
from ruletape.projections.order_types.bands import band_ceiling, cancels_at_band
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.order_types.placement import (
    WOULD_REPRICE,
    Placement,
    leaving,
    unless_cancelled,
)
from ruletape.projections.order_types.short_sale import is_tested, permitted_price
from ruletape.projections.rules.rulebook import Rule, Rulebook


class OwnCeiling:
    """One order's own ceiling, which its instructions move."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule

    def price(self, market: Market, order: LiveOrder) -> int:
        raise NotImplementedError

    def watch(self, market: Market, part: Part) -> None:
        raise NotImplementedError


def market_ceiling(market: Market, side: Side, tested: bool) -> int:
    """Return the ceiling on all of a side's orders, or on those that Rule 201 tests."""
    band = band_ceiling(market, side)
    return min(band, permitted_price(market)) if tested else band


@final
class CeilingGauge(Gauge):
    def __init__(self, market: Market, side: Side, tested: bool) -> None:
        super().__init__()
        self._market = market
        self._side = side
        self._tested = tested

    def price(self) -> int:
        return market_ceiling(self._market, self._side, self._tested)


def ceiling_gauge(market: Market, order: LiveOrder) -> Gauge:
    tested = is_tested(order)
    key = ("ceiling", order.side.sign, tested)
    return market.gauges.get(key) or market.keep(key, CeilingGauge(market, order.side, tested))


@final
class Ceilings:
    """Stands between the matcher and an order's type, once the market is `restrained`."""

    def __init__(self, rulebook: Rulebook) -> None:
        self.bands = rulebook["bands"]
        self.short_sale = rulebook["short_sale"]
        self._cancel_at_band = rulebook["bands.cancel"]
        self._cancel = rulebook["non_routable.cancel"]

    def refresh(self, market: Market, order: LiveOrder) -> None:
        """Bring the order's bound up to date. `bound_by` outlasts it, to cite when it is lifted."""
        order.bound = order.limit
        _lower(order, band_ceiling(market, order.side), self.bands)
        if is_tested(order):
            _lower(order, permitted_price(market), self.short_sale)
        own = order.terms.own_ceiling
        if isinstance(own, OwnCeiling):
            _lower(order, own.price(market, order), own.rule)
        if order.bound < order.limit and order.bound_by is not None:
            market.journal.decide(order.bound_by, order.id)

    def place(self, market: Market, part: Part, pricing: Pricing) -> Placement:
        order = part.order
        self.refresh(market, order)
        if part.shows and part.working > order.bound and not pricing.pegged:
            price = min(part.display, self._display_ceiling(market, order))
            placement = Placement(price, price, order.bound_by)
        else:
            placement = pricing.place(market, part)
        if placement.leaves:
            return placement
        if order.bound == order.limit or placement.working < order.bound:
            if placement.rule is None and part.working != NO_PRICE:
                placement.rule = order.bound_by
            return placement
        placement.rule = order.bound_by
        return placement if pricing.pegged else self._at_ceiling(market, part, placement)

    def watch(self, market: Market, part: Part) -> None:
        """A falling band needs no watch: `Restrictions` finds the parts that it passes."""
        order = part.order
        gauge = ceiling_gauge(market, order)
        held_at = max(gauge.price(), part.working)
        if held_at < order.limit:
            gauge.rises.add(part, held_at)
        if market.short_sales_restricted and is_tested(order) and not part.displayed:
            gauge.falls.add(part, part.working)
        own = order.terms.own_ceiling
        if isinstance(own, OwnCeiling):
            own.watch(market, part)

    def _display_ceiling(self, market: Market, order: LiveOrder) -> int:
        """Rule 201 alone lets what is already displayed stay."""
        own = order.terms.own_ceiling
        own_price = own.price(market, order) if isinstance(own, OwnCeiling) else UNBOUNDED
        return min(band_ceiling(market, order.side), own_price)

    def _at_ceiling(self, market: Market, part: Part, placement: Placement) -> Placement:
        order = part.order
        if cancels_at_band(market, order, placement.working):
            return leaving(WOULD_REPRICE, self._cancel_at_band)
        if not part.shows:
            return placement
        if not market.ticks.allows(placement.display):  # It waits at an away quote's odd price.
            placement.working = placement.display = market.ticks.floor(placement.display)
        return unless_cancelled(order, placement, self._cancel)


def _lower(order: LiveOrder, ceiling: int, rule: Rule) -> None:
    if ceiling < order.bound:
        order.bound = ceiling
        order.bound_by = rule
