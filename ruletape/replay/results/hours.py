"""The part of each day in which a diff measures market quality."""

import re
from datetime import date, time
from typing import NamedTuple

from ruletape.errors import InputError
from ruletape.projections.rules import calendar
from ruletape.units import day_bounds, new_york_ns

REGULAR = "regular"
ALL = "all"

_RANGE = re.compile(r"([0-9]{1,2}):([0-5][0-9])-([0-9]{1,2}):([0-5][0-9])")
_DAY_MINUTES = 24 * 60


class Hours(NamedTuple):
    """`text` is regular, all or HH:MM-HH:MM, in New York. Make one with `parse_hours`."""

    text: str = REGULAR

    def bounds(self, day: date) -> tuple[int, int]:
        """Return the first instant measured on this day, and the first after that which is not."""
        if self.text == REGULAR:
            return new_york_ns(day, calendar.OPEN), new_york_ns(day, calendar.scheduled_close(day))
        if self.text == ALL:
            return day_bounds(day)
        start, end = (
            day_bounds(day)[1] if clock == "24:00" else new_york_ns(day, time.fromisoformat(clock))
            for clock in self.text.split("-")
        )
        return start, end

    def described(self) -> str:
        """Say when, as in "measured in regular hours"."""
        named = {REGULAR: "in regular hours", ALL: "at all hours"}
        return named.get(self.text) or "from " + self.text.replace("-", " to ")


REGULAR_HOURS = Hours()


def parse_hours(text: str) -> Hours:
    """Spell the same hours one way, so that results made with them are known to be current."""
    word = text.strip().lower()
    if word in (REGULAR, ALL):
        return Hours(word)
    match = _RANGE.fullmatch(word)
    if match is None:
        raise InputError(
            f"the hours {text!r} are not regular, all, or a range such as 09:30-10:30."
        )
    start, end = (int(match[n]) * 60 + int(match[n + 1]) for n in (1, 3))
    if not start < end <= _DAY_MINUTES:
        raise InputError(f"the hours {text!r} must end after they start, and by 24:00.")
    return Hours("-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in (start, end)))
