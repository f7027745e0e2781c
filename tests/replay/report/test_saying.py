"""What a report is called, which assumptions it lists, and whether its commands work."""

import re
import shlex
from html import unescape
from pathlib import Path

import pytest

from ruletape import create_bundle, diff_log
from ruletape.replay.report import formats

from support.explaining import ALO_RESERVES, DISPLACED, history, overlay


def page_of(tmp_path, lines=DISPLACED, venue="XASE", **options):
    diff_log(history(tmp_path, lines, venue), html=tmp_path / "report.html", **options)
    return unescape((tmp_path / "report.html").read_text())


@pytest.mark.parametrize(
    ("text", "title"),
    [
        ('ticks.above = "0.05"\nflow.off_tick = "round"', "Tick from 0.01 to 0.05"),
        ('allocation = "pro-rata"', "Allocation from price-time to pro-rata"),
        (
            'allocation = "pro-rata"\nround_lot = 40\nfees.REMOVE = "0.001"',
            "A change of allocation, REMOVE fee and round lot",
        ),
        (None, f"{ALO_RESERVES}: ALO Reserve Orders"),
    ],
)
def test_the_title_is_the_change_and_not_a_files_name(tmp_path, text, title):
    versions = overlay(tmp_path, f"[XASE]\n{text}") if text else {"change": ALO_RESERVES}
    page = page_of(tmp_path, **versions)
    assert f"<h1>{title}</h1>" in page and f"<title>{title}: Ruletape report" in page


def assumed(page):
    return set(re.findall(r'<td class="tight"><code>([^<]+)', page.partition('id="assumed"')[2]))


def test_only_assumptions_that_bore_on_the_run_are_listed(tmp_path):
    keys = assumed(page_of(tmp_path, change=ALO_RESERVES))
    assert {"priority", "allocation", "ticks.above", "reserve.timing", "away_quote"} <= keys
    idle = ("multiplier", "midpoint", "halt", "fees_under", "flow", "post_only", "stp")
    assert "fees.REMOVE" in keys
    assert [key for key in keys if key.startswith(idle)] == []


def test_an_instruction_that_orders_adopt_bears_on_the_run(tmp_path):
    lines = "10:00 feed-add id=1 side=buy qty=300 price=10"
    keys = assumed(page_of(tmp_path, lines, change=ALO_RESERVES, adopt=100))
    assert {"flow.adopt", "reserve.timing", "feed.leftovers"} <= keys


def test_the_day_is_charted(tmp_path):
    page = page_of(tmp_path, DISPLACED + "10:00:14 clock", change=ALO_RESERVES)
    # Old: B1 bids 10.01 with 50 left. New: R1 bids 10.02. Q1 offers 10.08.
    assert "From 10:00: old $0.0700, new $0.0600" in page
    for heading in ("Quoted spread", "Depth at the touch", "Volume"):
        assert f"{heading} through the day" in page


def test_a_bundles_commands_work_with_the_bundle_alone(tmp_path, cli, monkeypatch):
    maker, examiner = tmp_path / "maker", tmp_path / "examiner"
    maker.mkdir()
    examiner.mkdir()
    versions = overlay(maker, "[XASE.reserve]\nalo = true")
    create_bundle(history(maker, DISPLACED), examiner / "BUNDLE", hours="all", **versions)
    maker.rename(tmp_path / "gone")
    monkeypatch.chdir(examiner)
    cli("bundle", "check", "BUNDLE", "--extract", "members")
    page = (examiner / "members" / "report.html").read_text()
    commands = set(re.findall(r"ruletape ([^<\n]*BUNDLE[^<\n]*)", page))
    assert {command.split()[0] for command in commands} == {"bundle", "diff", "explain"}
    assert "LOG" not in page and "results.db" not in page
    for command in commands:
        cli(*shlex.split(unescape(command)))
    assert (examiner / "report.html").read_text() == page


def test_figures_have_no_more_decimals_than_they_can_bear():
    assert [formats.spread(value) for value in ("0.195001234", "0.000312345")] == [
        *("$0.1950", "$0.000312")
    ]
    assert [formats.depth(value) for value in ("1321.38", "12.34")] == ["1,321", "12.3"]
    assert formats.change(formats.spread, "0.19504", "0.23196") == "+$0.0370"  # As 0.2320 - 0.1950.
    assert formats.change(formats.spread, "0.19501", "0.19502") == ""


def test_a_bundle_of_the_first_release_can_be_reported_again(tmp_path):
    bundle = Path(__file__).parents[2] / "fixtures" / "format-1" / "bundle.zip"
    summary = diff_log(bundle, html=tmp_path / "report.html")
    assert summary.measured["hours"] == "all"
    assert "order R1" in re.sub("<[^>]*>", "", (tmp_path / "report.html").read_text())


def test_a_whole_day_is_charted_in_longer_steps(tmp_path):
    lines = """
    09:30:00 order id=B side=buy qty=100 price=10.00
    09:30:00 order id=S side=sell qty=100 price=10.10
    09:35:00 replace id=S price=10.40
    16:00:00 clock
    """
    page = page_of(tmp_path, lines, change=ALO_RESERVES)
    assert "per 15 minutes" in page and "From 09:30: old $0.3000" in page
