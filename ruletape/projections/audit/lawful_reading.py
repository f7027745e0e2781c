"""Whether every report can be read as a fill that the rules give."""

from collections.abc import Iterator
from typing import final

from ruletape.projections.audit.coverage import Coverage
from ruletape.projections.audit.lag import LATEST, Lag
from ruletape.projections.audit.record import Record, Report, Ticket
from ruletape.projections.book.outcomes import Fill
from ruletape.projections.rematch import Rematch
from ruletape.schemas.base import Event


@final
class LawfulReading:
    """A report may be slow, but cannot come before its trade.

    An order that jumps the queue is reported before its turn, so two jumps do not cancel out here.
    """

    def __init__(self, record: Record, coverage: Coverage, lag: Lag) -> None:
        self._record = record
        self._coverage = coverage
        self._lag = lag
        # What is left of each order's reports at each price, the earliest last.
        self._unread: dict[tuple[Ticket, int], list[tuple[Report, int]]] = {}
        for report in reversed(record.reports):
            self._unread.setdefault((report.ticket, report.paid), []).append((report, report.qty))

    def exists(self, rematch: Rematch, batches: Iterator[list[Event]]) -> bool:
        """Run the book freely, as far as the first fill that the reports do not allow."""
        outcomes = rematch.journal.outcomes
        for events in batches:
            for event in events:
                rematch.apply(event)
                for outcome in outcomes:
                    if isinstance(outcome, Fill) and not self._read(outcome):
                        return False
                outcomes.clear()
        return not any(self._unread.values())

    def _read(self, fill: Fill) -> bool:
        ticket = self._record.ticket(fill.order_id)
        if not self._coverage.covers(ticket, fill.role, fill.time_ns):
            return True
        reports, left = self._unread.get((ticket, fill.price), []), fill.qty
        while left:
            if not reports:
                return False
            report, qty = reports.pop()
            if not self._lag.least <= report.time_ns - fill.time_ns <= LATEST:
                return False
            if report.contra not in (None, self._record.tickets.get(fill.contra_id)):
                return False
            if qty > left:
                reports.append((report, qty - left))
            left -= min(left, qty)
        return True
