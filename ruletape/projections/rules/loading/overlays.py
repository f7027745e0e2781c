"""Users' own TOML, laid on top of a rulebook."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ruletape.errors import InputError, suggestion
from ruletape.projections.rules.loading import catalog, values

_FEE_TABLES = ("fees", "fees_under_dollar")


class Overlay(NamedTuple):
    path: Path
    by_venue: dict[str, catalog.Entries]


def load(path: Path) -> Overlay:
    """Read an overlay and check every key and value in it."""
    try:
        # Decimals stay text, so that no rate passes through a float.
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"), parse_float=str)
    except OSError as error:
        raise InputError(f"{path}: cannot read the overlay: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML in UTF-8: {error}") from None
    by_venue = {}
    for venue, table in document.items():
        if not isinstance(table, dict):
            raise InputError(f"{path}: {venue} must stand under a venue's table, such as [XNAS].")
        by_venue[venue] = dict(_entries(path, venue, table))
    return Overlay(path, by_venue)


def _entries(path: Path, venue: str, table: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    settable = _settable(venue)
    for key, given in _flattened(table):
        if key not in settable:
            nearest = suggestion(key, settable)
            raise InputError(
                f"{path}: {venue}.{key} is not a rule that can be set.{nearest}"
                f" `ruletape rules {venue}` lists them."
            )
        try:
            values.parse(settable[key], given)
        except ValueError as error:
            raise InputError(f"{path}: {venue}.{key}: {error}") from None
        cite = f"{path.name}: {venue}.{key} = {values.text_of(given)}"
        yield key, settable[key] | {"value": given, "cite": cite, "basis": "overlay"}


def _settable(venue: str) -> catalog.Entries:
    """Return the venue's valued rules, and a rate for each fee code with modifiers."""
    entries = {key: entry for key, entry in catalog.baseline(venue)[0].items() if "value" in entry}
    for key, entry in catalog.baseline(venue)[0].items():
        if "value" in entry and key.split(".")[0] in _FEE_TABLES:
            entries |= {key + suffix: entry for suffix in entry.get("modifiers", ())}
    return entries


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
