"""The members' part in a feed's audit. A linked report counts once, as the feed's execution."""

from bisect import bisect_right
from typing import final

from ruletape.events.log.venue_events import is_feed_record
from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import Casebook, Incident, NotLinked, Recorded
from ruletape.projections.audit.objections import against_terms, forbidden_taking, misreported
from ruletape.projections.audit.queues import Place, Queues
from ruletape.projections.audit.record import Record, Report
from ruletape.projections.audit.sweep import Hit
from ruletape.projections.book.outcomes import Outcome
from ruletape.projections.linking import links as why
from ruletape.projections.linking.links import Links
from ruletape.projections.linking.members import MAKER, Placing, Reported, Sent
from ruletape.projections.linking.rewriting import Labeller
from ruletape.projections.linking.tape import Print
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.rules.fees import ADD, REMOVE
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.schemas.base import Event
from ruletape.schemas.records import Execution


@final
class _Party:
    """A member's side of one of the feed's executions: its report, its taking, or both."""

    def __init__(
        self, sent: Sent, each: Print, report: Reported | None, placing: Placing | None
    ) -> None:
        self.sent = sent
        self.print = each
        self.report = report
        self.placing = placing


@final
class LinkedAudit:
    """Linking numbers the feed's records, and an audit all of the stream's events."""

    def __init__(self, links: Links, rules: Rulebook, casebook: Casebook) -> None:
        self._links = links
        self._rules = rules
        self._casebook = casebook
        self._labeller = Labeller(links)
        self._event = 0
        self._parties: dict[int, list[_Party]] = {}  # By record.
        self._events: dict[int, int] = {}  # Of the members' records.
        self._by_event: dict[int, list[_Party]] = {}
        self._verdicts: dict[int, Recorded] = {}  # By event.
        self._reported: dict[tuple[int, int, str, str], Reported] = {}
        for sent in links.orders:
            self._events |= {showing.number: 0 for showing in sent.showings}
            for report in sent.reports:
                self._reported[_key(report.execution)] = report
                for each in report.prints:
                    self._parties.setdefault(each.number, []).append(
                        _Party(sent, each, report, None)
                    )
            for placing in sent.placings:
                for each in placing.took:
                    party = _Party(sent, each, None, placing)
                    self._parties.setdefault(each.number, []).append(party)

    def read(self, events: list[Event]) -> None:
        """Give the feed's orders their firms, before the audit has them."""
        for event in events:
            self._event += 1
            if is_feed_record(event):
                self._labeller.label(event)
                number = self._labeller.number
                if number in self._parties:
                    self._by_event[self._event] = self._parties[number]
                if number in self._parties or number in self._events:
                    self._events[number] = self._event

    def objection(self, matcher: Matcher, hit: Hit) -> Incident | None:
        """Return what is wrong with an execution that is in its turn. The book is as before it."""
        for party in self._by_event.get(hit.number, []):
            sent, each, placing, found = party.sent, party.print, party.placing, None
            if sent.is_corrected:
                continue
            if placing is not None:
                found = against_terms(
                    self._rules, sent, placing, each, self._links.claims.window_ns
                )
                found = found or forbidden_taking(matcher, sent, placing, each, hit.order)
            elif party.report is not None:
                found = misreported(self._rules, party.report, each)
            if found is not None:
                found.at = Outcome(
                    each.series, sent.id if placing is None else placing.id, sent.firm
                )
                return found
        return None

    def judged(self, number: int, execution: Recorded) -> None:
        if number in self._by_event:
            self._verdicts[number] = execution

    # Reports

    def set_aside(self, record: Record) -> None:
        """What the feed's audit has judged is not judged again."""
        for report in record.reports:
            if any(each.showing is not None and not each.auction for each in self._prints(report)):
                report.left = 0

    def is_counted(self, report: Report) -> bool:
        return bool(self._prints(report)) and report.incident is None

    def liquidity(self, report: Report) -> int | None:
        """Return whether the feed shows it adding or removing displayed liquidity."""
        found = self._reported.get(_key(report.first))
        if found is None or not found.role or not found.prints:
            return None
        if any(each.showing is None or each.auction for each in found.prints):
            return None
        return ADD if found.role == MAKER else REMOVE

    def _prints(self, report: Report) -> list[Print]:
        found = self._reported.get(_key(report.first))
        return [] if found is None else found.prints

    def account(self) -> None:
        """Count what was linked, and list what was not."""
        casebook = self._casebook
        for sent in self._links.orders:
            casebook.count(f"link orders {sent.how or sent.unlinked}")
            for index, placing in enumerate(sent.placings):
                reason = _why_not(placing) if index or sent.how else sent.unlinked
                if reason and reason != why.NEVER_SHOWN:
                    row = NotLinked("order", sent.first, placing.id, sent.firm, reason)
                    row.time_ns, row.qty, row.price = placing.time_ns, placing.qty, placing.price()
                    casebook.not_linked.append(row)
            for report in sent.reports:
                reason = "" if report.prints else self._why_not_a_fill(report)
                casebook.count(f"link fills {reason or report.how}")
                if reason and reason != why.ROUTED:
                    execution = report.execution
                    row = NotLinked("fill", execution, execution.id, sent.firm, reason)
                    row.qty, row.price = execution.qty, execution.price
                    casebook.not_linked.append(row)
            if sent.firm in self._links.reporting_firms:
                prints = self._links.claims.prints_on(sent)
                casebook.count(
                    "link unreported", sum([each.maker_left == each.qty for each in prints])
                )

    def _why_not_a_fill(self, report: Reported) -> str:
        if report.execution.routed:
            return why.ROUTED
        if report.is_ambiguous:
            return why.AMBIGUOUS
        return why.OUTSIDE_FEED if self._links.is_outside(report.time_ns) else why.NOT_FOUND

    # One firm's orders

    def name_places(self, queues: Queues) -> None:
        """Put the member's own terms on its places on the feed, and add its other orders."""
        for sent in self._links.orders:
            if sent.firm != queues.firm:
                continue
            times = [placing.time_ns for placing in sent.placings]
            for showing in sent.showings:
                place = queues.on_feed.get(self._events[showing.number])
                if place is not None:
                    placed = bisect_right(times, showing.time_ns)
                    place.order_id = sent.placings[placed - 1].id if placed else sent.id
                    place.link = sent.how
            for placing in sent.placings:
                self._name_place(queues, sent, placing)

    def _name_place(self, queues: Queues, sent: Sent, placing: Placing) -> None:
        showing = placing.showing
        place = None if showing is None else queues.on_feed.get(self._events[showing.number])
        if place is None:
            is_covered = placing.keeps_place or (sent.showings and not placing.is_ambiguous)
            if is_covered and not placing.took:
                return
            place = Place(sent.first, placing.id, "buy" if sent.sign > 0 else "sell", 0, None)
            place.time_ns, place.price = placing.time_ns, placing.price()
            place.link = sent.unlinked or _why_not(placing) or sent.how
            place.is_known = bool(placing.took)
            queues.others.append(place)
        place.order_id = placing.id
        place.qty = placing.qty or sum([each.qty for each in placing.took])
        place.took = [self._verdict(each) for each in placing.took]
        if placing is sent.placings[-1]:
            unseen = [r for r in sent.reports if all(each.showing is None for each in r.prints)]
            for report in unseen:
                if not any(each in p.took for each in report.prints for p in sent.placings):
                    place.made.append(_unchecked(report.execution.qty, report.price))

    def _verdict(self, each: Print) -> Recorded:
        return self._verdicts.get(self._events[each.number]) or _unchecked(each.qty, each.price)


def _why_not(placing: Placing) -> str:
    return why.AMBIGUOUS if placing.is_ambiguous and not placing.took else ""


def _unchecked(qty: int, price: int) -> Recorded:
    execution = Recorded(Outcome("", "", ""), qty, price, "")
    execution.unchecked = doubts.NOT_LINKED
    return execution


def _key(execution: Execution) -> tuple[int, int, str, str]:
    return execution.source, execution.record, execution.series, execution.id
