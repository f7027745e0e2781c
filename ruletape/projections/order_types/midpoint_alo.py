"""Midpoint ALO orders, which take only with price improvement."""

from typing import final

from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.order_types.midpoint import MidpointPricing
from ruletape.projections.order_types.non_display_remove import removes
from ruletape.projections.rules.rulebook import Rulebook


@final
class MidpointAloPricing(MidpointPricing):
    """Otherwise it rests, even where it locks hidden orders."""

    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook)
        self.rule = self.take_rule = rulebook["alo.midpoint"]
        self.taken_rule = rulebook["non_display_remove"]
        self.adds_only = True

    def takes(self, market: Market, order: LiveOrder, contra: Part) -> bool:
        return -contra.working < self.working_price(market, order)

    def taken_by(self, contra: Part) -> bool:
        return removes(contra)
