"""Members' orders found on a feed: by id, by terms, or not at all."""

import pytest

from ruletape import InputError, diff_log, explain_order, reconcile_log, replay_log

from support.histories import columns, import_lines

# 11 and 12 offer at 10.01. A buyer of 400 takes both, and its last 100 rest as 13.
FEED = """
10:00:00 feed-add id=10 side=buy qty=500 price=10.00
10:00:01 feed-add id=11 side=sell qty=100 price=10.01
10:00:05 feed-add id=12 side=sell qty=200 price=10.01
10:00:10 feed-execute id=11 qty=100 trade_id=71
10:00:10 feed-execute id=12 qty=200 trade_id=72
10:00:10 feed-add id=13 side=buy qty=100 price=10.01
10:00:20 feed-execute id=13 qty=40 trade_id=73
10:00:30 feed-cancel id=13
"""
BUYER = """
10:00:10.002 order id=B firm=ACME side=buy qty=400 price=10.01
10:00:10.003 execution id=B qty=300 price=10.01
10:00:20.002 execution id=B qty=40 price=10.01
10:00:30.002 cancel id=B
"""
UNLINKED = {"ARCX": {"feed": {"link": False}}}


@pytest.fixture
def log_of(tmp_path):
    def imported(*sources):
        for lines in sources:
            import_lines(tmp_path / "log.db", lines, "ARCX")
        return tmp_path / "log.db"

    return imported


def fills(log, firm="ACME", rules=None):
    summary = replay_log(log, rules, out=log.with_name("out.db"))
    rows = columns(log.with_name("out.db"), "fills", "firm", "order_id", "role", "qty", "inferred")
    return summary, [row[1:] for row in rows if row[0] == firm]


def test_an_order_that_takes_and_then_rests_is_one_order_in_place_of_the_inferred_taker(log_of):
    log = log_of(FEED, BUYER)
    summary, own = fills(log)
    assert (summary.volume, summary.resting, summary.findings) == (340, 1, {})
    assert own == [
        ("13", "remove", 100, False),
        ("13", "remove", 200, False),
        ("13", "add", 40, False),
    ]
    audit = reconcile_log(log, firm="ACME")
    assert (audit.recorded, audit.matched, audit.linking["fills"]["linked"]) == (3, 3, 2)
    names = ("order_id", "feed_id", "qty", "place", "took", "filled", "turn")
    assert [[o[name] for name in names] for o in audit.orders] == [
        ["B", "13", 400, 1, 300, 40, "in-turn"]
    ]
    (story,) = explain_order(log, "B").stories
    assert "It traded 340" in str(story)


def test_without_the_key_the_orders_are_replayed_on_top_of_the_feed_as_before(log_of):
    log = log_of(FEED, "10:00:05.002 order id=S firm=ACME side=sell qty=200 price=10.01")
    # Doubled, S is still offered when 13 arrives and takes 100 of it, so 13 is not there to be hit.
    assert (replay_log(log).volume, replay_log(log, UNLINKED).volume) == (340, 400)
    with pytest.raises(InputError, match=r"differ in feed\.link"):
        diff_log(log, old=UNLINKED, new="historic")


def test_a_study_can_ask_what_the_firms_orders_would_have_done_as_alo(log_of, tmp_path):
    adopt = {"percent": 100, "where": {"firm": "ACME"}, "set": {"flags": "alo"}}
    rules = {"ARCX": {"flow": {"adopt": [adopt]}}}
    log = log_of(FEED, BUYER)
    # It does not take at its limit. Once the offers have gone it bids 10.01, and is hit for 40.
    assert fills(log, rules=rules)[1] == [("13", "add", 40, False)]
    diff = diff_log(log, old="historic", new=rules).to_json()
    assert (diff["trust"]["recorded"], diff["trust"]["reproduced"]) == (3, 3)
    assert (diff["old"]["volume"], diff["new"]["volume"]) == (340, 40)


def test_an_ioc_keeps_its_own_id_and_size_but_not_what_it_took_from_hidden_orders(log_of):
    feed = """
    10:00:01 feed-add id=1 side=sell qty=100 price=10.01
    10:00:02 feed-add id=2 side=sell qty=100 price=10.03
    10:00:03 feed-trade qty=50 price=10.00
    10:00:03 feed-execute id=1 qty=100
    """
    own = """
    10:00:03.1 order id=2 firm=ACME side=buy qty=500 price=10.02 tif=ioc
    10:00:03.1 execution id=2 qty=50 price=10.00
    10:00:03.1 execution id=2 qty=100 price=10.01
    """
    log = log_of(feed, own)
    assert fills(log)[1] == [("ACME:2", "remove", 100, False)]
    assert columns(log.with_name("out.db"), "cancels", "order_id", "qty") == [("ACME:2", 350)]
    audit = reconcile_log(log)
    assert (audit.recorded, audit.matched, audit.hidden, audit.incidents) == (1, 1, 1, [])


