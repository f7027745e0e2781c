"""Whose trades a stream's reports cover, and with what lag: so when silence means no trade."""

from typing import Final, final

from ruletape.projections.audit import doubts
from ruletape.projections.audit.record import Record, Report, Ticket
from ruletape.projections.audit.rehearsal import Rehearsal
from ruletape.units import SECOND

FEW_TRADES: Final = 3
"""More missed trades than this, outside the reports' hours, are taken for a gap in the reports."""

_TWIN_GAP: Final = 2 * SECOND
_MANY_REPORTS: Final = 5


@final
class Coverage:
    """With `doubt`, the log's orders are not the venue's book, and no queue can be checked."""

    def __init__(self, record: Record, rehearsal: Rehearsal, doubt: str) -> None:
        reports = [report for report in record.reports if not report.unchecked]
        prompt = rehearsal.prompt
        paired = _percent_paired(reports, prompt.within_ns if prompt.is_every_report else _TWIN_GAP)
        # In a busy market one role's buys and sells can balance by chance.
        is_long = rehearsal.trades >= _MANY_REPORTS
        self.unreported_role = rehearsal.unreported_role() if paired < 50 or is_long else ""
        self.two_sided = paired >= 90 and not self.unreported_role
        self.doubt = doubt or ("" if self.two_sided else _members_alone(record, rehearsal))
        self._everyone = self.two_sided or (
            self.unreported_role != "" and rehearsal.reports_everyone(self.unreported_role)
        )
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
        if self._everyone:
            return ticket.firm not in self._silent
        return ticket.firm != "" and ticket.firm in self._firms

    def is_of_some_firms(self) -> bool:
        """Return whether trades between other firms go unseen, in either role."""
        return not (self._everyone or self.unreported_role)

    def traded_unreported(self, ticket: Ticket) -> None:
        """Note that only the other side's report shows a trade of this order's."""
        if ticket.firm not in self._firms:
            self._silent.add(ticket.firm)


def _percent_paired(reports: list[Report], apart_ns: int) -> int:
    """Return how much of what is reported has its other side, at that price and about that time."""
    balances: dict[tuple[str, int], tuple[int, int]] = {}
    volume = unpaired = 0
    for report in reports:
        key = (report.series, report.paid)
        balance, since_ns = balances.get(key, (0, 0))
        if report.time_ns - since_ns > apart_ns:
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
