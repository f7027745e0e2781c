"""A feed's book as it was, with no rules applied."""

from collections import Counter
from random import Random

from ruletape.projections.book.rebuild import Rebuild
from ruletape.schemas.records import FeedAdd, FeedCancel, FeedClear, FeedExecute, FeedReplace

from support.engine import LONG, Engine, queue


def rebuilt(*events):
    rebuild = Rebuild("")
    for event in events:
        rebuild.apply(event)
    return rebuild


def test_a_crossed_book_stays_crossed_and_other_series_stay_out():
    other = FeedAdd(0, "c", "buy", 1, 9, series="ABC241220C00050000")
    book = rebuilt(FeedAdd(0, "a", "buy", 10, 7), FeedAdd(0, "b", "sell", 20, 5), other).book
    assert (book.bids.shown(5), book.asks.shown(5)) == ([(7, 10)], [(5, 20)])


def random_feed(seed, price_unit=1):
    """Return messages over so few ids that many are unknown or duplicate."""
    choose = Random(seed).choice
    for _ in range(200):
        name, qty, price = choose("abcdefgh"), choose([10, 20, 50]), choose([1, 2, 3]) * price_unit
        add = FeedAdd(0, name, choose(["buy", "sell"]), qty, price)
        others = [
            FeedCancel(0, name, choose([0, qty])),
            FeedExecute(0, name, qty, auction=choose([False, False, True])),
            FeedReplace(0, name, choose(["", "", "a", "z"]), qty, price),
        ]
        yield choose([add] * 20 + others * 8 + [FeedClear(0)])


def apply_naively(orders, odd, event):
    """`orders` maps an id to [side, qty, price], in the order of arrival."""
    if isinstance(event, FeedClear):
        orders.clear()
    elif isinstance(event, FeedAdd):
        odd["duplicate"] += event.id in orders
        orders.setdefault(event.id, [event.side, event.qty, event.price])
    elif event.id not in orders:
        odd["unknown"] += 1
    elif isinstance(event, FeedReplace):
        side, qty, price = orders[event.id]
        new_id = event.new_id or event.id
        if (new_id, event.price) != (event.id, price) or event.qty > qty:
            del orders[event.id]
            apply_naively(orders, odd, FeedAdd(0, new_id, side, event.qty, event.price))
        else:
            orders[event.id][1] = event.qty
    elif 0 < event.qty < orders[event.id][1]:
        orders[event.id][1] -= event.qty
    else:
        del orders[event.id]


def test_queues_and_counts_of_odd_messages_match_a_naive_rebuild():
    for seed in range(20 * LONG):
        rebuild, orders, odd = Rebuild(""), {}, Counter()
        for event in random_feed(seed):
            rebuild.apply(event)
            apply_naively(orders, odd, event)
            for side in ("buy", "sell"):
                rows = [(id, qty, px, px) for id, (own, qty, px) in orders.items() if own == side]
                rows.sort(key=lambda row: row[2], reverse=side == "buy")
                assert queue(rebuild.book, side) == rows, f"seed {seed}: {event}"
        assert (rebuild.unknown_ids, rebuild.duplicate_ids) == (odd["unknown"], odd["duplicate"])


def test_rematching_the_same_nonsense_never_crosses_the_book_or_outlives_a_clear():
    for seed in range(20 * LONG):
        engine = Engine("XNAS", 'ticks.above = "2"\nallocation = "pro-rata"' if seed % 2 else "")
        for event in random_feed(seed, 10**9):
            engine.apply(event)
            bids, asks = engine.queue("buy"), engine.queue("sell")
            assert not (bids and asks) or bids[0][2] < asks[0][2], f"seed {seed}: {event}"
        engine.apply(FeedClear(0))
        assert not engine.rematch.venue.orders.by_id, f"seed {seed}"
