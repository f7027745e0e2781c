"""A queue that is kept in order of size is shared exactly as one that is walked."""

from collections import Counter
from random import Random

import pytest

from ruletape.projections.matching import allocation
from ruletape.projections.matching.crowd import Crowd
from ruletape.schemas.records import Cancel, FeedAdd, Order, Quote, Reduce, Replace
from ruletape.units import CENT, DOLLAR

from support import options
from support.engine import LONG, Engine

TEN = 10 * DOLLAR
WALKED = 10**9


def crowded_flow(seed):
    """Buyers crowd two prices, the higher of which is sometimes the midpoint."""
    random, ids = Random(seed), ["none"]
    sizes = random.choice([[1, 2, 3], [100], [100, 200, 300, 5000], range(1, 900)])
    conditions = random.choice([[{}], [{}] * 3 + [{"stp": "oldest"}, {"stp": "newest"}]])

    def order(side, qty, **terms):
        terms |= random.choice(conditions) | {"firm": random.choice("ABCDEFGH")}
        ids.append(f"o{len(ids)}")
        capacity = random.choice(["firm"] * 6 + ["customer", "professional"])
        price = TEN + CENT * random.choice([0, 0, 0, 1])
        return Order(0, ids[-1], side, qty, price, capacity=capacity, **terms)

    def maker():
        kinds = [{}] * 6 + [{"display": 0}, {"display": 100}, {"flags": ("midpoint",)}]
        if seed % 3 == 0 and random.random() < 0.03:
            return order("buy", 300, display=0, min_qty=200)
        return order("buy", random.choice(sizes), **random.choice(kinds))

    def taker():
        qty = random.choice([1, 2, 5, 17, random.choice(sizes), 3 * random.choice(sizes)])
        return order("sell", qty, tif="ioc")

    makers = {
        maker: 30,
        taker: 12,
        lambda: Quote(0, TEN, TEN + CENT * random.choice([2, 2, 4])): 2,
        lambda: Cancel(0, random.choice(ids)): 3,
        lambda: Reduce(0, random.choice(ids), 1): 3,
        lambda: Replace(0, random.choice(ids), qty=random.choice(sizes)): 3,
    }
    return [random.choices([*makers], [*makers.values()])[0]() for _ in range(300)]


def both_ways(monkeypatch, venue, overlay, events):
    """Return the outcomes with every queue walked and with none, and how often a crowd shared."""
    calls, shares = Counter(), Crowd.shares

    def counted(*arguments):
        calls["shares"] += 1
        return shares(*arguments)

    runs = []
    with monkeypatch.context() as patch:
        patch.setattr(Crowd, "shares", counted)
        for crowd in (WALKED, 2):
            patch.setattr(allocation, "_CROWD", crowd)
            engine = Engine(venue, overlay)
            runs.append([engine.apply(event) for event in events])
    return *runs, calls["shares"]


@pytest.mark.parametrize("name", ["pro-rata", "customer-pro-rata"])
def test_a_crowd_gets_the_shares_that_walking_the_queue_gives(monkeypatch, name):
    shared = 0
    for seed in range(12 * LONG):
        flow = crowded_flow(seed)
        walked, kept, calls = both_ways(monkeypatch, "ARCX", f'allocation = "{name}"', flow)
        assert kept == walked, seed
        shared += calls
    assert shared > 300


def test_so_do_complex_orders_which_try_the_books_and_put_them_back(monkeypatch):
    shared = 0
    for seed in range(12 * LONG):
        walked, kept, calls = both_ways(monkeypatch, "AMXO", "", list(options.flow(seed, 400)))
        assert kept == walked, seed
        shared += calls
    assert shared > 20


def test_so_do_a_feeds_orders_that_arrive_late_and_keep_their_places(monkeypatch):
    random = Random(1)
    events = []
    for number, reference in enumerate(random.sample(range(100, 999), 80)):
        events.append(FeedAdd(number, str(reference), "buy", 100, TEN))
        events.append(Order(number, f"t{number}", "sell", 3, TEN, tif="ioc"))
    walked, kept, _ = both_ways(monkeypatch, "XNAS", 'allocation = "pro-rata"', events)
    assert kept == walked
    assert sum(map(len, kept)) > 200
