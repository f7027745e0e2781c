"""Whether every report can be read, in its order's own sequence, as a fill that the rules give."""

from collections.abc import Iterator
from typing import final

from ruletape.projections.audit.coverage import Coverage
from ruletape.projections.audit.lag import LATEST, Lag
from ruletape.projections.audit.record import Record, Ticket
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
        self._places: dict[Ticket, tuple[int, int]] = {}  # Its next report, and how much is read.
        self._unread = sum([report.qty for report in record.reports])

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
        return not self._unread

    def _read(self, fill: Fill) -> bool:
        ticket = self._record.ticket(fill.order_id)
        if not self._coverage.covers(ticket, fill.role, fill.time_ns):
            return True
        (index, read), left = self._places.get(ticket, (0, 0)), fill.qty
        while left:
            if index == len(ticket.reports):
                return False
            report = ticket.reports[index]
            delay = report.time_ns - fill.time_ns
            if report.paid != fill.price or not self._lag.least <= delay <= LATEST:
                return False
            if report.contra is not None and report.contra is not self._contra(fill):
                return False
            qty = min(left, report.qty - read)
            left, read = left - qty, read + qty
            if read == report.qty:
                index, read = index + 1, 0
        self._places[ticket] = (index, read)
        self._unread -= fill.qty
        return True

    def _contra(self, fill: Fill) -> Ticket:
        return self._record.ticket(fill.contra_id)
