"""A feed's executions of one venue event on one side, which are one incoming order."""

from typing import final

from ruletape.projections.audit.trial import Trial
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.book.outcomes import Fill
from ruletape.projections.matching.matcher import Matcher
from ruletape.schemas.records import FeedExecute
from ruletape.units import format_money


@final
class Hit:
    """One execution of a sweep. `number` counts the stream's events from 1."""

    def __init__(self, number: int, event: FeedExecute, order: LiveOrder) -> None:
        self.number = number
        self.order = order
        self.qty = event.qty
        self.price = abs(order.limit) if event.price is None else event.price

    def described(self) -> str:
        return f"{self.qty:,} at {format_money(self.price)}"


def ask_about(trial: Trial, matcher: Matcher, hits: list[Hit]) -> list[Fill]:
    """Return the makers' fills, for a taker as large as the sweep that reaches as far."""
    venue, side = trial.venue, matcher.book.contra(hits[0].order.side)
    taker = LiveOrder(
        "",
        "buy" if side.sign > 0 else "sell",
        side,
        max([-hit.order.limit for hit in hits]),
        sum([hit.qty for hit in hits]),
        venue.policies.inferred_terms,
        venue.journal.activities.of("", "firm"),
        matcher,
    )
    matcher.anchor = trial
    answer = trial.ask(matcher, taker, None)
    return [each for each in answer if isinstance(each, Fill) and each.order_id]


def recorded_by_order(hits: list[Hit]) -> dict[str, int]:
    totals: dict[str, int] = {}
    for hit in hits:
        totals[hit.order.id] = totals.get(hit.order.id, 0) + hit.qty
    return totals


def due_by_order(fills: list[Fill]) -> dict[str, int]:
    totals: dict[str, int] = {}
    for fill in fills:
        totals[fill.order_id] = totals.get(fill.order_id, 0) + fill.qty
    return totals
