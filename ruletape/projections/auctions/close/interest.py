"""Buying and selling interest, and the imbalance and clearing price that it gives."""

from typing import NamedTuple, final

from ruletape.projections.auctions.close.sources import Source
from ruletape.projections.book.ladder import UNBOUNDED


class Figures(NamedTuple):
    """Rule 7.35(a)(4). `sign` is 1 for a buy imbalance, -1 for a sell imbalance and 0 for none."""

    sign: int
    qty: int
    paired: int
    unpaired: int


@final
class Interest:
    """Orders that can make an imbalance, and those that can only offset one. Prices are true."""

    def __init__(self, making: list[Source], offsetting: list[Source]) -> None:
        self._making = making
        self._offsetting = offsetting

    def figures(self, price: int) -> Figures:
        """Only better-priced orders make an imbalance; at-priced ones also offset and pair."""
        buying, selling = _total(self._making, 1, price), _total(self._making, -1, -price)
        sign = 1 if buying > selling else -1
        heavy = max(buying, selling)
        contra = min(buying, selling) + _total(self._offsetting, -sign, -sign * price)
        paired = min(heavy, contra)
        qty = max(0, _total(self._making, sign, sign * price + 1) - contra)
        return Figures(sign if qty else 0, qty, paired, heavy - paired)

    def figures_if_known(self, price: int | None) -> Figures | None:
        """With no price, only market orders can be added up: every price gives the same answer."""
        if price is not None:
            return self.figures(price)
        sources = self._making + self._offsetting
        limited = any(source.depth(UNBOUNDED) < source.side.depth() for source in sources)
        return None if limited else self.figures(1)

    def clearing_price(self, reference: int) -> int | None:
        """Return the price nearest the reference that leaves no imbalance, if there is one."""
        price, clears = self.search(reference)
        return price if clears else None

    def search(self, reference: int) -> tuple[int, bool]:
        """Return the clearing price and True; or else the nearest that trades most, and False.

        As the price moves the imbalance's way, its own orders stop being better-priced and contra
        orders become eligible. Each takes its quantity off the imbalance.
        """
        figures = self.figures(reference)
        sign, left = figures.sign, figures.qty
        if not left:
            return reference, True
        start = last_contra = sign * reference
        walks = [_Walk(source, sign, start) for source in self._making]
        walks += [_Walk(one, sign, start) for one in self._offsetting if one.side.sign != sign]
        while True:
            nearest = walks[0]
            for walk in walks:
                if walk.price < nearest.price:
                    nearest = walk
            if nearest.price == UNBOUNDED:
                return sign * last_contra, False
            left -= nearest.qty
            if left <= 0:
                return sign * nearest.price, True
            if nearest.is_contra and nearest.qty:
                last_contra = nearest.price
            nearest.advance()


@final
class _Walk:
    """A source's levels beyond a price, nearest first, signed as for the imbalance's side."""

    def __init__(self, source: Source, sign: int, start: int) -> None:
        self.is_contra = source.side.sign != sign
        self.price = UNBOUNDED
        self.qty = 0
        self._source = source
        self._depth = source.depth(-start) - 1 if self.is_contra else source.depth(start + 1)
        self.advance()

    def advance(self) -> None:
        self._depth += 1 if self.is_contra else -1
        if 0 <= self._depth < self._source.side.depth():
            level = self._source.side.level(self._depth)
            self.price = -level.price if self.is_contra else level.price
            self.qty = self._source.qty(level)
        else:
            self.price = UNBOUNDED


def _total(sources: list[Source], sign: int, price: int) -> int:
    return sum([source.total(price) for source in sources if source.side.sign == sign])
