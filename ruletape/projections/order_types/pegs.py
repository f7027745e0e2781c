"""What pegged orders share: each works at one moving price, within its limit."""

from typing import Final, final

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part, Side
from ruletape.projections.book.terms import Refusal
from ruletape.projections.book.watches import Gauge
from ruletape.projections.order_types.ceilings import market_ceiling
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.order_types.placement import Placement
from ruletape.projections.order_types.short_sale import is_tested
from ruletape.projections.rules.rulebook import Rule, Rulebook
from ruletape.schemas.records import Order

_TYPES: Final = (
    "primary-peg",
    "discretionary-peg",
    "midpoint",
    "alo",
    "post-only",
    "iso",
    "inside-limit",
    "d-limit",
)


def check_peg(entry: Order, rule: Rule) -> Refusal | None:
    """A primary or discretionary peg is no other type of order as well."""
    types = [flag for flag in _TYPES if flag in entry.flags]
    return Refusal("peg-terms", rule) if len(types) > 1 else None


class PegPricing(Pricing):
    """While its peg has no price, an order is parked. Types with one `name` share a peg."""

    def __init__(self, rulebook: Rulebook, name: str, rule: Rule) -> None:
        super().__init__(rulebook)
        self.name = name
        self.rule = rule
        self.routes = False
        self.pegged = True
        self.hides = True

    def peg(self, market: Market, side: Side) -> int:
        """Return where an order with no limit would work, or `NO_PRICE`."""
        raise NotImplementedError

    def gauge(self, market: Market, order: LiveOrder) -> Gauge:
        tested = market.short_sales_restricted and is_tested(order)
        key = (self.name, order.side.sign, tested)
        gauge = market.gauges.get(key)
        return gauge or market.keep(key, PegGauge(market, self, order.side, tested))

    def working_price(self, market: Market, order: LiveOrder) -> int:
        return min(order.limit, self.gauge(market, order).price())

    def reach(self, market: Market, order: LiveOrder, part: Part | None) -> int:
        return self.working_price(market, order)

    def place(self, market: Market, part: Part) -> Placement:
        price = self.working_price(market, part.order)
        return Placement(price, price if part.shows else NO_PRICE, self.rule)

    def watch(self, market: Market, part: Part) -> None:
        gauge = self.gauge(market, part.order)
        gauge.falls.add(part, part.working)
        if part.working < part.order.limit:
            gauge.rises.add(part, part.working)


@final
class PegGauge(Gauge):
    """A peg's price within the bands and Rule 201, so its orders have nothing else to watch."""

    def __init__(self, market: Market, pricing: PegPricing, side: Side, tested: bool) -> None:
        super().__init__()
        self._market = market
        self._pricing = pricing
        self._side = side
        self._tested = tested

    def price(self) -> int:
        market = self._market
        price = self._pricing.peg(market, self._side)
        if market.restrained:
            price = min(price, market_ceiling(market, self._side, self._tested))
        return price or NO_PRICE
