"""A stream's execution reports, read ahead of the audit, each with the order that it is for."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import Casebook, Mismatch, Recorded
from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.book.outcomes import Fill, Outcome
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.base import Event
from ruletape.schemas.records import Cross, Execution, Order, Reduce, Replace

_CONTRA: Final = "/contra"
_SPARE_REPORTS: Final = 32
_NO_REPORTS: Final[list["Report"]] = []  # Most orders never trade, and share this.


# There is one for every order, so they stay out of the garbage collector's sight. `Record.release`
# breaks the cycles that they are part of.
@final
@mypyc_attr(acyclic=True)
class Ticket:
    """One order, through every id that it has had: its reports, and what the audit has seen."""

    def __init__(self, order_id: str) -> None:
        self.id = order_id
        self.entry: Order | None = None
        self.sign = 0
        self.limit = UNBOUNDED  # Signed, as on the book.
        self.repricings: list[tuple[int, int, int]] | None = None  # When, from what and to what.
        self.amended = False  # Whether its size can have been anything but its entry's.
        self.reports: list[Report] = _NO_REPORTS
        self.first = 0  # Every report before this one is used up.
        self.doubt = ""
        self.arrived = 0  # The event that last entered or replaced it; 0 until the audit is there.
        self.arrived_ns = 0
        self.order: LiveOrder | None = None
        self.ending = ""  # Why it left the book other than by trading.
        self.ending_rule: Rule | None = None
        self.ended_ns = 0
        self.refused = False
        self.routed = False  # Whether the rules sent any of it to another market.

    @property
    def firm(self) -> str:
        return "" if self.entry is None else self.entry.firm

    def widest_limit(self, first_ns: int, last_ns: int) -> int:
        """Return the most that its sender allowed at any time in this span."""
        if self.repricings is None:
            return self.limit
        widest = self.repricings[0][1]
        for time_ns, _, limit in self.repricings:
            if time_ns <= last_ns:
                widest = limit if time_ns < first_ns else max(widest, limit)
        return widest

    def open_reports(self, trades: int = 1) -> list["Report"]:
        """Return its next reports that are not used up: enough for a moment of so many trades."""
        self.next_report()
        return self.reports[self.first : self.first + _SPARE_REPORTS + 2 * trades]

    def next_report(self) -> "Report | None":
        reports = self.reports
        while self.first < len(reports):
            if reports[self.first].left:
                return reports[self.first]
            self.first += 1
        return None


@final
class Report(Recorded):
    """`left` is how much of it is not yet accounted for, and `fills` what the rules give for it."""

    def __init__(self, execution: Execution, at: Outcome, ticket: Ticket) -> None:
        super().__init__(at, execution.qty, execution.price, execution.contra_id)
        self.execution = self.first = execution  # A correction replaces only the former.
        self.ticket = ticket
        self.time_ns = execution.time_ns
        self.series = execution.series
        self.paid = execution.price
        self.sign = 0
        self.contra: Ticket | None = None
        self.left = execution.qty
        self.turn_unknown = False  # Its terms are right, but not whom it traded with.
        self.fills: list[tuple[Fill, int]] = []


@final
@mypyc_attr(acyclic=True)
class Arrival:
    """An order entering the book or taking a new price, which may have caused a report."""

    def __init__(self, event: int, source: int, time_ns: int, ticket: Ticket, limit: int) -> None:
        self.event = event
        self.source = source
        self.time_ns = time_ns
        self.ticket = ticket
        self.limit = limit


@final
class Record:
    """Busts and corrections apply first. A busted trade still took its orders off the book."""

    def __init__(self, casebook: Casebook) -> None:
        self.reports: list[Report] = []
        self.arrivals: list[Arrival] = []
        self.tickets: dict[str, Ticket] = {}
        self.casebook = casebook
        self.names_contras = False
        self._event = 0
        self._by_exec_id: dict[tuple[str, str], Report] = {}

    def read(self, events: list[Event]) -> None:
        for event in events:
            self._event += 1
            if isinstance(event, Order):
                self._enter(event, event)
            elif isinstance(event, Execution):
                self._report(event)
            elif isinstance(event, Replace):
                self._replace(event)
            elif isinstance(event, Reduce):
                self.ticket(event.id).amended = True
            elif isinstance(event, Cross):
                for half in halves(event):
                    self._enter(event, half)

    def finish(self) -> None:
        self.reports.sort(key=_when)
        self.arrivals.sort(key=_arrival_time)
        for report in self.reports:
            if report.ticket.entry is None:  # It may be stamped before the replace that names it.
                report.ticket = self.ticket(report.ticket.id)
            ticket, entry = report.ticket, report.ticket.entry
            if not ticket.reports:
                ticket.reports = []
            ticket.reports.append(report)
            if report.contra_id:
                report.contra = self.ticket(report.contra_id)
                self.names_contras = True
            if entry is not None:
                report.series = report.series or entry.series
                report.sign = report.sign or ticket.sign
                report.at.firm = entry.firm or report.at.firm
                if entry.legs:
                    _as_leg(report, entry)
            if report.execution.routed:
                report.unchecked = ticket.doubt = doubts.ROUTED

    def release(self) -> None:
        """Let go of the finished stream's orders, which frees them without the collector."""
        for report in self.reports:
            report.ticket.reports = _NO_REPORTS
        for ticket in self.tickets.values():
            ticket.order = None
        self.tickets.clear()
        self.arrivals.clear()
        self.reports.clear()
        self._by_exec_id.clear()

    def name_twins(self) -> None:
        """Reports of one time that balance, with one order on a side, name that order as contra."""
        groups: dict[tuple[int, str], list[Report]] = {}
        for report in self.reports:
            groups.setdefault((report.time_ns, report.series), []).append(report)
        for group in groups.values():
            if sum([report.sign * report.qty for report in group]) == 0:
                for sign in [1, -1]:
                    own = {report.ticket for report in group if report.sign == sign}
                    only = own.pop() if len(own) == 1 else None
                    for report in group:
                        if report.sign == -sign and report.contra is None:
                            report.contra = only

    def forget_doubtful_roles(self, has_departed: bool) -> None:
        """Where reports overtake each other, a code that differs may be that of another fill.

        Such a report is then held to its own code. After a departure, any may be paired wrongly.
        """
        for ticket in self.tickets.values():
            codes = {pair[0].tariff.code for report in ticket.reports for pair in report.fills}
            for report in ticket.reports:
                code = report.execution.fee_code
                is_doubtful = has_departed or code in codes
                if code and is_doubtful and any(p[0].tariff.code != code for p in report.fills):
                    report.fills.clear()

    def ticket(self, order_id: str) -> Ticket:
        ticket = self.tickets.get(order_id)
        if ticket is None:
            ticket = self.tickets[order_id] = Ticket(order_id)
        return ticket

    def _enter(self, event: Event, entry: Order) -> None:
        ticket = self.ticket(entry.id)
        ticket.amended = ticket.entry is not None
        describe(ticket, entry)
        self._arrive(event, ticket)

    def _replace(self, request: Replace) -> None:
        ticket = self.ticket(request.id)
        ticket.amended = True
        if request.new_id:
            early = self.tickets.get(request.new_id)
            if early is None or early.entry is None:
                self.tickets[request.new_id] = ticket
        if request.price is not None:
            limit = ticket.sign * request.price
            ticket.repricings = ticket.repricings or []
            ticket.repricings.append((request.time_ns, ticket.limit, limit))
            ticket.limit = limit
        self._arrive(request, ticket)

    def _arrive(self, event: Event, ticket: Ticket) -> None:
        self.arrivals.append(
            Arrival(self._event, event.source, event.time_ns, ticket, ticket.limit)
        )

    def _report(self, execution: Execution) -> None:
        at = Outcome(execution.series, execution.id, execution.firm)
        at.time_ns, at.event = execution.time_ns, self._event
        at.source, at.record = execution.source, execution.record
        report = self._correct(execution, at) if execution.corrects else None
        if report is None and execution.qty > 0:
            report = Report(execution, at, self.ticket(execution.id))
            report.sign = report.ticket.sign
            self.reports.append(report)
        if report is not None:
            for exec_id in [execution.exec_id, execution.corrects]:
                if exec_id:
                    self._by_exec_id[(execution.sender, exec_id)] = report

    def _correct(self, execution: Execution, at: Outcome) -> Report | None:
        """A correction takes the place, and so the time, of the report that it names."""
        report = self._by_exec_id.get((execution.sender, execution.corrects))
        if report is None or report.busted:
            detail = f"it corrects {execution.corrects}, which this day does not hold"
            self.casebook.mismatches.append(
                Mismatch("unknown-correction", at, execution.qty, execution.price, detail)
            )
            return None
        if execution.qty < report.qty:
            report.ticket.doubt = doubts.AFTER_BUST
        if not execution.qty:
            report.busted = True
            self.casebook.count("busted")
            return report
        report.execution, report.at = execution, at
        report.qty = report.left = execution.qty
        report.price = report.paid = execution.price
        report.contra_id = execution.contra_id or report.contra_id
        return report


