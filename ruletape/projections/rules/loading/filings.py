"""A filing, as its TOML states it. Ours and a user's own have the same format."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

EQUITIES = "equities"
"""The `venue` of a filing that applies on every venue that does not trade options."""


class Recipe(NamedTuple):
    """Which orders could take up what a filing offers, and what they become."""

    summary: str
    orders: list[dict[str, Any]]
    """Entries of `flow.adopt`, less their percent. With none, `summary` says why there are none."""


class Part(NamedTuple):
    """What comes into force on one date: a whole filing, or one part of it."""

    id: str
    summary: str
    effective: date
    date_basis: str
    date_source: str
    changes: Mapping[str, Mapping[str, Any]]
    until: date | None
    only_when_named: bool
    without: Mapping[str, Mapping[str, Any]]
    """Values that hold when it is forced off, so that there is something to compare it with."""
    recipe: Recipe | None

    def is_in_force_on(self, day: date) -> bool:
        return not self.only_when_named and self.effective <= day <= (self.until or date.max)


class Filing(NamedTuple):
    id: str
    venue: str
    title: str
    summary: str
    requires: tuple[str, ...]
    parts: tuple[Part, ...]
    notice: str
    """The title under which the Federal Register printed it, where that was read."""
    citation: str
    document: dict[str, Any] | None
    """A user's own filing as JSON, in which form results and bundles carry it."""


def from_table(name: str, table: dict[str, Any], *, own: bool = False) -> Filing:
    parts = tuple(_part(f"{name}/{key}", part) for key, part in table.get("parts", {}).items())
    return Filing(
        id=name,
        venue=table["venue"],
        title=table["title"],
        summary=table["summary"],
        requires=tuple(table.get("requires", ())),
        parts=parts or (_part(name, table),),
        notice=table.get("notice", ""),
        citation=table.get("citation", ""),
        document=table if own else None,
    )


def recipe_of(parts: tuple[Part, ...]) -> Recipe:
    """Return the parts' recipes as one; or else their reasons for having none."""
    stated = [part.recipe for part in parts if part.recipe is not None]
    chosen = [recipe for recipe in stated if recipe.orders] or stated
    summary = " ".join(dict.fromkeys(recipe.summary for recipe in chosen))
    orders = [entry for recipe in chosen for entry in recipe.orders]
    return Recipe(summary or "Its file has no [adoption] table.", orders)


def _part(part_id: str, table: dict[str, Any]) -> Part:
    adoption = table.get("adoption")
    return Part(
        id=part_id,
        summary=table["summary"],
        effective=date.fromisoformat(str(table["from"])),
        date_basis=table["date_basis"],
        date_source=table["date_source"],
        changes=table.get("rules", {}),
        until=date.fromisoformat(str(table["until"])) if "until" in table else None,
        only_when_named=table.get("only_when_named", False),
        without=table.get("without", {}),
        recipe=adoption and Recipe(adoption["summary"], adoption.get("orders", [])),
    )
