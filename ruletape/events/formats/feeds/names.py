"""The date and the market in the name of a feed's file, where the file itself has neither."""

import re
from contextlib import suppress
from datetime import date

from ruletape.errors import InputError
from ruletape.events.formats.reader import ImportOptions

_YEAR_FIRST = re.compile(r"(?<![0-9])(20[0-9]{2})([-_.]?)([0-9]{2})\2([0-9]{2})(?![0-9])")
_YEAR_LAST = re.compile(r"(?<![0-9])([0-9]{2})([-_.]?)([0-9]{2})\2(20[0-9]{2})(?![0-9])")
# Nasdaq's own two spellings put the month first: 01302020.NASDAQ_ITCH50 and S013020-v50.txt.
_NASDAQ_LONG = re.compile(r"[0-9]{8}[._](NASDAQ|BX|PSX)_?ITCH", re.IGNORECASE)
_NASDAQ_SHORT = re.compile(r"(?<![A-Z0-9])S([0-9]{2})([0-9]{2})([0-9]{2})(?![0-9])", re.IGNORECASE)
_MARKET = re.compile(r"[0-9][._](BX|PSX)_?ITCH|v50[-_](BX|PSX)(?![A-Z])", re.IGNORECASE)


def day_in_name(name: str, options: ImportOptions) -> date | None:
    """Return the date in the name, if any. Raises InputError if only --date could settle it."""
    try:
        return _named_day(name, options.date_order)
    except InputError:
        if options.day is None:
            raise
        return None


def _named_day(name: str, date_order: str | None) -> date | None:
    spellings = [(year, month, day) for year, _, month, day in _YEAR_FIRST.findall(name)]
    spellings += [("20" + year, month, day) for month, day, year in _NASDAQ_SHORT.findall(name)]
    order = "mdy" if _NASDAQ_LONG.search(name) else date_order
    for first, _, second, year in _YEAR_LAST.findall(name):
        if order != "dmy":
            spellings.append((year, first, second))
        if order != "mdy":
            spellings.append((year, second, first))
    days = set()
    for year, month, day in spellings:
        with suppress(ValueError):
            days.add(date(int(year), int(month), int(day)))
    if len(days) > 1:
        choices = " or ".join(str(day) for day in sorted(days))
        raise InputError(f"{name}: the date in the name could be {choices}; give --date")
    return days.pop() if days else None


def nasdaq_market_in_name(name: str) -> str:
    """Return nothing for Nasdaq's main market, whose files often do not say."""
    market = _MARKET.search(name)
    if market is None:
        return ""
    return "XBOS" if (market[1] or market[2]).upper() == "BX" else "XPSX"
