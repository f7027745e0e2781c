"""A list of things kept in order of price, the highest last, where most of the work happens."""

from typing import Final, final

from mypy_extensions import i64

UNBOUNDED: Final = 1 << 61
"""Above every price: the limit of a market order, and a quote that is not there."""
NO_PRICE: Final = -(1 << 61)
"""Below every price: where a hidden order shows, and where a parked one works."""


class Rung:
    price: int


@final
class Ladder:
    def __init__(self) -> None:
        self.rungs: list[Rung] = []

    def index(self, price: int) -> i64:
        """Return the index of the first rung at or above this price."""
        rungs = self.rungs
        low: i64 = 0
        high: i64 = len(rungs)
        while low < high:
            middle = (low + high) >> 1
            if rungs[middle].price < price:
                low = middle + 1
            else:
                high = middle
        return low

    def remove(self, rung: Rung) -> None:
        rungs = self.rungs
        if rungs[-1] is rung:
            rungs.pop()
        else:
            rungs.pop(self.index(rung.price))
