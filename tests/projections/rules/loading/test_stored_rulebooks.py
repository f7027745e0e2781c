"""A stored rulebook's missing keys take the values of the release that stored it.

`format-1-wide` was written by the first release. Its bundle has a synthetic day, in and out of
hours, on four venues and a feed. `keys.txt` has each venue's keys with values. Never regenerate it.
"""

import pickle
from datetime import date
from pathlib import Path

import pytest

import ruletape
from ruletape.projections.rules.loading import catalog, versions

WIDE = Path(__file__).parents[3] / "fixtures" / "format-1-wide"
RELEASED = {line[:4]: line.split()[1:] for line in (WIDE / "keys.txt").read_text().splitlines()}


@pytest.mark.parametrize("venue", RELEASED)
def test_every_later_key_says_what_the_first_release_did(venue):
    entries = catalog.baseline(venue)[0].items()
    unsaid = [key for key, entry in entries if "value" in entry and "earlier" not in entry]
    assert sorted(unsaid) == RELEASED[venue]


def test_a_missing_key_takes_its_earlier_value_and_not_the_default(monkeypatch):
    document = versions.RuleVersion().rulebook("ZZZZ", date.max).to_json()
    entries, citations = catalog.baseline("ZZZZ")
    added = {"type": "switch", "value": True, "earlier": False}
    added |= {"about": "", "cite": "", "basis": "assumed"}
    monkeypatch.setattr(catalog, "baseline", lambda venue: (entries | {"added": added}, citations))
    stored = pickle.loads(pickle.dumps(versions.stored_rulebook(document)))
    assert versions.RuleVersion().rulebook("ZZZZ", date.max)["added"].value is True
    assert (stored["added"].value, stored.get("added").value) == (False, False)
    assert stored.to_json() == document


def test_a_wide_bundle_of_the_first_release_gives_its_outcomes():
    assert ruletape.check_bundle(WIDE / "bundle.zip").fault is None
