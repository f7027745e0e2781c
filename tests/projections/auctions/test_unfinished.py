"""A stream that stops while its orders wait says so, and `explain` tells of the wait."""

import pytest

from ruletape import diff_log, replay_log

from support.histories import import_lines

ORDER = "order id=A side=buy qty=100 price=10.00"


@pytest.mark.parametrize(
    ("venue", "lines", "awaited"),
    [
        ("ARCX", f"03:45 {ORDER} sessions=early", "the early opening auction"),
        ("ARCX", f"03:45 {ORDER} sessions=core", "the core opening auction"),
        ("XASE", f"09:00 {ORDER} tif=open", "the core opening auction"),
        ("XASE", f"09:00 {ORDER} tif=close\n15:59 clock", "the closing auction"),
        ("ARCX", f"10:00 status status=halted\n10:01 {ORDER} tif=open", "the reopening auction"),
        ("ARCX", f"10:00 {ORDER} sessions=late", "the late session"),
        ("IEXG", f"09:00 {ORDER} sessions=core", "the core session"),
        ("ARCX", f"10:00 {ORDER} sessions=core", None),
        ("ARCX", f"09:00 {ORDER} tif=close\n09:01 cancel id=A", None),
    ],
)
def test_the_summary_names_what_is_still_awaited(tmp_path, venue, lines, awaited):
    summary = replay_log(import_lines(tmp_path / "log.db", lines, venue), jobs=1)
    warnings = [warning for warning in summary.warnings if "ends during" in warning]
    assert [awaited in warning for warning in warnings] == ([True] if awaited else [])


DAY = """
    03:00 instrument prior_close=10.00
    09:00 order id=M side=buy qty=300 tif=open
    09:01 order id=S side=sell qty=500 price=10.20 sessions=core
    09:02 order id=C side=buy qty=100 tif=close
    16:00 clock
"""


def test_explain_tells_of_the_wait_and_of_each_auction(cli, tmp_path):
    log = import_lines(tmp_path / "log.db", DAY, "ARCX")
    told = " ".join(cli("explain", str(log), "S").stdout.split())
    steps = [
        "500 waits off the book for the core session.",
        "The core opening auction trades 300 at $10.20.",
        "Its wait is over, and 200 goes to the book.",
        "The closing auction trades 100 at $10.20.",
        "The rules take off 100 (session-ended).",
    ]
    places = [told.index(step) for step in steps]
    assert places == sorted(places)
    assert "on open" in cli("explain", str(log), "M").stdout


def test_a_diff_keeps_apart_two_auctions_that_one_event_sets_off(tmp_path):
    log = import_lines(tmp_path / "log.db", DAY, "ARCX")
    narrow = {"ARCX": {"auction": {"collar": {"open": {"low": 1}, "close": {"low": 1}}}}}
    summary = diff_log(log, old="historic", new=narrow, jobs=1)
    assert [(each["old"], each["new"]) for each in summary.closes] == [
        ("opened 300 at 10.20", "opened 0"),
        ("closed 100 at 10.20", "closed 0"),
    ]
