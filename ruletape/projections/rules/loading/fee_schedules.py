"""A member's own fees: the venue's native codes, at rates that go by date and by tier."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime
from difflib import get_close_matches
from typing import Any, NamedTuple, TypeVar

from ruletape.errors import InputError, suggestion
from ruletape.projections.rules.loading import scalars, values
from ruletape.units import DOLLAR

SCHEDULE = "fee_schedule"
VOLUMES = "volumes"
FEE_TABLES = ("fees", "fees_under_dollar")

_CODE = re.compile(r"[!-~]{1,12}")
_SHORTEST_MISSPELLING = 4
_MONTH = re.compile(r"[0-9]{4}-(0[1-9]|1[0-2])")
_UNITS = {
    "fees": ("money", "in dollars a share or contract"),
    "fees_under_dollar": ("percent", "in percent of value, for shares under $1.00"),
}
_OF_RATES = ("from", "until", "min_volume", "min_share", *FEE_TABLES)
_OF_MONTH = ("volume", "consolidated", "share")

T = TypeVar("T")
Entry = dict[str, Any]
InForce = dict[str, Entry]


class Month(NamedTuple):
    """The member's volume, and its share of consolidated volume in billionths, rounded down."""

    volume: int | None = None
    share: int | None = None


class Rates(NamedTuple):
    """One entry of a schedule. `entries` are its rates, as an overlay's rules."""

    origin: str
    first: date
    last: date
    min_volume: int | None
    min_share: int | None
    entries: dict[str, Entry]

    def is_met(self, month: Month) -> bool | None:
        """Return None if that depends on a figure which was not supplied."""
        tests = [(self.min_volume, month.volume), (self.min_share, month.share)]
        met = [None if had is None else had >= least for least, had in tests if least is not None]
        return False if False in met else None if None in met else True


def native_code(key: str, known: Iterable[str]) -> Entry | None:
    """Declare the rate of a venue's own code, unless it looks like a slip for one of ours."""
    table, _, code = key.partition(".")
    if table not in FEE_TABLES or not _CODE.fullmatch(code):
        return None
    ours = [name.partition(".")[2] for name in known if name.startswith(f"{table}.")]
    is_long = len(code) >= _SHORTEST_MISSPELLING
    if code.upper() in ours or (is_long and get_close_matches(code.upper(), ours, cutoff=0.85)):
        return None
    kind, unit = _UNITS[table]
    about = f"The venue's own code {code}, {unit}"
    return {"value": values.UNKNOWN, "type": kind, "signed": True, "about": about}


def read_schedule(
    given: object, origin: str, place: str, rules_in: Callable[[Entry], dict[str, Entry]]
) -> list[Rates]:
    """`rules_in` checks a table of rates as an overlay's. `place` opens an error."""
    schedule = []
    tables: list[Any] = given if isinstance(given, list) else [given]
    for number, table in enumerate(tables, 1):
        at = f"{place}, entry {number}"
        _only(table, _OF_RATES, at)
        entries = rules_in({name: table[name] for name in FEE_TABLES if name in table})
        if not entries:
            raise InputError(f'{at} has no rates. Give some, as in fees = {{ A = "-0.0020" }}.')
        first = _field(table, "from", _date, at) or date.min
        last = _field(table, "until", _date, at) or date.max
        if last < first:
            raise InputError(f"{at}: until is before from.")
        least = (
            _field(table, "min_volume", _count, at),
            _field(table, "min_share", scalars.share, at),
        )
        terms = ", ".join(f"{name} {table[name]}" for name in _OF_RATES[:4] if name in table)
        for entry in entries.values() if terms else ():
            entry["cite"] += f" ({terms})"
        schedule.append(Rates(origin, first, last, *least, entries))
    return schedule


def read_volumes(given: object, place: str) -> dict[str, Month]:
    if not isinstance(given, dict):
        raise InputError(f"{place} must be a table, as in 2024-03 = {{ volume = 9_000_000 }}.")
    months = {}
    for name, table in given.items():
        at = f"{place}.{name}"
        if not _MONTH.fullmatch(name):
            raise InputError(f"{at}: {name!r} is not a month such as 2024-03.")
        table = table if isinstance(table, dict) else {"volume": table}
        _only(table, _OF_MONTH, at)
        volume, whole = (_field(table, key, _count, at) for key in _OF_MONTH[:2])
        share = _field(table, "share", scalars.share, at)
        if whole is not None:
            if share is not None or volume is None or not 0 <= volume <= whole > 0:
                raise InputError(f"{at}: consolidated goes with a smaller volume, and no share.")
            share = volume * DOLLAR // whole
        months[name] = Month(volume, share)
    return months


def rates_on(schedule: list[Rates], day: date, month: str, volumes: Month) -> InForce:
    """Return the rates in force. The last entry that applies wins, so tiers go in rising order.

    A tier that may or may not be met leaves its rates unknown.
    """
    found = {}
    for rates in schedule:
        is_met = rates.first <= day <= rates.last and rates.is_met(volumes)
        for key, entry in rates.entries.items() if is_met is not False else ():
            if is_met is None:
                cite = f"{rates.origin}: {key} is tiered, and no volume is given for {month}"
                entry = entry | {"value": values.UNKNOWN, "cite": cite}
            found[key] = entry
    return found


def _only(table: object, names: tuple[str, ...], at: str) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{at} must be a table.")
    for name in table:
        if name not in names:
            listed = ", ".join(names)
            raise InputError(f"{at}: {name} is not one of {listed}.{suggestion(name, names)}")


def _field(table: Entry, name: str, read: Callable[[object], T], at: str) -> T | None:
    try:
        return read(table[name]) if name in table else None
    except ValueError as error:
        raise InputError(f"{at}: {name}: {error}.") from None


def _date(given: object) -> date:
    if isinstance(given, date) and not isinstance(given, datetime):
        return given
    try:
        return date.fromisoformat(str(given))
    except ValueError:
        raise ValueError(f"{given} is not a date such as 2024-03-01") from None


def _count(given: object) -> int:
    """A month's consolidated volume is hundreds of billions, past what a price may be."""
    digits = re.sub("[_,]", "", str(given))
    if not (digits.isascii() and digits.isdecimal()):
        raise ValueError(f"{given!r} is not a whole number of shares")
    return int(digits)
