"""When market quality is measured, and what is measured. Figures are worked out in the comments."""

import json

import pytest

from ruletape import check_bundle, create_bundle, diff_log
from ruletape.progress import stages

from support.explaining import ALO_RESERVES, history, overlay
from support.histories import columns

# A dollar wide for the 90 minutes before the open, then 10 cents to 13:00, and 20 cents to 17:00.
DAY = """
08:00 order id=B side=buy qty=100 price=10.00
08:00 order id=S side=sell qty=100 price=11.00
09:30 replace id=S price=10.10
13:00 replace id=S price=10.20
17:00 clock
"""


def spreads(summary, name="quoted_spread"):
    return [summary.impact["total"][side][name] for side in ("old", "new")]


@pytest.mark.parametrize(
    ("day", "hours", "spread"),
    [
        ("2023-10-02", None, "0.146153846"),  # (3.5 * 0.10 + 3 * 0.20) / 6.5
        ("2023-11-24", None, "0.10"),  # It closes at 13:00.
        ("2023-10-02", "all", "0.294444444"),  # (1.5 + 3.5 * 0.10 + 4 * 0.20) / 9
        ("2023-10-02", "9:00-10:00", "0.55"),
        ("2023-10-02", "16:00-24:00", "0.20"),
        ("2023-10-02", "18:00-19:00", None),
    ],
)
def test_only_the_hours_are_measured(tmp_path, day, hours, spread):
    summary = diff_log(history(tmp_path, DAY, day=day), change=ALO_RESERVES, hours=hours)
    assert spreads(summary) == [spread, spread]


@pytest.mark.parametrize(
    "hours", ["10:00", "16:00-09:30", "10:00-10:00", "09:60-11:00", "9-25:00", ""]
)
def test_bad_hours_are_refused(tmp_path, cli, hours):
    words = "diff", history(tmp_path, DAY), "--change", ALO_RESERVES, "--hours", hours
    assert f"the hours {hours!r}" in cli(*words, status=2).stderr


def test_results_are_kept_only_for_the_same_hours(tmp_path):
    log, out = history(tmp_path, DAY), tmp_path / "out.db"
    runs = [
        diff_log(log, change=ALO_RESERVES, out=out, hours=hours)
        for hours in ("9:00-10:00", "09:00-10:00", "10:00-11:00")
    ]
    assert [(run.old.replayed, spreads(run)[0]) for run in runs] == [
        (1, "0.55"),
        (0, "0.55"),
        (1, "0.10"),
    ]


def test_a_bundle_keeps_its_hours(tmp_path):
    bundle = tmp_path / "case.zip"
    create_bundle(history(tmp_path, DAY), bundle, change=ALO_RESERVES, hours="09:00-10:00")
    assert check_bundle(bundle).report == "regenerated"
    assert spreads(diff_log(bundle)) == ["0.55", "0.55"]


def test_both_versions_are_measured_over_the_same_time(tmp_path, cli):
    lines = """
    10:00 order id=S side=sell qty=100 price=11.00
    10:00 order id=R side=buy qty=500 price=10.00 display=100 flags=alo
    10:30 order id=B side=buy qty=100 price=10.90
    10:40 clock
    """
    # The new rules alone quote for half an hour, a dollar wide. That is no widening of the spread.
    summary = diff_log(history(tmp_path, lines), change=ALO_RESERVES)
    assert spreads(summary) == ["0.10", "0.10"]
    text = cli("diff", tmp_path / "log.db", "--change", ALO_RESERVES).stdout
    assert "only 25% of the time for which the new rules did (40 minutes)" in text
    assert "Quoted spread: $0.1000 -> $0.1000." in text


def test_a_timer_in_one_version_is_weighed_from_its_own_time(tmp_path):
    lines = """
    10:00:00 order id=B side=buy qty=100 price=10.00
    10:00:00 order id=S1 side=sell qty=100 price=10.10
    10:00:00 order id=S2 side=sell qty=100 price=10.20
    10:00:00 order id=T side=buy qty=100 price=10.10 tif=ioc
    10:00:02 clock
    """
    versions = overlay(tmp_path, "[XASE.delay]\ntaker_microseconds = 500000")
    assert spreads(diff_log(history(tmp_path, lines), **versions)) == ["0.20", "0.175"]


def test_a_halted_book_is_no_quote(tmp_path):
    lines = """
    10:00 order id=B side=buy qty=100 price=10.00
    10:00 order id=S side=sell qty=100 price=10.10
    10:10 status status=halted
    10:20 replace id=S price=15.00
    10:30 replace id=S price=10.30
    10:40 status status=open
    10:50 clock
    """
    assert spreads(diff_log(history(tmp_path, lines), change=ALO_RESERVES)) == ["0.20", "0.20"]


