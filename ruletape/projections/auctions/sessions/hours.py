"""A day's sessions: when each begins, which one it is now, and which an order may trade in."""

from typing import Final, final

from ruletape.projections.matching.venue import NEVER, Venue
from ruletape.projections.rules import calendar
from ruletape.schemas.records import Order
from ruletape.units import MINUTE, new_york_ns

# The day's phases, in order.
BEFORE: Final = -1
EARLY: Final = 0
CORE: Final = 1
LATE: Final = 2
OVER: Final = 3
NAMES: Final = ("early", "core", "late")


@final
class Hours:
    """A phase once reached stays so, even where a file's timestamps step back."""

    def __init__(self, venue: Venue) -> None:
        day, rules = venue.stream.day, venue.rulebook
        open_ns = new_york_ns(day, calendar.OPEN)
        close_ns = new_york_ns(day, calendar.scheduled_close(day))
        self.early = rules["session.early_minutes"]
        self.late = rules["session.late_minutes"]
        self._starts = [
            open_ns - self.early.number * MINUTE,
            open_ns,
            close_ns,
            close_ns + self.late.number * MINUTE,
        ]
        self._first = EARLY if self.early.number else CORE
        self._last = LATE if self.late.number else CORE
        self.phase = BEFORE
        while self.next_ns() <= venue.journal.time_ns:
            self.phase += 1

    def start_ns(self, phase: int) -> int:
        return self._starts[phase]

    def next_ns(self) -> int:
        return NEVER if self.phase == OVER else self._starts[self.phase + 1]

    def first(self, entry: Order) -> int:
        """Return the first phase in which it may trade. A session that the venue lacks is none."""
        names = entry.sessions
        if not names:
            return BEFORE
        return max(self._first, EARLY if "early" in names else CORE if "core" in names else LATE)

    def last(self, entry: Order) -> int:
        names = entry.sessions
        if not names:
            return OVER
        return min(self._last, LATE if "late" in names else CORE if "core" in names else EARLY)

    def allows(self, entry: Order, phase: int) -> bool:
        return self.first(entry) <= phase <= self.last(entry)
