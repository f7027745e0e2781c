"""Pegged parts that stand together in a queue, and so can be moved at the cost of one."""

from bisect import bisect_left, insort
from typing import final

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.orders import Group, Part
from ruletape.projections.book.watches import Gauge, forget


@final
class PegGroup(Group):
    """Its parts follow one gauge, at one price, and no other part at that price has a working
    time among theirs. They have no watches: `token` is woken for them all.
    """

    def __init__(self, first: Part, gauge: Gauge, met_limit: int) -> None:
        super().__init__(first)
        self.gauge = gauge
        self.met_limit = met_limit  # The limit that all its parts have stood at, or `NO_PRICE`.
        self.side = first.order.side
        self.token = Part(first.order, 0, first.shows, 0)
        self.token.group = self
        self.token.time = first.time  # The first working time that it has spoken for.
        self.end = first.time  # The last.
        self._limits: list[int] = []
        self._by_limit: dict[int, dict[Part, None]] = {}
        self.admit(first)

    def lowest_limit(self) -> int:
        return self._limits[0]

    def highest_limit(self) -> int:
        return self._limits[-1]

    def limited_below(self, price: int) -> list[Part]:
        limits = self._limits[: bisect_left(self._limits, price)]
        return [part for limit in limits for part in self._by_limit[limit]]

    def admit(self, part: Part) -> None:
        """Take in a part that has the group's price. On the book, it is already in its place."""
        parts, index, limit = self.parts, self._index(part.time), part.order.limit
        if self.level is None:
            _link(parts[index - 1] if index else None, part)
            _link(part, parts[index] if index < len(parts) else None)
        parts.insert(index, part)
        forget(part)
        part.join(self)
        self.qty += part.qty
        if limit not in self._by_limit:
            insort(self._limits, limit)
            self._by_limit[limit] = {}
        self._by_limit[limit][part] = None

    def release(self, part: Part) -> None:
        del self.parts[self._index(part.time)]
        part.leave(self)
        self.qty -= part.qty
        if self.level is None:
            _link(part.ahead, part.behind)
            part.ahead = part.behind = None
        limit = part.order.limit
        del self._by_limit[limit][part]
        if not self._by_limit[limit]:
            del self._by_limit[limit]
            del self._limits[bisect_left(self._limits, limit)]

    def disband(self) -> list[Part]:
        """Release every part where it stands, and return them by working time."""
        parts = list(self.parts)
        for part in reversed(parts):
            self.release(part)
        forget(self.token)
        return parts

    def absorb(self, other: "PegGroup") -> None:
        """Take in a group at the same price, whose working times come just before or after."""
        self.token.time = min(self.token.time, other.token.time)
        self.end = max(self.end, other.end)
        for part in other.disband():
            self.admit(part)

    def shift(self, start: int) -> None:
        """Give its parts new working times from `start` on, in the same order."""
        first = self.parts[0].time
        self.end = start + self.parts[-1].time - first
        self.time += start - first
        self.token.time = start

    def watch(self) -> None:
        forget(self.token)
        self.gauge.falls.add(self.token, self.working)
        if self.working < self.highest_limit():
            self.gauge.rises.add(self.token, self.working)

    def has_part_at_limit(self) -> bool:
        return self.working != NO_PRICE and self.lowest_limit() <= self.working

    def _index(self, time: int) -> int:
        low, high = 0, len(self.parts)
        while low < high:
            middle = (low + high) >> 1
            if self.parts[middle].time < time:
                low = middle + 1
            else:
                high = middle
        return low


def _link(ahead: Part | None, behind: Part | None) -> None:
    if ahead is not None:
        ahead.behind = behind
    if behind is not None:
        behind.ahead = ahead
