"""Pillar's Primary Pegged Orders, displayed at their own side's away price."""

from typing import final

from ruletape.projections.book.ladder import NO_PRICE, UNBOUNDED
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import Side
from ruletape.projections.order_types.pegs import PegPricing
from ruletape.projections.rules.rulebook import Rulebook


@final
class DisplayedPegPricing(PegPricing):
    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook, "away", rulebook["primary_peg"])
        self.hides = False
        self.moves_last = True

    def peg(self, market: Market, side: Side) -> int:
        """It never locks or crosses the away offer, even when the away bid does."""
        bid = market.book.contra(side).quoted
        if bid == UNBOUNDED:
            return NO_PRICE
        return market.ticks.floor(min(-bid, side.away - 1))
