"""Studies on real order flow, against figures worked out here from the files alone."""

import csv
from collections import Counter
from decimal import Decimal

import pytest

from ruletape import ImportOptions, diff_log, import_files, replay_log

NICKEL = 500  # LOBSTER's prices are in ten-thousandths of a dollar.
DELAY = {"XNAS.delay.taker_microseconds": 350}


def spread_of(path, tick=1, lot=1):
    """Rebuild a LOBSTER book, with orders rounded away to `tick`, and average its width by time.

    The width is between the prices at which size, summed from the best, reaches `lot`.
    """
    sides, orders, weighted, elapsed, since = {1: Counter(), -1: Counter()}, {}, 0, 0, None
    width = None
    with path.open() as file:
        for time, kind, order_id, size, price, sign in csv.reader(file):
            if width is not None:
                elapsed += float(time) - since
                weighted += (float(time) - since) * width
            since = float(time)
            if kind == "1":
                orders[order_id] = sides[int(sign)], int(sign) * int(price) // tick * tick
            if kind in "1234" and order_id in orders:
                side, level = orders[order_id]
                side[level] += int(size) if kind == "1" else -int(size)
                if not side[level]:
                    del side[level]
                reached = [reach(side, lot) for side in sides.values()]
                width = None if None in reached else -sum(reached)
    return weighted / elapsed / 10_000


def reach(side, lot):
    best = max(side, default=None)
    if best is None or side[best] >= lot:
        return best
    for level in sorted(side, reverse=True):
        lot -= side[level]
        if lot <= 0:
            return level
    return None


@pytest.fixture(scope="module")
def aapl(samples, tmp_path_factory):
    (messages,) = samples.glob("lobster/AAPL*message_50.csv")
    log = tmp_path_factory.mktemp("aapl") / "log.db"
    import_files(log, [messages])
    return log, messages


@pytest.fixture(scope="module")
def lots(aapl):
    """Its old side is history."""
    return diff_log(aapl[0], change="34-101070/round-lots", jobs=1)


@pytest.fixture(scope="module")
def pro_rata_and_nickel(aapl):
    """One pass measures two studies: the stock is quoted throughout, so the time is the same."""
    pro_rata = {"XNAS": {"allocation": "pro-rata"}}
    return diff_log(aapl[0], old=pro_rata, new="historic,+34-74892", jobs=1)


def both(summary, name):
    return [float(summary.impact["total"][side][name]) for side in ("old", "new")]


def test_the_pilots_nickel_rejects_nothing_widens_the_spread_and_deepens_the_touch(
    aapl, lots, pro_rata_and_nickel
):
    history, nickel = lots.old, pro_rata_and_nickel.new
    assert pro_rata_and_nickel.measured["quoted_ns"] == lots.measured["quoted_ns"]
    assert nickel.rejects == 0
    assert nickel.volume == pytest.approx(history.volume, rel=0.02)
    spread = both(pro_rata_and_nickel, "quoted_spread")[1]
    # The rebuild here lacks the 80 orders that the file never adds, which costs it a little.
    assert spread == pytest.approx(spread_of(aapl[1], NICKEL), rel=5e-3)
    assert spread == pytest.approx(0.2320, abs=5e-5)
    assert both(pro_rata_and_nickel, "depth")[1] > 1.5 * both(lots, "depth")[0]


def test_pro_rata_keeps_the_recorded_spread(lots, pro_rata_and_nickel):
    assert pro_rata_and_nickel.old.fills > lots.old.fills + 1000
    spreads = [both(summary, "quoted_spread")[0] for summary in (lots, pro_rata_and_nickel)]
    assert spreads == pytest.approx([0.1950, 0.1950], abs=5e-5)


def test_round_lots_of_forty_narrow_the_round_lot_spread(aapl, lots):
    spreads = both(lots, "round_lot_spread")
    assert spreads == pytest.approx([0.2268, 0.2147], abs=5e-5)
    assert spreads[1] == pytest.approx(spread_of(aapl[1], lot=40), rel=5e-3)
    assert (lots.differences, lots.verdict) == (0, "measures-only")


def test_the_old_side_reproduces_nearly_all_that_was_visible_and_a_third_was_not(lots):
    trust = lots.trust
    assert trust["recorded"] == 4067 and trust["reproduced"] >= 4008
    assert round(100 * trust["hidden_qty"] / (trust["hidden_qty"] + trust["visible_qty"])) == 34


def test_a_thin_stocks_spread_widens_under_the_nickel_and_not_under_a_delay(samples, tmp_path):
    import_files(tmp_path / "log.db", [samples / "databento/XNAS_ARL_2025-07-17.mbo.csv"])
    summary = diff_log(tmp_path / "log.db", change="34-74892")
    assert both(summary, "quoted_spread") == pytest.approx([0.7465, 0.783], abs=1e-4)
    delayed = diff_log(tmp_path / "log.db", old="historic", new=DELAY)
    assert delayed.new.volume == delayed.old.volume
    before, after = both(delayed, "effective_spread")
    assert after == pytest.approx(before, rel=0.05)


def test_alo_reserve_orders_on_nyse_chicago_show_less_as_more_adopt(samples, tmp_path):
    log, files = tmp_path / "log.db", list(samples.glob("databento/dbeq-basic*"))
    import_files(log, files, ImportOptions(venue="XCHI", symbols=("GOOG",)))
    summary = diff_log(log, change="SR-NYSECHX-2023-21", adopt=[10, 50], jobs=1)
    depths = [Decimal(each.impact["total"]["new"]["depth"]) for _, each in summary.sweep]
    assert Decimal(summary.impact["total"]["old"]["depth"]) > depths[0] > depths[1]
    assert summary.old.digest == replay_log(log, jobs=1).digest
