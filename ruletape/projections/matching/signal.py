"""IEX's signal that a best price is about to give way. Its times are input; this keeps its span."""

from typing import final

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.orders import Side
from ruletape.projections.matching.mechanism import Mechanism
from ruletape.projections.matching.venue import NEVER, Venue
from ruletape.schemas.base import Event
from ruletape.schemas.records import Signal


@final
class Signals(Mechanism):
    """Sets `Side.unstable`, which holds back discretion and moves D-Limit orders."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._book = venue.root.book
        self._span = venue.rulebook["signal.microseconds"]
        self._until_ns = {1: NEVER, -1: NEVER}  # By side.

    def start(self, signal: Signal) -> None:
        side = self._book.side(signal.side)
        self._venue.journal.consult(self._span)
        if self._span.number and self._best(side) != UNBOUNDED:
            side.unstable = self._best(side)
            self._until_ns[side.sign] = signal.time_ns + self._span.number * 1000
            self._venue.wake_at(self.due_ns())
            self._venue.root.settle()

    def after(self, event: Event) -> None:
        self._end_if_moved()

    def due_ns(self) -> int:
        return min(self._until_ns[1], self._until_ns[-1])

    def fire(self) -> None:
        due_ns = self.due_ns()
        self._end([side for side in self._sides() if self._until_ns[side.sign] == due_ns])
        self._end_if_moved()

    def _end_if_moved(self) -> None:
        while moved := [side for side in self._sides() if side.unstable != self._best(side)]:
            self._end(moved)

    def _end(self, sides: list[Side]) -> None:
        for side in sides:
            side.unstable = UNBOUNDED
            self._until_ns[side.sign] = NEVER
        self._venue.root.settle()

    def _sides(self) -> list[Side]:
        """Return those for which it is on."""
        return [side for side in [self._book.bids, self._book.asks] if side.unstable != UNBOUNDED]

    def _best(self, side: Side) -> int:
        """Return the side's own national best price, or `UNBOUNDED` if it has none."""
        price = self._book.national(self._book.contra(side))
        return UNBOUNDED if price == UNBOUNDED else -price
