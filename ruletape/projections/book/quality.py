"""Market quality on one book: quoted spread and depth weighted by time, and effective spread."""

from typing import final

from ruletape.projections.book.book import Book
from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.orders import Side


@final
class Quality:
    """Exact sums, from which averages are taken once streams have been added together."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self.quoted_ns = 0  # Time during which the venue displayed both a bid and an offer.
        self.spread_ns = 0  # Spread times that time.
        self.depth_ns = 0  # Size at the best bid plus size at the best offer, times that time.
        self.measured_qty = 0  # Traded while the NBBO had a middle.
        self.effective = 0  # Twice what the arriving order paid beyond that middle, times quantity.
        self._midpoint = NO_PRICE
        self._since_ns = 0
        self._spread = 0
        self._depth = 0

    def observe(self, time_ns: int) -> None:
        """Look at the book, which stays as it is until the next call."""
        bid, ask = self._book.bids.best_shown(), self._book.asks.best_shown()
        spread = depth = 0
        if bid is not None and ask is not None:
            spread = -ask.price - bid.price
            depth = bid.shown_qty + ask.shown_qty
        if spread != self._spread or depth != self._depth:
            self.advance(time_ns)
            self._spread = spread
            self._depth = depth

    def advance(self, time_ns: int) -> None:
        elapsed = time_ns - self._since_ns
        if elapsed <= 0:
            return
        self._since_ns = time_ns
        if self._depth:
            self.quoted_ns += elapsed
            self.spread_ns += self._spread * elapsed
            self.depth_ns += self._depth * elapsed

    def arriving(self, side: Side) -> None:
        """An order on this side is about to trade: note the middle that it is measured against."""
        self._midpoint = self._book.midpoint(side)

    def traded(self, qty: int, price: int) -> None:
        """The price is signed as for the arriving order."""
        if self._midpoint != NO_PRICE:
            self.measured_qty += qty
            self.effective += 2 * (price - self._midpoint) * qty
