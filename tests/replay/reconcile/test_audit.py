import pytest

from ruletape.replay.reconcile.audit import reconcile_log

from support.histories import import_lines

TRADE = """
10:00:01 order id=S firm=A side=sell qty=300 price=10
10:00:02 order id=B firm=B side=buy qty=300 price=10
"""


@pytest.fixture
def reconcile(tmp_path):
    return lambda lines, venue="IEXG": reconcile_log(
        import_lines(tmp_path / "log.db", lines, venue)
    )


def kinds(result):
    return [(row["kind"], row["order_id"], row["qty"]) for row in result.mismatches]


def test_reports_match_however_they_are_cut_or_stamped(reconcile):
    early = "09:59:59 execution id=S qty=300 price=10 fee_code=ML fee=-0.12"
    late = (
        "10:05 execution id=B qty=100 price=10\n10:05 execution id=B qty=200 price=10 contra_id=S"
    )
    result = reconcile(early + TRADE + late)
    assert (result.recorded, result.matched, result.fees_checked, result.agrees) == (3, 3, 1, True)


@pytest.mark.parametrize(
    "wrong", ["qty=300 price=10.01", "qty=301 price=10", "qty=300 price=10 contra_id=X"]
)
def test_a_report_that_the_rules_do_not_give_is_listed_with_the_fill_that_they_do(reconcile, wrong):
    result = reconcile(f"{TRADE}10:00:03 execution id=B {wrong}")
    assert (result.recorded, result.matched) == (1, 0)
    assert [kind for kind, _, _ in kinds(result)] == ["unrecorded", "not-reproduced"]


def test_one_fill_cannot_match_two_reports(reconcile):
    result = reconcile(TRADE + "10:01 execution id=B qty=300 price=10\n" * 2)
    assert (result.recorded, result.matched) == (2, 1)


def test_overcharges_and_undercharges_are_totalled_apart(reconcile):
    # 300 shares owe $0.30 to take and earn $0.12 to add.
    reports = "10:01 execution id=B qty=300 price=10 fee=0.90\n"
    reports += "10:01 execution id=S qty=300 price=10 fee=-0.15"
    result = reconcile(TRADE + reports)
    assert (result.matched, result.overcharge, result.undercharge) == (2, "0.60", "0.03")
    assert result.assumed_rates == ["fees.TL = 0.0010"]


def test_a_wrong_code_is_charged_at_its_own_rate(reconcile):
    result = reconcile(TRADE + "10:01 execution id=S qty=300 price=10 fee_code=MI")
    assert (kinds(result), result.overcharge) == ([("fee", "S", 300)], "0.42")


def test_a_code_is_not_held_against_codes_of_our_own(reconcile):
    result = reconcile(TRADE + "10:01 execution id=S qty=300 price=10 fee_code=A fee=1", "XNAS")
    assert (result.matched, result.fees_checked, result.agrees) == (1, 0, True)


def test_busts_and_corrections_replace_the_reports_that_they_name(reconcile):
    result = reconcile(
        f"""{TRADE}
        10:01 execution id=B qty=300 price=11 exec_id=1
        10:02 execution id=B qty=300 price=10 exec_id=2 corrects=1
        10:03 execution id=S qty=999 price=10 exec_id=3
        10:04 execution id=S qty=0 price=10 exec_id=4 corrects=3
        10:05 execution id=S qty=0 price=10 exec_id=5 corrects=nothing
        """
    )
    assert (result.recorded, result.matched, result.busted) == (1, 1, 1)
    assert kinds(result) == [("unknown-correction", "S", 0)]


def test_a_feed_counts_hidden_and_auction_trades_apart(reconcile):
    result = reconcile(
        """
        10:00:01 feed-add id=1 side=sell qty=100 price=10
        10:00:02 feed-add id=2 side=sell qty=100 price=10
        10:00:03 feed-execute id=1 qty=50
        10:00:04 feed-execute id=2 qty=10
        10:00:05 feed-execute id=3 qty=10
        10:00:06 feed-trade qty=10 price=9.995
        10:00:07 feed-execute id=2 qty=10 auction=true
        """
    )
    assert (result.recorded, result.matched, result.hidden, result.auction) == (3, 1, 1, 1)
    assert kinds(result) == [("not-reproduced", "2", 10), ("unknown-order", "3", 10)]