ODD_LOTS = """
10:00 order id=B1 side=buy qty=40 price=10.00
10:00 order id=H side=buy qty=500 price=9.99 display=0
10:00 order id=B2 side=buy qty=60 price=9.95
10:00 order id=S1 side=sell qty=30 price=10.02
10:00 order id=S2 side=sell qty=100 price=10.05
10:10 clock
"""


def test_a_smaller_round_lot_moves_only_a_measure(tmp_path, cli):
    log, versions = history(tmp_path, ODD_LOTS), overlay(tmp_path, "[XASE]\nround_lot = 40")
    summary = diff_log(log, **versions)
    assert spreads(summary) == ["0.02", "0.02"]
    assert spreads(summary, "round_lot_spread") == ["0.10", "0.05"]  # 9.95, then 10.00, to 10.05.
    assert (summary.verdict, summary.differences) == ("measures-only", 0)
    assert summary.filings[0]["verdict"] == "measures-only"
    text = cli("diff", log, "--old", "historic", "--new", versions["new"], "--exit-code").stdout
    assert "moves only a measure, the round-lot spread" in text
    assert "Round-lot spread: $0.1000 -> $0.0500." in text


def test_a_book_that_shows_a_round_lot_only_under_the_new_rules_has_moved_too(tmp_path):
    log = history(tmp_path, ODD_LOTS.replace("qty=60", "qty=10"))
    summary = diff_log(log, **overlay(tmp_path, "[XASE]\nround_lot = 40"))
    assert (spreads(summary, "round_lot_spread"), summary.verdict) == (
        [None, None],
        "measures-only",
    )


TRADING = """
10:01 order id=B side=buy qty=300 price=10.00
10:01 order id=S side=sell qty=200 price=10.10
10:03 order id=R side=buy qty=500 price=10.04 display=100 flags=alo
10:07 order id=T side=sell qty=100 price=10.00
10:09 clock
"""


def test_the_day_is_tabulated_in_periods(tmp_path, cli):
    out = tmp_path / "out.db"
    diff_log(history(tmp_path, TRADING), change=ALO_RESERVES, out=out)
    assert columns(out, "intraday", "version", "quoted_spread", "depth", "volume") == [
        ("old", "0.10", 500, 0),
        ("new", "0.08", 400, 0),  # Two minutes of 10 cents and 500, and two of 6 and 300.
        ("old", "0.10", 450, 100),
        ("new", "0.06", 300, 100),
    ]
    assert "10:05:00" in cli("show", out, "intraday").stdout
    total = cli("query", out, "SELECT sum(volume) AS volume FROM intraday", "--json").stdout
    assert json.loads(total) == {"volume": 200}


def test_a_closing_auction_is_in_the_last_period(tmp_path):
    lines = """
    15:00 order id=B side=buy qty=100 price=10 tif=close
    15:00 order id=S side=sell qty=100 price=10 tif=close
    15:00 instrument prior_close=10
    16:01 clock
    """
    out = tmp_path / "out.db"
    summary = diff_log(history(tmp_path, lines, "XNYS"), change="SR-NYSE-2024-13", out=out)
    assert columns(out, "intraday", "version", "volume") == [("old", 100), ("new", 100)]
    assert [(r["role"], r["new"]["qty"]) for r in summary.impact["by_role"]] == [("auction", 200)]


def test_makers_and_takers_do_not_net_out(tmp_path):
    versions = overlay(tmp_path, '[XASE.fees]\nREMOVE = "0.0020"\nADD = "-0.0006"')
    summary = diff_log(history(tmp_path, TRADING), **versions)
    assert summary.fees_changed == "0.00"
    assert [(r["role"], r["old"]["net"], r["new"]["net"]) for r in summary.impact["by_role"]] == [
        ("add", "-0.16", "-0.06"),
        ("remove", "0.30", "0.20"),
    ]


def test_progress_never_falls_back_when_a_report_follows(tmp_path):
    seen = []
    log, html = history(tmp_path, TRADING), tmp_path / "report.html"
    diff_log(log, change=ALO_RESERVES, html=html, progress=lambda *step: seen.append(step))
    assert seen == sorted(seen) and {total for _, total in seen} == {10} and seen[-1][0] >= 5


def test_a_pass_with_nothing_to_do_leaves_its_part_of_the_bar():
    seen = []
    first, second = stages(lambda *step: seen.append(step), 2)
    first(0, 0)
    second(0, 10)
    second(10, 10)
    assert seen == [(10, 20), (20, 20)]
