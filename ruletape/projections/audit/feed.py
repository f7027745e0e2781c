"""Audits a feed. Its book is kept as recorded, and each sweep is first put to the matcher."""

from typing import final

from ruletape.events.log.venue_events import says_more
from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import Casebook, Incident, Mismatch, Recorded, stamped
from ruletape.projections.audit.feed_book import FeedBook, Sight
from ruletape.projections.audit.feed_incidents import FeedIncidents
from ruletape.projections.audit.linked import LinkedAudit
from ruletape.projections.audit.queues import Queues
from ruletape.projections.audit.sweep import Hit, ask_about, due_by_order, recorded_by_order
from ruletape.projections.audit.trial import Trial
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.book.outcomes import Fill, Outcome
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.base import Event
from ruletape.schemas.records import (
    FeedAdd,
    FeedCancel,
    FeedClear,
    FeedExecute,
    FeedReplace,
    FeedTrade,
    Instrument,
    Quote,
    Status,
)


@final
class FeedAudit:
    """Events are taken a moment at a time: the records that a venue made of one event."""

    def __init__(self, venue: Venue, casebook: Casebook, sight: Sight) -> None:
        self.book = FeedBook(venue, sight)
        self._venue = venue
        self._casebook = casebook
        self._incidents = FeedIncidents(venue, self.book, casebook)
        self._trial = Trial(venue)
        self._moment: list[Event] = []
        self._first = 1  # The number of the moment's first event.
        self._done: set[int] = set()  # The numbers of those applied ahead of their turn.
        self._matched = 0
        self.linked: LinkedAudit | None = None
        self.queues: Queues | None = None

    def feed(self, events: list[Event]) -> None:
        moment = self._moment
        for event in events:
            if moment and event.time_ns != moment[-1].time_ns and not says_more(moment[-1]):
                self._take_moment()
            moment.append(event)

    def finish(self) -> None:
        self._take_moment()
        casebook, questioned = self._casebook, self._incidents.questioned
        if doubt := self.book.doubt_of_all():
            casebook.leave_unchecked(doubt, self._matched + len(questioned))
            for incident in casebook.incidents:
                incident.doubt = doubt
        elif self._matched or questioned:
            casebook.limits.add(doubts.FEED)
            casebook.count("recorded", self._matched)
            casebook.count("matched", self._matched)
            for execution in questioned:
                casebook.tally(execution)

    def _take_moment(self) -> None:
        book, number = self.book, self._first - 1
        crossing: LiveOrder | None = None
        crossing_number = 0
        for event in self._moment:
            number += 1
            if self._done and number in self._done:
                continue
            order: LiveOrder | None = None
            if isinstance(event, FeedAdd):
                order = book.add(event)
            elif isinstance(event, FeedCancel):
                book.cancel(event)
            elif isinstance(event, FeedExecute):
                self._execute(number, event)
            elif isinstance(event, FeedReplace):
                order = book.replace(event)
            else:
                self._other(event)
            if order is not None and self.queues is not None:
                self.queues.shown(number, event, order)
            if order is not None and book.meets_contra(order):
                crossing, crossing_number = order, number
        if crossing is not None or self._incidents.crossings:
            self._check_crossing(crossing, crossing_number)
        self._first = number + 1
        self._moment.clear()
        if self._done:
            self._done.clear()

    def _check_crossing(self, order: LiveOrder | None, number: int) -> None:
        """A book may be crossed in the middle of a venue event, but not at its end."""
        crossings = self._incidents.crossings
        if order is not None and order.open and self.book.meets_contra(order):
            event = self._reach(number)
            if not (isinstance(event, FeedAdd) and event.snapshot):
                self._incidents.rests_through(order)
        elif crossings and not self.book.is_crossed(crossings[0].at.series):
            crossings.clear()

    def _reach(self, number: int) -> Event:
        journal, event = self._venue.journal, self._moment[number - self._first]
        journal.time_ns, journal.event = event.time_ns, number
        journal.source, journal.record = event.source, event.record
        return event

    def _other(self, event: Event) -> None:
        if isinstance(event, FeedTrade):
            self._count_apart(event.auction)
        elif isinstance(event, Quote):
            self._venue.matcher(event.series).book.set_away(event.bid, event.ask)
        elif isinstance(event, FeedClear):
            self.book.clear(event.series)
        elif isinstance(event, Instrument):
            self._venue.describe(event)
        elif isinstance(event, Status):
            self.book.set_halted(event)

    def _count_apart(self, auction: bool) -> None:
        self._casebook.count("auction" if auction else "hidden")
        if auction:
            self._incidents.excuse_crossings()

    # Executions

    def _execute(self, number: int, event: FeedExecute) -> None:
        order = self.book.heard_of(event.id)
        if event.auction:
            self._count_apart(True)
            if order is not None:
                self._note(Hit(number, event, order), doubts.AUCTION)
                self.book.reduce(order, event.qty)
        elif order is None:
            self._reach(number)
            at = stamped(self._venue.journal, event.series, event.id, "")
            detail = "the feed does not show this order"
            self._casebook.mismatches.append(
                Mismatch("unknown-order", at, event.qty, event.price, detail)
            )
            self._casebook.leave_unchecked(doubts.UNKNOWN_ORDER)
        else:
            self._sweep(self._venue.matcher(order.home.series), self._hits(number, order))

    def _hits(self, first: int, order: LiveOrder) -> list[Hit]:
        hits: list[Hit] = []
        for number in range(first, self._first + len(self._moment)):
            event = self._moment[number - self._first]
            if isinstance(event, FeedExecute):
                other = self.book.heard_of(event.id)
                if event.auction or other is None or other.side is not order.side:
                    break
                if hits:
                    self._done.add(number)
                hits.append(Hit(number, event, other))
            elif not isinstance(event, FeedTrade) and number not in self._done:
                break
        return hits

    def _sweep(self, matcher: Matcher, hits: list[Hit]) -> None:
        """If the rules give just these executions, asking has applied them."""
        as_shown = all(hit.price == abs(hit.order.limit) for hit in hits)
        if self.linked is not None:
            as_shown = as_shown and not any(self._objection(matcher, hit) for hit in hits)
        due = ask_about(self._trial, matcher, hits)
        if as_shown and not matcher.market.halted and due_by_order(due) == recorded_by_order(hits):
            self._matched += len(hits)
            if self.queues is not None:
                for hit in hits:
                    self._note(hit, "")
            return
        self._trial.undo(matcher)
        if self._withdraw_early(due, hits):
            self._sweep(matcher, hits)
        elif any(_is_auction(event) for event in self._moment):
            self._casebook.leave_unchecked(doubts.AUCTION, len(hits))
            for hit in hits:
                self._note(hit, doubts.AUCTION)
            self._apply(hits)
        elif self._venue.policies.allocation.by_time:
            self._judge_turns(matcher, hits)
        else:
            self._judge_shares(matcher, hits, due)

    def _withdraw_early(self, due: list[Fill], hits: list[Hit]) -> bool:
        """One venue event is applied whole: an order that it cancels was not passed over."""
        passed, found = set(due_by_order(due)) - set(recorded_by_order(hits)), False
        for number in range(hits[-1].number + 1, self._first + len(self._moment)):
            event = self._moment[number - self._first]
            if isinstance(event, FeedCancel) and event.id in passed and number not in self._done:
                self.book.cancel(event)
                self._done.add(number)
                found = True
        return found

    def _judge_turns(self, matcher: Matcher, hits: list[Hit]) -> None:
        """Each execution must be of the first in line, or be listed ahead of one that fills it."""
        later = recorded_by_order(hits)
        for hit in hits:
            self._reach(hit.number)
            later[hit.order.id] -= hit.qty
            due = ask_about(self._trial, matcher, [hit])
            self._trial.undo(matcher)
            passed = [
                fill
                for fill in due
                if fill.order_id != hit.order.id
                and later.get(fill.order_id, 0) < self._trial.kept[fill.order_id].open
            ]
            self._judge(matcher, hit, passed, due)
            self._apply([hit])

    def _judge_shares(self, matcher: Matcher, hits: list[Hit], due: list[Fill]) -> None:
        shares, got = due_by_order(due), recorded_by_order(hits)
        short = [fill for fill in due if got.get(fill.order_id, 0) < shares[fill.order_id]]
        for hit in hits:
            self._reach(hit.number)
            favoured = got[hit.order.id] > shares.get(hit.order.id, 0)
            self._judge(matcher, hit, short if favoured else [], due)
        self._apply(hits)

    def _judge(self, matcher: Matcher, hit: Hit, passed: list[Fill], due: list[Fill]) -> None:
        incidents, before, unchecked = self._incidents, len(self._incidents.questioned), ""
        if incidents.breaks_terms(matcher, hit):
            unchecked = doubts.WORKING_PRICE  # Unless it is questioned.
        elif passed:
            incidents.out_of_turn(matcher, hit, passed, due)
        elif (objection := self._objection(matcher, hit)) is not None:
            incidents.objected(matcher, hit, objection)
        else:
            self._matched += 1
        is_questioned = len(incidents.questioned) > before
        self._note(hit, unchecked, incidents.questioned[-1] if is_questioned else None)

    def _objection(self, matcher: Matcher, hit: Hit) -> Incident | None:
        return None if self.linked is None else self.linked.objection(matcher, hit)

    def _note(self, hit: Hit, unchecked: str, execution: Recorded | None = None) -> None:
        """Keep the verdict on an execution, if a firm's orders are being followed."""
        if self.queues is None:
            return
        if execution is None:
            execution = Recorded(Outcome("", hit.order.id, ""), hit.qty, hit.price, "")
            execution.unchecked = unchecked
        self.queues.executed(hit.order, execution)
        if self.linked is not None:
            self.linked.judged(hit.number, execution)

    def _apply(self, hits: list[Hit]) -> None:
        for hit in hits:
            self.book.reduce(hit.order, hit.qty)


def _is_auction(event: Event) -> bool:
    """Some feeds print an auction's executions unmarked, beside its total or the reopening."""
    if isinstance(event, Status):
        return event.status != "halted"
    return isinstance(event, FeedTrade) and event.auction
