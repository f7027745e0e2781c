"""Users' own TOML, laid on top of a rulebook."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ruletape.errors import InputError, suggestion
from ruletape.projections.rules.loading import catalog, fee_schedules, values
from ruletape.projections.rules.loading.fee_schedules import FEE_TABLES, SCHEDULE, VOLUMES

INLINE = "overlay"
"""The name of an overlay that has no file."""


class Overlay(NamedTuple):
    path: Path
    by_venue: dict[str, catalog.Entries]
    schedules: dict[str, list[fee_schedules.Rates]]
    volumes: dict[str, dict[str, fee_schedules.Month]]


def read_toml(path: Path, what: str) -> dict[str, Any]:
    try:
        # Decimals stay text, so that no rate passes through a float.
        return tomllib.loads(path.read_text(encoding="utf-8-sig"), parse_float=str)
    except OSError as error:
        raise InputError(f"{path}: cannot read the {what}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML in UTF-8: {error}") from None


def checked(path: Path, document: dict[str, Any]) -> Overlay:
    """Check every key and value in an overlay."""
    overlay = Overlay(path, {}, {}, {})
    for name, table in document.items():
        venue, _, key = name.partition(".")
        if key and venue.isupper():
            table = {key: table}
        elif not isinstance(table, dict):
            raise InputError(f"{path}: {name} must stand under a venue's table, such as [XNAS].")
        _take(overlay, venue, dict(table))
    return overlay


def _take(overlay: Overlay, venue: str, table: dict[str, Any]) -> None:
    path = overlay.path

    def rules_in(part: dict[str, Any]) -> catalog.Entries:
        return dict(_entries(path, venue, part))

    if SCHEDULE in table:
        place, given = f"{path}: {venue}.{SCHEDULE}", table.pop(SCHEDULE)
        overlay.schedules[venue] = fee_schedules.read_schedule(given, path.name, place, rules_in)
    if VOLUMES in table:
        place = f"{path}: {venue}.{VOLUMES}"
        overlay.volumes[venue] = fee_schedules.read_volumes(table.pop(VOLUMES), place)
    overlay.by_venue.setdefault(venue, {}).update(rules_in(table))


def settable(venue: str, *keys: str) -> catalog.Entries:
    """Return the venue's valued rules, and a rate for each fee code with modifiers.

    Any of `keys` that is the rate of one of the venue's own codes is among them too.
    """
    entries = {key: entry for key, entry in catalog.baseline(venue)[0].items() if "value" in entry}
    for key, entry in catalog.baseline(venue)[0].items():
        if "value" in entry and key.split(".")[0] in FEE_TABLES:
            entries |= {key + suffix: entry for suffix in entry.get("modifiers", ())}
    native = {key: fee_schedules.native_code(key, entries) for key in keys if key not in entries}
    return entries | {key: entry for key, entry in native.items() if entry is not None}


def declaration(venue: str, key: str, given: object, place: str) -> dict[str, Any]:
    """Return a key's declaration, having checked a value against it. `place` opens an error."""
    known = settable(venue, key)
    if key not in known:
        raise InputError(
            f"{place} is not a rule that can be set.{suggestion(key, known)}"
            f" `ruletape rules {venue}` lists them."
        )
    try:
        values.parse(known[key], given)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    return known[key]


def _entries(path: Path, venue: str, table: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, given in _flattened(table):
        declared = declaration(venue, key, given, f"{path}: {venue}.{key}")
        cite = f"{path.name}: {venue}.{key}"
        cite += "" if isinstance(given, list) else f" = {values.text_of(given)}"
        yield key, declared | {"value": given, "cite": cite, "basis": "overlay"}


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        if prefix + key == "flow.adopt" and isinstance(value, dict):
            yield "flow.adopt", [value]  # One entry, under single brackets.
        elif isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
