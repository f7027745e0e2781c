"""The catalogue of filings, and the rules in force, as people and programs read them."""

import os
from datetime import date
from typing import Any

from ruletape.projections.rules.loading import catalog, overlays, own_filings, terms
from ruletape.projections.rules.loading.filings import EQUITIES, Filing, Part, recipe_of
from ruletape.projections.rules.loading.studies import Change, before_and_after
from ruletape.projections.rules.loading.terms import Rules
from ruletape.projections.rules.loading.versions import RuleVersion, find_filing
from ruletape.projections.rules.rulebook import Rule


def list_filings(rules: Rules | None = None) -> list[dict[str, Any]]:
    """Return every filing, with its parts and the values that each changes.

    Any of the user's own that `rules` names come last.
    """
    own = {filing.id for filing in RuleVersion(rules).own_filings()}
    named = (term.value for term in terms.split(terms.text_of(rules)) if term.names_a_file())
    files = [found[0] for name in named if isinstance(name, str) and (found := _file(name, own))]
    shipped = [filing.id for filing in catalog.filings()]
    return [describe_filing(name) for name in [*shipped, *dict.fromkeys(files)]]


def describe_filing(name: Change) -> dict[str, Any]:
    """Return one filing, by its id or its file. Given a part, `parts` holds that part alone."""
    filing, parts = find_filing(os.fspath(name))
    file = terms.file_and_part(os.fspath(name))
    recipe = recipe_of(parts)
    return {
        "id": filing.id,
        "venue": filing.venue,
        "title": filing.title,
        "summary": filing.summary,
        "notice": filing.notice or None,
        "citation": filing.citation or None,
        "file": file and file[0],
        "from": str(min(part.effective for part in parts)),
        "requires": list(filing.requires),
        "adoption": {"summary": recipe.summary, "orders": recipe.orders},
        "parts": [_described_part(filing, part, file[0] if file else filing.id) for part in parts],
    }


def rules_in_force(
    venue: str, rules: Rules = "latest", day: date = date.max, *, as_venue: str | None = None
) -> list[dict[str, Any]]:
    """Return each value and paragraph of a venue's rulebook. `day` matters under `historic`."""
    version = RuleVersion(rules, as_venue)
    if as_venue is not None:
        version.check_venues([venue.upper()])
    return [_described_rule(rule) for rule in version.rulebook(venue.upper(), day).rules.values()]


def filing_template() -> str:
    """Return the TOML of a commented filing, to start one's own from."""
    return own_filings.template()


def _file(name: str, own: set[str]) -> tuple[str, str | None] | None:
    found = terms.file_and_part(name)
    base = os.path.basename(found[0]) if found else ""
    return found if own.intersection((base, base.removesuffix(".toml"))) else None


def _described_part(filing: Filing, part: Part, name: str) -> dict[str, Any]:
    versions = [RuleVersion(text) for text in before_and_after(name + part.id[len(filing.id) :])]
    changes = []
    for key in part.changes:
        venue = _example_venue(filing, key)
        old, new = (version.rulebook(venue, part.effective) for version in versions)
        was = old.get(key)
        changes.append({**_described_rule(new[key]), "was": "unset" if was is None else was.text})
    return {
        "id": part.id,
        "summary": part.summary,
        "from": str(part.effective),
        "until": part.until and str(part.until),
        "only_when_named": part.only_when_named,
        "date_basis": part.date_basis,
        "date_source": part.date_source,
        "changes": changes,
    }


def _example_venue(filing: Filing, key: str) -> str:
    if filing.venue != EQUITIES:
        return filing.venue
    venues = [catalog.ANY_OTHER_VENUE, *filter(catalog.is_equities, catalog.venues())]
    return next(venue for venue in venues if key in overlays.settable(venue, key))


def _described_rule(rule: Rule) -> dict[str, Any]:
    described = {"key": rule.key, "value": rule.text or None, "about": rule.about}
    return described | {"cite": rule.cite, "basis": rule.basis, "origin": rule.origin}