def describe(ticket: Ticket, entry: Order) -> None:
    ticket.id, ticket.entry = entry.id, entry
    ticket.sign = 1 if entry.side == "buy" else -1
    ticket.limit = UNBOUNDED if entry.price is None else ticket.sign * entry.price
    if entry.unmodelled:
        ticket.doubt = doubts.UNMODELLED


def halves(cross: Cross) -> list[Order]:
    """Return a cross's two orders, which trade with no later arrival but a responder."""
    other = "sell" if cross.side == "buy" else "buy"
    sides = [(cross.id, cross.side, cross.firm), (cross.id + _CONTRA, other, cross.contra_firm)]
    return [
        Order(
            cross.time_ns,
            order_id,
            side,
            cross.qty,
            cross.price,
            firm or cross.firm,
            "ioc",
            flags=cross.flags,
            legs=cross.legs,
            series=cross.series,
        )
        for order_id, side, firm in sides
    ]


def _as_leg(report: Report, entry: Order) -> None:
    ratios = [leg.ratio for leg in entry.legs if leg.series == report.series]
    if not ratios:
        report.unchecked = report.ticket.doubt = doubts.NET_PRICE
    elif ratios[0] < 0:
        report.sign = -report.sign


def _when(report: Report) -> int:
    return report.time_ns


def _arrival_time(arrival: Arrival) -> int:
    return arrival.time_ns
