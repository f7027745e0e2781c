"""Turns a rulebook's entries into rules, and supplies those that a stored rulebook predates."""

import functools
import re
from collections.abc import Mapping
from typing import Any

from ruletape.projections.rules.loading import catalog, values
from ruletape.projections.rules.rulebook import BASELINE, Rule, Rulebook, rulebook_from_json

_CITED_NAME = re.compile(r"\{(\w+)\}")


def stored_rulebook(document: dict[str, Any]) -> Rulebook:
    """Return a rulebook from a bundle or results, to behave as under the release that stored it."""
    rules_of = document.get("context", {}).get("rules_of", document["venue"])
    return rulebook_from_json(document, _before_each_key(rules_of))


@functools.cache
def _before_each_key(venue: str) -> Rulebook:
    """A key's `earlier` value is what Ruletape did before it had the key, whatever today's default.

    A paragraph has no value, and so is the same in every release.
    """
    baseline, citations = catalog.baseline(venue)
    rules = [
        resolved(
            key, entry | {"value": entry.get("earlier", entry.get("value"))}, BASELINE, citations
        )
        for key, entry in baseline.items()
    ]
    return Rulebook(venue, rules)


def yielding(venue: str, changes: Mapping[str, object]) -> dict[str, Rule]:
    """A key that qualifies another goes back to its baseline when a later layer sets that other.

    So an overlay's round lot prevails over the tiers of an earlier filing.
    """
    baseline, citations = catalog.baseline(venue)
    return {
        key: resolved(key, entry, BASELINE, citations)
        for key, entry in baseline.items()
        if entry.get("qualifies") in changes
    }


def resolved(key: str, entry: Mapping[str, Any], origin: str, names: dict[str, str]) -> Rule:
    """`names` fill in its citation, as the venue's own rule number does `{rule}`."""
    given = entry.get("value")
    value = None if given is None else values.parse(dict(entry), given)
    cite = _CITED_NAME.sub(lambda match: names.get(match[1], match[0]), entry["cite"])
    text = entry.get("text") or values.text_of(given)
    return Rule(key, value, text, cite, entry["basis"], entry["about"], origin)
