"""Counts what a stream recorded as traded, and how much of it the old version reproduces."""

from typing import final

from ruletape.projections.book.outcomes import Fill
from ruletape.projections.flow.takers import INFERRED_PREFIX
from ruletape.projections.linking.events import LinkedTaker
from ruletape.schemas.base import Event
from ruletape.schemas.records import Execution, FeedExecute, FeedTrade


@final
class Recorded:
    """An execution is reproduced if that order fills that much, at that price and time.

    One inferred taker may stand for several executions, so a time's are judged together.
    """

    def __init__(self) -> None:
        self._executions = 0
        self._reproduced = 0
        self._visible_qty = 0
        self._hidden_qty = 0
        self._auction_qty = 0
        self._reports = 0
        self._waiting: list[FeedExecute] = []
        self._fills: list[Fill] = []
        self._others: list[Fill] = []  # The present event's, which may be a linked taker's.

    def filled(self, fill: Fill) -> None:
        """Give it the old version's fills for an event before the event itself."""
        if fill.contra_id.startswith(INFERRED_PREFIX):
            self._fills.append(fill)
        else:
            self._others.append(fill)

    def note(self, event: Event) -> None:
        if self._others:
            if isinstance(event, LinkedTaker):
                self._fills += [fill for fill in self._others if fill.contra_id == event.entry.id]
            self._others.clear()
        if isinstance(event, FeedExecute):
            if event.auction:
                self._auction_qty += event.qty
                return
            if self._waiting and self._waiting[0].time_ns != event.time_ns:
                self._judge()
            self._executions += 1
            self._visible_qty += event.qty
            self._waiting.append(event)
        elif isinstance(event, FeedTrade):
            if event.auction:
                self._auction_qty += event.qty
            else:
                self._hidden_qty += event.qty
        elif isinstance(event, Execution):
            self._reports += 1

    def statistics(self) -> dict[str, int]:
        if self._waiting:
            self._judge()
        return {
            "executions": self._executions,
            "reproduced": self._reproduced,
            "visible_qty": self._visible_qty,
            "hidden_qty": self._hidden_qty,
            "auction_qty": self._auction_qty,
            "reports": self._reports,
        }

    def _judge(self) -> None:
        time_ns = self._waiting[0].time_ns
        unclaimed: dict[str, int] = {}
        prices: dict[str, int] = {}
        for fill in self._fills:
            if fill.time_ns == time_ns:
                unclaimed[fill.order_id] = unclaimed.get(fill.order_id, 0) + fill.qty
                prices[fill.order_id] = fill.price
        for execution in self._waiting:
            left, price = unclaimed.get(execution.id, 0) - execution.qty, execution.price
            if left >= 0 and (price is None or price == prices.get(execution.id)):
                unclaimed[execution.id] = left
                self._reproduced += 1
        self._waiting.clear()
        self._fills = [fill for fill in self._fills if fill.time_ns > time_ns]
