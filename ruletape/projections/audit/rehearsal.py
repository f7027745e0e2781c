"""Runs a stream freely, to see how its reports follow the trades that the rules give."""

from typing import Final, final

from ruletape.projections.audit.lag import LATEST, Lag
from ruletape.projections.audit.prompt import Prompt
from ruletape.projections.audit.record import Record, Report, Ticket
from ruletape.projections.book.outcomes import Fill
from ruletape.projections.rematch import Rematch
from ruletape.schemas.base import Event
from ruletape.units import SECOND

_ENOUGH_SAMPLES: Final = 48
_ENOUGH_TRADES: Final = 2000
_FAR: Final = 3
_MANY_FIRMS: Final = 4
_REPORTED_TO_SILENT: Final = 4


@final
class _Role:
    """The first fill of each order that had it in one role, among the firms that have reports."""

    def __init__(self) -> None:
        self.fills = 0
        self.delays: list[int] = []  # How long after it the order has its first report.
        self.fitting: list[int] = []  # The same, where that report has the fill's terms.
        self.silent: list[str] = []  # The firm of each order, of any firm, that has no report.

    def percent_reported(self, within_ns: int) -> int:
        prompt = [delay for delay in self.fitting if abs(delay) <= within_ns]
        return 100 * len(prompt) // max(1, self.fills)


@final
class Rehearsal:
    """It needs only the start of the stream."""

    def __init__(self, record: Record, rematch: Rematch) -> None:
        self.volume = 0
        self.trades = 0
        self.trades_before_reports = 0
        self.reached_ns = 0
        self.prompt = Prompt(record)
        self._record = record
        self._rematch = rematch
        self._firms = {report.ticket.firm for report in record.reports}
        self._sampled: set[Ticket] = set()
        self._takers = _Role()
        self._makers = _Role()
        self._twins: list[bool] = []
        self._immediate = [  # The lags of orders that can have traded only as they arrived.
            report.time_ns - entry.time_ns
            for report in record.reports
            if (entry := report.ticket.entry) is not None
            and entry.tif in ("ioc", "fok")
            and not (report.ticket.amended or report.unchecked or "cube" in entry.flags)
        ]

    def feed(self, events: list[Event]) -> bool:
        """Return whether it has seen enough."""
        outcomes = self._rematch.journal.outcomes
        for event in events:
            self._rematch.apply(event)
            self.reached_ns = event.time_ns
            if outcomes:
                self._sample([each for each in outcomes if isinstance(each, Fill)])
                outcomes.clear()
                if len(self._takers.delays) >= _ENOUGH_SAMPLES or self.trades >= _ENOUGH_TRADES:
                    return True
        return False

    def unreported_role(self) -> str:
        """Return add or remove if reports follow fills in the other role only, as some logs' do."""
        within_ns = self.prompt.within_ns if self.prompt.is_every_report else SECOND
        takers = self._takers.percent_reported(within_ns)
        makers = self._makers.percent_reported(within_ns)
        if takers * 2 < makers and not self._immediate:
            return "remove"
        return "add" if makers * _FAR < takers else ""

    def reports_everyone(self, unreported_role: str) -> bool:
        """Return whether the other role's reports are so nearly complete that silence tells."""
        role = self._takers if unreported_role == "add" else self._makers
        strangers = [firm for firm in role.silent if firm not in self._firms]
        if len(set(strangers)) < len(strangers):
            return False
        widely = self._firms == {""} or len(self._firms) >= _MANY_FIRMS
        return widely and len(role.delays) >= _REPORTED_TO_SILENT * max(1, len(role.silent))

    def lag(self, unreported_role: str) -> Lag:
        """Takers' reports are the better guide: a mistake does not move the takers after it."""
        twinned = bool(self._twins) and self._twins.count(False) * 10 <= len(self._twins)
        if self.prompt.lags:
            return Lag(self.prompt.lags, self.prompt.lags, twinned)
        takers = [] if unreported_role == "remove" else self._takers.fitting or self._takers.delays
        return Lag(takers or self._makers.fitting or self._makers.delays, self._immediate, twinned)

    def _sample(self, fills: list[Fill]) -> None:
        taker: Report | None = None
        filled: dict[tuple[str, int], int] = {}  # By order and price.
        for fill in fills:
            key = (fill.order_id, fill.price)
            filled[key] = filled.get(key, 0) + fill.qty
        for fill in fills:
            if fill.side == "buy":
                self.volume += fill.qty
                self.trades += 1
                if fill.time_ns + SECOND < self._record.reports[0].time_ns:
                    self.trades_before_reports += 1
            role = self._makers if fill.role == "add" else self._takers
            report = self._first_report(fill, role)
            if report is not None:
                role.delays.append(report.time_ns - fill.time_ns)
                if _fits(report, fill, filled[(fill.order_id, fill.price)]):
                    role.fitting.append(role.delays[-1])
                if fill.role == "add" and taker is not None:
                    self._twins.append(taker.time_ns == report.time_ns)
            taker = report if fill.role == "remove" else None

    def _first_report(self, fill: Fill, role: _Role) -> Report | None:
        ticket = self._record.tickets.get(fill.order_id)
        if ticket is None or ticket in self._sampled:
            return None
        self._sampled.add(ticket)
        role.fills += 1 if ticket.firm in self._firms else 0
        if not ticket.reports:
            role.silent.append(ticket.firm)
        if not ticket.reports or abs(ticket.reports[0].time_ns - fill.time_ns) > LATEST:
            return None
        return ticket.reports[0]


def _fits(report: Report, fill: Fill, filled: int) -> bool:
    """One report may sum an order's fills at a price, and several may share one fill."""
    if report.paid != fill.price:
        return False
    if report.qty == fill.qty:
        return True
    shown = 0
    for each in report.ticket.open_reports():
        shown += each.qty
        if shown >= filled:
            break
    return shown == filled
