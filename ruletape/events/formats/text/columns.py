"""Works out which of a file's columns, or an object's keys, hold which of our fields."""

import difflib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ruletape.events.formats.checks import FieldError
from ruletape.events.formats.vocabulary import FIELD, FIELDS, fold, quoted


class Columns(NamedTuple):
    positions: dict[str, int]
    """Of each of our fields that the file has."""
    ignored: list[str]
    """The names that are none of ours."""


def field_of(name: str, renames: Mapping[str, str]) -> tuple[int, str]:
    """Return how surely the name means a field, and the field; empty for a column to ignore."""
    folded = fold(name)
    for theirs, ours in renames.items():
        if fold(theirs) == folded:
            return 3, FIELD.get(ours) or ""
    field = FIELD.get(folded) or ""
    return (0 if not field else 2 if fold(field) == folded else 1), field


def match_columns(names: Sequence[str], renames: Mapping[str, str]) -> Columns:
    """A renamed column beats one with our own name, which beats one with an alias."""
    meanings = [field_of(name, renames) for name in names]
    if meanings and meanings[0] == (2, "index") and (2, "index") in meanings[1:]:
        meanings[0] = 3, ""  # A data frame's own, put before ours.
    positions: dict[str, int] = {}
    ignored: list[str] = []
    for position in sorted(range(len(names)), key=lambda position: -meanings[position][0]):
        (sureness, field), name = meanings[position], names[position].strip()
        if field and field not in positions:
            positions[field] = position
        elif field and meanings[positions[field]][0] == sureness:
            both = f"{quoted(names[positions[field]].strip())} and {quoted(name)}"
            advice = f"Remove one, or choose with --map NAME={field}"
            raise FieldError(field, f"it is given twice, as {both}. {advice}")
        elif name and (field or not sureness):
            ignored.append(name)
    return Columns(positions, ignored)


def ignored_warning(name: str, columns: Columns, noun: str) -> str:
    missing = [field for field in FIELDS if field not in columns.positions]
    nearest = difflib.get_close_matches(name[:60].casefold(), missing, n=1, cutoff=0.75)
    advice = f"; if it is {nearest[0]}, say so with --map" if nearest else ""
    return f"{noun} {quoted(name)} was ignored{advice}"


def likely_price(columns: Columns) -> str:
    """Return an ignored name that may be the missing price, which would make market orders."""
    if "price" not in columns.positions:
        for name in columns.ignored:
            if resembles(name, "price"):
                return name
    return ""


def resembles(name: str, field: str) -> bool:
    """Return whether a name that is not ours may have been meant for this field."""
    word, ours = fold(name[:60]), fold(field)
    if FIELD.get(word) == field or (field == "price" and ("price" in word or "px" in word)):
        return True
    return (len(ours) > 3 and ours in word) or bool(difflib.get_close_matches(word, [ours], 1, 0.7))
