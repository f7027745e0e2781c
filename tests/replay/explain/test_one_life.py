import json
import sqlite3
from contextlib import closing

import pytest

from ruletape.errors import InputError
from ruletape.events.streams import Selection
from ruletape.replay import explain
from ruletape.replay.explain import explain_order
from ruletape.schemas.records import Cancel, FeedAdd, FeedCancel, FeedExecute, FeedReplace, Order
from ruletape.units import CENT

from support.explaining import history
from support.importing import OPEN_NS
from support.logs import append_events


def lives(log, order_id, **options):
    return explain_order(log, order_id, **options).to_json()["orders"]


def said(life, *kinds):
    return [(step["record"], step["text"]) for step in life["steps"] if step["kind"] in kinds]


def test_a_repricing_names_the_quote_that_caused_it_and_its_paragraph(tmp_path):
    log = history(
        tmp_path,
        """
        10:00:00 quote bid=10.00 ask=10.05
        10:00:01 order id=S1 side=sell qty=100 price=10.07
        10:00:02 order id=A1 firm=ACME side=buy qty=200 price=10.09 flags=alo
        10:00:03 quote bid=10.00 ask=10.10
        """,
    )
    (life,) = lives(log, "A1")
    assert said(life, "event", "market", "rest", "fill", "reprice") == [
        (3, "Order A1 arrives from ACME: buy 200 at $10.09, day, flagged alo."),
        (
            3,
            "The book shows no bid and 100 offered at $10.07; "
            "the away quote is $10.00 bid, $10.05 offered.",
        ),
        (3, "200 rests, working at $10.05 and displayed at $10.04."),
        (4, "The away quote becomes $10.00 bid, $10.10 offered."),
        (4, "Buys 100 at $10.07 with S1, removing liquidity."),
        (4, "100 is repriced, now displayed at $10.09."),
    ]
    assert {step["file"] for step in life["steps"]} == {"source-1.jsonl"}
    for step in life["steps"]:
        if step["kind"] in ("rest", "fill", "reprice"):
            assert "7.31E(e)(2)" in step["rules"][0]["cite"]
    assert life["ending"].startswith("100 is still open after the last event, displayed at $10.09")


def test_a_reserve_order_is_refilled_reduced_and_cancelled(tmp_path):
    log = history(
        tmp_path,
        """
        10:00:01 order id=R1 side=buy qty=500 price=10.02 display=100
        10:00:02 order id=S1 side=sell qty=100 price=10.02
        10:00:03 reduce id=R1 qty=250
        10:00:04 cancel id=R1
        10:00:05 cancel id=R1
        """,
    )
    (life,) = lives(log, "R1")
    assert said(life, "refill", "reduce", "cancel", "reject") == [
        (2, "100 is refilled from its reserve, displayed at $10.02."),
        (3, "Reduced to 250."),
        (4, "The 250 left is cancelled."),
        (5, "The cancel is rejected (unknown-id)."),
    ]
    assert life["ending"].startswith("Cancelled as asked. It traded 100;")


TRADE = """
10:00:01 order id=S1 side=sell qty=100 price=10.03
10:00:02 order id=B1 side=buy qty=100 price=10.03
10:00:03 execution id=B1 qty=100 price=10.03 fee_code=TL fee=0.25
"""


def test_an_assumed_rate_is_called_assumed_and_a_recorded_execution_is_told(tmp_path, cli):
    log = history(tmp_path, TRADE, "IEXG", "2024-03-01")
    text = cli("explain", log, "B1").output
    assert "Fee code TL: a fee of $0.10.\n      [IEX Fee Schedule (assumed)]" in text
    assert "source-1.jsonl, record 3\n  The venue records an execution of B1" in text
    assert "100 at $10.03, code TL, fee $0.25" in text
    assert (
        "a rebate of $0.04.\n      [IEX Fee Schedule, March 2024]"
        in cli("explain", log, "S1").output
    )


def test_an_unknown_fee_is_not_told_as_zero(tmp_path):
    (life,) = lives(history(tmp_path, TRADE, "XNAS"), "B1")
    assert life["ending"] == "Filled. It traded 100; its fees are unknown."


