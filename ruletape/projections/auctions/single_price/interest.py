"""Which orders take part in an auction, at what price, and their quantities by price.

Prices are signed, as on the book.
"""

from itertools import islice
from typing import final

from ruletape.projections.auctions.sessions.hours import Hours
from ruletape.projections.auctions.sessions.waiting import OffBook
from ruletape.projections.auctions.single_price.call import EARLY_OPEN, Call
from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.matching.resting import Listener
from ruletape.projections.matching.venue import Venue
from ruletape.projections.order_types.pegs import PegPricing
from ruletape.projections.order_types.short_sale import is_tested, permitted_price


@final
class Size:
    """Quantities at one price, or of one order."""

    def __init__(self, price: int) -> None:
        self.price = price
        self.total = 0
        self.shown = 0  # All but reserves.
        self.on_book = 0


@final
class Interest(Listener):
    """One auction's. `refresh` visits only the orders that have changed, or whose price can."""

    def __init__(self, venue: Venue, hours: Hours, call: Call, own: OffBook | None) -> None:
        """`own` holds the auction-only orders that are for this auction."""
        self.call = call
        self.own = own
        self.buys: dict[int, Size] = {}
        self.sells: dict[int, Size] = {}
        self.orders: dict[LiveOrder, Size] = {}
        self._venue = venue
        self._hours = hours
        self._changed: dict[LiveOrder, None] = {}
        self._floating: dict[LiveOrder, None] = {}
        self._restricted = False
        self._additions = 0

    def takes(self, order: LiveOrder) -> bool:
        """Hidden and midpoint orders take no part, and so neither does one with a minimum."""
        terms = order.terms
        if terms.order_type is None:
            return order.home is self.own
        if (terms.hidden and not terms.immediate) or order.home.series or order.on_feed():
            return False
        if self.call.kind == EARLY_OPEN and (terms.immediate or terms.order_type.pegged):
            return False
        return self._hours.allows(terms.entry, self.call.session)

    def shrunk(self, order: LiveOrder, qty: int) -> None:
        self._changed[order] = None

    def placed(self, order: LiveOrder) -> None:
        self._changed[order] = None

    def refresh(self) -> None:
        index, restricted = self._venue.orders, self._venue.root.market.short_sales_restricted
        unseen = index.additions - self._additions
        if restricted != self._restricted:
            unseen = len(index.by_id)
        self._additions, self._restricted = index.additions, restricted
        changed, self._changed = self._changed, {}
        for order in [*changed, *self._floating, *islice(reversed(index.by_id.values()), unseen)]:
            self._count(order)

    def _count(self, order: LiveOrder) -> None:
        sizes = self.buys if order.side.sign > 0 else self.sells
        before = self.orders.pop(order, None)
        if before is not None:
            _add(sizes, before, -1)
        self._floating.pop(order, None)
        if not order.open or not self.takes(order):
            return
        size = Size(self._price(order))
        if size.price != NO_PRICE:
            size.total, size.shown = order.open, shown_qty(order)
            size.on_book = order.open if order.shown_qty() else 0
            self.orders[order] = size
            _add(sizes, size, 1)

    def _price(self, order: LiveOrder) -> int:
        """Return its limit, wherever it works for now, unless a peg or Rule 201 holds it short."""
        market, pricing = self._venue.root.market, order.terms.order_type
        price = order.limit
        if isinstance(pricing, PegPricing):
            price = min(price, pricing.peg(market, order.side))
            self._floating[order] = None
        if self._restricted and is_tested(order):
            price = min(price, permitted_price(market))
            self._floating[order] = None
        return price


def shown_qty(order: LiveOrder) -> int:
    """Return what an order shows, or would if it were on the book."""
    display = order.terms.display_size
    return (order.shown_qty() or min(display, order.open)) if display else order.open


def _add(sizes: dict[int, Size], size: Size, times: int) -> None:
    level = sizes.get(size.price)
    if level is None:
        level = sizes[size.price] = Size(size.price)
    level.total += times * size.total
    level.shown += times * size.shown
    level.on_book += times * size.on_book
    if not level.total:
        del sizes[size.price]
