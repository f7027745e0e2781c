"""The Exchange Last Sale Price and the Imbalance Reference Price."""

from typing import final

from ruletape.projections.auctions.close.orders import DOrders
from ruletape.projections.auctions.close.schedule import Schedule
from ruletape.projections.auctions.steps import describe_prior_close, prior_close
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.matching.resting import Listener
from ruletape.projections.matching.venue import Venue
from ruletape.units import format_money


@final
class Reference(Listener):
    """Listens to the continuous book, for its last sale and for what becomes of D Orders there."""

    def __init__(self, venue: Venue, schedule: Schedule, d_orders: DOrders) -> None:
        self._venue = venue
        self._open_ns = schedule.open_ns
        self._d_orders = d_orders
        self._sale = 0
        self._reported_missing = False

    def traded(self, qty: int, price: int) -> None:
        venue = self._venue
        if qty >= venue.root.market.round_lot and venue.journal.time_ns >= self._open_ns:
            self._sale = price

    def shrunk(self, order: LiveOrder, qty: int) -> None:
        if order.home is self._d_orders:
            self._d_orders.shrunk(order, qty)

    def placed(self, order: LiveOrder) -> None:
        if order.home is self._d_orders:
            self._d_orders.placed(order)

    def last_sale(self) -> int | None:
        """Rule 7.35(a)(12)(B): today's last round-lot trade in core hours, else the prior close."""
        price = self._sale or prior_close(self._venue) or 0
        return price if price > 0 else None

    def bounded(self) -> int | None:
        """Rule 7.35B(e)(3): the last sale, bounded by the BBO unless the security is halted."""
        price, book = self.last_sale(), self._venue.root.book
        if price is None or self._venue.halted:
            return price
        bid, offer = book.bids.best_shown(), book.asks.best_shown()
        if bid is not None and price < bid.price:
            return bid.price
        return -offer.price if offer is not None and price > -offer.price else price

    def is_quoted(self) -> bool:
        """Return whether there is a bid or an offer to bound the last sale."""
        book = self._venue.root.book
        shown = book.bids.best_shown() is not None or book.asks.best_shown() is not None
        return shown and not self._venue.halted

    def describe(self, price: int) -> str:
        """Say where a reference price came from."""
        venue, last_sale = self._venue, self.last_sale()
        assert last_sale is not None
        source = "the last sale" if self._sale else describe_prior_close(venue)
        if price != last_sale:
            quote = "bid" if price > last_sale else "offer"
            source = f"the best {quote}, since {source} was {format_money(last_sale)}"
        return f"Reference price {format_money(price)}: {source}."

    def report_missing(self) -> None:
        if not self._reported_missing:
            self._reported_missing = True
            detail = (
                "no round lot has traded in core hours and the log has no prior close, so there "
                "is no reference price, and what depends on one is not published. Import an "
                "instrument event with prior_close, or an earlier close"
            )
            self._venue.journal.finding("", "", "no-prior-close", detail)
