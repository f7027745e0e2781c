"""One stream's audit, from its events to its casebook."""

from collections.abc import Callable, Iterator

from ruletape.events.streams import Stream
from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import Casebook
from ruletape.projections.audit.coverage import Coverage
from ruletape.projections.audit.feed import FeedAudit
from ruletape.projections.audit.feed_book import Sight
from ruletape.projections.audit.fees import FeeCheck
from ruletape.projections.audit.imbalance_flag import FlagCheck
from ruletape.projections.audit.inquiry import Inquiry
from ruletape.projections.audit.lawful_reading import LawfulReading
from ruletape.projections.audit.linked import LinkedAudit
from ruletape.projections.audit.orders import OrderAudit
from ruletape.projections.audit.queues import Queues
from ruletape.projections.audit.record import Record
from ruletape.projections.audit.rehearsal import Rehearsal
from ruletape.projections.audit.timing import Timing
from ruletape.projections.linking.links import Links
from ruletape.projections.matching.policies import Policies
from ruletape.projections.matching.venue import DayInput, Venue
from ruletape.projections.rematch import Rematch
from ruletape.schemas.base import Event
from ruletape.schemas.records import Close

Reading = Callable[[], Iterator[list[Event]]]


def audit_stream(
    stream: Stream,
    policies: Policies,
    day: DayInput,
    sight: Sight,
    is_feed: bool,
    read: Reading,
    links: Links | None = None,
    queues: Queues | None = None,
) -> Casebook:
    """Each call of `read` gives the stream's events afresh. A feed is read only once.

    `links` are those of its members' orders to its feed. `queues` follows one firm's orders.
    """
    casebook = Casebook()
    record = Record(casebook)
    feed = FeedAudit(Venue(stream, policies, day, False), casebook, sight)
    flags = FlagCheck(Venue(stream, policies, day, False), casebook)
    linked = None if links is None else LinkedAudit(links, policies.rulebook, casebook)
    feed.linked, feed.queues = linked, queues
    for events in read():
        record.read(events)
        if linked is not None:
            linked.read(events)
        elif queues is not None:
            queues.read(events)
        flags.read(events)
        if is_feed:
            feed.feed(events)
    feed.finish()
    flags.finish(sight.gaps)
    record.finish()
    if linked is not None:
        linked.set_aside(record)
        linked.account()
    if record.reports:
        doubt = doubts.NOT_LINKED if feed.book.has_orders else doubts.GAPS if sight.gaps else ""
        if any(report.left for report in record.reports):
            day = _with_close(day, record)
            _audit_orders(stream, policies, day, sight, doubt, record, read, queues)
        fees = FeeCheck(policies.fees, casebook)
        for report in record.reports:
            fees.check(report, None if linked is None else linked.liquidity(report))
            if report.turn_unknown:
                report.unchecked = report.unchecked or doubts.WHOSE_TURN
            if linked is None or not linked.is_counted(report):
                casebook.tally(report)
    elif record.arrivals and linked is None:
        casebook.limits.add(doubts.NO_REPORTS)
    if queues is not None:
        if linked is not None:
            linked.name_places(queues)
        queues.take_reports(record)
        queues.finish(casebook.standing(), feed.book.doubt_of_all())
    record.release()
    return casebook


def _audit_orders(
    stream: Stream,
    policies: Policies,
    day: DayInput,
    sight: Sight,
    doubt: str,
    record: Record,
    read: Reading,
    queues: Queues | None,
) -> None:
    rehearsal = Rehearsal(record, Rematch(stream, policies, day, adapting=False))
    if not doubt:
        for events in read():
            if rehearsal.feed(events):
                break
    casebook, coverage = record.casebook, Coverage(record, rehearsal, doubt)
    rematch = Rematch(stream, policies, day, adapting=False)
    timing = Timing(record, rehearsal.lag(coverage.unreported_role), rematch.journal)
    if timing.lag.twinned and coverage.two_sided:
        record.name_twins()
    inquiry = Inquiry(rematch.venue, record, timing, coverage, casebook)
    audit = OrderAudit(rematch, inquiry)
    audit.queues = None if coverage.doubt else queues
    for events in read():
        audit.feed(events)
    audit.finish(sight.truncated)
    if not (coverage.doubt or timing.lag.is_exact) and casebook.standing():
        reading = LawfulReading(record, coverage, timing.lag)
        if reading.exists(Rematch(stream, policies, day, adapting=False), read()):
            for incident in casebook.standing():
                incident.doubt = doubts.AMBIGUOUS
    if any(incident.doubt == doubts.AMBIGUOUS for incident in casebook.incidents):
        casebook.limits.add(doubts.UNPAIRED)
    for report in record.reports:
        if report.incident is not None and report.qty > sum([pair[1] for pair in report.fills]):
            for fill, qty in report.fills:  # It claims more than these, so it records none of them.
                inquiry.list_unrecorded(report.ticket, fill, qty)
    if not (record.names_contras or timing.lag.low == timing.lag.high):
        overlaps = bool(casebook.limits & {doubts.OVERLAPPING, doubts.UNPAIRED})
        record.forget_doubtful_roles(overlaps and bool(casebook.incidents))
    if not coverage.doubt:
        if not coverage.two_sided:
            casebook.limits.add(doubts.ONE_SIDED)
        if coverage.unreported_role == "add":
            casebook.limits.add(doubts.TAKERS_ONLY)
        if coverage.starts_late:
            casebook.limits.add(doubts.OUTSIDE_REPORTS)


def _with_close(day: DayInput, record: Record) -> DayInput:
    """The closing price is the DMM's choice. The auction takes a recorded one if it is lawful."""
    if day.close is None:
        for report in record.reports:
            entry = report.ticket.entry
            if entry is not None and entry.tif == "close" and entry.discretion is None:
                return day._replace(close=Close(report.time_ns, report.qty, report.paid))
    return day
