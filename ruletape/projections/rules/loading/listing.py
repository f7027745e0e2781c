"""The catalogue of filings, and the rules in force, as people and programs read them."""

from datetime import date
from typing import Any

from ruletape.projections.rules.loading import catalog
from ruletape.projections.rules.loading.versions import RuleVersion, before_and_after
from ruletape.projections.rules.rulebook import Rule


def list_filings() -> list[dict[str, Any]]:
    """Return every filing, with its parts and the values that each changes."""
    return [describe_filing(filing.id) for filing in catalog.filings()]


def describe_filing(name: str) -> dict[str, Any]:
    """Return one filing. Given the id of a part, `parts` holds that part alone."""
    filing, parts = catalog.find(name)
    return {
        "id": filing.id,
        "venue": filing.venue,
        "title": filing.title,
        "summary": filing.summary,
        "from": str(min(part.effective for part in parts)),
        "requires": list(filing.requires),
        "parts": [_described_part(filing, part) for part in parts],
    }


def rules_in_force(venue: str, rules: str = "latest", day: date = date.max) -> list[dict[str, Any]]:
    """Return each value and paragraph of a venue's rulebook. `day` matters under `historic`."""
    rulebook = RuleVersion(rules).rulebook(venue.upper(), day)
    return [_described_rule(rule) for rule in rulebook.rules.values()]


def _described_part(filing: catalog.Filing, part: catalog.Part) -> dict[str, Any]:
    old, new = (
        RuleVersion(text).rulebook(filing.venue, part.effective)
        for text in before_and_after(part.id)
    )
    return {
        "id": part.id,
        "summary": part.summary,
        "from": str(part.effective),
        "date_basis": part.date_basis,
        "date_source": part.date_source,
        "changes": [{**_described_rule(new[key]), "was": old[key].text} for key in part.changes],
    }


def _described_rule(rule: Rule) -> dict[str, Any]:
    described = {"key": rule.key, "value": rule.text or None, "about": rule.about}
    return described | {"cite": rule.cite, "basis": rule.basis, "origin": rule.origin}
