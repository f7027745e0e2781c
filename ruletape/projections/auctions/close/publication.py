"""The one publication of a Closing Imbalance, at the freeze: Rule 7.35B(d)."""

from typing import final

from ruletape.projections.auctions.close.interest import Figures
from ruletape.projections.auctions.close.orders import ClosingOrders
from ruletape.projections.auctions.close.reference import Reference
from ruletape.projections.auctions.close.thresholds import Threshold, thresholds
from ruletape.projections.auctions.steps import side_name
from ruletape.projections.book.journal import PUBLISHED_IMBALANCE
from ruletape.projections.book.outcomes import Imbalance
from ruletape.projections.matching.venue import Venue


@final
class Publication:
    """Built at the freeze, from the orders and prices of that moment."""

    def __init__(self, venue: Venue, orders: ClosingOrders, reference: Reference) -> None:
        self._journal = venue.journal
        self._orders = orders
        self._reference = reference
        self._freeze_rule = venue.rulebook["close.freeze_minutes"]
        self._threshold_rule = venue.rulebook["close.imbalance"]
        self._price_rule = venue.rulebook["close.bounded_reference"]
        bounded = self._price_rule.on
        # With what the other version of each rule would use, so that a diff can say which decided.
        self._threshold, self._other_threshold = thresholds(venue)
        self._price = reference.bounded() if bounded else reference.last_sale()
        self._other_price = reference.last_sale() if bounded else reference.bounded()

    def publish(self) -> str:
        """Publish the imbalance if it is large enough. If not, return a sentence saying why."""
        threshold, price = self._threshold, self._price
        if price is None:
            self._reference.report_missing()
        threshold.report_missing()
        if self._journal.studying:
            self._attribute()
        figures = self._figures(price)
        if figures is None:
            return "With no reference price, the Closing Imbalance is unknown."
        if figures.qty:
            workings = threshold.workings(figures.qty, price)
        else:
            workings = "MOC and LOC orders leave no imbalance."
        if price is not None:
            workings += " " + self._reference.describe(price)
        if not self._publishes(threshold, price):
            return f"No {threshold.kind.title()} Closing Imbalance is published. {workings}"
        self._orders.on_close.published_sign = figures.sign
        self._journal.emit(
            Imbalance(
                threshold.kind,
                side_name(figures.sign),
                figures.qty,
                figures.paired,
                figures.unpaired,
                price,
                None,
                workings,
                self._threshold_rule,
            )
        )
        return ""

    def _figures(self, price: int | None) -> Figures | None:
        return self._orders.closing_imbalance().figures_if_known(price)

    def _publishes(self, threshold: Threshold, price: int | None) -> bool:
        figures = self._figures(price)
        return figures is not None and figures.qty > 0 and threshold.is_met(figures.qty, price)

    def _attribute(self) -> None:
        """Blame a rule that alone would gain or lose the publication; else those that shape it."""
        journal, threshold, price = self._journal, self._threshold, self._price
        journal.consult(self._threshold_rule)
        if self._reference.is_quoted():
            journal.consult(self._price_rule)
        published = self._publishes(threshold, price)
        alternatives = [
            (self._threshold_rule, self._publishes(self._other_threshold, price)),
            (self._price_rule, self._publishes(threshold, self._other_price)),
        ]
        deciding = [
            rule
            for rule, would_publish in alternatives
            if would_publish != published and rule.key in journal.consulted
        ]
        if published and not deciding:
            deciding.append(self._threshold_rule)
            if price != self._other_price:
                deciding.append(self._price_rule)
        for rule in [*deciding, *threshold.rules, self._freeze_rule]:
            journal.decide(rule, PUBLISHED_IMBALANCE)
