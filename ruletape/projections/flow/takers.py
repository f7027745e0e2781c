"""The incoming orders that a feed's executions imply."""

from typing import Final, final

from ruletape.projections.book.orders import LiveOrder, Side
from ruletape.projections.flow.adapt import Adapter
from ruletape.projections.flow.lookahead import Lookahead
from ruletape.projections.flow.ranking import rank_by_reference
from ruletape.projections.linking.events import LinkedTaker
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.records import FeedExecute, FeedTrade, Order

INFERRED_PREFIX: Final = "inferred-"


@final
class Executed:
    """What the feed says that one resting order traded in a sweep."""

    def __init__(self, order: LiveOrder, first: FeedExecute) -> None:
        self.order = order
        self.first = first
        self.qty = 0
        self.open_before = 0
        self.in_full = False


@final
class Sweep:
    """Neighbouring executions on one side. `last` is the number of the last of their records."""

    def __init__(self, taker_id: str, matcher: Matcher, side: Side, is_new: bool) -> None:
        self.taker_id = taker_id
        self.matcher = matcher
        self.side = side  # The taker's.
        self.is_new = is_new  # Or else its taker goes on from earlier in the same venue event.
        self.taker: LiveOrder | None = None  # A member's own order, if one is linked to it.
        self.executed: dict[str, Executed] = {}
        self.qty = 0
        self.limit = 0
        self.last = 0

    def add(self, order: LiveOrder, event: FeedExecute, number: int) -> None:
        if not self.executed or -order.feed_limit > self.limit:
            self.limit = -order.feed_limit
        self.qty += event.qty
        self.last = number
        executed = self.executed.get(order.id)
        if executed is None:
            executed = self.executed[order.id] = Executed(order, event)
        executed.qty += event.qty


@final
class Takers:
    """A taker is an IOC order for all that its sweep executed, at the worst price that it paid."""

    def __init__(self, venue: Venue, ahead: Lookahead, adapter: Adapter | None) -> None:
        self._venue = venue
        self._journal = venue.journal
        self._ahead = ahead
        self._adapter = adapter
        self._sweeps = venue.rulebook["feed.takers"].value == "sweep"
        self._latest: Sweep | None = None
        self._linked_left = 0

    def has_swept(self, number: int) -> bool:
        """Return whether this execution was taken in with an earlier one, or with its order."""
        if self._linked_left:
            self._linked_left -= 1
            return True
        return self._latest is not None and number <= self._latest.last

    def is_remainder(self, order: LiveOrder) -> bool:
        """Return whether an order added now may be what is left of this venue event's taker."""
        latest = self._latest
        if latest is None or latest.side is not order.side:
            return False
        return self._ahead.together(latest.last, self._journal.event)

    def infer(self, resting: LiveOrder, event: FeedExecute) -> Sweep:
        """Gather the executions that follow this one in its venue event, on its side."""
        number, latest = self._journal.event, self._latest
        matcher = self._venue.matcher(resting.home.series)
        side = matcher.book.contra(resting.side)
        goes_on = self._sweeps and latest is not None and latest.side is side
        if goes_on and latest is not None and self._ahead.together(latest.last, number):
            sweep = Sweep(latest.taker_id, matcher, side, False)
        else:
            sweep = Sweep(INFERRED_PREFIX + str(number), matcher, side, True)
        self._latest = sweep
        sweep.add(resting, event, number)
        while self._sweeps and (record := self._ahead.after(number)) is not None:
            number += 1
            if isinstance(record, FeedTrade):
                continue
            if not isinstance(record, FeedExecute) or record.auction:
                break
            order = self._venue.orders.by_id.get(record.id)
            if order is None or not order.feed_qty or order.side is not resting.side:
                break
            sweep.add(order, record, number)
        if self._adapter is not None:
            price = side.signed(sweep.limit)
            entry = Order(0, sweep.taker_id, _name(side), sweep.qty, price, tif="ioc")
            entry.series = matcher.series
            sweep.limit = side.signed(self._adapter.price(entry, price) or price)
        return sweep

    def known(self, linked: LinkedTaker) -> Sweep:
        """Gather a linked order's executions, which are then no part of any inferred taker."""
        entry = linked.entry
        matcher = self._venue.matcher(entry.series)
        sweep = Sweep(entry.id, matcher, matcher.book.side(entry.side), linked.is_new)
        for execution in linked.executions:
            order = self._venue.orders.by_id.get(execution.id)
            if order is not None and order.feed_qty:
                sweep.add(order, execution, 0)
        self._latest, self._linked_left = None, len(linked.executions)
        return sweep

    def send(self, sweep: Sweep) -> None:
        """Match the taker, and note each order that it does not fill as the feed did."""
        journal, matcher = self._journal, sweep.matcher
        taker = sweep.taker or self._inferred(sweep)
        for each in sweep.executed.values():
            each.open_before = each.order.open
        if taker.open:
            taker.activity.orders += 1 if sweep.is_new else 0
            taker.activity.ordered_qty += taker.open
            journal.step(taker, "accept", taker.open, None)
            matcher.enter(taker)
        if taker.by_reference and taker.child is not None:
            rank_by_reference(taker.child)
        source, record = journal.source, journal.record
        for each in sweep.executed.values():
            filled = each.open_before - each.order.open
            if filled != each.qty:
                journal.source, journal.record = each.first.source, each.first.record
                detail = f"the feed executed {each.qty} of it, and these rules fill {filled}"
                journal.finding(matcher.series, each.order.id, "out-of-priority", detail)
        journal.source, journal.record = source, record

    def _inferred(self, sweep: Sweep) -> LiveOrder:
        terms, activity = (
            self._venue.policies.inferred_terms,
            self._journal.activities.of("", "firm"),
        )
        side = sweep.side
        return LiveOrder(
            sweep.taker_id,
            _name(side),
            side,
            sweep.limit,
            sweep.qty,
            terms,
            activity,
            sweep.matcher,
        )


def _name(side: Side) -> str:
    return "buy" if side.sign > 0 else "sell"
