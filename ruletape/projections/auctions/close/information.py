"""Closing Auction Imbalance Information, from the freeze until the auction: Rule 7.35B(e)."""

from typing import final

from ruletape.projections.auctions.close.interest import Figures
from ruletape.projections.auctions.close.orders import ClosingOrders
from ruletape.projections.auctions.close.reference import Reference
from ruletape.projections.auctions.close.schedule import Schedule
from ruletape.projections.auctions.steps import side_name
from ruletape.projections.book.journal import RUNNING_IMBALANCE
from ruletape.projections.book.outcomes import Imbalance
from ruletape.projections.matching.venue import Venue


@final
class Running:
    def __init__(
        self, venue: Venue, schedule: Schedule, orders: ClosingOrders, reference: Reference
    ) -> None:
        self.last_reference: int | None = None
        self._last_figures: Figures | None = None
        self._last_clearing: int | None = None
        self._d_orders_were_missed = False
        self._venue = venue
        self._schedule = schedule
        self._orders = orders
        self._reference = reference

    def update(self, workings: str) -> None:
        """Publish the information, unless it is what was last published."""
        journal, price = self._venue.journal, self._reference.bounded()
        counting = self._schedule.d_orders_count.passed
        figures, clearing = self._calculate(price, counting)
        if price is None and figures != Figures(0, 0, 0, 0):
            self._reference.report_missing()
        if journal.studying:
            self._attribute(price, figures, clearing)
        last = (self._last_figures, self.last_reference, self._last_clearing)
        if figures is None or (figures, price, clearing) == last:
            return
        self._last_figures, self.last_reference, self._last_clearing = figures, price, clearing
        journal.emit(
            Imbalance(
                "running",
                side_name(figures.sign),
                figures.qty,
                figures.paired,
                figures.unpaired,
                price,
                clearing,
                workings,
                self._venue.rulebook["close.running"],
            )
        )

    def _calculate(self, price: int | None, counting: bool) -> tuple[Figures | None, int | None]:
        orders = self._orders
        clearing = None if price is None else orders.eligible(counting).clearing_price(price)
        return orders.total_imbalance(counting).figures_if_known(price), clearing

    def _attribute(self, price: int | None, figures: Figures | None, clearing: int | None) -> None:
        """Leaving D Orders out decides an update that they would change, and the one after it."""
        journal, d_orders = self._venue.journal, self._orders.d_orders
        missed = (
            not self._schedule.d_orders_count.passed
            and bool(d_orders.pool.parts)
            and self._calculate(price, True) != (figures, clearing)
        )
        if missed or self._d_orders_were_missed:
            journal.decide(d_orders.counting_rule, RUNNING_IMBALANCE)
        self._d_orders_were_missed = missed
        if journal.time_ns == self._schedule.freeze.time_ns:
            journal.decide(self._venue.rulebook["close.freeze_minutes"], RUNNING_IMBALANCE)
