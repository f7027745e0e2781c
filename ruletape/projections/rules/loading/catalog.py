"""The rulebooks that ship with Ruletape: a baseline for each venue and a file for each filing."""

import functools
import tomllib
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ruletape.errors import InputError, suggestion

Entries = dict[str, dict[str, Any]]
"""From a rule's key to its fields: value, cite, basis, about and, where declared, its type."""

_DATA = Path(__file__).parents[1] / "data"
_ANY_VENUE: dict[str, Any] = {"families": ["plain-fees"]}
_DASHES = str.maketrans("\u2010\u2011\u2013\u2014", "----")  # As the Federal Register prints them.


class Part(NamedTuple):
    """What comes into force on one date: a whole filing, or one part of it."""

    id: str
    summary: str
    effective: date
    date_basis: str
    date_source: str
    changes: Mapping[str, Mapping[str, Any]]


class Filing(NamedTuple):
    id: str
    venue: str
    title: str
    summary: str
    requires: tuple[str, ...]
    parts: tuple[Part, ...]


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _part(part_id: str, table: dict[str, Any]) -> Part:
    dated = table["from"], table["date_basis"], table["date_source"]
    return Part(part_id, table["summary"], *dated, table.get("rules", {}))


@functools.cache
def filings() -> tuple[Filing, ...]:
    """Return every filing, by the date on which it first applies."""
    found = []
    for path in (_DATA / "filings").glob("*.toml"):
        table, name = _read(path), path.stem
        parts = tuple(_part(f"{name}/{key}", part) for key, part in table.get("parts", {}).items())
        described = table["venue"], table["title"], table["summary"]
        requires = tuple(table.get("requires", ()))
        found.append(Filing(name, *described, requires, parts or (_part(name, table),)))
    return tuple(sorted(found, key=lambda f: (min(part.effective for part in f.parts), f.id)))


def find(name: str) -> tuple[Filing, tuple[Part, ...]]:
    """Return the filing with this id, or with a part of this id, and the parts that are meant."""
    known: dict[str, tuple[Filing, tuple[Part, ...]]] = {}
    for filing in filings():
        known |= {part.id: (filing, (part,)) for part in filing.parts}
        known[filing.id] = filing, filing.parts
    for known_id, found in known.items():
        if known_id.casefold() == name.strip().translate(_DASHES).casefold():
            return found
    raise InputError(
        f"{name!r} is not a filing that Ruletape knows.{suggestion(name, known)}"
        " `ruletape rules` lists them."
    )


def venues() -> list[str]:
    """Return the venues that have a baseline of their own."""
    return sorted(path.stem for path in (_DATA / "venues").glob("*.toml"))


@functools.cache
def _family(name: str) -> Entries:
    entries: Entries = _read(_DATA / "families" / f"{name}.toml")["rules"]
    return entries


@functools.cache
def baseline(venue: str) -> tuple[Entries, dict[str, str]]:
    """Return the venue's rules before any filing, and the names that its citations fill in."""
    own = _read(_DATA / "venues" / f"{venue}.toml") if venue in venues() else _ANY_VENUE
    entries: Entries = {}
    for layer in (*map(_family, ["common", *own.get("families", ())]), own.get("rules", {})):
        for key, fields in layer.items():
            entries[key] = entries.get(key, {}) | fields
    return entries, own.get("citations", {})
