"""Market quality on one book: each change of its best displayed prices, and what takers paid."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import Level, Side


@final
@mypyc_attr(acyclic=True)
class Touch:
    """The book from this time until the next. With no `depth` it is not quoting both sides."""

    def __init__(self, time_ns: int, spread: int, depth: int, round_lot_spread: int) -> None:
        self.time_ns = time_ns
        self.spread = spread
        self.depth = depth  # Size at the best bid plus size at the best offer.
        self.round_lot_spread = round_lot_spread  # NO_PRICE if a side shows less than a lot.


UNQUOTED: Final = Touch(0, 0, 0, NO_PRICE)


@final
class Quality:
    """It only takes notes. Whoever weighs them by time empties `touches` and `trades`."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._book = market.book
        self.touches: list[Touch] = []
        # Time, quantity, and twice what the arriving order paid beyond the NBBO's middle.
        self.trades: list[tuple[int, int, int]] = []
        self._latest = UNQUOTED
        self._midpoint = NO_PRICE
        self._late_id = ""
        self._late_midpoints = (NO_PRICE, NO_PRICE)

    def observe(self, time_ns: int) -> None:
        """Look at the book, which stays as it is until the next call. A halt's is no quote."""
        bids, asks = self._book.bids, self._book.asks
        bid, ask = bids.best_shown(), asks.best_shown()
        spread = depth = 0
        round_lot_spread = NO_PRICE
        if bid is not None and ask is not None and not self._market.halted:
            spread = -ask.price - bid.price
            depth = bid.shown_qty + ask.shown_qty
            lot = 1 if self._book.series else self._market.round_lot  # Options have no odd lots.
            buy, sell = _round_lot_price(bids, bid, lot), _round_lot_price(asks, ask, lot)
            if buy != NO_PRICE and sell != NO_PRICE:
                round_lot_spread = -sell - buy
        last = self._latest
        if (
            depth != last.depth
            or spread != last.spread
            or round_lot_spread != last.round_lot_spread
        ):
            self._latest = Touch(time_ns, spread, depth, round_lot_spread)
            self.touches.append(self._latest)

    def midpoints(self) -> tuple[int, int]:
        """Return the NBBO's middle as for a buy, and as for a sell."""
        return self._book.midpoint(self._book.bids), self._book.midpoint(self._book.asks)

    def late(self, order_id: str, midpoints: tuple[int, int]) -> None:
        """Measure this order against the middle from before its delay, which its sender saw."""
        self._late_id, self._late_midpoints = order_id, midpoints

    def on_time(self) -> None:
        self._late_id = ""

    def arriving(self, order_id: str, side: Side) -> None:
        """An order on this side is about to trade: note the middle that it is measured against."""
        if order_id == self._late_id:
            buy, sell = self._late_midpoints
            self._midpoint = buy if side.sign > 0 else sell
        else:
            self._midpoint = self._book.midpoint(side)

    def traded(self, qty: int, price: int) -> None:
        """The price is signed as for the arriving order."""
        if self._midpoint != NO_PRICE:
            self.trades.append((self._market.journal.time_ns, qty, 2 * (price - self._midpoint)))


def _round_lot_price(side: Side, best: Level, lot: int) -> int:
    """Return the price at which displayed size, summed from the best, reaches a round lot."""
    if best.shown_qty >= lot:
        return best.price
    shown = 0
    for depth in range(side.depth()):
        level = side.level(depth)
        shown += level.shown_qty
        if shown >= lot:
            return level.price
    return NO_PRICE
