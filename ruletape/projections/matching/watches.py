"""Finds the parts that a price move concerns, without looking at any other.

A part that may need repricing says which price must pass which threshold first. So a quote costs in
proportion to the parts that it reprices, whatever the size of the book.
"""

from __future__ import annotations

from typing import Final, cast, final

from ruletape.projections.book import Book, Part, Side
from ruletape.projections.ladder import Ladder, Rung

# The prices that a part can watch, each signed as for the part's side.
AWAY: Final = 0
CONTRA_SHOWN: Final = 1
CONTRA_WORKING: Final = 2
MIDPOINT: Final = 3
_PRICES: Final = 4


@final
class Watch(Rung):
    """The parts that wake when a value falls below `price`."""

    def __init__(self, ladder: Ladder, price: int) -> None:
        self.ladder = ladder
        self.price = price
        self.parts: dict[Part, None] = {}


@final
class Watches:
    """One side's watches. A rise is kept as a fall of the negated price."""

    def __init__(self, book: Book, side: Side) -> None:
        self._book = book
        self._side = side
        self._falls = [Ladder() for _ in range(_PRICES)]
        self._rises = [Ladder() for _ in range(_PRICES)]
        self.count = 0

    def when_below(self, part: Part, watched: int, threshold: int) -> None:
        self._add(part, self._falls[watched], threshold)

    def when_above(self, part: Part, watched: int, threshold: int) -> None:
        self._add(part, self._rises[watched], -threshold)

    def forget(self, part: Part) -> None:
        watches = part.watches
        if watches is None:
            return
        part.watches = None
        self.count -= 1
        for watch in watches:
            del watch.parts[part]
            if not watch.parts:
                watch.ladder.remove(watch)

    def wake(self, rising: bool, woken: list[Part]) -> None:
        """Move the parts whose prices have risen, or fallen, past their thresholds to `woken`."""
        if not self.count:
            return
        ladders = self._rises if rising else self._falls
        for watched in range(_PRICES):
            rungs = ladders[watched].rungs
            if rungs:
                value = -self._price(watched) if rising else self._price(watched)
                while rungs and value < rungs[-1].price:
                    for part in list(cast(Watch, rungs[-1]).parts):
                        self.forget(part)
                        woken.append(part)

    def _price(self, watched: int) -> int:
        if watched == AWAY:
            return self._side.away
        if watched == CONTRA_SHOWN:
            return self._book.contra_shown(self._side)
        if watched == CONTRA_WORKING:
            return self._book.contra_working(self._side)
        return self._book.midpoint(self._side)

    def _add(self, part: Part, ladder: Ladder, threshold: int) -> None:
        index = ladder.index(threshold)
        rungs = ladder.rungs
        if index == len(rungs) or rungs[index].price != threshold:
            rungs.insert(index, Watch(ladder, threshold))
        watch = cast(Watch, rungs[index])
        watch.parts[part] = None
        if part.watches is None:
            part.watches = [watch]
            self.count += 1
        else:
            part.watches.append(watch)
