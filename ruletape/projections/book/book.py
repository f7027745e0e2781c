"""One series' two sides, and the best prices here and away. Rebuilding and matching share it."""

from typing import final

from ruletape.projections.book.ladder import NO_PRICE, UNBOUNDED
from ruletape.projections.book.orders import Side


@final
class Book:
    """Both sides of one series, and the prices that each meets here and on other venues."""

    def __init__(self, series: str) -> None:
        self.series = series
        self.bids = Side(1)
        self.asks = Side(-1)
        self.quotes = 0  # How many away quotes there have been.

    def side(self, name: str) -> Side:
        return self.bids if name == "buy" else self.asks

    def contra(self, side: Side) -> Side:
        return self.asks if side is self.bids else self.bids

    def set_away(
        self,
        bid: int | None,
        ask: int | None,
        bid_qty: int | None = None,
        ask_qty: int | None = None,
    ) -> None:
        """A price of zero, as options quotes use, means that there is none."""
        self.quotes += 1
        self.bids.set_away(ask if ask is not None and ask > 0 else UNBOUNDED, ask_qty or 0)
        self.asks.set_away(-bid if bid is not None and bid > 0 else UNBOUNDED, bid_qty or 0)

    def contra_working(self, side: Side) -> int:
        """Return the best contra working price, signed as for this side."""
        level = self.contra(side).best()
        return UNBOUNDED if level is None else -level.price

    def contra_shown(self, side: Side) -> int:
        """Return the best contra display price, signed as for this side."""
        level = self.contra(side).best_shown()
        return UNBOUNDED if level is None else -level.price

    def national(self, side: Side) -> int:
        """Return the contra side of the NBBO, signed as for this side."""
        return min(side.quoted, self.contra_shown(side))

    def midpoint(self, side: Side) -> int:
        """Return the NBBO's middle as for this side; none if it is one-sided or crossed."""
        contra = self.national(side)
        own = -self.national(self.contra(side))
        if contra == UNBOUNDED or own == NO_PRICE or own > contra:
            return NO_PRICE
        return (own + contra) >> 1
