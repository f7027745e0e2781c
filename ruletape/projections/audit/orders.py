"""Audits a log of orders. The real projection runs, and the record has the last word on trades."""

from typing import final

from ruletape.projections.audit import doubts
from ruletape.projections.audit.calls import Call
from ruletape.projections.audit.coverage import FEW_TRADES
from ruletape.projections.audit.inquiry import Inquiry
from ruletape.projections.audit.permission import CANCELLED
from ruletape.projections.audit.queues import Queues
from ruletape.projections.audit.record import Ticket, describe, halves
from ruletape.projections.audit.strays import Strays
from ruletape.projections.audit.takings import Taking
from ruletape.projections.audit.trial import Trial, execute
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.book.outcomes import Auction, Cancelled, Fill, Outcome, Reject
from ruletape.projections.book.restating import restated
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.venue import NEVER
from ruletape.projections.order_types.placement import ROUTED
from ruletape.projections.rematch import Rematch
from ruletape.schemas.base import Event
from ruletape.schemas.records import (
    Cancel,
    CancelAll,
    Clock,
    Cross,
    FeedAdd,
    FeedCancel,
    FeedClear,
    FeedExecute,
    FeedReplace,
    Order,
    Reduce,
    Replace,
    Status,
)


@final
class OrderAudit(Trial):
    """It is every book's anchor, so each taking comes here first."""

    def __init__(self, rematch: Rematch, inquiry: Inquiry) -> None:
        super().__init__(rematch.venue)
        self._rematch = rematch
        self._inquiry = inquiry
        self._journal = rematch.journal
        self._record = inquiry.record
        self._strays = Strays(inquiry)
        self._anchored = 0
        self._unsettled: list[Matcher] = []
        self._arriving: list[Ticket] = []
        self.queues: Queues | None = None

    def feed(self, events: list[Event]) -> None:
        venue, outcomes = self.venue, self._journal.outcomes
        for event in events:
            if len(venue.matchers) != self._anchored:
                self._anchor()
            if event.time_ns >= venue.due_ns:
                self._fire_timers(event)
            if event.time_ns > self._strays.due_ns:
                self._strays.reach(event.time_ns)
                self._conclude()
            self.keeping = not isinstance(event, Cancel)
            self._rematch.apply(self._prepare(event))
            if isinstance(event, CancelAll):
                for order_id in self.kept:
                    self._note_cancel(order_id)
            if outcomes or self.kept or self._arriving:
                self._conclude()
            if isinstance(event, (Cancel, Reduce)):
                self._note_cancel(event.id)
            self._inquiry.reopening = False
            if self.queues is not None and (place := self.queues.sent.get(self._journal.event)):
                place.seat(venue.orders.live(place.order_id))

    def finish(self, truncated: bool) -> None:
        inquiry = self._inquiry
        self._strays.reach(NEVER)
        if inquiry.unreported and (truncated or len(inquiry.unreported) > FEW_TRADES):
            inquiry.casebook.limits.add(doubts.OUTSIDE_REPORTS)
            for incident in inquiry.unreported:
                incident.doubt = doubts.OUTSIDE_REPORTS

    def _anchor(self) -> None:
        self._anchored = len(self.venue.matchers)
        for matcher in self.venue.matchers.values():
            matcher.anchor = self

    def _fire_timers(self, event: Event) -> None:
        """Timers go one time at a time, since each auction's reports are of its own moment."""
        self.keeping = True
        while self.venue.due_ns <= event.time_ns:
            due_ns = self.venue.due_ns
            if due_ns > self._strays.due_ns:
                self._strays.reach(due_ns)
                self._conclude()
            self._rematch.reach(Clock(due_ns, event.series, event.record, event.source))
            self._conclude()

    # Events

    def _prepare(self, event: Event) -> Event:
        """Note what an event does to its order, and return it as the venue acted on it."""
        if isinstance(event, Order):
            if event.rejected:
                return _passing(event)
            self._arrive(event)
        elif isinstance(event, Cancel):
            if event.origin == "rule":
                return Cancel(event.time_ns, event.id, origin="venue", series=event.series)
        elif isinstance(event, Replace):
            self._replace(event)
        elif isinstance(event, Reduce):
            if event.origin == "rule":
                return Reduce(
                    event.time_ns, event.id, event.qty, origin="venue", series=event.series
                )
        elif isinstance(event, Cross):
            for half in halves(event):
                self._arrive(half)
        elif isinstance(event, Status):
            self._set_halted(event)
        elif isinstance(event, (FeedAdd, FeedCancel, FeedExecute, FeedReplace, FeedClear)):
            return _passing(event)
        return event

    def _arrive(self, entry: Order) -> None:
        if self.venue.orders.live(entry.id) is None:
            ticket = self._record.ticket(entry.id)
            describe(ticket, entry)
            ticket.ending, ticket.ending_rule, ticket.refused = "", None, False
            self._note_arrival(ticket, entry)

    def _replace(self, request: Replace) -> None:
        ticket = self._record.ticket(request.id)
        if self.venue.orders.live(request.id) is not None:
            ticket.id = request.new_id or request.id
            if request.price is not None:
                ticket.limit = ticket.sign * request.price
            if request.restates and ticket.entry is not None:
                ticket.entry = restated(ticket.entry, request)
            self._note_arrival(ticket, request)
        elif ticket.refused:
            ticket.id = request.new_id or request.id

    def _note_arrival(self, ticket: Ticket, event: Event) -> None:
        ticket.arrived, ticket.arrived_ns = self._journal.event + 1, event.time_ns
        if ticket.reports:
            self._arriving.append(ticket)

    def _set_halted(self, event: Status) -> None:
        halts = self._inquiry.halts
        running = [at for at, halt in enumerate(halts) if halt[2] == NEVER]
        if event.status == "halted":
            if not any(halts[at][0] == event.series for at in running):
                halts.append((event.series, event.time_ns, NEVER))
            return
        for at in running:
            if event.series in ("", halts[at][0]):
                halts[at] = (halts[at][0], halts[at][1], event.time_ns)
                auction = self.venue.rulebook.get("auction.reopening.held")
                self._inquiry.reopening = auction is None or not auction.on

    def _note_cancel(self, order_id: str) -> None:
        ticket = self._record.ticket(order_id)
        if not ticket.ending and self.venue.orders.live(order_id) is None:
            ticket.ending, ticket.ended_ns = CANCELLED, self._journal.time_ns

    def _conclude(self) -> None:
        """Check what mechanisms have traded, and let the books that were put right settle."""
        self._check_calls()
        while self._unsettled:
            self._unsettled.pop().settle()
            self._check_calls()
        if self._arriving:
            ticket = self._arriving.pop()
            ticket.order = self.venue.orders.live(ticket.id) or ticket.order
            self._strays.on_arrival(ticket)
            self._conclude()

    def _check_calls(self) -> None:
        outcomes = self._journal.outcomes
        if outcomes:
            fills = [each for each in outcomes if isinstance(each, Fill)]
            self._note_endings(outcomes)
            outcomes.clear()
            if fills and not self._inquiry.coverage.doubt:
                self._unsettled += Call(self._inquiry, self, fills).check()
        self.kept.clear()

    def _note_endings(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            if isinstance(outcome, Cancelled):
                ticket = self._record.ticket(outcome.order_id)
                ticket.routed = ticket.routed or outcome.reason == ROUTED
                if self.venue.orders.live(outcome.order_id) is None:
                    ticket.ending, ticket.ending_rule = outcome.reason, outcome.rule
                    ticket.ended_ns = outcome.time_ns
            elif isinstance(outcome, Reject):
                self._note_refusal(outcome)
            elif isinstance(outcome, Auction) and outcome.name == "reopening" and outcome.collared:
                self._inquiry.reopening = True  # An extended halt has wider collars than we know.

    def _note_refusal(self, reject: Reject) -> None:
        ticket, order = (
            self._record.ticket(reject.order_id),
            self.venue.orders.live(reject.order_id),
        )
        if order is not None:
            ticket.id, ticket.limit = order.id, order.limit
        elif reject.request in ("order", "cross"):
            halves_too = [self._record.ticket(ticket.id + "/contra")] * (reject.request == "cross")
            for each in [ticket, *halves_too]:
                each.refused, each.ending, each.ending_rule = True, reject.reason, reject.rule

    # Takings

    def take(self, order: LiveOrder, woken: Part | None) -> None:
        self._check_calls()
        if self._inquiry.coverage.doubt or not order.open:
            return
        matcher, ticket = self.venue.matcher(order.home.series), self._record.ticket(order.id)
        ticket.id, ticket.order = order.id, order
        answer = self.ask(matcher, order, woken)
        if not answer:
            return
        taking = Taking(self._inquiry, ticket, answer)
        if not taking.agrees():
            self.undo(matcher)
            taking.report()
            self._apply(matcher, order, taking, answer)
        elif matcher.listener is not None:
            self.undo(matcher)
            matcher.take(order, woken)
            self._journal.outcomes.clear()
        taking.doubt_turns(matcher.book.contra(order.side))
        self._note_endings(answer)
        self.kept.clear()

    def _apply(
        self, matcher: Matcher, taker: LiveOrder, taking: Taking, answer: list[Outcome]
    ) -> None:
        """Do what the venue did. What the rules cancel still goes, unless the venue traded it."""
        for trade in taking.trades:
            maker = self.venue.orders.live(trade.maker.id)
            if maker is not None:
                execute(self.venue, maker, trade.qty)
            matcher.shrink(taker, trade.qty)
            matcher.printed(trade.qty, trade.price)
        traded = {trade.maker.id for trade in taking.trades}
        for outcome in answer:
            if isinstance(outcome, Cancelled) and outcome.order_id not in traded:
                order = self.kept[outcome.order_id].order
                if order.open:
                    matcher.shrink(order, min(outcome.qty, order.open))


def _passing(event: Event) -> Clock:
    """Stand in for an event that never touched this book."""
    return Clock(event.time_ns, event.series, event.record, event.source)
