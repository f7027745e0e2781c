"""Pegs that move as a group end up exactly where they would have, moving one by one."""

from random import Random

import pytest

from ruletape.projections.matching.resting import RestingOrders
from ruletape.schemas.records import (
    Bands,
    Cancel,
    Order,
    Quote,
    Reduce,
    Replace,
    ShortSales,
    Status,
)
from ruletape.units import CENT, DOLLAR

from support.engine import LONG, Engine

TEN = 10 * DOLLAR
PEGS = {
    "ARCX": [("midpoint",), ("primary-peg",), ("midpoint", "alo")],
    "IEXG": [("midpoint",), ("primary-peg",), ("discretionary-peg",)],
}


def crowded_flow(seed, venue):
    """Many pegs, with limits that the quote keeps passing, and a few other orders among them."""
    random, ids = Random(seed), ["none"]
    pegs = random.sample(PEGS[venue], random.choice([1, 1, 2, 3]))
    sides = random.choice([["buy"], ["buy"] * 6 + ["short"], ["buy", "sell", "short"]])
    unlimited = random.choice([1, 8, 30])

    def price():
        return TEN + CENT * random.randrange(8)

    def order(side, limit, **terms):
        ids.append(f"o{len(ids)}")
        return Order(0, ids[-1], side, random.choice([100, 200]), limit, **terms)

    def peg():
        limit = random.choice([price() for _ in range(8)] + [None] * unlimited)
        return order(random.choice(sides), limit, flags=random.choice(pegs))

    def other():
        terms = random.choice([{"display": 0}, {"flags": ("non-routable",)}, {"tif": "ioc"}, {}])
        return order(random.choice(["buy", "sell"]), price(), **terms)

    def quote():
        bid = price()
        return Quote(0, bid, bid + CENT * random.choice([-1, 0, 1, 2, 2, 3, 4]))

    makers = {
        peg: 30,
        quote: 40,
        other: random.choice([1, 8]),
        lambda: Cancel(0, random.choice(ids)): 4,
        lambda: Reduce(0, random.choice(ids), 50): 2,
        lambda: Replace(0, random.choice(ids), price=price() + 2 * CENT): 6,
        lambda: Bands(0, TEN, price()): random.choice([0, 2]),
        lambda: ShortSales(0, random.choice(["restricted", "free"])): random.choice([0, 2]),
        lambda: Status(0, random.choice(["halted", "open", "open"])): random.choice([0, 3]),
    }
    return [random.choices([*makers], [*makers.values()])[0]() for _ in range(150)]


def state(engine):
    orders = engine.rematch.venue.orders.by_id.values()
    by_time = sorted(filter(None, (order.best_part() for order in orders)), key=lambda p: p.time)
    sides = [engine.book.bids, engine.book.asks]
    levels = [side.level(depth) for side in sides for depth in range(side.depth())]
    return (
        [engine.queue("buy"), engine.queue("sell"), [side.shown(9) for side in sides]],
        [(part.order.id, part.working, part.display) for part in by_time],
        [(level.price, level.working_qty, level.shown_qty) for level in levels],
    )


@pytest.mark.parametrize("venue", PEGS)
def test_groups_change_no_outcome_price_or_working_time(venue):
    """A traced book reports every move, and so never groups."""
    largest = 0
    for seed in range(15 * LONG):
        grouped, singly = Engine(venue), Engine(venue, tracing=True)
        for number, event in enumerate(crowded_flow(seed, venue)):
            where = f"seed {seed}, event {number}: {event}"
            assert grouped.apply(event) == singly.apply(event), where
            assert state(grouped) == state(singly), where
        parts = [order.best_part() for order in grouped.rematch.venue.orders.by_id.values()]
        largest = max([largest, *(len(part.group.parts) for part in parts if part and part.group)])
    assert largest > 10


@pytest.mark.parametrize(("venue", "pegs"), PEGS.items())
def test_a_quote_places_no_peg_by_itself_but_those_that_meet_their_limits(venue, pegs, monkeypatch):
    engine, placed, place = Engine(venue), [], RestingOrders._place
    quotes = [Quote(0, TEN + step * CENT, TEN + (step + 4) * CENT) for step in (0, 3)]
    orders = [Order(0, f"P{n}", "buy", 100, 11 * DOLLAR, flags=pegs[n % 3]) for n in range(90)]
    orders[45].price = TEN + 3 * CENT
    engine.apply(quotes[0], *orders, quotes[1], quotes[0])
    monkeypatch.setattr(
        RestingOrders, "_place", lambda *args: placed.append(args[1].order.id) or place(*args)
    )
    engine.apply(*[quotes[1], quotes[0]] * 5, Quote(0), quotes[1])
    assert set(placed) <= {"P45"}
    assert engine.resting()["P0"].working_price == TEN + 5 * CENT
    assert engine.resting()["P45"].working_price == TEN + 3 * CENT


def test_pegs_that_share_a_limit_stop_at_it_as_one():
    engine = Engine("IEXG")
    quotes = [Quote(0, TEN + step * CENT, TEN + (step + 4) * CENT) for step in range(3)]
    limits = [TEN + CENT * (2 + n % 3) for n in range(60)]
    orders = [Order(0, f"P{n}", "buy", 100, at, flags=("midpoint",)) for n, at in enumerate(limits)]
    engine.apply(quotes[0], *orders, *quotes * 3)
    parts = [order.reserve for order in engine.rematch.venue.orders.by_id.values()]
    assert [part.working for part in parts] == limits
    assert [len(part.group.parts) for part in parts if part.order.limit > limits[0]] == [20] * 40
