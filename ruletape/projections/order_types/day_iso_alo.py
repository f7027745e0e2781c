"""Day ISO ALO orders: an ALO whose sender has swept the away quote."""

from typing import final

from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.order_types.alo import AloPricing
from ruletape.projections.order_types.placement import Placement
from ruletape.projections.rules.rulebook import Rulebook


@final
class DayIsoAloPricing(AloPricing):
    """`LiveOrder.away` frees any ISO from the away quote on arrival. After that it is an ALO."""

    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook)
        self._swept = rulebook["alo.iso"]

    def _fresh(self, market: Market, order: LiveOrder) -> Placement:
        placement = super()._fresh(market, order)
        if order.arriving and placement.display >= order.side.away:
            placement.rule = self._swept
        return placement
