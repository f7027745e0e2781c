"""An audit finds nothing in Ruletape's own auctions, and finds what is planted in them."""

import pytest

from ruletape import reconcile_log, replay_log, result_rows
from ruletape.schemas.records import Execution
from ruletape.units import parse_money

from support.auction_days import random_day
from support.engine import LONG
from support.histories import import_lines
from support.logs import append_events


@pytest.mark.parametrize("lag_ns", [0, 400_000])
def test_a_random_days_own_fills_give_no_incident(tmp_path, lag_ns):
    log, days = tmp_path / "log.db", [(v, s) for v in ("ARCX", "XASE") for s in range(6 * LONG)]
    append_events(log, [(v, f"S{seed}", e) for v, seed in days for e in random_day(v, seed)])
    replay_log(log, out=tmp_path / "out.db", jobs=1)
    fills = list(result_rows(tmp_path / "out.db", "fills"))
    reports = [
        (
            f["venue"],
            f["symbol"],
            Execution(f["time_ns"] + lag_ns, f["order_id"], f["qty"], parse_money(f["price"])),
        )
        for f in fills
    ]
    append_events(log, reports, name="reports")
    result = reconcile_log(log, jobs=1)
    assert [(each["venue"], each["symbol"], each["detail"]) for each in result.incidents] == []
    assert (result.matched, result.unchecked_reasons) == (len(fills), [])


def audit(tmp_path, lines):
    lines = f"03:00 instrument prior_close=10.00\n{lines}"
    result = reconcile_log(import_lines(tmp_path / "log.db", lines, "ARCX"), jobs=1)
    return [(each["kind"], each["passed_over"]) for each in result.incidents], result.matched


def test_an_order_waiting_for_its_session_is_not_passed_over(tmp_path):
    lines = """
        08:00 order id=WAITS firm=A side=buy qty=100 price=10.05 sessions=core
        08:01 order id=B firm=B side=buy qty=100 price=10.00 sessions=early
        08:02 order id=S firm=C side=sell qty=100 price=10.00 sessions=early
        08:02 execution id=S qty=100 price=10.00
        08:02 execution id=B qty=100 price=10.00
    """
    assert audit(tmp_path, lines) == ([], 2)


@pytest.mark.parametrize(
    ("tif", "entered", "held"), [("open", "09:00", "09:30"), ("close", "15:00", "16:00")]
)
@pytest.mark.parametrize(
    ("seller", "price", "incidents"),
    [
        ("S1", "10.02", []),
        ("S2", "10.02", [("out-of-turn", "S1")]),
        ("S1", "10.04", [("wrong-price", None)]),
    ],
)
def test_an_auctions_turn_and_price_are_checked(
    tmp_path, tif, entered, held, seller, price, incidents
):
    lines = f"""
        {entered}:00 order id=S1 firm=A side=sell qty=100 price=10.02 tif={tif}
        {entered}:01 order id=S2 firm=B side=sell qty=100 price=10.02 tif={tif}
        {entered}:02 order id=M firm=C side=buy qty=100 tif={tif}
        {held} execution id=M qty=100 price={price}
        {held} execution id={seller} qty=100 price={price}
    """
    assert audit(tmp_path, lines)[0] == incidents


def test_a_close_may_be_at_any_price_that_a_last_sale_elsewhere_would_give(tmp_path):
    lines = """
        15:00:00 order id=S firm=A side=sell qty=100 price=9.95 tif=close
        15:00:01 order id=B firm=B side=buy qty=100 price=10.05 tif=close
        16:00 execution id=S qty=100 price=10.03
        16:00 execution id=B qty=100 price=10.03
    """
    assert audit(tmp_path, lines) == ([], 2)


def test_a_reopening_out_of_turn_is_an_incident(tmp_path):
    lines = """
        10:00:00 order id=S1 firm=A side=sell qty=100 price=10.00
        10:00:01 order id=S2 firm=B side=sell qty=100 price=10.00
        10:01:00 status status=halted
        10:02:00 order id=B firm=C side=buy qty=100 price=10.00
        10:05:00 status status=open
        10:05:00 execution id=B qty=100 price=10.00
        10:05:00 execution id=S2 qty=100 price=10.00
    """
    assert audit(tmp_path, lines)[0] == [("out-of-turn", "S1")]


def test_a_reopening_beyond_the_collars_is_no_accusation(tmp_path):
    """A halt that is extended has wider collars, which the log does not give."""
    lines = """
        10:01:00 status status=halted
        10:02:00 order id=S firm=A side=sell qty=100 price=12.00
        10:02:01 order id=B firm=C side=buy qty=100 price=12.50
        10:15:00 status status=open
        10:15:00 execution id=B qty=100 price=12.20
        10:15:00 execution id=S qty=100 price=12.20
    """
    assert audit(tmp_path, lines) == ([], 0)
