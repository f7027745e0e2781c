"""A feed's book as recorded, on a real matcher, and how much of the venue's book it can show."""

from typing import Final, NamedTuple, final

from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import Incident
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.flow.ranking import rank_by_reference
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.records import FeedAdd, FeedCancel, FeedReplace, Status

_UNNAMED: Final = "unnamed-"


class Sight(NamedTuple):
    """What a stream's sources say that they lack."""

    depth: int = 0
    """How many levels a feed covers; 0 for all."""
    gaps: bool = False
    truncated: bool = False


@final
class FeedBook:
    """Nothing here matches: an order that meets the book rests all the same."""

    def __init__(self, venue: Venue, sight: Sight) -> None:
        self.has_orders = False
        self.halted_ns = 0
        self._venue = venue
        self._orders = venue.orders
        self._sight = sight
        self._terms = venue.policies.feed_terms
        self._by_reference = venue.rulebook["feed.rank"].value == "reference"
        self._has_blind_spots = False  # Whether any order can have been beyond the file's depth.
        self._crossed: set[str] = set()  # Orders not heard of since the book crossed them.
        self._inferred: set[str] = set()
        self._unheard: dict[str, list[Incident]] = {}

    def add(self, event: FeedAdd) -> LiveOrder | None:
        self.has_orders = True
        if event.snapshot and self._sight.depth:
            self._has_blind_spots = True
            self._inferred.add(event.id)
        return self._rest(event.series, event.id, event.side, event.qty, event.price, event.firm)

    def cancel(self, event: FeedCancel) -> None:
        order = self._orders.live(event.id) if event.snapshot else self.heard_of(event.id)
        if order is not None:
            self.reduce(order, event.qty or order.open)

    def replace(self, event: FeedReplace) -> LiveOrder | None:
        """Return the order that takes a new place, if one does."""
        old = self.heard_of(event.id)
        if old is None:
            return None
        new_id = event.new_id or event.id
        if new_id == old.id and event.price == old.price() and event.qty <= old.open:
            self.reduce(old, old.open - event.qty)
            return None
        self.reduce(old, old.open)
        series, firm = old.home.series, old.activity.firm
        return self._rest(series, new_id, old.side_name, event.qty, event.price, firm, old.id)

    def reduce(self, order: LiveOrder, qty: int) -> None:
        if qty and order.open:
            order.home.shrink(order, min(qty, order.open))

    def clear(self, series: str) -> None:
        for order in list(self._orders.by_id.values()):
            if order.home.series == series:
                self.reduce(order, order.open)

    def set_halted(self, event: Status) -> None:
        halted = event.status == "halted"
        if halted and not self._venue.matcher(event.series).market.halted:
            self.halted_ns = event.time_ns
        self._venue.set_halted(event.series, halted)

    def meets_contra(self, order: LiveOrder) -> bool:
        return order.limit >= self._venue.matcher(order.home.series).book.contra_working(order.side)

    def is_crossed(self, series: str) -> bool:
        book = self._venue.matcher(series).book
        best = book.bids.best()
        return best is not None and best.price >= book.contra_working(book.bids)

    def _rest(
        self,
        series: str,
        order_id: str,
        side_name: str,
        qty: int,
        price: int,
        firm: str,
        old_id: str = "",
    ) -> LiveOrder | None:
        if qty <= 0 or not self._orders.free(order_id):
            return None
        matcher = self._venue.matcher(series)
        side = matcher.book.side(side_name)
        limit, activity = side.signed(price), self._venue.journal.activities.of(firm, "firm")
        order = LiveOrder(order_id, side_name, side, limit, qty, self._terms, activity, matcher)
        order.arriving = False
        self._orders.add(order)
        part = order.child = Part(order, qty, True, matcher.next_time())
        side.add(part, limit, limit)
        if self._by_reference and order_id != old_id:
            order.by_reference = True
            rank_by_reference(part)
        if 0 < self._sight.depth < side.depth():
            self._has_blind_spots = True
        return order

    # What the file cannot show

    def heard_of(self, order_id: str) -> LiveOrder | None:
        """Return an order that a message names, which proves that it was still on the book."""
        if self._crossed:
            self._crossed.discard(order_id)
        if self._unheard:
            for incident in self._unheard.pop(order_id, []):
                incident.doubt = ""
        return self._orders.live(order_id)

    def doubt_until_heard_of(self, incident: Incident) -> None:
        """A file of a few levels has no message for an order that left while beyond them."""
        if self._has_blind_spots and incident.passed_over and not incident.doubt:
            incident.doubt = doubts.OUT_OF_SIGHT
            self._unheard.setdefault(incident.passed_over, []).append(incident)

    def note_crossed(self, order_id: str) -> None:
        if self._has_blind_spots:
            self._crossed.add(order_id)

    def forget_doubt(self, incident: Incident) -> None:
        """Hearing of its order again will no longer revive the incident."""
        self._crossed.discard(incident.passed_over)
        waiting = self._unheard.get(incident.passed_over, [])
        if incident in waiting:
            waiting.remove(incident)

    def is_inferred(self, order_id: str) -> bool:
        return order_id in self._inferred

    def order_is_inferred(self, one: str, other: str) -> bool:
        """Return whether it is only inferred which of two orders at one price came first."""
        inferred = [order_id for order_id in [one, other] if order_id in self._inferred]
        return any(not self._by_reference or name.startswith(_UNNAMED) for name in inferred)

    def doubt_of_all(self) -> str:
        """Return why none of the stream's executions can be settled, if that is so.

        An order that is never heard of again, and that the book crosses, had left unseen.
        """
        if self._sight.gaps:
            return doubts.GAPS
        return doubts.SHALLOW if self._crossed or self._sight.depth == 1 else ""
