"""Leftovers: what these rules leave unfilled of a feed's order that really filled.

Nobody knows when its sender would have cancelled. It is taken to leave once no order still on the
recorded book would stand at its price under these rules.
"""

from typing import Final, final

from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.matching.venue import Venue

LEFTOVER: Final = "leftover"


@final
class _Price:
    """How many recorded orders stand at one price, and the leftovers that they keep there."""

    def __init__(self) -> None:
        self.standing = 0
        self.leftovers: list[LiveOrder] | None = None


@final
class Leftovers:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._rule = venue.rulebook["feed.leftovers"]
        self._root: dict[int, _Price] = {}
        self._by_series: dict[str, dict[int, _Price]] = {}
        self.deserted: list[_Price] = []  # Prices whose leftovers `dismiss` will look at.

    def stands(self, order: LiveOrder) -> None:
        """The recorded book has gained this order."""
        self._at(order).standing += 1

    def gone(self, order: LiveOrder) -> None:
        """The recorded book has lost this order. Whatever is still open of it is a leftover."""
        price = self._at(order)
        price.standing -= 1
        if order.open:
            if price.leftovers is None:
                price.leftovers = []
            price.leftovers.append(order)
        if not price.standing and price.leftovers is not None:
            self.deserted.append(price)

    def dismiss(self) -> None:
        """Cancel the leftovers at each price that the recorded book has not come back to."""
        deserted, self.deserted = self.deserted, []
        for price in deserted:
            leftovers = price.leftovers
            if leftovers is not None and not price.standing:
                price.leftovers = None
                for order in leftovers:
                    self.cancel(order)

    def cancel(self, order: LiveOrder) -> None:
        if order.open:
            matcher = self._venue.matcher(order.home.series)
            self._venue.journal.cancel(matcher.series, order, order.open, LEFTOVER, self._rule)
            order.home.shrink(order, order.open)
            matcher.settle()

    def _at(self, order: LiveOrder) -> _Price:
        if isinstance(order.recorded_at, _Price):
            return order.recorded_at
        series = order.home.series
        prices = self._by_series.setdefault(series, {}) if series else self._root
        key = order.limit + (order.limit >> 7)  # Whole cents end in seven zero bits, and collide.
        price = prices.get(key)
        if price is None:
            price = prices[key] = _Price()
        order.recorded_at = price
        return price
