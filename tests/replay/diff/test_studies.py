"""Adoption, another venue's rules and the user's own filings, through the commands."""

import json
from pathlib import Path

import pytest

import ruletape
from ruletape.schemas.records import FeedAdd, FeedExecute
from ruletape.units import DOLLAR

from support.following import follow
from support.histories import columns, import_lines
from support.orders import OPEN_NS

CASES = Path(__file__).with_name("cases")
RESERVE = "SR-NYSEAMER-2023-56"
PRO_RATA = {"XNAS": {"allocation": "pro-rata"}}
OFF_THE_NICKEL = """
10:00:01 order id=B side=buy qty=100 price=10.04
10:00:02 order id=S side=sell qty=100 price=10.04 tif=ioc
"""


@pytest.fixture
def case(tmp_path):
    def imported(name):
        ruletape.import_files(tmp_path / "log.db", [CASES / name])
        return tmp_path / "log.db"

    return imported


@pytest.fixture
def nickel(tmp_path, cli):
    path = tmp_path / "nickel.toml"
    path.write_text(cli("rules", "--template").stdout)
    return path


def test_a_leftover_goes_with_the_last_recorded_order_at_its_price(case, tmp_path):
    summary = ruletape.replay_log(case("ghost.csv"), PRO_RATA, out=tmp_path / "r.db")
    assert summary.volume == 100
    cancels = columns(tmp_path / "r.db", "cancels", "order_id", "qty", "reason", "record")
    assert cancels == [("A", 50, "leftover", 7)]


def test_one_venue_event_neither_trades_nor_locks_the_book(case):
    log = case("one-event.mbo.csv")
    summary = ruletape.replay_log(log)
    assert (summary.volume, summary.findings, summary.resting) == (0, {}, 2)
    for rules in (None, "historic"):
        states = [s for s in ruletape.book_states(log, "XYZ", rules=rules) if s.bids and s.asks]
        assert states and all(state.bids[0][0] < state.asks[0][0] for state in states)


def test_a_follower_takes_a_sweep_whole_though_it_comes_in_two_imports(tmp_path):
    adds = [FeedAdd(OPEN_NS, name, "buy", 100, DOLLAR) for name in "AB"]
    first, second = (FeedExecute(OPEN_NS + 1, name, 100) for name in "AB")
    sources = [[("XNAS", "XYZ", event) for event in part] for part in ([*adds, first], [second])]
    follow(tmp_path / "log.db", tmp_path / "r.db", sources, rules=PRO_RATA)
    fills = columns(tmp_path / "r.db", "fills", "order_id", "qty")
    assert fills[::2] == [("inferred-3", 100), ("inferred-3", 100)]


def test_a_filing_that_nobody_used_suggests_adoption_and_then_has_an_effect(case, cli, tmp_path):
    log, out = case("before-the-filing.csv"), tmp_path / "r.db"
    assert "--adopt" in cli("diff", log, "--change", RESERVE).stdout
    assert ruletape.diff_log(log, change=RESERVE).verdict == "not-exercised"
    summary = ruletape.diff_log(log, change=RESERVE, adopt=100, out=out)
    assert summary.old.digest == ruletape.replay_log(log).digest
    fills = columns(out, "fills", "version", "order_id", "contra_id")
    assert ("old", "R1", "S2") in fills and ("new", "R1", "S2") not in fills
    assert columns(out, "alterations", "version", "order_id", "key") == 2 * [
        ("new", "R1", "flow.adopt")
    ]


def test_several_shares_give_a_sweep_a_table_and_a_chart(case, cli, tmp_path):
    log, html = case("before-the-filing.csv"), tmp_path / "r.html"
    words = "diff", log, "--change", RESERVE, "--adopt"
    swept = json.loads(cli(*words, "100,0,12.5", "--json", "--html", html).stdout)
    assert [each["percent"] for each in swept["sweep"]] == [0, 12.5, 100]
    assert swept["sweep"][-1] == {"percent": 100, **json.loads(cli(*words, 100, "--json").stdout)}
    assert swept["sweep"][0]["differences"] == 0
    assert 'id="sweep"' in html.read_text() and "--adopt 0,12.5,100" in html.read_text()
    assert "200 (-33.3%)" in cli(*words, "0,100").stdout


@pytest.mark.parametrize(("firm", "changed"), [("FIRM-B", True), ("FIRM, A", False)])
def test_adoption_can_be_one_firms(case, firm, changed):
    summary = ruletape.diff_log(case("before-the-filing.csv"), change=RESERVE, adopt=100, firm=firm)
    assert (summary.differences > 0) == changed


def test_explain_says_what_was_assumed_and_what_that_altered(case, cli):
    words = "explain", case("before-the-filing.csv"), "R1", "--from", "2023-10-03"
    told = json.loads(cli(*words, "--change", RESERVE, "--adopt", 100, "--json").stdout)
    assert [(a["version"], a["key"]) for a in told["assumptions"]][0] == ("new", "flow.adopt")
    (altered,) = [step for step in told["orders"][0]["new"]["steps"] if step["kind"] == "altered"]
    assert "showing 100, alo" in altered["text"]


