"""What every cross has in common: two orders, entered together and refused together."""

from typing import Final

from ruletape.projections.book.orders import Home, LiveOrder
from ruletape.projections.book.terms import Refusal
from ruletape.projections.matching.venue import Venue
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.records import Cross, Order
from ruletape.units import CENT

_CONTRA: Final = "/contra"


def check_pair(venue: Venue, entry: Cross, flag: str, terms: Rule) -> Refusal | None:
    """Check its ids, instructions and price. `flag` is the one that names its kind."""
    rules = venue.rulebook
    if not entry.series and not entry.legs:
        return Refusal("not-an-option", rules["series"])
    if not venue.orders.free(entry.id) or not venue.orders.free(entry.id + _CONTRA):
        return Refusal("duplicate-id", rules["ids"])
    if any(other != flag and other != "non-routable" for other in entry.flags):
        return Refusal("cross-terms", terms)
    if entry.price <= 0 and not entry.legs:
        return Refusal("price-not-positive", rules["terms"])
    return Refusal("off-tick", terms) if entry.price % CENT else None


def reject_pair(venue: Venue, entry: Cross, refusal: Refusal) -> None:
    venue.journal.activities.of(entry.firm, entry.capacity).rejected += 1
    venue.journal.reject(entry.series, entry.id, entry.firm, "cross", refusal)


def accept_pair(venue: Venue, entry: Cross, home: Home, rule: Rule) -> tuple[LiveOrder, LiveOrder]:
    """Return its own order and the contra order, which is the same firm's unless one is named."""
    side, firm = "sell" if entry.side == "buy" else "buy", entry.contra_firm or entry.firm
    own = Order(entry.time_ns, entry.id, entry.side, entry.qty, entry.price, entry.firm)
    contra = Order(entry.time_ns, entry.id + _CONTRA, side, entry.qty, entry.price, firm)
    own.capacity, contra.capacity = entry.capacity, entry.contra_capacity
    return _accept(venue, entry, own, home, rule), _accept(venue, entry, contra, home, rule)


def _accept(venue: Venue, entry: Cross, half: Order, home: Home, rule: Rule) -> LiveOrder:
    order = venue.matcher(entry.series).build(half, None, home)
    order.activity.count_order(entry.qty * max(1, sum([abs(leg.ratio) for leg in entry.legs])))
    venue.journal.step(order, "accept", entry.qty, rule)
    return order
