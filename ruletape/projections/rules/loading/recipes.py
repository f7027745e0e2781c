"""Checks the entries of `flow.adopt`: a `percent` of the orders `where` get what is `set`."""

import json
from collections.abc import Callable
from typing import Any

from ruletape.errors import suggestion
from ruletape.projections.rules.loading import scalars
from ruletape.schemas.records import CAPACITY_VALUES, FLAG_VALUES, SIDE_VALUES, TIME_IN_FORCE_VALUES

Readers = dict[str, Callable[[object], object]]

_MOST_TICKS = 100


def _count(least: int, most: int | None = None) -> Callable[[object], int]:
    def read(given: object) -> int:
        count = scalars.number("count", given)
        if count < least or (most is not None and count > most):
            raise ValueError(f"{given!r} is too {'small' if count < least else 'large'}")
        return count

    return read


def _firms(given: object) -> list[object]:
    firms = given if isinstance(given, list) else [given]
    if not firms or not all(isinstance(firm, str) and firm for firm in firms):
        raise ValueError(f"{given!r} is not a firm's name, or a list of them")
    return firms


def _switch(given: object) -> bool:
    if not isinstance(given, bool):
        raise ValueError(f"{given!r} is not true or false")
    return given


_WHERE: Readers = {
    "firm": _firms,
    "side": lambda given: scalars.several(given, SIDE_VALUES),
    "capacity": lambda given: scalars.several(given, CAPACITY_VALUES),
    "tif": lambda given: scalars.several(given, TIME_IN_FORCE_VALUES),
    "flags": lambda given: scalars.several(given, FLAG_VALUES),
    "display": lambda given: scalars.several(given, ("all", "reserve", "hidden")),
    "source": lambda given: scalars.several(given, ("orders", "feed")),
    "min_size": _count(0),
    "max_size": _count(1),
    "min_round_lots": _count(0),
    "tick": lambda given: scalars.number("money", given),
    "at_best": _switch,
}
_SET: Readers = {
    "flags": lambda given: scalars.several(given, FLAG_VALUES),
    "tif": lambda given: scalars.choice(given, TIME_IN_FORCE_VALUES),
    "display": _count(0),
    "display_round_lots": _count(1),
    "improve_ticks": _count(1, _MOST_TICKS),
}
_ENTRY: Readers = {
    "percent": scalars.share,
    "seed": _count(0),
    "where": lambda given: _table(given, _WHERE),
    "set": lambda given: _table(given, _SET),
}


def parse(given: object) -> str | None:
    """Return the entries as the JSON that a rulebook holds, or raise ValueError."""
    if not isinstance(given, list):
        raise ValueError("it takes a list of tables, each headed as in [[XASE.flow.adopt]]")
    entries = []
    for position, table in enumerate(given, 1):
        try:
            entries.append(_entry(table))
        except ValueError as error:
            raise ValueError(f"entry {position}: {error}") from None
    return json.dumps(entries, sort_keys=True) if entries else None


def text_of(entries: list[dict[str, Any]]) -> str:
    """Put entries that `parse` has accepted into words."""
    return "; ".join(map(_sentence, entries)) or "none"


def _entry(given: object) -> dict[str, Any]:
    entry = _table(given, _ENTRY)
    entry.setdefault("where", {})
    if "percent" not in entry:
        raise ValueError("percent is missing: say what share of the orders adopt, from 0 to 100")
    if not entry.get("set"):
        raise ValueError('set is missing: say what the orders become, as in { flags = "alo" }')
    return entry


def _table(given: object, readers: Readers) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise ValueError(f"{given!r} is not a table")
    read = {}
    for key, value in given.items():
        if key not in readers:
            known = ", ".join(readers)
            raise ValueError(f"{key} is not one of {known}.{suggestion(key, readers)}")
        try:
            read[key] = readers[key](value)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    return read


def _sentence(entry: dict[str, Any]) -> str:
    where = f" with {_pairs(entry['where'])}" if entry.get("where") else ""
    seed = f" (seed {entry['seed']})" if "seed" in entry else ""
    percent = scalars.share_text(scalars.share(entry["percent"]))
    return f"{percent}%{seed} of orders{where} get {_pairs(entry['set'])}"


def _pairs(table: dict[str, Any]) -> str:
    def shown(value: object) -> str:
        if isinstance(value, list):
            return " ".join(value)
        return str(value).lower() if isinstance(value, bool) else str(value)

    return ", ".join(f"{key} = {shown(value)}" for key, value in table.items())
