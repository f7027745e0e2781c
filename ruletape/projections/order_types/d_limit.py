"""IEX's Discretionary Limit (D-Limit) orders, which step back from a price that is giving way."""

from typing import final

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part, Side
from ruletape.projections.book.terms import Refusal, can_rest
from ruletape.projections.book.watches import Gauge
from ruletape.projections.order_types.ceilings import OwnCeiling
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.records import Order


def check_d_limit(entry: Order, rule: Rule) -> Refusal | None:
    fits = can_rest(entry) and "iso" not in entry.flags and "midpoint" not in entry.flags
    return None if fits else Refusal("d-limit-terms", rule)


def _behind_unstable(market: Market, side: Side) -> int:
    return UNBOUNDED if side.unstable == UNBOUNDED else market.ticks.behind(side.unstable)


@final
class StablePrice(Gauge):
    def __init__(self, market: Market, side: Side) -> None:
        super().__init__()
        self._market = market
        self._side = side

    def price(self) -> int:
        return _behind_unstable(self._market, self._side)


@final
class DLimit(OwnCeiling):
    """A tick behind the lowest unstable price that the order has met. It never moves back."""

    def __init__(self, rule: Rule) -> None:
        super().__init__(rule)
        self._price = UNBOUNDED

    def price(self, market: Market, order: LiveOrder) -> int:
        self._price = min(self._price, _behind_unstable(market, order.side))
        return self._price

    def watch(self, market: Market, part: Part) -> None:
        side = part.order.side
        key = ("stable", side.sign, False)
        gauge = market.gauges.get(key) or market.keep(key, StablePrice(market, side))
        gauge.falls.add(part, part.working)
