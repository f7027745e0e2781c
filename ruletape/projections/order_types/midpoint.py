"""Midpoint orders."""

from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import Side
from ruletape.projections.order_types.pegs import PegPricing
from ruletape.projections.rules.rulebook import Rulebook


class MidpointPricing(PegPricing):
    """Works at the middle of the NBBO within its limit, and is parked while there is none."""

    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook, "midpoint", rulebook["midpoint"])

    def peg(self, market: Market, side: Side) -> int:
        return market.book.midpoint(side)
