"""A feed, re-matched under a rulebook."""

from ruletape.projections.book.outcomes import Fill
from ruletape.schemas.records import (
    FeedAdd,
    FeedCancel,
    FeedClear,
    FeedExecute,
    FeedReplace,
    FeedTrade,
    Order,
    Quote,
)
from ruletape.units import CENT, DOLLAR

from support.engine import Engine

TEN = 10 * DOLLAR
PRO_RATA = 'allocation = "pro-rata"'


def bids(*sizes, overlay=""):
    """Return an engine with bids a, b... of these sizes at $10."""
    engine = Engine("XNAS", overlay)
    assert not engine.apply(*(FeedAdd(0, "abc"[at], "buy", n, TEN) for at, n in enumerate(sizes)))
    return engine


def line(engine):
    return [(order_id, qty) for order_id, qty, _, _ in engine.queue("buy")]


def test_an_execution_implies_one_marked_taker_of_no_known_firm():
    engine = bids(100)
    taker, maker = engine.outcomes(FeedExecute(0, "a", 60))
    assert isinstance(taker, Fill) and taker.inferred and not maker.inferred
    assert (taker.order_id, taker.firm, taker.side, taker.role) == (
        "inferred-2",
        "",
        "sell",
        "remove",
    )
    assert (maker.order_id, maker.qty, maker.price) == ("a", 60, TEN)
    assert line(engine) == [("a", 40)]


def test_no_away_quote_holds_back_what_the_feed_shows_to_have_happened():
    engine = Engine("XNAS")
    events = Quote(0, TEN + CENT, TEN), FeedAdd(0, "a", "buy", 100, TEN), FeedExecute(0, "a", 100)
    assert engine.apply(*events) == [("trade", "inferred-3", "a", 100, TEN)]


def test_an_execution_out_of_priority_fills_by_the_rules_and_is_a_finding():
    engine = bids(100, 100)
    assert engine.apply(FeedExecute(0, "b", 100)) == [
        ("trade", "inferred-3", "a", 100, TEN),
        ("finding", "b", "out-of-priority"),
    ]
    assert line(engine) == [("b", 100)]
    assert engine.apply(FeedCancel(0, "a")) == [("cancel", "b", 100, "leftover")]
    assert engine.apply(FeedCancel(0, "a")) == [("finding", "a", "unknown-id")]


def test_the_feeds_last_cancel_takes_all_that_the_rules_left():
    engine = bids(300, 100, overlay=PRO_RATA)
    engine.apply(FeedExecute(0, "a", 200))
    assert line(engine) == [("a", 150), ("b", 50)]
    engine.apply(FeedCancel(0, "a", 100), FeedCancel(0, "b", 30))
    assert line(engine) == [("b", 20)]


def test_unknown_and_duplicate_ids_are_findings_and_change_nothing():
    engine = bids(100)
    odd = [FeedCancel(0, "x"), FeedExecute(0, "x", 10), FeedReplace(0, "x", "y", 10, TEN)]
    assert engine.apply(*odd) == [("finding", "x", "unknown-id")] * 3
    assert engine.apply(FeedAdd(0, "a", "sell", 5, TEN)) == [("finding", "a", "duplicate-id")]
    assert line(engine) == [("a", 100)]


def test_a_replace_keeps_its_place_only_with_the_same_id_and_price_and_no_more_shares():
    engine = bids(100, 100, 100)
    engine.apply(FeedReplace(0, "a", "", 50, TEN))
    assert line(engine) == [("a", 50), ("b", 100), ("c", 100)]
    engine.apply(FeedReplace(0, "a", "d", 40, TEN), FeedReplace(0, "b", "", 101, TEN))
    assert line(engine) == [("c", 100), ("d", 40), ("b", 101)]


def test_an_add_that_meets_the_book_trades_and_is_a_finding():
    assert bids(100).apply(FeedAdd(0, "s", "sell", 30, TEN - CENT)) == [
        ("finding", "s", "crossed-book"),
        ("trade", "s", "a", 30, TEN),
    ]


def test_auction_executions_and_hidden_trades_imply_no_taker():
    engine = bids(100)
    assert not engine.apply(FeedExecute(0, "a", 30, auction=True), FeedTrade(0, 50, TEN))
    assert line(engine) == [("a", 70)]


def test_clearing_takes_the_feeds_orders_and_leaves_members_own():
    engine = bids(100, 100)
    engine.apply(Order(0, "mine", "buy", 10, TEN), FeedClear(0))
    assert line(engine) == [("mine", 10)]
    assert not engine.apply(FeedAdd(0, "a", "buy", 5, TEN))


def test_an_order_that_the_rules_reject_is_still_known_to_the_feed():
    engine = bids(100, overlay='ticks.above = "0.05"')
    assert engine.apply(FeedAdd(0, "b", "buy", 100, TEN - CENT)) == [
        ("reject", "b", "order", "off-tick")
    ]
    assert engine.apply(FeedExecute(0, "b", 30)) == [
        ("trade", "inferred-3", "a", 30, TEN),
        ("finding", "b", "out-of-priority"),
    ]
    assert not engine.apply(FeedReplace(0, "b", "c", 70, TEN))
    assert line(engine) == [("a", 70), ("c", 70)]
