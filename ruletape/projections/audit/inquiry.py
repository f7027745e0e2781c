"""What the parts of an audit of orders share, and how they file an incident."""

from typing import Final, final

from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import Casebook, Incident, Mismatch, stamped
from ruletape.projections.audit.coverage import Coverage
from ruletape.projections.audit.picture import picture
from ruletape.projections.audit.record import Record, Ticket
from ruletape.projections.audit.timing import Timing
from ruletape.projections.book.outcomes import Fill
from ruletape.projections.matching.venue import Venue

_PICTURED: Final = 20


@final
class Inquiry:
    def __init__(
        self, venue: Venue, record: Record, timing: Timing, coverage: Coverage, casebook: Casebook
    ) -> None:
        self.venue = venue
        self.journal = venue.journal
        self.rules = venue.rulebook
        self.record = record
        self.timing = timing
        self.coverage = coverage
        self.casebook = casebook
        self.halts: list[tuple[str, int, int]] = []  # Series, from and until.
        self.reopening = False
        self.adrift = False  # Whether a trade has taken from the book an order that is not known.
        self.blind: list[Incident] = []  # Those that rest on an order whose trades are unreported.
        self.unreported: list[Incident] = []  # One for each missed trade after the last report.

    def value(self, series: str, qty: int, price: int) -> int:
        return qty * abs(price) * (self.rules["multiplier"].number if series else 1)

    def covers(self, ticket: Ticket, fill: Fill) -> bool:
        return self.coverage.covers(ticket, fill.role, self.journal.time_ns)

    def is_guessing(self) -> bool:
        """Return whether a departure here may be paired wrongly, which would throw the book out."""
        return not self.record.names_contras and self.timing.is_crowded()

    def go_adrift(self, since_ns: int) -> None:
        """A report waits for its other side, so incidents may have been filed since its trade."""
        self.adrift = True
        while self.blind and self.blind[-1].at.time_ns > since_ns:
            incident = self.blind.pop()
            incident.doubt = incident.doubt or doubts.LOST_TRACK

    def file(
        self, incident: Incident, series: str, order: Ticket, others: list[Ticket], keys: list[str]
    ) -> Incident:
        """Return the incident that it is part of. A doubt about any order involved is its own."""
        for ticket in [order, *others]:
            unknown = doubts.UNKNOWN_ORDER if ticket.entry is None else ""
            incident.doubt = incident.doubt or ticket.doubt or unknown
        if self.reopening:
            incident.doubt = incident.doubt or doubts.AUCTION
        filed = self.casebook.file(incident, [incident.doubt + key for key in keys])
        if filed is incident:
            incident.at = stamped(self.journal, series, order.id, order.firm)
            if not incident.doubt:
                involved = [ticket.id for ticket in [order, *others[:_PICTURED]]]
                incident.book = picture(self.venue.matcher(series).market, involved)
        if incident.doubt == doubts.AMBIGUOUS or self.is_guessing():
            for ticket in [order, *others]:
                ticket.doubt = ticket.doubt or doubts.AMBIGUOUS
        if not incident.recorded and filed.at.time_ns > self.coverage.last_ns:
            self.unreported.append(filed)
        return filed

    def list_unrecorded(self, ticket: Ticket, fill: Fill, qty: int) -> None:
        """Note a fill that the rules give and no report shows, if the order has any reports."""
        if qty and ticket.reports:
            self.casebook.count("unrecorded")
            detail = f"the rules fill it against {fill.contra_id}; no execution says so"
            self.casebook.mismatches.append(Mismatch("unrecorded", fill, qty, fill.price, detail))


def passed_key(ticket: Ticket) -> str:
    """Executions that pass over the same order are one incident."""
    return f"passed {ticket.id}"


def taking_key(ticket: Ticket) -> str:
    """So is all that goes wrong as one order arrives."""
    return f"taking {ticket.arrived}"