@pytest.mark.parametrize("asked", ["A", "B", "C"])
def test_replaces_are_followed_forwards_and_back(tmp_path, asked):
    log = history(
        tmp_path,
        """
        10:00:00 order id=A side=sell qty=7 price=11 tif=ioc
        10:00:01 order id=A side=buy qty=300 price=10.01
        10:00:02 replace id=A new_id=B qty=200 price=10.01
        10:00:03 replace id=B new_id=X qty=200 price=10.015
        10:00:04 replace id=B new_id=C qty=400 price=10.02
        10:00:05 order id=S side=sell qty=400 price=10.02
        """,
    )
    *others, life = lives(log, asked)
    assert len(others) == (asked == "A")
    assert [record for record, _ in said(life, "event")] == [2, 3, 4, 5, 6]
    assert said(life, "reject") == [(4, "The replace is rejected (off-tick).")]
    assert life["ending"].startswith("Filled. It traded 400;")


def test_each_use_of_an_id_is_a_life_of_its_own(tmp_path):
    log = history(
        tmp_path,
        """
        10:00:01 order id=A side=buy qty=100 price=10.01
        10:00:02 order id=A side=buy qty=200 price=10.02
        10:00:03 cancel id=A
        10:00:04 order id=A side=buy qty=300 price=10.03
        10:00:05 order id=A side=buy qty=400 price=10.04 symbol=ZZZ
        """,
    )
    found = lives(log, "A")
    assert [[record for record, _ in said(life, "event")] for life in found] == [
        [1, 3],
        [2],
        [4],
        [5],
    ]
    assert found[1]["ending"].startswith("Rejected (duplicate-id).")
    assert [life["symbol"] for life in lives(log, "A", selection=Selection(symbols=("ZZZ",)))] == [
        "ZZZ"
    ]


def test_an_id_in_very_many_streams_asks_for_a_filter(tmp_path, cli):
    lines = (f"10:00:01 order id=1 side=buy qty=1 price=1 symbol=S{n:02}" for n in range(30))
    log = history(tmp_path, "\n".join(lines))
    error = cli("explain", log, "1", status=2).output
    assert "--symbol" in error and "XASE/2023-10-02/S00" in error
    assert "S29 on XASE" in cli("explain", log, "1", "--symbol", "S29").output


def test_an_id_reused_very_often_says_how_many_are_untold(tmp_path):
    log = history(tmp_path, "10:00:01 order id=1 side=buy qty=1 price=1 tif=ioc\n" * 130)
    explanation = explain_order(log, "1")
    assert (len(explanation.stories), explanation.untold) == (100, 30)


def test_a_very_long_life_keeps_both_ends_and_counts_the_rest(tmp_path, monkeypatch):
    monkeypatch.setattr(explain, "_KEPT_MOMENTS", 3)
    fills = [f"10:00:02 order id=S{n} side=sell qty=1 price=10" for n in range(20)]
    log = history(tmp_path, "\n".join(["10:00:01 order id=B side=buy qty=20 price=10", *fills]))
    (life,) = lives(log, "B")
    assert [record for record, _ in said(life, "event")] == [1, 2, 3, 19, 20, 21]
    assert life["skipped"] == 15
    assert life["ending"].startswith("Filled. It traded 20;")


def test_either_side_of_a_cross_is_told_whether_it_trades_or_not(tmp_path):
    series = "symbol=XYZ241220C00050000"
    log = history(
        tmp_path,
        f"""
        10:00:00 quote bid=1.00 ask=1.20 {series}
        10:00:01 cross id=X qty=10 price=1.10 capacity=customer contra_capacity=customer {series}
        """,
        "AMXO",
        "2024-11-01",
    )
    for asked, verb, other in [("X", "Buys", "X/contra"), ("X/contra", "Sells", "X")]:
        (life,) = lives(log, asked, change="SR-NYSEAMER-2023-66")
        assert life["old"]["ending"].startswith("Rejected")
        assert said(life["new"], "fill") == [
            (2, f"{verb} 10 XYZ241220C00050000 at $1.10 with {other}, in a cross.")
        ]


