"""Which moment a report is of, given the lag between an order and its report."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from ruletape.projections.audit.lag import LATEST, Lag
from ruletape.projections.audit.record import Record, Report, Ticket
from ruletape.projections.book.journal import Journal
from ruletape.units import SECOND

# How well a report fits the present moment, best first.
NOW: Final = 0  # It is within the usual lag, and no later arrival could have caused it.
OFF_TIME: Final = 1  # It is outside the usual lag, but nothing later could have caused it.
EITHER: Final = 2  # It is within the usual lag, of this moment and of a later arrival.
LATER: Final = 3  # It fits a later arrival better.
NEVER: Final = 4

_MOST_ARRIVALS: Final = 100
_MOST_REPORTS: Final = 300
_FURTHEST_REPORT: Final = 5000


@final
class Timing:
    """The present moment is the journal's."""

    def __init__(self, record: Record, lag: Lag, journal: Journal) -> None:
        self.lag = lag
        self._journal = journal
        self._arrivals = record.arrivals
        self._arrival_times = vec[i64]([arrival.time_ns for arrival in record.arrivals])
        self._reports = record.reports
        self._report_times = vec[i64]([report.time_ns for report in record.reports])

    def fit(self, report: Report) -> int:
        lag, delay = self.lag, report.time_ns - self._journal.time_ns
        if not lag.earliest <= delay <= LATEST:
            return NEVER
        usual = lag.low <= delay <= lag.high
        if self.has_later_cause(report):
            return EITHER if usual else LATER
        return NOW if usual else OFF_TIME

    def is_too_late(self, report: Report) -> bool:
        return report.time_ns - self._journal.time_ns > LATEST

    def has_later_cause(self, report: Report) -> bool:
        """Return whether an order that has yet to arrive could have led to the report."""
        journal, at = self._journal, report.at
        latest_ns = report.time_ns - self.lag.low
        if latest_ns < journal.time_ns:
            return False
        index = _count_until(self._arrival_times, latest_ns)
        for seen in range(min(index, _MOST_ARRIVALS)):
            arrival = self._arrivals[index - 1 - seen]
            if arrival.time_ns < journal.time_ns:
                return False
            # Within one file, what is written after a report did not cause it.
            follows = arrival.source == at.source and journal.event < at.event < arrival.event
            later = arrival.event > journal.event and not (follows and self.lag.low >= 0)
            if later and _could_cause(arrival.ticket, arrival.limit, report):
                return True
        return index > _MOST_ARRIVALS

    def is_crowded(self) -> bool:
        """Return whether the lag varies by more than the time to the next or the last arrival."""
        width, now_ns = self.lag.high - self.lag.low, self._journal.time_ns
        first = _count_before(self._arrival_times, now_ns - width)
        return width > 0 and _count_until(self._arrival_times, now_ns + width) - first > 1

    def open_reports(self, first_ns: int, last_ns: int) -> list[Report]:
        """Return the reports of this span that are not yet accounted for."""
        start = _count_before(self._report_times, first_ns)
        found: list[Report] = []
        for index in range(start, min(start + _FURTHEST_REPORT, len(self._reports))):
            report = self._reports[index]
            if report.time_ns > last_ns or len(found) == _MOST_REPORTS:
                break
            if report.left and not report.unchecked:
                found.append(report)
        return found

    def near(self, time_ns: int) -> list[Report]:
        """Return the open reports about a time, nearest first."""
        width = self.lag.high - self.lag.low
        close = self.open_reports(time_ns - width, time_ns + width + SECOND)
        before = self.open_reports(time_ns - width - SECOND, time_ns - width - 1)
        ranked = [(abs(r.time_ns - time_ns), i, r) for i, r in enumerate(before + close)]
        return [entry[2] for entry in sorted(ranked, key=_distance)]

    def arrivals_before(self, report: Report) -> list[Ticket]:
        """Return the orders that arrived on the other side, the usual lag before a report."""
        first = _count_before(self._arrival_times, report.time_ns - self.lag.high)
        last = _count_until(self._arrival_times, report.time_ns - self.lag.low)
        return [
            arrival.ticket
            for arrival in self._arrivals[max(first, last - _MOST_ARRIVALS) : last]
            if arrival.event <= self._journal.event
            and arrival.ticket.sign == -report.sign
            and arrival.ticket.entry is not None
            and arrival.ticket.entry.series == report.series
        ]


def _count_before(times: vec[i64], time_ns: int) -> int:
    """Bisect unboxed times, since `bisect` would fetch an object from memory at each step."""
    low: i64 = 0
    high: i64 = len(times)
    while low < high:
        middle = (low + high) >> 1
        if int(times[middle]) < time_ns:
            low = middle + 1
        else:
            high = middle
    return low


def _count_until(times: vec[i64], time_ns: int) -> int:
    return _count_before(times, time_ns + 1)


def _could_cause(ticket: Ticket, limit: int, report: Report) -> bool:
    entry, own = ticket.entry, report.ticket.entry
    if ticket is report.ticket:
        return True
    if entry is None or (report.contra is not None and report.contra is not ticket):
        return False
    if own is not None and own.tif in ("ioc", "fok"):
        return False
    if entry.legs or (own is not None and bool(own.legs)):
        return True
    if report.sign * report.paid > report.ticket.limit:
        return False
    opposite = ticket.sign != report.sign and entry.series == report.series
    return opposite and limit >= ticket.sign * report.paid


def _distance(entry: tuple[int, int, Report]) -> tuple[int, int]:
    return entry[0], entry[1]
