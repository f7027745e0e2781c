"""Whose trades a stream's reports cover, and with what lag: so when silence means no trade."""

from typing import Final, final

from ruletape.projections.audit import doubts
from ruletape.projections.audit.lag import LATEST, Lag
from ruletape.projections.audit.record import Record, Report, Ticket
from ruletape.projections.book.outcomes import Fill
from ruletape.projections.rematch import Rematch
from ruletape.schemas.base import Event
from ruletape.units import SECOND

FEW_TRADES: Final = 3
"""More missed trades than this, outside the reports' hours, are taken for a gap in the reports."""

_ENOUGH_SAMPLES: Final = 48
_ENOUGH_TRADES: Final = 2000
_TWIN_GAP: Final = 2 * SECOND
_MANY_REPORTS: Final = 5
_FAR_LATER: Final = 3


@final
class Rehearsal:
    """Runs the start of a stream freely, to see how reports follow the trades that rules give."""

    def __init__(self, record: Record, rematch: Rematch) -> None:
        self.volume = 0
        self.trades = 0
        self.trades_before_reports = 0
        self.reached_ns = 0
        self._record = record
        self._rematch = rematch
        self._sampled: set[Ticket] = set()
        self._takers: list[int] = []  # How long after its first fill each has its first report.
        self._makers: list[int] = []
        self._twins: list[bool] = []

    def feed(self, events: list[Event]) -> bool:
        """Return whether it has seen enough."""
        outcomes = self._rematch.journal.outcomes
        for event in events:
            self._rematch.apply(event)
            self.reached_ns = event.time_ns
            if outcomes:
                self._sample([each for each in outcomes if isinstance(each, Fill)])
                outcomes.clear()
                if len(self._takers) >= _ENOUGH_SAMPLES or self.trades >= _ENOUGH_TRADES:
                    return True
        return False

    def unreported_role(self) -> str:
        """Return add or remove if reports follow fills in the other role only, as some logs' do."""
        takers, makers = _typical(self._takers), _typical(self._makers)
        if makers <= SECOND and takers > _FAR_LATER * makers:
            return "remove"
        return "add" if takers <= SECOND and makers > _FAR_LATER * takers else ""

    def lag(self, unreported_role: str) -> Lag:
        """Takers' reports are the better guide: a mistake does not move the takers after it."""
        twinned = bool(self._twins) and self._twins.count(False) * 10 <= len(self._twins)
        takers = [] if unreported_role == "remove" else self._takers
        certain = [
            report.time_ns - entry.time_ns
            for report in self._record.reports
            if (entry := report.ticket.entry) is not None
            and entry.tif in ("ioc", "fok")
            and not (report.ticket.amended or report.unchecked or "cube" in entry.flags)
        ]
        return Lag(takers or self._makers, certain, twinned)

    def _sample(self, fills: list[Fill]) -> None:
        taker: Report | None = None
        for fill in fills:
            if fill.side == "buy":
                self.volume += fill.qty
                self.trades += 1
                if fill.time_ns + SECOND < self._record.reports[0].time_ns:
                    self.trades_before_reports += 1
            report = self._first_report(fill)
            if report is not None:
                samples = self._makers if fill.role == "add" else self._takers
                samples.append(report.time_ns - fill.time_ns)
                if fill.role == "add" and taker is not None:
                    self._twins.append(taker.time_ns == report.time_ns)
            taker = report if fill.role == "remove" else None

    def _first_report(self, fill: Fill) -> Report | None:
        ticket = self._record.tickets.get(fill.order_id)
        if ticket is None or not ticket.reports or ticket in self._sampled:
            return None
        self._sampled.add(ticket)
        report = ticket.reports[0]
        return report if abs(report.time_ns - fill.time_ns) <= LATEST else None


@final
class Coverage:
    """With `doubt`, the log's orders are not the venue's book, and no queue can be checked."""

    def __init__(self, record: Record, rehearsal: Rehearsal, doubt: str) -> None:
        reports = [report for report in record.reports if not report.unchecked]
        paired = _percent_paired(reports)
        self.two_sided = paired >= 90
        self.doubt = doubt or ("" if self.two_sided else _members_alone(record, rehearsal))
        self.unreported_role = "" if paired >= 50 else rehearsal.unreported_role()
        self.starts_late = rehearsal.trades_before_reports > FEW_TRADES
        self.first_ns = record.reports[0].time_ns
        self.last_ns = record.reports[-1].time_ns
        self._firms = {report.ticket.firm for report in reports}
        self._silent: set[str] = set()

    def covers(self, ticket: Ticket, role: str, time_ns: int) -> bool:
        """Return whether the order would have a report if it traded now, in this role."""
        if ticket.doubt == doubts.NET_PRICE or role == self.unreported_role:
            return False
        if self.starts_late and time_ns + SECOND < self.first_ns:
            return False
        if ticket.reports:
            return True
        if self.two_sided:
            return ticket.firm not in self._silent
        return ticket.firm != "" and ticket.firm in self._firms

    def traded_unreported(self, ticket: Ticket) -> None:
        """Note that only the other side's report shows a trade of this order's."""
        if ticket.firm not in self._firms:
            self._silent.add(ticket.firm)


def _typical(delays: list[int]) -> int:
    return sorted([abs(delay) for delay in delays])[(len(delays) - 1) // 3] if delays else LATEST


def _percent_paired(reports: list[Report]) -> int:
    """Return how much of what is reported has its other side, at that price and about that time."""
    balances: dict[tuple[str, int], tuple[int, int]] = {}
    volume = unpaired = 0
    for report in reports:
        key = (report.series, report.paid)
        balance, since_ns = balances.get(key, (0, 0))
        if report.time_ns - since_ns > _TWIN_GAP:
            unpaired += abs(balance)
            balance = 0
        balances[key] = (balance + report.sign * report.qty, report.time_ns)
        volume += report.qty
        unpaired += 0 if report.sign else report.qty
    unpaired += sum([abs(pair[0]) for pair in balances.values()])
    return 100 * (volume - unpaired) // volume if volume else 0


def _members_alone(record: Record, rehearsal: Rehearsal) -> str:
    """The orders are one firm's, or they could not have made half of what is reported."""
    firms = {ticket.firm for ticket in record.tickets.values() if ticket.entry is not None}
    if len(firms) == 1 and "" not in firms:
        return doubts.ONE_MEMBER
    reached_ns = rehearsal.reached_ns
    volume = sum([report.qty for report in record.reports if report.time_ns <= reached_ns])
    telling = len(firms) == 1 or len(record.reports) >= _MANY_REPORTS
    return doubts.ONE_MEMBER if firms and telling and rehearsal.volume * 4 < volume else ""
