"""The orders that have differed, followed through replaces. An id is only an order's name."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.projections.book.index import OrderIndex
from ruletape.projections.linking.events import LinkedTaker
from ruletape.schemas.base import Event
from ruletape.schemas.records import Cross, FeedAdd, FeedReplace, Order, Replace

_SPARE_IDS: Final = 100_000


@final
@mypyc_attr(acyclic=True)
class Cause:
    """The changed rule and its filing; for a knock-on, also the row it follows and how we know.

    `link` is order (the same order, or its contra, differed before), event (another order in the
    same event did), publication (an imbalance publication did), or presumed (none of those).
    """

    def __init__(self, rule: str, filing: str, because: int = 0, link: str = "") -> None:
        self.rule = rule
        self.filing = filing
        self.because = because
        self.link = link

    def passed_on(self, link: str) -> "Cause":
        return Cause(self.rule, self.filing, self.because, link)


@final
@mypyc_attr(acyclic=True)
class Differing:
    """One order, under all its ids. It has no `cause` while only its fees have differed."""

    def __init__(self) -> None:
        self.cause: Cause | None = None
        self.refused = False  # One version never had it.


@final
class Lineage:
    def __init__(self, old: OrderIndex, new: OrderIndex) -> None:
        self._old = old
        self._new = new
        self._by_id: dict[str, Differing] = {}
        self._replaced = self._successor = ""  # The two ids, if the event is a replace.
        self._rest: FeedAdd | None = None  # What a linked taker left, which is the same order.
        self.orders = 0  # How many have differed.

    def follow(self, event: Event) -> None:
        """Call this before either version has the event."""
        self._replaced = self._successor = ""
        if isinstance(event, (FeedAdd, Order)):
            if event is not self._rest:
                self._release(event.id)
        elif isinstance(event, LinkedTaker):
            self._rest = event.rest
        elif isinstance(event, (FeedReplace, Replace)):
            self._rename(event.id, event.new_id)
        elif isinstance(event, Cross):
            self._release(event.id)
            self._release(event.id + "/contra")

    def other_id(self, order_id: str) -> str:
        """Return the other id that this event gives the same order, if it gives one."""
        if order_id == self._successor:
            return self._replaced
        return self._successor if order_id == self._replaced else ""

    def find(self, order_id: str) -> Differing | None:
        return self._by_id.get(order_id)

    def cause(self, order_id: str) -> Cause | None:
        order = self._by_id.get(order_id)
        return None if order is None else order.cause

    def differing(self, order_id: str) -> Differing:
        """Return the order with this id, counting it if this is its first difference."""
        order = self._by_id.get(order_id)
        if order is None:
            order = self._by_id[order_id] = Differing()
            self.orders += 1
            if other_id := self.other_id(order_id):
                self._by_id[other_id] = order
        return order

    def forget_closed(self) -> None:
        """Keep memory in step with live orders: one that is gone in both can differ no more."""
        old, new = self._old.by_id, self._new.by_id
        if len(self._by_id) > _SPARE_IDS + 2 * (len(old) + len(new)):
            self._by_id = {key: o for key, o in self._by_id.items() if key in old or key in new}

    def _release(self, order_id: str) -> None:
        """A new order that takes the id of a closed one inherits nothing from it."""
        if order_id in self._by_id and not self._is_open(order_id):
            del self._by_id[order_id]

    def _rename(self, order_id: str, new_id: str) -> None:
        if new_id and new_id != order_id and not self._is_open(new_id):
            self._replaced, self._successor = order_id, new_id
            order = self._by_id.get(order_id)
            if order is None:
                self._release(new_id)
            else:
                self._by_id[new_id] = order

    def _is_open(self, order_id: str) -> bool:
        return self._old.live(order_id) is not None or self._new.live(order_id) is not None
