"""A long queue kept in order of size, so that sharing pro rata costs only the parts that trade."""

from heapq import heapify, heappop, heappush
from typing import final

from ruletape.projections.book.orders import Level, Part, QueueIndex


@final
class Ranking:
    """Parts by working time, or largest first and then by time. Old entries drop out lazily."""

    def __init__(self, by_size: bool) -> None:
        self.total = 0
        self._by_size = by_size
        self._heap: list[tuple[int, int, int, Part]] = []
        self._current: dict[Part, tuple[int, int]] = {}  # Each one's entry, by number, and size.
        self._entries = 0

    def add(self, part: Part) -> None:
        if len(self._heap) > 2 * len(self._current) + 64:
            self._heap = [entry for entry in self._heap if self._is_current(entry[2], entry[3])]
            heapify(self._heap)
        self._entries += 1
        self._current[part] = self._entries, part.qty
        self.total += part.qty
        heappush(self._heap, (-part.qty if self._by_size else 0, part.time, self._entries, part))

    def discard(self, part: Part) -> None:
        if part in self._current:
            self.total -= self._current.pop(part)[1]

    def by_time(self, qty: int) -> list[tuple[Part, int]]:
        shares = []
        while qty and (part := self._pop()) is not None:
            share = min(qty, part.qty)
            shares.append((part, share))
            qty -= share
        for part, _ in shares:
            self.add(part)
        return shares

    def pro_rata(self, qty: int) -> list[tuple[Part, int]]:
        """As `allocation.pro_rata`. Whole shares and leftovers both go to the largest parts."""
        total, largest = self.total, []
        left = qty = min(qty, total)
        shares: dict[Part, int] = {}
        while left and (part := self._pop()) is not None:
            share = part.qty * qty // total
            largest.append(part)
            shares[part] = share
            left -= share
            if not share and len(largest) >= left:
                break
        for index, part in enumerate(largest):
            self.add(part)
            if index < left:
                shares[part] += 1
        largest.sort(key=_time)
        return [(part, shares[part]) for part in largest if shares[part]]

    def _pop(self) -> Part | None:
        while self._heap:
            _, _, number, part = heappop(self._heap)
            if self._is_current(number, part):
                self.discard(part)
                return part
        return None

    def _is_current(self, number: int, part: Part) -> bool:
        return part in self._current and self._current[part][0] == number


@final
class Crowd(QueueIndex):
    """In each display class, those with a capacity that goes `first`, and the others."""

    def __init__(self, first: tuple[str, ...]) -> None:
        self.minimums = 0  # How many of its parts are of orders that have one.
        self._first = first
        self._displayed = Ranking(False), Ranking(True)
        self._hidden = Ranking(False), Ranking(True)

    def add(self, part: Part) -> None:
        self.minimums += 1 if part.order.terms.min_qty else 0
        self._ranking(part).add(part)

    def discard(self, part: Part) -> None:
        self.minimums -= 1 if part.order.terms.min_qty else 0
        self._ranking(part).discard(part)

    def shares(self, displayed: bool, qty: int) -> list[tuple[Part, int]]:
        first, others = self._displayed if displayed else self._hidden
        return first.by_time(qty) + others.pro_rata(max(0, qty - first.total))

    def _ranking(self, part: Part) -> Ranking:
        first, others = self._displayed if part.displayed else self._hidden
        return first if part.order.activity.capacity in self._first else others


def index_by_size(level: Level, first: tuple[str, ...]) -> None:
    """Give a level a `Crowd`, unless it holds a group, whose parts come and go unannounced."""
    parts = level.parts()
    if all(part.group is None for part in parts):
        level.index = crowd = Crowd(first)
        for part in parts:
            crowd.add(part)


def _time(part: Part) -> int:
    return part.time
