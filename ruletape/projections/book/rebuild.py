"""Rebuilding: a feed's book as it was, by order id, with no rules applied."""

from typing import final

from ruletape.projections.book.activity import Activities
from ruletape.projections.book.book import Book
from ruletape.projections.book.orders import Home, LiveOrder, Part, Side
from ruletape.projections.book.terms import FEED_ENTRY, Terms
from ruletape.schemas.base import Event
from ruletape.schemas.records import FeedAdd, FeedCancel, FeedClear, FeedExecute, FeedReplace


@final
class Rebuild(Home):
    """One series' book. It counts the messages that it cannot apply, and never stops at one."""

    def __init__(self, series: str) -> None:
        self.series = series
        self.book = Book(series)
        self.unknown_ids = 0
        self.duplicate_ids = 0
        self._parts: dict[str, Part] = {}
        self._terms = Terms(FEED_ENTRY)
        self._activities = Activities()
        self._time = 0

    def apply(self, event: Event) -> None:
        if event.series != self.series:
            return
        if isinstance(event, FeedAdd):
            side = self.book.side(event.side)
            self._add(event.id, event.side, side, event.qty, event.price, event.firm)
        elif isinstance(event, (FeedCancel, FeedExecute)):
            self._reduce(event.id, event.qty)
        elif isinstance(event, FeedReplace):
            self._replace(event)
        elif isinstance(event, FeedClear):
            for part in list(self._parts.values()):
                self._remove(part)

    def release(self) -> None:
        """Unlink the finished book, which frees it several times faster than the collector."""
        for part in self._parts.values():
            part.ahead = part.behind = None
            part.level = part.display_level = None

    def _add(self, order_id: str, name: str, side: Side, qty: int, price: int, firm: str) -> None:
        if order_id in self._parts:
            self.duplicate_ids += 1
            return
        limit, activity = side.signed(price), self._activities.of(firm, "firm")
        order = LiveOrder(order_id, name, side, limit, qty, self._terms, activity, self)
        self._time += 1
        part = self._parts[order_id] = Part(order, qty, True, self._time)
        side.add(part, limit, limit)

    def _reduce(self, order_id: str, qty: int) -> None:
        part = self._parts.get(order_id)
        if part is None:
            self.unknown_ids += 1
        elif 0 < qty < part.qty:
            part.order.side.resize(part, part.qty - qty)
        else:
            self._remove(part)

    def _replace(self, event: FeedReplace) -> None:
        part = self._parts.get(event.id)
        if part is None:
            self.unknown_ids += 1
            return
        order, new_id = part.order, event.new_id or event.id
        if new_id == event.id and event.price == order.price() and event.qty <= part.qty:
            order.side.resize(part, event.qty)
        else:
            self._remove(part)
            firm = order.activity.firm
            self._add(new_id, order.side_name, order.side, event.qty, event.price, firm)

    def _remove(self, part: Part) -> None:
        part.order.side.remove(part)
        del self._parts[part.order.id]
