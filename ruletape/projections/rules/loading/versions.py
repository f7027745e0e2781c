"""A version of the rules, such as `historic,+SR-NYSE-2024-13/d-orders,what-if.toml`."""

import functools
import re
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from ruletape.errors import InputError, suggestion
from ruletape.projections.rules.loading import catalog, overlays, values
from ruletape.projections.rules.rulebook import BASELINE, Rule, Rulebook, rulebook_from_json

HISTORIC = "historic"
_LATEST = "latest"
_DATE_LIKE = re.compile(r"[0-9]+(-[0-9]+){2}")


class RuleVersion:
    """Says which rulebook applies to each venue on each day."""

    def __init__(self, text: str = HISTORIC) -> None:
        self.text = text.strip() or HISTORIC
        self._as_of: date | None = None
        self._forced: dict[str, bool] = {}
        self._overlays: list[overlays.Overlay] = []
        self._rulebooks: dict[tuple[str, tuple[str, ...]], Rulebook] = {}
        terms = [term.strip() for term in self.text.split(",") if term.strip()]
        for position, term in enumerate(terms):
            if term in (HISTORIC, _LATEST) or _DATE_LIKE.fullmatch(term):
                if position:
                    raise InputError(f"in the rules {self.text!r}, {term!r} must come first.")
                self._as_of = _base_date(term)
            elif term[0] in "+-" and not term.endswith(".toml"):
                self._force(term[1:], term[0] == "+")
            else:
                self._overlays.append(overlays.load(_overlay_path(term)))

    def _force(self, name: str, in_force: bool) -> None:
        filing, parts = catalog.find(name)
        self._forced |= {part.id: in_force for part in parts}
        if in_force:
            affected = list(filing.requires)
        else:
            affected = [other.id for other in catalog.filings() if filing.id in other.requires]
        for other in affected:
            self._force(other, in_force)

    def check_venues(self, logged: Iterable[str]) -> None:
        """Refuse an overlay for a venue that exists nowhere, which would silently do nothing."""
        known = sorted({*catalog.venues(), *logged})
        for overlay in self._overlays:
            for venue in overlay.by_venue:
                if venue not in known:
                    raise InputError(
                        f"{overlay.path}: neither the log nor the rulebooks have a venue {venue}."
                        + suggestion(venue, known)
                    )

    def rulebook(self, venue: str, day: date) -> Rulebook:
        parts = [
            part
            for filing in catalog.filings()
            if filing.venue == venue
            for part in filing.parts
            if self._forced.get(part.id, part.effective <= (self._as_of or day))
        ]
        key = venue, tuple(part.id for part in parts)
        if key not in self._rulebooks:
            self._rulebooks[key] = self._resolve(venue, parts)
        return self._rulebooks[key]

    def _resolve(self, venue: str, parts: list[catalog.Part]) -> Rulebook:
        baseline, citations = catalog.baseline(venue)
        rules = {key: _rule(key, entry, BASELINE, citations) for key, entry in baseline.items()}
        for part in parts:
            for key, change in part.changes.items():
                rules[key] = _rule(key, {**baseline[key], **change}, part.id, citations)
        for overlay in self._overlays:
            for key, entry in overlay.by_venue.get(venue, {}).items():
                rules[key] = _rule(key, entry, overlay.path.name, None)
        return Rulebook(venue, list(rules.values()))


def stored_rulebook(document: dict[str, Any]) -> Rulebook:
    """Return a rulebook from a bundle or results, to behave as under the release that stored it."""
    return rulebook_from_json(document, _before_each_key(document["venue"]))


@functools.cache
def _before_each_key(venue: str) -> Rulebook:
    """A key's `earlier` value is what Ruletape did before it had the key, whatever today's default.

    A paragraph has no value, and so is the same in every release.
    """
    baseline, citations = catalog.baseline(venue)
    rules = [
        _rule(key, entry | {"value": entry.get("earlier")}, BASELINE, citations)
        for key, entry in baseline.items()
        if "earlier" in entry or "value" not in entry
    ]
    return Rulebook(venue, rules)


def change_id(change: str) -> str:
    """Return a filing's or part's id as the catalogue spells it."""
    filing, parts = catalog.find(change)
    return filing.id if parts == filing.parts else parts[0].id


def before_and_after(change: str) -> tuple[str, str]:
    """Return the versions that isolate a filing or part, with what it requires on both sides."""
    filing, name = catalog.find(change)[0], change_id(change)
    base = ",".join([HISTORIC, *(f"+{required}" for required in filing.requires)])
    return f"{base},-{name}", f"{base},+{name}"


def two_versions(change: str | None, old: str | None, new: str | None) -> list[RuleVersion]:
    """Return the old and new versions, named by a filing or one by one."""
    if change is not None and old is None and new is None:
        old, new = before_and_after(change)
    elif change is not None or old is None or new is None:
        raise InputError(
            "name either a filing with --change, or two versions with --old and --new."
        )
    return [RuleVersion(old), RuleVersion(new)]


def _rule(key: str, entry: Mapping[str, Any], origin: str, names: dict[str, str] | None) -> Rule:
    given = entry.get("value")
    value = None if given is None else values.parse(dict(entry), given)
    cite = entry["cite"] if names is None else entry["cite"].format_map(names)
    return Rule(key, value, values.text_of(given), cite, entry["basis"], entry["about"], origin)


def _base_date(term: str) -> date | None:
    if term in (HISTORIC, _LATEST):
        return date.max if term == _LATEST else None
    try:
        return date.fromisoformat(term)
    except ValueError:
        raise InputError(f"the rules' base {term!r} is not a date such as 2024-03-01.") from None


def _overlay_path(term: str) -> Path:
    path = Path(term)
    if path.exists() or term.endswith(".toml"):
        return path
    names = [HISTORIC, _LATEST, *(f"+{filing.id}" for filing in catalog.filings())]
    raise InputError(
        f"{term!r} is not historic, latest, a date, +ID, -ID or an overlay file."
        + suggestion(term, names)
    )