def test_a_timer_is_not_blamed_on_the_order_that_arrives_with_it(tmp_path):
    log = history(
        tmp_path,
        """
        09:30:00 instrument prior_close=10.00
        15:00:00 order id=M side=buy qty=100 tif=close
        15:00:01 order id=L side=sell qty=100 price=10.00 tif=close
        16:00:00 order id=LATE side=sell qty=100 price=11.00
        """,
        "XNYS",
    )
    (life,) = lives(log, "M")
    assert said(life, "rest") == [(2, "100 rests, waiting for the closing auction.")]
    assert said(life, "event")[1:] == [(4, "A timer falls due, before the record cited.")]
    assert said(life, "auction")[0][1].startswith("The closing auction trades 100 at $10.00")


def test_feed_orders_and_those_inferred_from_them(tmp_path):
    log, price = tmp_path / "log.db", 1000 * CENT
    events = [
        FeedAdd(OPEN_NS, "7", "sell", 300, price),
        FeedReplace(OPEN_NS + 1, "7", "8", 200, price + CENT),
        FeedExecute(OPEN_NS + 2, "8", 50),
        FeedCancel(OPEN_NS + 3, "8"),
    ]
    append_events(log, [("XNAS", "XYZ", event) for event in events], batch_events=1)
    (resting,) = lives(log, "8")
    assert said(resting, "event")[0] == (1, "The feed adds order 7: sell 300 at $10.00.")
    assert said(resting, "fill", "cancel") == [
        (3, "Sells 50 at $10.01 with inferred-3, adding liquidity."),
        (4, "The 150 left is cancelled."),
    ]
    (taker,) = lives(log, "inferred-3")
    assert "is inferred: the feed executes 50 of 8" in said(taker, "event")[0][1]
    assert said(taker, "fill") == [(3, "Buys 50 at $10.01 with 8, removing liquidity.")]
    with pytest.raises(InputError, match="no order"):
        explain_order(log, "inferred-2")


def test_a_second_senders_id_is_found_under_its_qualified_name(tmp_path):
    events = [
        Order(OPEN_NS, "1", "buy", 100, 1000 * CENT, sender="ONE"),
        Order(OPEN_NS, "1", "buy", 200, 1000 * CENT, sender="TWO"),
        Cancel(OPEN_NS, "1", sender="TWO"),
    ]
    append_events(tmp_path / "log.db", [("XNAS", "XYZ", event) for event in events])
    (life,) = lives(tmp_path / "log.db", "TWO:1")
    assert said(life, "cancel") == [(3, "The 200 left is cancelled.")]


@pytest.mark.parametrize("order_id", ["nobody", "B", "", "B1/contra", "ACME", "\udcff"])
def test_an_unknown_id_is_an_error(tmp_path, cli, order_id):
    log = history(tmp_path, "10:00:01 order id=B1 firm=ACME side=buy qty=1 price=1")
    assert "Error: " in cli("explain", log, order_id, status=2).output


def test_one_version_cannot_be_mixed_with_two(tmp_path, cli):
    log = history(tmp_path, TRADE)
    cli("explain", log, "B1", "--rules", "latest", "--change", "SR-IEX-2024-04", status=2)
    cli("explain", log, "B1", "--old", "latest", status=2)


def test_damage_after_an_order_has_ended_is_refused_unless_its_stream_is_filtered_out(
    tmp_path, cli
):
    log = tmp_path / "log.db"
    rows = [
        ("XNAS", root, Order(OPEN_NS + n, f"{root}{n}", "buy", 1, CENT, tif="ioc"))
        for root in ("AAA", "ZZZ")
        for n in range(5)
    ]
    append_events(log, rows, batch_events=1)
    with closing(sqlite3.connect(log)) as db, db:
        db.execute("DELETE FROM batches WHERE rowid = (SELECT max(rowid) FROM batches)")
    assert "missing" in cli("explain", log, "ZZZ0", status=1).output
    cli("explain", log, "AAA0", status=1)
    told = json.loads(cli("explain", log, "AAA0", "--symbol", "AAA", "--json").output)
    assert told["orders"][0]["ending"].startswith("Taken off by the rules (unfilled)")
