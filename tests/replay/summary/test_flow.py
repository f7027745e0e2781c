"""What a study says of the orders that its flow assumptions altered, or could not."""

import pytest

from ruletape import diff_log, replay_log

from support.histories import columns, import_lines

ALO_RESERVES = "SR-NYSEAMER-2023-56"
BEFORE_THE_FILING = "2023-10-02"
NICKEL = {"XASE": {"ticks.above": "0.05", "flow.off_tick": "round"}}
DELAY = {"XASE.delay.taker_microseconds": 350}


def history(tmp_path, lines, day="2024-03-01"):
    return import_lines(tmp_path / "log.db", lines, "XASE", day)


@pytest.mark.parametrize(("add", "replace"), [("order", "replace"), ("feed-add", "feed-replace")])
def test_an_order_is_altered_once_whatever_its_ids(tmp_path, add, replace):
    lines = f"""
    10:00:01 {add} id=A1 side=buy qty=100 price=10.01
    10:00:02 {replace} id=A1 new_id=A2 qty=100 price=10.02
    10:00:03 {replace} id=A2 new_id=A3 qty=100 price=10.07
    10:00:04 {replace} id=A3 new_id=A4 qty=100 price=10.08
    10:00:05 {add} id=B side=buy qty=100 price=9.99
    """
    (rounding,) = replay_log(history(tmp_path, lines), NICKEL, out=tmp_path / "r.db").flow
    assert rounding["altered"] == 2
    assert [example["order_id"] for example in rounding["examples"]] == ["A1", "B"]
    assert columns(tmp_path / "r.db", "alterations", "first_id") == 4 * [("A1",)] + [("B",)]


@pytest.mark.parametrize(("fall_back", "resting"), [("alo", ("A2", 500)), ("none", ("A1", 100))])
def test_a_replace_falls_back_as_an_order_does(tmp_path, fall_back, resting):
    """An ALO that shows all of its 100 shares becomes an ALO Reserve Order when it grows."""
    lines = """
    10:00:01 order id=A1 side=buy qty=100 price=10.00 display=100 flags=alo
    10:00:02 replace id=A1 new_id=A2 qty=500
    """
    log, out = history(tmp_path, lines, BEFORE_THE_FILING), tmp_path / "r.db"
    summary = replay_log(log, {"XASE.flow.fall_back": fall_back}, out=out)
    assert summary.rejects == (fall_back == "none")
    assert columns(out, "resting", "order_id", "qty") == [resting]


@pytest.mark.parametrize(
    "taker",
    [
        "order id=T side=buy qty=100 price=10.10 tif=ioc",
        "replace id=LOW new_id=T price=10.10",
        "feed-execute id=S qty=100",
    ],
)
def test_a_delayed_taker_is_measured_against_the_middle_when_it_was_sent(tmp_path, taker):
    """It pays $10.10 against $10.05 either way, though the bid rises while it waits."""
    add = "feed-add" if taker.startswith("feed") else "order"
    lines = f"""
    10:00:00 {add} id=LOW side=buy qty=100 price=9.00
    10:00:00 {add} id=B side=buy qty=100 price=10.00
    10:00:00 {add} id=S side=sell qty=100 price=10.10
    10:00:01 {taker}
    10:00:01.0001 {add} id=HIGH side=buy qty=100 price=10.08
    10:00:02 clock
    """
    total = diff_log(history(tmp_path, lines), old="historic", new=DELAY).impact["total"]
    assert [total[side]["effective_spread"] for side in ("old", "new")] == ["0.10", "0.10"]


def test_a_share_that_draws_nobody_is_not_exercised(tmp_path):
    log = history(tmp_path, "10:00 order id=R side=buy qty=500 price=10 display=100")
    summary = diff_log(log, change=ALO_RESERVES, adopt="0.0001")
    assert summary.verdict == "not-exercised"
    assert "a larger share or another seed" in summary.next_step


def test_an_adoption_that_the_rules_would_refuse_is_not_exercised_and_names_the_rule(tmp_path):
    log = history(tmp_path, "10:00 order id=B side=buy qty=500 price=10", BEFORE_THE_FILING)
    adopt = {"XASE.flow.adopt": [{"percent": 100, "set": {"flags": "alo", "display": 100}}]}
    summary = diff_log(log, old="historic", new=adopt)
    assert summary.verdict == "not-exercised"
    assert "7.31E(d)(1)(C)" in summary.next_step
    assert summary.flow[0]["altered"] == 0 and len(summary.flow[0]["refused_by"]) == 1
    allowed = diff_log(log, old="historic", new=["+" + ALO_RESERVES, adopt])
    assert (allowed.flow[0]["altered"], allowed.flow[0]["refused_by"]) == (1, [])


@pytest.mark.parametrize(
    ("lines", "warned"),
    [
        ("10:00 feed-add id=B side=buy qty=500 price=10\n10:01 feed-execute id=B qty=100", True),
        ("10:00 order id=B side=buy qty=500 price=10 display=100", False),
    ],
)
def test_a_feed_cannot_show_the_trades_that_an_alo_would_decline(tmp_path, lines, warned):
    warnings = diff_log(history(tmp_path, lines), change=ALO_RESERVES, adopt=100).trust["warnings"]
    assert any("would have declined" in warning for warning in warnings) == warned


def test_a_smaller_round_lot_outside_the_hours_measured_suggests_all_hours(tmp_path):
    lines = """
    08:00 order id=B side=buy qty=40 price=300.00
    08:00 order id=LOW side=buy qty=60 price=299.00
    08:00 order id=S side=sell qty=100 price=300.50
    09:00 clock
    """
    log, change = history(tmp_path, lines), "34-101070/round-lots"
    assert "--hours all" in diff_log(log, change=change).next_step
    total = diff_log(log, change=change, hours="all").impact["total"]
    assert [total[side]["round_lot_spread"] for side in ("old", "new")] == ["1.50", "0.50"]
