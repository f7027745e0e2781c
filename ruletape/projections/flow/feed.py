"""Re-matches a market-data feed, which shows resting orders but not those that took them.

Each execution implies one incoming order, for its quantity and at the resting order's price. An
order stays known for as long as the feed shows it, even if re-matching has already filled it.
"""

from typing import Final, final

from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.base import Event
from ruletape.schemas.records import FeedAdd, FeedCancel, FeedExecute, FeedReplace, FeedTrade
from ruletape.units import format_money

INFERRED_PREFIX: Final = "inferred-"


@final
class FeedRematch:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._journal = venue.journal
        self._orders = venue.orders
        self._policies = venue.policies

    def add(self, event: FeedAdd) -> None:
        order = self._new(event.series, event.id, event.side, event.qty, event.price, event.firm)
        if order is not None:
            order.activity.count_order(event.qty)
            self._enter(order)

    def cancel(self, event: FeedCancel) -> None:
        order = self._known(event, event.id)
        if order is not None:
            self._remove(order, event.qty or order.feed_qty)

    def execute(self, event: FeedExecute) -> None:
        resting = self._known(event, event.id)
        if resting is None:
            return
        if event.auction:
            self._remove(resting, event.qty)
            return
        open_before = resting.open
        matcher = self._venue.matcher(resting.home.series)
        side = matcher.book.contra(resting.side)
        taker = LiveOrder(
            INFERRED_PREFIX + str(self._journal.event),
            "buy" if side.sign > 0 else "sell",
            side,
            -resting.limit,
            event.qty,
            self._policies.inferred_terms,
            self._journal.activities.of("", "firm"),
            matcher,
        )
        taker.activity.count_order(event.qty)
        self._journal.step(taker, "accept", event.qty, None)
        matcher.enter(taker)
        filled = open_before - resting.open
        if filled != event.qty:
            detail = f"the feed executed {event.qty} of it, and these rules fill {filled}"
            self._journal.finding(event.series, event.id, "out-of-priority", detail)
        resting.feed_qty = max(0, resting.feed_qty - event.qty)
        if not resting.feed_qty and not resting.open:
            self._orders.discard(resting)
        matcher.settle()

    def replace(self, event: FeedReplace) -> None:
        old = self._known(event, event.id)
        if old is None:
            return
        new_id = event.new_id or event.id
        if new_id == old.id and event.price == old.price() and event.qty <= old.feed_qty:
            self._remove(old, old.feed_qty - event.qty)
            return
        old.activity.ordered_qty += max(0, event.qty - old.feed_qty)
        self._remove(old, old.feed_qty)
        series, firm = old.home.series, old.activity.firm
        new = self._new(series, new_id, old.side_name, event.qty, event.price, firm)
        if new is not None:
            self._journal.step(old, "replace", event.qty, None, new_id)
            self._enter(new)

    def trade(self, event: FeedTrade) -> None:
        self._venue.matcher(event.series).printed(event.qty, event.price)

    def clear(self, series: str) -> None:
        for order in list(self._orders.by_id.values()):
            if order.terms is self._policies.feed_terms and order.home.series == series:
                self._remove(order, order.feed_qty)

    def _new(
        self, series: str, order_id: str, side_name: str, qty: int, price: int, firm: str
    ) -> LiveOrder | None:
        """Return the order to enter. One that the rules reject stays known, with nothing open."""
        journal = self._journal
        if not self._orders.free(order_id):
            journal.finding(series, order_id, "duplicate-id", "the feed adds an order that is live")
            return None
        matcher = self._venue.matcher(series)
        activity = journal.activities.of(firm, "firm")
        side, terms = matcher.book.side(side_name), self._policies.feed_terms
        order = LiveOrder(
            order_id, side_name, side, side.signed(price), qty, terms, activity, matcher
        )
        order.feed_qty = qty
        self._orders.add(order)
        refusal = self._policies.admission.check_price(matcher.market, price)
        if refusal is None:
            return order
        order.open = 0
        activity.rejected += 1
        journal.reject(series, order_id, firm, "order", refusal)
        return None

    def _enter(self, order: LiveOrder) -> None:
        matcher = order.home
        assert isinstance(matcher, Matcher)
        self._journal.step(order, "accept", order.open, None)
        if order.limit >= matcher.book.contra_shown(order.side) and not matcher.market.halted:
            detail = (
                f"the feed rests it at {format_money(abs(order.limit))}, where it meets the book"
            )
            self._journal.finding(matcher.series, order.id, "crossed-book", detail)
        matcher.enter(order)
        matcher.settle()

    def _remove(self, order: LiveOrder, qty: int) -> None:
        """Take away what the feed did. Once the feed is done with an order, all of it goes."""
        order.feed_qty = max(0, order.feed_qty - qty)
        cut = min(qty, order.open) if order.feed_qty else order.open
        if cut:
            left = order.open - cut
            self._journal.step(order, "reduce" if left else "cancel", left or cut, None)
            order.home.shrink(order, cut)
            self._venue.matcher(order.home.series).settle()
        elif not order.feed_qty:
            self._orders.discard(order)

    def _known(self, event: Event, order_id: str) -> LiveOrder | None:
        order = self._orders.by_id.get(order_id)
        if order is None or not order.feed_qty:
            detail = "the feed names an order that it does not show"
            self._journal.finding(event.series, order_id, "unknown-id", detail)
            return None
        return order
