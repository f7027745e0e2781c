"""A user's filings and flow assumptions: what is accepted, and how each mistake is named."""

from datetime import date

import pytest

from ruletape import InputError, describe_filing, list_filings
from ruletape.projections.rules.loading import catalog, key_reference
from ruletape.projections.rules.loading.versions import RuleVersion

HEAD = 'venue = "XASE"\nfrom = 2024-01-02\n'
ADOPT = "[[XASE.flow.adopt]]\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('venue = "XASE"', "from is missing: a filing needs a date"),
        ('venue = "XASE"\n[parts.a]\nsummary = "x"', "parts.a.from is missing"),
        ('venue = "XASE"\nfrom = "soon"', "from: soon is not a date"),
        ("from = 2024-01-02", "venue is missing"),
        ('venue = "NYSE"\nfrom = 2024-01-02', "venue: 'NYSE' is not a MIC.*XNYS"),
        ('XASE.allocation = "pro-rata"', "from is missing.*looks like an overlay"),
        (HEAD + "until = 2023-01-02", "until is before from"),
        (HEAD + 'titel = "x"', "titel is not one of.*Did you mean title"),
        (HEAD + 'requires = ["SR-IEX-2023-1"]', "requires: .*SR-IEX-2023-13"),
        (HEAD + '[rules."tick.above"]\nvalue = "0.05"', "rules.tick.above is not a rule.*ticks"),
        (HEAD + '[rules."ticks.above"]\nvalue = "a"', "rules.ticks.above: 'a' is not a decimal"),
        (HEAD + '[rules."ticks.above"]\ncite = "a"', "rules.ticks.above.value is missing"),
        (HEAD + "[[adoption.orders]]\nset = { flag = 1 }", "adoption.orders: entry 1: set: flag"),
    ],
)
def test_a_mistake_in_a_filing_gets_its_file_key_and_cause(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"mine.toml: .*{cause}"):
        describe_filing(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ADOPT + "percent = 120\nset = { display = 1 }", "adopt: entry 1: percent: 120 is not"),
        (ADOPT + "percent = -1\nset = { display = 1 }", "percent: -1 is not a percentage"),
        (ADOPT + "set = { display = 1 }", "percent is missing"),
        (ADOPT + "percent = 5", "set is missing"),
        (ADOPT + "percent = 5\nwhere = { min_sise = 1 }", "where: min_sise .*mean min_size"),
        (ADOPT + 'percent = 5\nset = { flags = "allo" }', "set: flags: 'allo' .*mean alo"),
        ('XASE.flow.fall_back = "reserv"', "fall_back: 'reserv' .*mean reserve"),
        ("XASE.delay.taker_microseconds = -1", "taker_microseconds: -1 is too small"),
        ('XASE.round_lot.tiers = "100 to 9, 40 to 5, then 1"', "do not rise"),
    ],
)
def test_a_mistake_in_an_assumption_gets_its_file_key_and_cause(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"mine.toml: XASE.*{cause}"):
        RuleVersion(tmp_path / "mine.toml")


@pytest.mark.parametrize("filing", catalog.filings(), ids=lambda filing: filing.id)
def test_each_shipped_file_passes_as_a_users_own_with_the_same_effect(filing, tmp_path):
    copy = tmp_path / "copy.toml"
    copy.write_text((catalog.DATA / "filings" / f"{filing.id}.toml").read_text())
    ours, theirs = describe_filing(filing.id), describe_filing(copy)

    def changes(described):
        found = [change for part in described["parts"] for change in part["changes"]]
        return [(change["key"], change["value"], change["cite"]) for change in found]

    assert changes(ours) == changes(theirs) and ours["adoption"] == theirs["adoption"]


def test_every_filing_has_a_citation_and_says_how_it_is_adopted_or_why_not():
    assert all(described["citation"] for described in list_filings())
    assert all(part.recipe.summary for filing in catalog.filings() for part in filing.parts)


def test_a_market_wide_change_reaches_every_equities_venue_and_no_options_venue():
    version = RuleVersion("+34-74892")
    venues = [*catalog.venues(), "MEMX"]
    changed = [
        v for v in venues if version.rulebook(v, date.max)["ticks.above"].origin != "baseline"
    ]
    assert set(venues) - set(changed) == {"ARCO", "AMXO"}


@pytest.mark.parametrize(("given", "meant"), [("NYSE", "XNYS"), ("XNSA", "XNAS"), ("IEXX", "IEXG")])
def test_the_venue_meant_is_suggested(cli, given, meant):
    assert f"Did you mean {meant}?" in cli("rules", given).stderr
    assert "Did you mean" not in cli("rules", "MEMX").stderr


def test_the_page_of_keys_has_every_key_that_has_a_value():
    page = key_reference.page()
    for venue in catalog.venues():
        valued = [key for key, entry in catalog.baseline(venue)[0].items() if "value" in entry]
        assert all(f"| `{key}` |" in page for key in valued)
