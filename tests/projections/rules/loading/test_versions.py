"""Which filings are in force, for which venue, on which day."""

import pickle
from datetime import date, timedelta

import pytest

from ruletape.errors import InputError
from ruletape.projections.rules.loading import catalog
from ruletape.projections.rules.loading.studies import before_and_after, change_id
from ruletape.projections.rules.loading.versions import RuleVersion

EARLY, LATE = date(2020, 1, 2), date(2025, 1, 2)
POST_ONLY, CODES = "SR-IEX-2023-13", "SR-IEX-2024-04"
PARTS = [(f, part) for f in catalog.filings() for part in f.parts if f.venue != "equities"]


def origins(rules, venue, day):
    rulebook = RuleVersion(rules).rulebook(venue, day)
    return {rule.origin for rule in rulebook.rules.values()} - {"baseline", "34-101070/round-lots"}


@pytest.mark.parametrize(
    ("rules", "day", "in_force"),
    [
        ("historic", date(2024, 2, 14), set()),
        ("", date(2024, 2, 15), {POST_ONLY, CODES}),
        ("latest", EARLY, {POST_ONLY, CODES}),
        ("2024-02-14", LATE, set()),
        (f"+{POST_ONLY}", EARLY, {POST_ONLY}),
        (f"historic, +{CODES}", EARLY, {POST_ONLY, CODES}),
        (f"latest,-{CODES}", EARLY, {POST_ONLY}),
        (f"-{POST_ONLY}", LATE, set()),
        (f"+{CODES},-{POST_ONLY}", LATE, set()),
        (f"-{POST_ONLY},+{CODES}", EARLY, {POST_ONLY, CODES}),
        ("+sr\u2013iex\u20132023\u201313", EARLY, {POST_ONLY}),
        ("+SR-NYSEAMER-2023-56", EARLY, set()),
    ],
)
def test_a_base_then_each_term_in_turn_with_what_it_requires(rules, day, in_force):
    assert origins(rules, "IEXG", day) == in_force


def test_one_part_of_a_filing_can_be_forced_alone():
    part = "SR-NYSE-2024-13/d-orders"
    assert origins(f"+{part}", "XNYS", EARLY) == {part}
    assert origins("historic", "XNYS", LATE) - origins(f"-{part}", "XNYS", LATE) == {part}
    assert change_id(part.lower()) == part


def test_a_change_has_what_it_requires_on_both_sides():
    old, new = before_and_after(CODES)
    assert (origins(old, "IEXG", EARLY), origins(new, "IEXG", EARLY)) == (
        {POST_ONLY},
        {POST_ONLY, CODES},
    )


@pytest.mark.parametrize(("filing", "part"), PARTS, ids=[part.id for _, part in PARTS])
def test_each_part_begins_on_its_date_and_changes_the_digest(filing, part):
    eve = part.effective - timedelta(days=1)
    assert part.id not in origins("historic", filing.venue, eve)
    assert (part.id in origins("historic", filing.venue, part.effective)) == bool(part.changes)
    old, new = (RuleVersion(r).rulebook(filing.venue, eve) for r in before_and_after(part.id))
    assert (old.digest != new.digest) == bool(part.changes)


def test_the_corrected_cross_reference_changes_no_rule():
    assert [part.changes for part in catalog.find("SR-NYSEAMER-2024-16")[1]] == [{}]


@pytest.mark.parametrize("venue", [*catalog.venues(), "MEMX"])
def test_every_rule_has_a_citation_and_a_basis_and_survives_pickling(venue):
    rulebook = RuleVersion("latest").rulebook(venue, LATE)
    for rule in rulebook.rules.values():
        assert rule.cite and rule.about and "{" not in rule.cite, rule.key
        assert rule.basis in ("filing", "published", "assumed"), rule.key
    assert pickle.loads(pickle.dumps(rulebook)).digest == rulebook.digest


def test_the_digest_follows_the_rules_and_not_how_they_were_named():
    names = ["latest,-34-101070/round-lots", "2024-03-01", f"2020-01-01,+{CODES}"]
    assert len({RuleVersion(name).rulebook("IEXG", EARLY).digest for name in names}) == 1


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("+SR-IEX-2024-4", f"not a filing.*{CODES}"),
        ("-SR-NYSE-2024-13/d-order", "not a filing.*SR-NYSE-2024-13/d-orders"),
        ("+", "not a filing"),
        (CODES, rf"is not historic.*\+{CODES}"),
        ("histroic", "is not historic.*historic"),
        (f"+{CODES},latest", "must come first"),
        ("2024-02-30", "not a date"),
        ("missing.toml", "missing.toml: cannot read"),
    ],
)
def test_a_mistake_is_named(rules, message):
    with pytest.raises(InputError, match=message):
        RuleVersion(rules)
