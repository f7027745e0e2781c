"""A version of the rules, such as `historic,+SR-NYSE-2024-13/d-orders,what-if.toml`."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any

from ruletape.errors import InputError, suggestion
from ruletape.projections.rules.loading import (
    catalog,
    fee_schedules,
    overlays,
    own_filings,
    scalars,
    terms,
    values,
)
from ruletape.projections.rules.loading.entries import resolved, stored_rulebook, yielding
from ruletape.projections.rules.loading.filings import Filing, Part, recipe_of
from ruletape.projections.rules.loading.terms import HISTORIC, LATEST, Rules, Term
from ruletape.projections.rules.rulebook import BASELINE, Rule, Rulebook

__all__ = ["HISTORIC", "RuleVersion", "Rules", "find_filing", "stored_rulebook"]

_OF_THE_TAPE = "feed."  # These keys describe the recording, whatever rules it is run under.


class RuleVersion:
    """Says which rulebook applies to each venue on each day."""

    def __init__(self, rules: Rules | None = HISTORIC, as_venue: str | None = None) -> None:
        self.text = terms.text_of(rules)
        if as_venue is not None:
            self.text += f",{Term('as', as_venue.strip().upper())}"
        self._as_of: date | None = None
        self._as_venue: str | None = None
        self._forced: dict[str, bool] = {}
        self._own: dict[str, Filing] = {}
        self._overlays: list[overlays.Overlay] = []
        self._adoptions: list[tuple[Filing, Part, str]] = []
        self._adopter: str | None = None
        self._seed: str | None = None
        self._rulebooks: dict[tuple[str, tuple[str, ...]], Rulebook] = {}
        for position, term in enumerate(terms.split(self.text)):
            if term.kind == "base" and position:
                raise InputError(f"in the rules {self.text!r}, {term.value!r} must come first.")
            self._take(term)
        if self._adopter is not None and not self._adoptions:
            raise InputError(f"in the rules {self.text!r}, adopter= has no adopt= to limit.")

    def own_filings(self) -> list[Filing]:
        """Return the user's own filings that it names."""
        return list(self._own.values())

    def check_venues(self, logged: Iterable[str]) -> None:
        """Refuse a venue that exists nowhere, for which the user's rules would do nothing."""
        known = sorted({*catalog.venues(), *logged})
        named = [(str(each.path), venue) for each in self._overlays for venue in each.by_venue]
        named += [("--as-venue", self._as_venue)] if self._as_venue is not None else []
        for place, venue in named:
            if venue not in known:
                raise InputError(
                    f"{place}: neither the log nor the rulebooks have a venue {venue}."
                    + catalog.venue_suggestion(venue, known)
                )
        for overlay in self._overlays if self._as_venue is not None else ():
            keys = [key for entries in overlay.by_venue.values() for key in entries]
            applies = self._as_venue in overlay.by_venue
            if keys and not applies and not any(key.startswith(_OF_THE_TAPE) for key in keys):
                raise InputError(
                    f"{overlay.path}: every stream runs under the rules of {self._as_venue}, "
                    f"and this has no [{self._as_venue}] table, so it would change nothing."
                )

    def rulebook(self, venue: str, day: date) -> Rulebook:
        parts = [
            part
            for part in self._parts_for(self._as_venue or venue)
            if self._forced.get(part.id, part.is_in_force_on(self._as_of or day))
        ]
        fees = self._scheduled(self._as_venue or venue, self._as_of or day, day)
        cites = [entry["cite"] for rates in fees for entry in rates.values()]
        key = venue, (*(part.id for part in parts), *cites)
        if key not in self._rulebooks:
            self._rulebooks[key] = self._resolve(venue, parts, fees)
        return self._rulebooks[key]

    # Reading the terms

    def _take(self, term: Term) -> None:
        kind, value = term.kind, term.value
        if kind == "base":
            self._as_of = _base_date(value)
        elif kind == "overlay":
            self._lay(value)
        elif kind in ("+", "-") and value.endswith(".toml") and Path(kind + value).is_file():
            self._lay(kind + value)
        elif kind in ("+", "-"):
            self._force(*self._find(value), kind == "+")
        elif kind == "adopt":
            self._adopt(*self._find(value), term.percent)
        elif kind == "as":
            self._as_venue = value.upper()
        elif kind == "adopter":
            self._adopter = value
        else:
            overlays.declaration(catalog.ANY_OTHER_VENUE, "flow.seed", value, "--seed")
            self._seed = value

    def _lay(self, given: str | dict[str, Any]) -> None:
        """A filing that is named as an overlay is, with no sign, goes by its dates."""
        path = _overlay_path(given) if isinstance(given, str) else Path(overlays.INLINE)
        document = overlays.read_toml(path, "overlay") if isinstance(given, str) else given
        if own_filings.looks_like_one(document):
            self._keep(own_filings.checked(path, document))
        else:
            self._overlays.append(overlays.checked(path, document))

    def _find(self, name: str) -> tuple[Filing, tuple[Part, ...]]:
        filing, parts = find_filing(name)
        if filing.document is not None:
            self._keep(filing)
        return filing, parts

    def _keep(self, filing: Filing) -> None:
        if self._own.setdefault(filing.id, filing) != filing:
            raise InputError(f"two different filings are called {filing.id}. Rename one file.")

    def _force(self, filing: Filing, parts: tuple[Part, ...], in_force: bool) -> None:
        self._forced |= {part.id: in_force for part in parts}
        if in_force:
            affected = list(filing.requires)
        else:
            every = (*catalog.filings(), *self._own.values())
            names = {filing.id, *(part.id for part in parts)}
            affected = [other.id for other in every if names.intersection(other.requires)]
        for other in affected:
            self._force(*catalog.find(other, self._own.values()), in_force)

    def _adopt(self, filing: Filing, parts: tuple[Part, ...], percent: str) -> None:
        try:
            percent = scalars.share_text(scalars.share(percent))
        except ValueError as error:
            raise InputError(f"--adopt: {error}.") from None
        recipe = recipe_of(parts)
        if not recipe.orders:
            name = filing.id if parts == filing.parts else parts[0].id
            raise InputError(f"--adopt: {name} has no recipe for adoption. {recipe.summary}")
        self._adoptions += [(filing, p, percent) for p in parts if p.recipe and p.recipe.orders]

    # Resolving

    def _parts_for(self, venue: str) -> list[Part]:
        """A user's own filings come last, and so prevail."""
        every = (*catalog.filings(), *catalog.by_date(self._own.values()))
        return [part for filing in every if catalog.covers(filing, venue) for part in filing.parts]

    def _scheduled(self, venue: str, as_of: date, day: date) -> list[fee_schedules.InForce]:
        """Return what each overlay's fee schedule gives. Volumes may come from any of them."""
        month, volumes = f"{day:%Y-%m}", fee_schedules.Month()
        for overlay in self._overlays:
            volumes = overlay.volumes.get(venue, {}).get(month, volumes)
        schedules = [overlay.schedules.get(venue, []) for overlay in self._overlays]
        return [fee_schedules.rates_on(each, as_of, month, volumes) for each in schedules]

    def _resolve(
        self, venue: str, parts: list[Part], fees: list[fee_schedules.InForce]
    ) -> Rulebook:
        rules_of = self._as_venue or venue
        rules = self._rules(rules_of, parts, fees)
        context: dict[str, Any] = {}
        if rules_of != venue:
            context["rules_of"] = rules_of
            own = self._rules(venue, [], [{} for _ in fees])
            rules |= {
                key: rule
                for key, rule in own.items()
                if key.startswith(_OF_THE_TAPE) and rules.get(key, rule).origin == BASELINE
            }
        if self._own:
            context["own_filings"] = {name: each.document for name, each in self._own.items()}
        return Rulebook(venue, list(rules.values()), context=context)

    def _rules(
        self, venue: str, parts: list[Part], fees: list[fee_schedules.InForce]
    ) -> dict[str, Rule]:
        baseline, citations = catalog.baseline(venue)
        rules = {key: resolved(key, entry, BASELINE, citations) for key, entry in baseline.items()}
        left_out = [part for part in self._parts_for(venue) if self._forced.get(part.id) is False]
        layers = [(p.id, p.without) for p in left_out] + [(p.id, p.changes) for p in parts]
        changed = [key for _, changes in layers for key in changes]
        declared = overlays.settable(venue, *changed) | baseline
        for origin, changes in layers:
            rules |= yielding(venue, changes)
            for key, change in changes.items():
                if key in declared:
                    rules[key] = resolved(key, {**declared[key], **change}, origin, citations)
        adopted: list[object] = []
        for overlay, scheduled in zip(self._overlays, fees, strict=True):
            rules |= yielding(venue, overlay.by_venue.get(venue, {}))
            for key, entry in (overlay.by_venue.get(venue, {}) | scheduled).items():
                rules[key] = resolved(key, entry, overlay.path.name, {})
                if key == "flow.adopt":
                    adopted = entry["value"] if isinstance(entry["value"], list) else []
        return rules | self._adoption_rules(venue, adopted)

    def _adoption_rules(self, venue: str, laid: list[object]) -> dict[str, Rule]:
        """`laid` has the entries that an overlay set, to which the filings' recipes are added."""
        baseline = catalog.baseline(venue)[0]
        only = {} if self._adopter is None else {"firm": self._adopter}
        whose = "the" if self._adopter is None else f"{self._adopter}'s"
        names, entries, said = [], list(laid), [values.text_of(laid)] * bool(laid)
        for filing, part, percent in self._adoptions:
            if catalog.covers(filing, venue) and part.recipe is not None:
                names.append(part.id)
                how = part.recipe.summary.removesuffix(".")
                said.append(f"{percent}% of {whose} eligible orders ({how})")
                entries += [
                    entry | {"percent": percent, "where": entry.get("where", {}) | only}
                    for entry in part.recipe.orders
                ]
        origin, rules = " + ".join(names) or f"seed={self._seed}", {}
        if names:
            stated = {"value": entries, "text": "; ".join(said), "cite": f"Adoption of {origin}"}
            rules["flow.adopt"] = resolved(
                "flow.adopt", baseline["flow.adopt"] | stated, origin, {}
            )
        if entries and self._seed is not None:
            seed = baseline["flow.seed"] | {"value": self._seed}
            rules["flow.seed"] = resolved("flow.seed", seed, origin, {})
        return rules


def find_filing(name: str) -> tuple[Filing, tuple[Part, ...]]:
    """Return a shipped filing by its id, or the user's own by its path, and the parts meant."""
    named = terms.file_and_part(name)
    if named is None:
        return catalog.find(name)
    filing = own_filings.load(Path(named[0]))
    return catalog.find(filing.id if named[1] is None else f"{filing.id}/{named[1]}", [filing])


def _base_date(term: str) -> date | None:
    if term in (HISTORIC, LATEST):
        return date.max if term == LATEST else None
    try:
        return date.fromisoformat(term)
    except ValueError:
        raise InputError(f"the rules' base {term!r} is not a date such as 2024-03-01.") from None


def _overlay_path(term: str) -> Path:
    path = Path(term)
    if term.endswith(".toml") or path.exists():
        return path
    names = [HISTORIC, LATEST, *(f"+{filing.id}" for filing in catalog.filings())]
    raise InputError(
        f"{term!r} is not historic, latest, a date, +ID, -ID or an overlay file."
        + suggestion(term, names)
    )