def test_explain_follows_a_delayed_taker_to_its_fill_or_to_the_streams_end(tmp_path):
    lines = """
    10:00:01 order id=S side=sell qty=200 price=10.00
    10:00:02 order id=B side=buy qty=100 price=10.00 tif=ioc
    10:00:03 order id=LAST side=buy qty=100 price=10.00 tif=ioc
    """
    log, rules = import_lines(tmp_path / "log.db", lines), {"XNAS.delay.taker_microseconds": 350}
    endings = [
        ruletape.explain_order(log, i, rules=rules).stories[0].endings for i in ("B", "LAST")
    ]
    assert endings[0][0].startswith("Filled") and "still delayed" in endings[1][0]
    assert any("taker's delay" in each for each in ruletape.replay_log(log, rules).warnings)


def test_a_tape_runs_under_another_venues_rules_and_keeps_its_own_name(case, cli, tmp_path):
    log = case("ghost.csv")
    cli("replay", log, "--as-venue", "iexg", "--out", tmp_path / "r.db")
    assert sorted(columns(tmp_path / "r.db", "fills", "venue", "fee_code")) == [
        ("XNAS", "ML"),
        ("XNAS", "TL"),
    ]
    assert "--as-venue XASE" in cli("diff", log, "--change", RESERVE).stdout


def test_the_template_is_a_filing_that_is_forced_by_a_sign_and_dated_without(nickel, tmp_path):
    log = import_lines(tmp_path / "log.db", OFF_THE_NICKEL, day="2024-12-31")
    import_lines(log, OFF_THE_NICKEL, day="2025-01-02")

    def prices(rules):
        ruletape.replay_log(log, rules, out=tmp_path / "r.db")
        return [price for (price,) in columns(tmp_path / "r.db", "fills", "price")][::2]

    assert prices(["historic", nickel]) == ["10.04", "10.00"]
    assert prices(f"historic,+{nickel}") == ["10.00", "10.00"]
    assert prices(f"latest,{nickel},-{nickel}") == ["10.04", "10.04"]


def test_an_own_filing_is_named_as_ours_are_and_its_bundle_needs_no_file(nickel, cli, tmp_path):
    log, bundle = import_lines(tmp_path / "log.db", OFF_THE_NICKEL), tmp_path / "case.zip"
    assert "ticks.above: 0.01 -> 0.05" in cli("rules", nickel).stdout
    assert "A nickel tick" in cli("rules", "--rules", f"+{nickel}").stdout
    summary = ruletape.diff_log(log, change=nickel, html=tmp_path / "r.html")
    assert (summary.change, [each["filing"] for each in summary.filings]) == ("nickel", ["nickel"])
    assert "Proposed Rule 1(a)" in summary.first_divergence["rule"]
    assert "A nickel tick" in (tmp_path / "r.html").read_text()
    cli("bundle", "create", log, bundle, "--change", nickel, "--as-venue", "XASE")
    nickel.unlink()
    check = ruletape.check_bundle(bundle)
    assert (check.fault, check.report) == (None, "regenerated")
    assert check.own_filings == ["nickel: A nickel tick"]
    assert ruletape.diff_log(bundle).differences == summary.differences


def test_a_bundle_of_an_adoption_has_the_shipped_rules(case, cli, tmp_path):
    words = "--change", RESERVE, "--adopt", 100, "--firm", "FIRM-B", "--seed", 3
    cli("bundle", "create", case("before-the-filing.csv"), tmp_path / "case.zip", *words)
    check = ruletape.check_bundle(tmp_path / "case.zip")
    assert (check.fault, check.rulebooks_shipped) == (None, True)
    assert [(each["key"], each["altered"]) for each in check.flow] == [("flow.adopt", 2)]
    assert len(columns(tmp_path / "case.zip", "alterations", "order_id")) == 2


def test_a_path_and_a_dict_are_overlays_and_the_text_names_them_again(case, tmp_path):
    log, path = case("ghost.csv"), tmp_path / "pro, rata"
    path.write_text('XNAS.allocation = "pro-rata"')
    named = [ruletape.replay_log(log, rules) for rules in (path, PRO_RATA, ["latest", PRO_RATA])]
    again = [ruletape.replay_log(log, summary.rules) for summary in named]
    assert {summary.digest for summary in named + again} == {named[0].digest}
    assert named[0].digest != ruletape.replay_log(log).digest


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"--change {RESERVE} --adopt 101", "--adopt: '101' is not a percentage from 0 to 100"),
        (f"--change {RESERVE} --adopt 10,,25", "--adopt: '' is not a decimal number"),
        (f"--change {RESERVE} --adopt nan", "--adopt: 'nan' is not a decimal number"),
        (f"--change {RESERVE} --firm ACME", "need --adopt"),
        (f"--change {RESERVE} --as-venue NYSE", "Did you mean XNYS?"),
        ("--old historic --new latest --adopt 10", "needs --change"),
        ("--change SR-NYSEARCA-2024-09 --adopt 10", "no recipe for adoption. A Customer Cross"),
    ],
)
def test_a_bad_option_gets_its_cause(case, cli, words, cause):
    assert cause in cli("diff", case("ghost.csv"), *words.split(), status=2).stderr
