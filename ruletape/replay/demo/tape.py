"""One synthetic stream as it is being written."""

from collections.abc import Callable, Sequence
from datetime import time
from random import Random
from typing import TypeVar

from ruletape.events.streams import Stream
from ruletape.projections.matching.policies import Policies
from ruletape.projections.matching.venue import DayInput
from ruletape.projections.rematch import Rematch
from ruletape.projections.rules.loading.versions import RuleVersion
from ruletape.schemas.base import Event
from ruletape.schemas.records import Cancel
from ruletape.units import new_york_ns

Item = TypeVar("Item")

FIRMS = tuple(f"FIRM-{letter}" for letter in "ABCDEFGH")


class Tape:
    """Matches what it is given under the latest rules, so that firms cancel only open orders."""

    def __init__(self, stream: Stream, seed: int, write: Callable[[Stream, Event], None]) -> None:
        self.stream = stream
        self.now = self.at(9, 0)
        self._random = Random(f"{seed} {stream}")
        self._write = write
        rulebook = RuleVersion("latest").rulebook(stream.venue, stream.day)
        self._rematch = Rematch(stream, Policies(rulebook), DayInput())
        self._ids = 0
        self.resting: list[str] = []

    def at(self, hour: int, minute: int) -> int:
        return new_york_ns(self.stream.day, time(hour, minute))

    def between(self, low: int, high: int) -> int:
        return self._random.randrange(low, high + 1)

    def chance(self, percent: int) -> bool:
        return self.between(1, 100) <= percent

    def one_of(self, items: Sequence[Item]) -> Item:
        return items[self.between(0, len(items) - 1)]

    def wait(self, until_ns: int, steps_left: int) -> None:
        """Move time on by a random step, such that about this many more would reach `until_ns`."""
        left = until_ns - self.now
        self.now += self.between(0, 2 * left // (steps_left + 2))

    def new_id(self) -> str:
        self._ids += 1
        return f"{self.stream.root}-{self._ids}"

    def add(self, event: Event) -> None:
        self._rematch.apply(event)
        self._rematch.journal.outcomes.clear()
        self._write(self.stream, event)

    def limit_of(self, order_id: str) -> int | None:
        """Return the order's limit price, or None if it is no longer open."""
        order = self._rematch.venue.orders.live(order_id)
        return None if order is None else order.price()

    def take_resting(self) -> str | None:
        """Choose an open order, the older the likelier, and stop tracking it."""
        while self.resting:
            last = len(self.resting) - 1
            order_id = self.resting.pop(min(self.between(0, last), self.between(0, last)))
            if self.limit_of(order_id) is not None:
                return order_id
        return None

    def cancel_one(self, series: str = "") -> None:
        order_id = self.take_resting()
        if order_id is not None:
            self.add(Cancel(self.now, order_id, series=series))
