"""The moments that lead to the close, and which of them have passed."""

from typing import final

from ruletape.projections.matching.venue import NEVER, Venue
from ruletape.projections.rules import calendar
from ruletape.units import MINUTE, SECOND, new_york_ns


@final
class Moment:
    """Once passed it stays so, even where a file's timestamps step back."""

    def __init__(self, time_ns: int) -> None:
        self.time_ns = time_ns
        self.passed = False
        self.working_time = 0  # Its place among the book's working times, once it has passed.


@final
class Schedule:
    """Every moment is counted back from the scheduled close, so an early close moves them all."""

    def __init__(self, venue: Venue) -> None:
        day, rules = venue.stream.day, venue.rulebook
        close_ns = new_york_ns(day, calendar.scheduled_close(day))
        self.open_ns = new_york_ns(day, calendar.OPEN)
        self.freeze = Moment(close_ns - rules["close.freeze_minutes"].number * MINUTE)
        self.d_orders_count = Moment(close_ns - rules["close.d_order_minutes"].number * MINUTE)
        self.d_order_cutoff = Moment(close_ns - rules["close.d_order_cutoff"].number * SECOND)
        self.close = Moment(close_ns)
        self._moments = [self.freeze, self.d_orders_count, self.d_order_cutoff, self.close]

    def next_ns(self) -> int:
        return min([NEVER] + [moment.time_ns for moment in self._moments if not moment.passed])

    def reach(self, time_ns: int, working_time: int) -> None:
        for moment in self._moments:
            if moment.time_ns == time_ns:
                moment.passed = True
                moment.working_time = working_time
