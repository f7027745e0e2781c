"""DEEP's price levels, and the quote that TOPS would give for them."""

from datetime import date
from typing import Final, final

from ruletape.events.formats.feeds.book import Levels, Top
from ruletape.units import DOLLAR, MAX_QTY, day_bounds

# From this day a round lot depends on the stock's price (Regulation NMS, Rule 600(b)(93)).
_TIERS_FROM_NS: Final = day_bounds(date(2025, 11, 3))[0]
_TIERS: Final = ((250 * DOLLAR, 100), (1_000 * DOLLAR, 40), (10_000 * DOLLAR, 10))
_USUAL_LOT: Final = 100


@final
class Depth:
    """`round_lot` is 0 unless IEX lists the stock, since only then does it say."""

    def __init__(self, round_lot: int = 0) -> None:
        self.round_lot = round_lot
        self.has_guessed = False
        self._bids = Levels()
        self._asks = Levels()

    def set_level(self, is_bid: bool, price: int, qty: int) -> None:
        levels = self._bids if is_bid else self._asks
        change = qty - levels.qty.get(price, 0)
        if change:
            levels.change(price, change)

    def top(self, time_ns: int) -> Top:
        bid, bid_qty = self._round_lot_price(self._bids, True, time_ns)
        ask, ask_qty = self._round_lot_price(self._asks, False, time_ns)
        return bid, ask, bid_qty, ask_qty

    def _round_lot_price(
        self, levels: Levels, is_bid: bool, time_ns: int
    ) -> tuple[int | None, int | None]:
        """Odd lots are protected only at the price where, summed from the best, they make a lot."""
        total, count = 0, len(levels.prices)
        for index in range(count):
            price = levels.prices[count - 1 - index if is_bid else index]
            total += levels.qty[price]
            if total >= (self.round_lot or _lot_at(price, time_ns)):
                self.has_guessed |= total < _USUAL_LOT and not self.round_lot
                return price, min(total, MAX_QTY)
        return None, None


def _lot_at(price: int, time_ns: int) -> int:
    if time_ns < _TIERS_FROM_NS:
        return _USUAL_LOT
    for highest, lot in _TIERS:
        if price <= highest:
            return lot
    return 1
