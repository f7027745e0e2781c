"""Where away quotes bind nobody, notes the orders that one would otherwise have held back."""

from typing import final

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.orders import Side
from ruletape.projections.matching.mechanism import Mechanism
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.base import Event
from ruletape.schemas.records import Order, Quote, Replace


@final
class Unprotected(Mechanism):
    """It changes no outcome, and lets a diff put each such order's fate down to the rule."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._journal = venue.journal
        self._rule = venue.rulebook["away_quote.protected"]

    def before(self, event: Event) -> None:
        if not self._journal.studying:
            return
        if isinstance(event, Order):
            side = self._venue.matcher(event.series).book.side(event.side)
            self._arriving(event.id, side, event.price)
        elif isinstance(event, Replace):
            order = self._venue.orders.live(event.id)
            if order is not None:
                price = order.price() if event.price is None else event.price
                self._arriving(event.new_id or event.id, order.side, price)
        elif isinstance(event, Quote):
            self._resting(event.series)

    def after(self, event: Event) -> None:
        if self._journal.studying and isinstance(event, Quote):
            self._resting(event.series)

    def _arriving(self, order_id: str, side: Side, price: int | None) -> None:
        if side.quoted != UNBOUNDED and (price is None or side.signed(price) >= side.quoted):
            self._journal.decide(self._rule, order_id)

    def _resting(self, series: str) -> None:
        """A plain order that is already displayed stays where it is under any rules."""
        book = self._venue.matcher(series).book
        for side in [book.bids, book.asks]:
            for depth in range(side.depth()):
                level = side.level(depth)
                if level.price < side.quoted:
                    break
                for part in level.parts():
                    if not part.order.terms.plain:
                        self._journal.decide(self._rule, part.order.id)
