"""Notes the sorts of event and instruction in a stream, and so what rules can bear on it."""

from typing import final

from ruletape.projections.book.restating import restated
from ruletape.projections.linking.events import LinkedTaker
from ruletape.schemas.base import Event
from ruletape.schemas.records import Cross, FeedAdd, Order, Replace
from ruletape.units import DOLLAR, MAX_QTY


@final
class Usage:
    def __init__(self) -> None:
        self._kinds: set[type] = set()
        self._words: set[str] = set()

    def note(self, event: Event) -> None:
        self._kinds.add(type(event))
        if event.series:
            self._words.add("series")
        if isinstance(event, FeedAdd):
            if event.price < DOLLAR:
                self._words.add("sub-dollar")
        elif isinstance(event, Order):
            self._note_order(event)
        elif isinstance(event, LinkedTaker):
            self._note_order(event.entry)
        elif isinstance(event, Replace) and event.restates:
            self._note_order(restated(Order(0, "", "buy", event.qty or MAX_QTY, DOLLAR), event))
        elif isinstance(event, Cross):
            self._words.update(event.flags)
            self._words.add("legs" if event.legs else "series")

    def words(self) -> list[str]:
        """Return the events' record names, their flags and times in force, and a few more."""
        return sorted({*self._words, *[kind.__name__ for kind in self._kinds]})

    def _note_order(self, order: Order) -> None:
        words = self._words
        words.add(order.tif)
        words.add(order.side)
        words.add(order.capacity)
        if order.flags:
            words.update(order.flags)
        if order.price is None:
            words.add("market")
        elif order.price < DOLLAR and not order.series and not order.legs:
            words.add("sub-dollar")
        if order.display is not None and order.display < order.qty:
            words.add("reserve" if order.display else "hidden")
        if order.discretion is not None:
            words.add("discretion")
        if order.legs:
            words.add("legs")
        if order.stp:
            words.add("stp")
        if order.min_qty is not None:
            words.add("min-qty")
        if order.sessions:
            words.add("sessions")
