"""What a diff says against itself, in JSON, on the terminal's first screen and in the report."""

import json

import pytest

from ruletape import diff_log, replay_log, withdraw_source

from support.explaining import ALO_RESERVES, DISPLACED, history, overlay

PRO_RATA = '[XNAS]\nallocation = "pro-rata"'
NICKEL = '[XNAS]\nticks.above = "0.05"'
# Order 3 is executed ahead of order 2, which price and time do not allow.
FEED = """
10:00:00 feed-add id=1 side=buy qty=100 price=10.00
10:00:01 feed-add id=2 side=buy qty=100 price=10.00
10:00:02 feed-add id=3 side=buy qty=100 price=10.00
10:00:03 feed-execute id=1 qty=60
10:00:03 feed-execute id=1 qty=40
10:00:04 feed-execute id=3 qty=100
10:00:05 feed-trade qty=50 price=10.01
"""
PENNIES = "\n".join(
    f"10:00:{n:02} order id=B{n} side=buy qty=100 price=10.{n:02}" for n in range(20)
)


def words(versions):
    return "--old", versions["old"], "--new", versions["new"]


def test_the_old_side_is_held_to_the_feeds_executions(tmp_path, cli):
    log, versions = history(tmp_path, FEED, "XNAS"), overlay(tmp_path, PRO_RATA)
    trust = json.loads(cli("diff", log, *words(versions), "--json").stdout)["trust"]
    assert (trust["recorded"], trust["reproduced"], trust["hidden_qty"]) == (3, 2, 50)
    assert "poor baseline" in trust["warnings"][0]
    html = tmp_path / "report.html"
    first_screen = "\n".join(
        cli("diff", log, *words(versions), "--html", html).stdout.split("\n")[:14]
    )
    for text in (first_screen, html.read_text().partition("</header>")[0].replace("&#39;", "'")):
        assert "reproduces 2 of the feed's 3 visible executions (66.7%)" in text
        assert "20% of the volume recorded outside auctions was hidden" in text


def test_the_record_is_checked_where_no_rule_differs(tmp_path):
    trust = diff_log(history(tmp_path, FEED, "XNAS"), change=ALO_RESERVES).trust
    assert (trust["recorded"], trust["reproduced"]) == (3, 2)


def test_a_clean_log_has_no_warnings_and_its_orders_are_held_constant(tmp_path):
    summary = diff_log(history(tmp_path, DISPLACED), change=ALO_RESERVES)
    assert (summary.trust["recorded"], summary.trust["warnings"], summary.flow) == (0, [], [])
    assert "held constant: nobody" in summary.note


def test_mass_rejection_is_named_with_its_remedy(tmp_path):
    summary = diff_log(history(tmp_path, PENNIES, "XNAS"), **overlay(tmp_path, NICKEL))
    (warning,) = summary.trust["warnings"]
    assert "the new rules reject 16 of 20 orders (80%)" in warning
    assert 'flow.off_tick = "round"' in warning


def test_a_replay_names_a_mass_rejection_too(tmp_path):
    (warning,) = replay_log(
        history(tmp_path, PENNIES, "XNAS"), {"XNAS": {"ticks": {"above": "0.05"}}}
    ).warnings
    assert warning.startswith("Mass rejection: the rules reject 16 of 20 orders (80%)")


def test_orders_that_were_adapted_are_not_said_to_be_constant(tmp_path, cli):
    log, html = history(tmp_path, PENNIES, "XNAS"), tmp_path / "report.html"
    versions = overlay(tmp_path, NICKEL + '\nflow.off_tick = "round"')
    summary = diff_log(log, **versions)
    (assumption,) = summary.flow
    assert [assumption[key] for key in ("version", "key", "value", "altered")] == [
        *("new", "flow.off_tick", "round", 16)
    ]
    assert [assumption["examples"][0][key] for key in ("order_id", "was", "now")] == [
        *("B1", "$10.01", "$10.00")
    ]
    assert summary.trust["warnings"] == []
    text = cli("diff", log, *words(versions), "--html", html).stdout
    assert "flow.off_tick = round. It altered 16 orders (B1, B2, B3 and 13 more)" in text
    assert "held constant" not in text + html.read_text()


def test_leftovers_that_left_qualify_the_note(tmp_path):
    lines = """
    10:00:01 feed-add id=1 side=buy qty=100 price=10.00
    10:00:02 feed-add id=2 side=buy qty=100 price=10.00
    10:00:03 feed-execute id=1 qty=100
    10:00:04 feed-cancel id=2
    """
    summary = diff_log(history(tmp_path, lines, "XNAS"), **overlay(tmp_path, PRO_RATA))
    assert [(a["version"], a["key"], a["altered"]) for a in summary.flow] == [
        ("new", "feed.leftovers", 1)
    ]
    assert "except that a feed's leftovers" in summary.note


