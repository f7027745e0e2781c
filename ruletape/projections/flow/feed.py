"""Re-matches a market-data feed, which shows resting orders but not those that took them.

An order stays known for as long as the feed shows it, even if re-matching has already filled it.
"""

from typing import final

from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.flow.adapt import Adapter
from ruletape.projections.flow.delay import Delay
from ruletape.projections.flow.leftovers import Leftovers
from ruletape.projections.flow.linked import linked_order
from ruletape.projections.flow.lookahead import Lookahead
from ruletape.projections.flow.ranking import rank_by_reference
from ruletape.projections.flow.takers import Sweep, Takers
from ruletape.projections.linking.events import LinkedTaker
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.base import Event
from ruletape.schemas.records import FeedAdd, FeedCancel, FeedExecute, FeedReplace, FeedTrade, Order
from ruletape.units import format_money


@final
class FeedRematch:
    def __init__(self, venue: Venue, adapter: Adapter | None, delay: Delay | None) -> None:
        rulebook = venue.rulebook
        self.ahead = Lookahead()
        self._venue = venue
        self._journal = venue.journal
        self._orders = venue.orders
        self._policies = venue.policies
        self._adapter = adapter
        self._delay = delay
        self._takers = Takers(venue, self.ahead, adapter)
        self._leftovers = Leftovers(venue) if rulebook["feed.leftovers"].value == "leave" else None
        self._by_reference = rulebook["feed.rank"].value == "reference"
        self._whole_events = rulebook["feed.whole_events"].on
        self._held: list[LiveOrder] = []  # Added across the book, partway through a venue event.
        self._first_ids = venue.journal.first_ids
        self._rest: FeedAdd | None = None  # What a linked taker left, and so entered with it.

    def add(self, event: FeedAdd) -> None:
        if event is not self._rest:
            order = self._new(
                event.series, event.id, event.side, event.qty, event.price, event.firm
            )
            if order is not None:
                order.activity.count_order(event.qty)
                self._arrive(order)
        self._applied(event.more)

    def take(self, linked: LinkedTaker) -> None:
        """Send a member's own order for the executions that follow, whole with what it left."""
        sweep, rest = self._takers.known(linked), linked.rest
        if rest is not None and rest.id in self._orders.by_id:
            self._frees(rest.id)
        order = sweep.taker = linked_order(self._venue, self._adapter, linked)
        if rest is not None:
            self._rest = rest
            order.by_reference = self._by_reference
            order.feed_qty, order.feed_limit = rest.qty, order.side.signed(rest.price)
            self._orders.add(order)
            if self._leftovers is not None:
                self._leftovers.stands(order)
        self._execute(sweep)

    def cancel(self, event: FeedCancel) -> None:
        order = self._known(event, event.id)
        if order is not None:
            self._remove(order, event.qty or order.feed_qty)
        self._applied(event.more)

    def execute(self, event: FeedExecute) -> None:
        if not self._takers.has_swept(self._journal.event):
            resting = self._known(event, event.id)
            if resting is not None and event.auction:
                self._remove(resting, event.qty)
            elif resting is not None:
                self._execute(self._takers.infer(resting, event))
        self._applied(event.more)

    def replace(self, event: FeedReplace) -> None:
        old = self._known(event, event.id)
        if old is not None:
            self._replace(old, event.new_id or event.id, event.qty, event.price)
        self._applied(event.more)

    def trade(self, event: FeedTrade) -> None:
        self._venue.matcher(event.series).printed(event.qty, event.price)
        self._applied(event.more)

    def clear(self, series: str) -> None:
        for order in list(self._orders.by_id.values()):
            if order.on_feed() and order.home.series == series:
                self._remove(order, order.feed_qty)
        self._applied(False)

    # Adding

    def _new(
        self, series: str, order_id: str, side_name: str, qty: int, price: int, firm: str
    ) -> LiveOrder | None:
        """Return the order to enter. One that the rules reject stays known, with nothing open."""
        journal = self._journal
        if order_id in self._orders.by_id and not self._frees(order_id):
            journal.finding(series, order_id, "duplicate-id", "the feed adds an order that is live")
            return None
        self._venue.has_feed = True
        matcher = self._venue.matcher(series)
        activity = journal.activities.of(firm, "firm")
        side, terms = matcher.book.side(side_name), self._policies.feed_terms
        order = LiveOrder(
            order_id, side_name, side, side.signed(price), qty, terms, activity, matcher
        )
        order.feed_qty = qty
        order.feed_limit = order.limit
        order.by_reference = self._by_reference
        if self._adapter is not None:
            self._adapt(self._adapter, matcher, order)
        self._orders.add(order)
        if self._leftovers is not None:
            self._leftovers.stands(order)
        refusal = self._policies.admission.check_price(matcher.market, side.signed(order.limit))
        if refusal is None:
            return order
        order.open = 0
        activity.rejected += 1
        journal.reject(series, order_id, firm, "order", refusal)
        return None

    def _frees(self, order_id: str) -> bool:
        """The feed may use an id again once it is done with the order, whatever is left of that."""
        earlier, leftovers = self._orders.by_id[order_id], self._leftovers
        if leftovers is not None and earlier.on_feed():
            if not earlier.feed_qty:
                leftovers.cancel(earlier)
            elif not earlier.open:
                leftovers.gone(earlier)
        return self._orders.free(order_id)

    def _adapt(self, adapter: Adapter, matcher: Matcher, order: LiveOrder) -> None:
        firm = order.activity.firm
        recorded = Order(0, order.id, order.side_name, order.open, order.price(), firm)
        recorded.series = matcher.series
        entry = adapter.order(recorded, self._journal.first_id(order.id), True)
        assert entry.price is not None
        order.limit = order.bound = order.side.signed(entry.price)
        if entry.flags or entry.display is not None or entry.tif != "day":
            if not entry.flags:
                entry.flags = ("non-routable",)  # It really rested here, so it was not routed.
            admitted = matcher.admit(entry)
            if isinstance(admitted, LiveOrder):
                order.terms = admitted.terms

    def _arrive(self, order: LiveOrder) -> None:
        """An order that meets the book waits: the rest of its venue event may clear the way."""
        waits = bool(self._held) or (self._whole_events and self._meets_book(order))
        if waits and self.ahead.after(self._journal.event) is not None:
            self._held.append(order)
            return
        self._release()
        self._send(order)

    def _send(self, order: LiveOrder) -> None:
        if self._delay is not None and (
            self._meets_book(order) or self._takers.is_remainder(order)
        ):
            series, firm = order.home.series, order.activity.firm
            self._delay.hold(series, order.id, firm, lambda: self._enter(order))
        else:
            self._enter(order)

    def _enter(self, order: LiveOrder) -> None:
        matcher = order.home
        assert isinstance(matcher, Matcher)
        if not order.open:
            return
        self._journal.step(order, "accept", order.open, None)
        if self._meets_book(order):
            price = format_money(abs(order.feed_limit))
            detail = f"the feed rests it at {price}, where it meets the book"
            self._journal.finding(matcher.series, order.id, "crossed-book", detail)
        matcher.enter(order)
        if order.by_reference and order.child is not None:
            rank_by_reference(order.child)
        matcher.settle()

    def _meets_book(self, order: LiveOrder) -> bool:
        matcher = order.home
        assert isinstance(matcher, Matcher)
        return order.limit >= matcher.book.contra_shown(order.side) and not matcher.market.halted

    def _release(self) -> None:
        if self._held:
            held, self._held = self._held, []
            for order in held:
                self._send(order)

    def _applied(self, more: bool) -> None:
        """Finish a record. `more` is the feed's own word that its venue event goes on."""
        held, leftovers = self._held, self._leftovers
        if held or (leftovers is not None and leftovers.deserted):
            goes_on = self.ahead.after(self._journal.event) is not None
            if leftovers is not None and not (more and goes_on):
                leftovers.dismiss()
            if held and not (goes_on and self._meets_book(held[0])):
                self._release()

    # Executing

    def _execute(self, sweep: Sweep) -> None:
        for each in sweep.executed.values():
            order = each.order
            if order in self._held:
                self._release()
            order.feed_qty = max(0, order.feed_qty - each.qty)
            each.in_full = not order.feed_qty
        if self._delay is None:
            self._take(sweep)
        else:
            firm = "" if sweep.taker is None else sweep.taker.activity.firm
            self._delay.hold(sweep.matcher.series, sweep.taker_id, firm, lambda: self._late(sweep))

    def _take(self, sweep: Sweep) -> None:
        """An order stands on the recorded book until its taker has arrived."""
        self._takers.send(sweep)
        for each in sweep.executed.values():
            if each.in_full:
                self._gone(each.order)
        sweep.matcher.settle()

    def _late(self, sweep: Sweep) -> None:
        self._take(sweep)
        if self._leftovers is not None:
            self._leftovers.dismiss()

    # Changing and removing

    def _replace(self, old: LiveOrder, new_id: str, qty: int, price: int) -> None:
        if new_id == old.id and old.side.signed(price) == old.feed_limit and qty <= old.feed_qty:
            self._remove(old, old.feed_qty - qty)
            return
        old.activity.ordered_qty += max(0, qty - old.feed_qty)
        first_id = self._journal.first_id(old.id)
        self._remove(old, old.feed_qty)
        if self._adapter is not None or self._delay is not None:
            self._first_ids[new_id] = first_id
        new = self._new(old.home.series, new_id, old.side_name, qty, price, old.activity.firm)
        if new is not None:
            self._journal.step(old, "replace", qty, None, new_id)
            new.by_reference = new.by_reference and new_id != old.id  # Its reference is stale.
            self._arrive(new)

    def _remove(self, order: LiveOrder, qty: int) -> None:
        """Take away what the feed did. Once the feed is done with an order, all of it goes."""
        stood = order.feed_qty > 0
        order.feed_qty = max(0, order.feed_qty - qty)
        cut = min(qty, order.open) if order.feed_qty else order.open
        if cut:
            left = order.open - cut
            self._journal.step(order, "reduce" if left else "cancel", left or cut, None)
            order.home.shrink(order, cut)
            self._venue.matcher(order.home.series).settle()
        if stood and not order.feed_qty:
            self._gone(order)

    def _gone(self, order: LiveOrder) -> None:
        if not order.open:
            self._orders.discard(order)
        if self._leftovers is not None:
            self._leftovers.gone(order)
        if self._first_ids:
            self._first_ids.pop(order.id, None)

    def _known(self, event: Event, order_id: str) -> LiveOrder | None:
        order = self._orders.by_id.get(order_id)
        if order is None or not order.feed_qty:
            detail = "the feed names an order that it does not show"
            self._journal.finding(event.series, order_id, "unknown-id", detail)
            return None
        return order
