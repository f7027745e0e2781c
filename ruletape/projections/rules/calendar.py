"""NYSE's trading days and scheduled closes, which the other US exchanges share.

They come from a table that ships with Ruletape, so that no library's upgrade can change a digest.
Outside the table's years every weekday is taken to be a full trading day.
"""

import functools
import tomllib
from datetime import date, time, timedelta
from importlib import resources
from typing import Final, NamedTuple

OPEN: Final = time(9, 30)
_NORMAL_CLOSE: Final = time(16)


class _Table(NamedTuple):
    years: range
    holidays: frozenset[date]
    early_closes: dict[date, time]


@functools.cache
def _table() -> _Table:
    # A compiled module's __file__ does not say where it is installed.
    table = resources.files("ruletape.projections.rules").joinpath("calendar.toml")
    document = tomllib.loads(table.read_text(encoding="utf-8"))
    return _Table(
        range(document["first_year"], document["last_year"] + 1),
        frozenset(document["holidays"]),
        {moment.date(): moment.time() for moment in document["early_closes"]},
    )


def covers(day: date) -> bool:
    """Return whether the table knows this day's year."""
    return day.year in _table().years


def is_trading_day(day: date) -> bool:
    return day.weekday() < 5 and day not in _table().holidays


def trading_days(year: int, month: int) -> int:
    """Count the trading days in a month."""
    days = [date(year, month, 1) + timedelta(days=offset) for offset in range(31)]
    return len([day for day in days if day.month == month and is_trading_day(day)])


def scheduled_close(day: date) -> time:
    """Return when core trading hours end in New York, or would if the day had a session."""
    return _table().early_closes.get(day, _NORMAL_CLOSE)
