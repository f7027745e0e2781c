import json

from ruletape.replay.diff.study import diff_log

from support.explaining import ALO_RESERVES, history, overlay


def test_market_quality_matches_a_calculation_by_hand(tmp_path):
    log = history(
        tmp_path,
        """
        10:00:00 order id=B1 firm=BEE side=buy qty=300 price=10.00
        10:00:10 order id=S1 firm=ESS side=sell qty=200 price=10.10
        10:00:20 order id=R1 firm=ARR side=buy qty=500 price=10.04 display=100 flags=alo
        10:00:30 order id=T1 firm=TEE side=sell qty=100 price=10.00 capacity=customer
        10:00:50 clock
        """,
    )
    impact = diff_log(log, change=ALO_RESERVES).impact
    names = ("quoted_spread", "depth", "effective_spread")
    # Two-sided for 40 s. Old: 10 cents wide throughout; 500 deep for 20 s and then 400. T1 sells
    # at 10.00 against a middle of 10.05.
    assert [impact["total"]["old"][name] for name in names] == ["0.10", "450.00", "0.10"]
    # New: 10 cents and 500 for 10 s, then 6 cents and 300. T1 sells at 10.04 against 10.07.
    assert [impact["total"]["new"][name] for name in names] == ["0.07", "350.00", "0.06"]
    names = ("orders", "rejected", "volume", "fill_rate")
    assert [impact["total"]["old"][name] for name in names] == [3, 1, 100, "0.333333"]
    assert [impact["total"]["new"][name] for name in names] == [4, 0, 100, "0.181818"]
    rates = {r["firm"]: (r["old"]["fill_rate"], r["new"]["fill_rate"]) for r in impact["by_firm"]}
    assert rates["ARR"] == (None, "0.200000")
    assert rates["BEE"] == ("0.333333", "0.000000")
    assert [row["capacity"] for row in impact["by_capacity"]] == ["customer", "firm"]


def test_averages_are_weighted_across_streams_and_not_averaged_again(tmp_path):
    log = history(
        tmp_path,
        """
        10:00:00 order id=B side=buy qty=100 price=10.00
        10:00:00 order id=S side=sell qty=100 price=10.01
        10:00:10 clock
        10:00:00 order id=B side=buy qty=100 price=10.00 symbol=ZZZ
        10:00:00 order id=S side=sell qty=100 price=10.05 symbol=ZZZ
        10:00:30 clock symbol=ZZZ
        10:00:00 clock symbol=IDLE
        """,
    )
    impact = diff_log(log, change=ALO_RESERVES).impact
    spreads = {row["symbol"]: row["new"]["quoted_spread"] for row in impact["by_symbol"]}
    assert spreads == {"IDLE": None, "XYZ": "0.01", "ZZZ": "0.05"}
    assert impact["by_day"][0]["new"]["quoted_spread"] == "0.04"
    assert impact["total"]["new"]["effective_spread"] is None


def test_a_change_from_an_unknown_fee_is_unknown(tmp_path, cli):
    lines = """
    10:00:00 order id=B firm=BEE side=buy qty=100 price=10
    10:00:01 order id=S firm=ESS side=sell qty=100 price=10
    """
    log = history(tmp_path, lines, "XNAS")
    versions = overlay(tmp_path, '[XNAS.fees]\nREMOVE = "0.0030"')
    words = ["diff", log, "--old", versions["old"], "--new", versions["new"]]
    summary = json.loads(cli(*words, "--json").output)
    fees = {r["firm"]: (r["old"]["net"], r["new"]["net"]) for r in summary["impact"]["by_firm"]}
    assert fees == {"BEE": (None, None), "ESS": (None, "0.30")}
    assert summary["unpriced_changed"] == 1
    assert "unknown -> $0.30 (change: +$0.30 + unknown)" in cli(*words).output