def test_a_replace_and_a_refill_are_followed_through_their_new_ids(log_of):
    feed = """
    10:00:01 feed-add id=1 side=sell qty=100 price=10.02
    10:00:02 feed-cancel id=1
    10:00:02 feed-add id=2 side=sell qty=100 price=10.01
    10:00:03 feed-execute id=2 qty=100
    10:00:03 feed-add id=3 side=sell qty=100 price=10.01
    10:00:04 feed-execute id=3 qty=100
    10:00:04 feed-add id=4 side=sell qty=100 price=10.01
    """
    own = """
    10:00:01 order id=R firm=ACME side=sell qty=300 display=100 price=10.02 venue_id=001
    10:00:02 replace id=R new_id=R2 qty=300 price=10.01 venue_id=2
    10:00:03 execution id=R2 qty=100 price=10.01 venue_id=2
    10:00:04 execution id=R2 qty=100 price=10.01 venue_id=3
    """
    log = log_of(feed, own)
    assert fills(log)[1] == [("2", "add", 100, False), ("3", "add", 100, False)]
    assert columns(log.with_name("out.db"), "resting", "order_id", "firm") == [("4", "ACME")]


def test_an_order_that_two_on_the_feed_fit_is_left_out_and_reported(log_of):
    feed = """
    10:00:01.1 feed-add id=1 side=buy qty=100 price=10
    10:00:01.3 feed-add id=2 side=buy qty=100 price=10
    """
    log = log_of(feed, "10:00:01.11 order id=B firm=ACME side=buy qty=100 price=10")
    summary = replay_log(log)
    assert (summary.resting, summary.findings) == (2, {"not-linked": 1})
    assert any("Not linked to the feed: 1 member's order" in each for each in summary.warnings)
    (row,) = reconcile_log(log).linking["unlinked"]
    assert (row["order_id"], row["reason"]) == ("B", "ambiguous")
    narrow = {"ARCX": {"feed": {"link_milliseconds": 50}}}
    assert reconcile_log(log, narrow, firm="ACME").orders[0]["feed_id"] == "1"


def test_orders_that_never_reached_the_venue_are_added_with_a_warning(log_of):
    summary = replay_log(log_of(FEED, "10:00:02 order id=X firm=ME side=buy qty=7 price=9"))
    assert (summary.resting, summary.findings) == (2, {"added-to-feed": 1})
    assert any("on top of the feed" in each for each in summary.warnings)


def test_a_feed_of_trades_alone_takes_nothing_from_a_log_of_orders(log_of):
    assert replay_log(log_of("10:00:05 feed-trade qty=100 price=10", AS_ORDERS)).volume == 100


def test_an_id_that_agrees_only_by_chance_links_nothing(log_of):
    own = "10:00:07 order id=S firm=ACME side=sell qty=500 price=10.40 venue_id=10"
    audit = reconcile_log(log_of(FEED, own))
    assert audit.linking["orders"]["not_linked"] == {"not-found": 1}


def test_a_fill_that_the_feed_lacks_is_unchecked_and_one_that_it_contradicts_is_an_incident(log_of):
    own = """
    10:00:05 order id=S firm=ACME side=sell qty=200 price=10.01 venue_id=12
    10:00:10 execution id=S qty=200 price=10.02 trade_id=72
    10:00:15 execution id=Z firm=ACME qty=9 price=10.05
    """
    audit = reconcile_log(log_of(FEED, own))
    assert (audit.matched, audit.questioned, audit.unchecked) == (2, 1, 1)
    assert [(i["kind"], i["order_id"], i["dollars"]) for i in audit.incidents] == [
        ("wrong-price", "S", "2.00")
    ]


def test_fills_alone_link_their_orders(log_of):
    own = """
    10:00:20 execution id=B firm=ACME qty=40 price=10.01 venue_id=13 trade_id=73
    10:00:10 execution id=T firm=ACME qty=100 price=10.01 venue_id=99 trade_id=71
    """
    summary, found = fills(log_of(FEED, own))
    assert (summary.volume, found) == (340, [("T", "remove", 100, False), ("13", "add", 40, False)])


JUMPED = """
10:00:01 feed-add id=1 side=sell qty=100 price=10
10:00:03 feed-add id=2 side=sell qty=100 price=10 firm=OTHER
10:00:05 feed-execute id=2 qty=100
"""
AS_ORDERS = """
10:00:01 order id=S firm=ACME side=sell qty=100 price=10
10:00:03 order id=2 firm=OTHER side=sell qty=100 price=10
10:00:05 order id=T firm=THIRD side=buy qty=100 price=10
10:00:05 execution id=T qty=100 price=10 contra_id=2
10:00:05 execution id=2 qty=100 price=10 contra_id=T
"""


@pytest.mark.parametrize("sources", [(JUMPED, AS_ORDERS.splitlines()[1]), (AS_ORDERS,)])
def test_a_firm_sees_that_it_was_passed_over(log_of, sources):
    log = log_of(*sources)
    for firm, expected in {
        "ACME": (1, 0, "passed-over"),
        "OTHER": (2, 100, "ahead-of-turn"),
    }.items():
        audit = reconcile_log(log, firm=firm)
        ((order,), (incident,)) = audit.orders, audit.incidents
        assert (order["place"], order["qty_ahead"], order["turn"]) == expected
        assert order["incident"] == incident["incident"]
    with pytest.raises(InputError, match="no order or fill of 'ACNE'"):
        reconcile_log(log, firm="ACNE")
