"""The rulebooks that ship with Ruletape: a baseline for each venue and a file for each filing."""

import functools
import tomllib
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ruletape.errors import InputError, suggestion
from ruletape.projections.rules.loading.filings import EQUITIES, Filing, Part, from_table

Entries = dict[str, dict[str, Any]]
"""From a rule's key to its fields: value, cite, basis, about and, where declared, its type."""

DATA = Path(__file__).parents[1] / "data"
ANY_OTHER_VENUE = "XXXX"  # ISO 10383's code for no market.

_EVERY_VENUE = ["common", "flow", "market-wide"]
_ANY_VENUE: dict[str, Any] = {"families": ["plain-fees"]}
_DASHES = str.maketrans("\u2010\u2011\u2013\u2014", "----")  # As the Federal Register prints them.
_NAMES = {
    "XNYS": ("NYSE",),
    "XASE": ("AMEX", "NYSE American", "NYSEAMER"),
    "ARCX": ("ARCA", "NYSE Arca", "NYSEARCA"),
    "XCHI": ("CHX", "NYSE Chicago", "NYSECHX", "NYSE Texas"),
    "XCIS": ("NSX", "NYSE National", "NYSENAT"),
    "IEXG": ("IEX", "Investors Exchange"),
    "XNAS": ("Nasdaq", "NSDQ", "NDAQ", "NASD"),
    "ARCO": ("NYSE Arca Options",),
    "AMXO": ("NYSE American Options",),
}


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


@functools.cache
def filings() -> tuple[Filing, ...]:
    """Return every filing, by the date on which it first applies."""
    return by_date(from_table(path.stem, _read(path)) for path in (DATA / "filings").glob("*.toml"))


def by_date(some: Iterable[Filing]) -> tuple[Filing, ...]:
    return tuple(sorted(some, key=lambda f: (min(part.effective for part in f.parts), f.id)))


def find(name: str, own: Iterable[Filing] = ()) -> tuple[Filing, tuple[Part, ...]]:
    """Return the filing with this id, or with a part of this id, and the parts that are meant."""
    known: dict[str, tuple[Filing, tuple[Part, ...]]] = {}
    for filing in (*own, *filings()):
        known |= {part.id: (filing, (part,)) for part in filing.parts}
        known[filing.id] = filing, filing.parts
    for known_id, found in known.items():
        if known_id.casefold() == name.strip().translate(_DASHES).casefold():
            return found
    raise InputError(
        f"{name!r} is not a filing that Ruletape knows.{suggestion(name, known)}"
        " `ruletape rules` lists them."
    )


@functools.cache
def venues() -> list[str]:
    """Return the venues that have a baseline of their own."""
    return sorted(path.stem for path in (DATA / "venues").glob("*.toml"))


def covers(filing: Filing, venue: str) -> bool:
    return filing.venue == venue or (filing.venue == EQUITIES and is_equities(venue))


def is_equities(venue: str) -> bool:
    return "series" not in baseline(venue)[0]


def venue_meant(name: str) -> str | None:
    """Return the venue that this is another name for, or a slip of the keyboard away from."""
    wanted = name.strip().upper()
    for venue, names in _NAMES.items():
        if wanted == venue or wanted in (each.upper() for each in names):
            return venue
    scrambled = (venue for venue in venues() if sorted(venue) == sorted(wanted))
    return next(scrambled, None)


def venue_suggestion(name: str, others: Iterable[str] = ()) -> str:
    meant = venue_meant(name)
    if meant is not None:
        return f" Did you mean {meant}?"
    # Any two MICs have letters in common, so only a near miss is offered.
    return suggestion(name, get_close_matches(name.upper(), [*venues(), *others], cutoff=0.7))


@functools.cache
def _family(name: str) -> Entries:
    entries: Entries = _read(DATA / "families" / f"{name}.toml")["rules"]
    return entries


@functools.cache
def baseline(venue: str) -> tuple[Entries, dict[str, str]]:
    """Return the venue's rules before any filing, and the names that its citations fill in."""
    own = _read(DATA / "venues" / f"{venue}.toml") if venue in venues() else _ANY_VENUE
    entries: Entries = {}
    for layer in (*map(_family, [*_EVERY_VENUE, *own.get("families", ())]), own.get("rules", {})):
        for key, fields in layer.items():
            entries[key] = entries.get(key, {}) | fields
    return entries, own.get("citations", {})
