"""IEX's Primary Peg and Discretionary Peg, which rest behind the bid and reach up to trade."""

from typing import final

from ruletape.projections.book.ladder import NO_PRICE, UNBOUNDED
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part, Side
from ruletape.projections.order_types.ceilings import market_ceiling
from ruletape.projections.order_types.pegs import PegPricing
from ruletape.projections.order_types.short_sale import is_tested
from ruletape.projections.rules.rulebook import Rulebook


def behind_the_bid(market: Market, side: Side) -> int:
    """Return where both rest: a tick below the national bid, and never through the away offer."""
    book = market.book
    bid = book.national(book.contra(side))
    return NO_PRICE if bid == UNBOUNDED else min(market.ticks.behind(-bid), side.away)


@final
class DiscretionPricing(PegPricing):
    def __init__(self, rulebook: Rulebook, to_midpoint: bool) -> None:
        rule = rulebook["discretionary_peg" if to_midpoint else "primary_peg"]
        super().__init__(rulebook, "behind the bid", rule)
        self.take_rule = rule
        self.moves_last = True
        self.to_midpoint = to_midpoint

    def peg(self, market: Market, side: Side) -> int:
        return behind_the_bid(market, side)

    def reach(self, market: Market, order: LiveOrder, part: Part | None) -> int:
        """One that has only been woken to move waits for the recheck to use its discretion."""
        working = self.working_price(market, order)
        return working if part is not None else max(working, self.discretion(market, order))

    def discretion(self, market: Market, order: LiveOrder) -> int:
        """Return how far this order may go to meet another."""
        ceiling = market_ceiling(market, order.side, is_tested(order))
        return min(order.limit, ceiling, self.furthest(market, order.side))

    def furthest(self, market: Market, side: Side) -> int:
        """Return the bid or the midpoint; nothing under the signal or in a crossed market."""
        book = market.book
        bid = -book.national(book.contra(side))
        if side.unstable != UNBOUNDED or bid > book.national(side):
            return NO_PRICE
        return book.midpoint(side) if self.to_midpoint else bid
