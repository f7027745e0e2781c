"""Which of a feed's orders are left, for a book that is wanted only once."""

from typing import final

from ruletape.projections.book.rebuild import Rebuild
from ruletape.schemas.base import Event
from ruletape.schemas.records import FeedAdd, FeedCancel, FeedClear, FeedExecute, FeedReplace


@final
class Survivors:
    """Takes one series' events as `Rebuild` does, but keeps no levels: most orders soon leave.

    An order is its own add, which is changed as the order shrinks.
    """

    def __init__(self, series: str) -> None:
        self.series = series
        self.unapplied = 0
        self._by_id: dict[str, FeedAdd] = {}  # Oldest first.

    def apply(self, event: Event) -> None:
        if isinstance(event, FeedAdd):
            self._add(event)
        elif isinstance(event, (FeedCancel, FeedExecute)):
            self._reduce(event.id, event.qty)
        elif isinstance(event, FeedReplace):
            self._replace(event)
        elif isinstance(event, FeedClear):
            self._by_id.clear()

    def rebuilt(self) -> Rebuild:
        rebuild = Rebuild(self.series)
        for order in self._by_id.values():
            rebuild.apply(order)
        return rebuild

    def _add(self, order: FeedAdd) -> None:
        if order.id in self._by_id:
            self.unapplied += 1
        else:
            self._by_id[order.id] = order

    def _reduce(self, order_id: str, qty: int) -> None:
        order = self._by_id.get(order_id)
        if order is None:
            self.unapplied += 1
        elif 0 < qty < order.qty:
            order.qty -= qty
        else:
            del self._by_id[order_id]

    def _replace(self, event: FeedReplace) -> None:
        order, new_id = self._by_id.get(event.id), event.new_id or event.id
        if order is None:
            self.unapplied += 1
        elif new_id == event.id and event.price == order.price and event.qty <= order.qty:
            order.qty = event.qty
        else:
            del self._by_id[event.id]
            order.id, order.qty, order.price = new_id, event.qty, event.price
            self._add(order)
