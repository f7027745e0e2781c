"""A member's own aggressive order, sent in place of the taker that a feed would imply."""

from copy import copy

from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.book.terms import Terms
from ruletape.projections.flow.adapt import Adapter
from ruletape.projections.linking.events import LinkedTaker
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.records import Order


def linked_order(venue: Venue, adapter: Adapter | None, linked: LinkedTaker) -> LiveOrder:
    """Return the order to enter. One that the rules reject has nothing open."""
    recorded = copy(linked.entry)
    earlier = venue.orders.live(recorded.id)
    if earlier is not None:  # These rules left it resting partway through its own sweep.
        recorded.qty += earlier.open
        earlier.activity.ordered_qty -= earlier.open
        earlier.home.shrink(earlier, earlier.open)
    entry = recorded if adapter is None else adapter.order(recorded, recorded.id, True)
    matcher = venue.matcher(entry.series)
    order = _admitted(venue, entry, entry.flags == recorded.flags)
    refusal = venue.policies.admission.check_price(matcher.market, entry.price)
    if refusal is not None and linked.has_limit:
        order.open = 0
        order.activity.rejected += 1
        venue.journal.reject(entry.series, entry.id, entry.firm, "order", refusal)
    return order


def _admitted(venue: Venue, entry: Order, is_as_sent: bool) -> LiveOrder:
    """It really met this book, so as it was sent no away quote holds it back or routes it."""
    matcher, admission = venue.matcher(entry.series), venue.policies.admission
    if entry.flags or entry.display is not None:
        entry = copy(entry)
        entry.flags = entry.flags or ("non-routable",)
        admitted = matcher.admit(entry)
        if isinstance(admitted, LiveOrder):
            admitted.terms.iso = admitted.terms.iso or is_as_sent
            return admitted
    plain = copy(entry)
    plain.flags, plain.display = ("iso",), None
    order = matcher.build(entry, admission.routable, matcher)
    order.terms = Terms(plain, admission.routable)
    order.terms.plain = True
    return order
