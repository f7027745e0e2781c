"""Sends members' requests to the venue under the flow assumptions."""

from copy import copy
from typing import final

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.book.restating import restated
from ruletape.projections.flow.adapt import Adapter
from ruletape.projections.flow.delay import Delay
from ruletape.projections.matching.requests import Requests
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.base import Event
from ruletape.schemas.records import Cancel, Order, Reduce, Replace


@final
class Sending:
    def __init__(
        self, venue: Venue, requests: Requests, adapter: Adapter, delay: Delay | None
    ) -> None:
        self._venue = venue
        self._requests = requests
        self._adapter = adapter
        self._delay = delay
        self._recorded: dict[str, int | None] = {}  # The logged price, where another was sent.
        self._first_ids = venue.journal.first_ids

    def send(self, event: Event) -> bool:
        """Send a request on, now or later; or return False if the event is of another kind."""
        if isinstance(event, Order):
            self._order(event)
            return True
        if not isinstance(event, (Cancel, Reduce, Replace)):
            return False
        delay = self._delay
        if delay is not None and delay.holds(event.id):
            self._follow(delay, event, event.id)
        elif isinstance(event, Replace):
            self._replace(self._adapted(event))
        else:
            self._request(event)
        return True

    def _order(self, recorded: Order) -> None:
        is_new = self._venue.orders.live(recorded.id) is None
        if is_new:
            self._forget(recorded.id)
        entry = self._adapter.order(recorded, recorded.id, False)
        if is_new and entry.price != recorded.price:
            self._recorded[entry.id] = recorded.price
        delay = self._delay
        if delay is not None and self._takes(entry, entry.price):
            delay.hold(entry.series, entry.id, entry.firm, lambda: self._requests.order(entry))
        else:
            self._requests.order(entry)

    def _replace(self, request: Replace) -> None:
        delay, order = self._delay, self._venue.orders.live(request.id)
        moves = order is not None and request.price is not None and request.price != order.price()
        if delay is None or order is None or not moves:
            self._amend(request)
        elif self._takes(order.terms.entry, request.price, order.side_name):
            series, firm, new_id = order.home.series, order.activity.firm, request.new_id or ""
            delay.hold(series, request.id, firm, lambda: self._amend(request), new_id)
            _await_new_id(delay, request)
        else:
            self._amend(request)

    def _amend(self, request: Replace) -> None:
        """Send a replace now. Under a new id it is the same order still."""
        orders, new_id = self._venue.orders, request.new_id or request.id
        if new_id != request.id and orders.live(new_id) is None:
            self._first_ids[new_id] = self._venue.journal.first_id(request.id)
        self._requests.replace(request, self._adapter.falling_back)
        for order_id in (request.id, new_id):
            if orders.live(order_id) is None:
                self._first_ids.pop(order_id, None)

    def _forget(self, order_id: str) -> None:
        self._recorded.pop(order_id, None)
        self._first_ids.pop(order_id, None)

    def _follow(self, delay: Delay, request: Event, order_id: str) -> None:
        delay.follow(order_id, lambda: self._request(request))
        if isinstance(request, Replace):
            _await_new_id(delay, request)

    def _request(self, request: Event) -> None:
        if isinstance(request, Cancel):
            self._forget(request.id)
            self._requests.cancel(request)
        elif isinstance(request, Reduce):
            self._requests.reduce(request)
        elif isinstance(request, Replace):
            self._amend(self._adapted(request))

    def _adapted(self, recorded: Replace) -> Replace:
        """A replace that repeats the order's recorded price leaves it where it was sent."""
        order = self._venue.orders.live(recorded.id)
        if order is None:
            return recorded
        request, new_id = copy(recorded), recorded.new_id or recorded.id
        before = self._recorded.pop(recorded.id, order.price())
        if recorded.price is None or recorded.price == before:
            request.price = order.price()
        else:
            entry = copy(order.terms.entry)
            entry.id, entry.side, entry.series = order.id, order.side_name, order.home.series
            request.price, before = self._adapter.price(entry, recorded.price), recorded.price
        if before != request.price:
            self._recorded[new_id] = before
        if recorded.restates:
            self._adapt_instructions(request, order)
        return request

    def _adapt_instructions(self, request: Replace, order: LiveOrder) -> None:
        """Its sender adapts restated instructions as it did the first."""
        entry = restated(order.terms.entry, request)
        entry.id, entry.series, entry.price = order.id, order.home.series, request.price
        entry.qty = order.open if request.qty is None else request.qty
        if entry.qty:
            sent = self._adapter.order(entry, self._venue.journal.first_id(order.id), False)
            request.tif, request.display, request.flags = sent.tif, sent.display, sent.flags
            request.discretion, request.min_qty = sent.discretion, sent.min_qty

    def _takes(self, entry: Order, price: int | None, side_name: str = "") -> bool:
        """A taker is an order that cannot rest, or one that would trade if it arrived now."""
        if entry.tif == "ioc" or entry.tif == "fok":
            return True
        if entry.legs or (entry.tif != "day" and entry.tif != "gtc"):
            return False
        book = self._venue.matcher(entry.series).book
        side = book.side(side_name or entry.side)
        limit = UNBOUNDED if price is None else side.signed(price)
        if "midpoint" in entry.flags:
            limit = min(limit, book.midpoint(side))
        if "alo" in entry.flags or "post-only" in entry.flags:
            return limit > book.contra_working(side)
        return limit >= book.contra_working(side)


def _await_new_id(delay: Delay, request: Replace) -> None:
    """Requests that use the new id must not arrive before the order has it."""
    if request.new_id and request.new_id != request.id:
        delay.follow(request.new_id, lambda: None)