def test_the_imports_warnings_and_the_feeds_depth_are_passed_on(tmp_path, cli):
    feed = tmp_path / "XYZ_2024-03-01_34200000_57600000_message_1.csv"
    feed.write_text("34200.1,1,7,100,100000,1\n34200.2,3,5,40,100000,1\n")
    cli("import", tmp_path / "log.db", feed)
    warnings = diff_log(tmp_path / "log.db", change=ALO_RESERVES).trust["warnings"]
    assert all(warning.startswith(f"{feed.name}: ") for warning in warnings)
    assert "only to a depth of 1" in warnings[0] and any("never add" in w for w in warnings)


def test_a_withdrawn_source_is_disclosed(tmp_path):
    history(tmp_path, DISPLACED)
    log, html = history(tmp_path, "11:00:01 order id=X side=buy qty=1 price=1"), tmp_path / "r.html"
    withdraw_source(log, "source-2.jsonl", reason="a test order")
    (warning,) = diff_log(log, change=ALO_RESERVES, html=html).trust["warnings"]
    assert warning.startswith("source-2.jsonl was withdrawn") and "a test order" in warning
    assert warning in html.read_text().partition("</header>")[0]
    assert warning in replay_log(log).warnings


def test_a_cap_that_stands_in_for_a_rate_is_an_upper_bound(tmp_path):
    summary = diff_log(history(tmp_path, FEED, "XNAS"), change="34-101070/fee-cap")
    assert any("upper bound" in warning for warning in summary.trust["warnings"])


@pytest.mark.parametrize(
    ("tick", "verdict"),
    [("0.005", "not-exercised"), ("0.0001", "not-exercised"), ("0.05", "no-effect")],
)
def test_a_finer_tick_that_no_order_used_is_not_exercised(tmp_path, tick, verdict):
    log = history(tmp_path, "10:00 order id=B side=buy qty=100 price=10.05", "XNAS")
    summary = diff_log(log, **overlay(tmp_path, f'[XNAS]\nticks.above = "{tick}"'))
    assert summary.verdict == verdict
    assert ("[[XNAS.flow.adopt]]" in summary.conclusion) == (verdict == "not-exercised")


@pytest.mark.parametrize(
    ("venue", "options", "step"),
    [
        ("XASE", {"change": ALO_RESERVES}, "add --adopt 10,25,50"),
        ("XNAS", {"change": ALO_RESERVES}, "--as-venue XASE; add --adopt"),
        ("XNAS", {"change": ALO_RESERVES, "as_venue": "XASE"}, "Next, add --adopt"),
        ("XASE", {"change": ALO_RESERVES, "adopt": 50}, "No order was eligible"),
        ("XASE", {"change": ALO_RESERVES, "as_venue": "IEXG"}, "leave out --as-venue IEXG"),
        ("XASE", {"change": "34-74892", "as_venue": "ARCO"}, "name an equities venue"),
        ("XNAS", {"change": "SR-NYSEARCA-2024-09"}, "Next, import ARCO order flow."),
        ("XNAS", {"change": "34-101070/round-lots"}, "There is no recipe for --adopt. A round lot"),
        ("XASE", {"old": "2023-01-03", "new": "latest"}, "--change and --adopt"),
    ],
)
def test_not_exercised_names_the_next_step(tmp_path, venue, options, step):
    log = history(tmp_path, "10:00 order id=B side=buy qty=100 price=10", venue)
    summary = diff_log(log, **options)
    assert summary.verdict == "not-exercised"
    assert step in summary.next_step and summary.conclusion.endswith(summary.next_step)


def test_a_stock_too_wide_for_the_half_cent_tick_is_told_so(tmp_path):
    lines = """
    10:00:00 order id=B side=buy qty=100 price=10.00
    10:00:00 order id=S side=sell qty=100 price=10.05
    10:00:01 clock
    """
    summary = diff_log(history(tmp_path, lines, "XNAS"), change="34-101070/tick")
    assert "spread is $0.0500, over the $0.015" in summary.trust["warnings"][0]
    assert "$0.0500, over the $0.015" in summary.conclusion
    assert "Next, import a stock whose spread is narrow enough" in summary.next_step


@pytest.mark.parametrize(("lines", "warned"), [(FEED, True), (PENNIES, False)])
def test_a_delay_is_doubted_only_on_a_feed(tmp_path, lines, warned):
    versions = overlay(tmp_path, "[XNAS.delay]\ntaker_microseconds = 350")
    warnings = diff_log(history(tmp_path, lines, "XNAS"), **versions).trust["warnings"]
    assert any("A delay therefore overstates" in warning for warning in warnings) == warned


def test_a_replay_names_its_flow_assumptions_and_whose_rates_it_assumed(tmp_path, cli):
    log = history(tmp_path, PENNIES + "\n10:01:01 order id=S side=sell qty=100 price=10", "XNAS")
    text = cli("replay", log, "--rules", "+34-74892", "--as-venue", "XASE").stdout
    assert "The rules on XNAS: flow.off_tick = round. It altered 16 orders" in text
    assert "`ruletape rules XASE` marks them" in text
