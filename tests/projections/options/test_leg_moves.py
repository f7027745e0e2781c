"""Strategies that sleep through their turns trade exactly as if each had taken every one."""

from random import Random

import pytest

from ruletape.projections.matching.resting import Listener
from ruletape.projections.options import complex_orders
from ruletape.schemas.records import Cancel, Leg, Order
from ruletape.units import CENT

from support.engine import LONG, Engine
from support.options import flow

SERIES = [f"ABC241220C000{strike}000" for strike in range(50, 55)]


class EveryTurn:
    """Whenever a leg settles, each strategy that has it is looked at."""

    def __init__(self):
        self.coming, self.running, self.legs = {}, [], {}

    def any_due(self):
        return bool(self.coming)

    def rested(self, book, order):
        for leg in book.legs:
            if leg.series not in self.legs:
                leg.listener = Listener()
                books = self.legs[leg.series] = {}
                leg.listener.settled = lambda books=books: self.coming.update(books)
            self.legs[leg.series][book] = None
        self.coming[book] = None

    def emptied(self, book):
        for leg in book.legs:
            del self.legs[leg.series][book]

    def next(self):
        if not self.running:
            self.running, self.coming = list(self.coming), {}
        return self.running.pop(0) if self.running else None

    def sleep(self, book):
        pass


def competing_flow(seed):
    """Many strategies wait for the same few legs, whose reserves refill as they are taken."""
    random = Random(seed)
    for number in range(300):
        side, kind = random.choice(["buy", "sell"]), random.random()
        away = -1 if side == "buy" else 1
        if kind < 0.4:
            ratios = random.choice([(1, -1), (1, 1), (1, -2), (2, -2), (1, -2, 1)])
            legs = tuple(map(Leg, ratios, random.sample(SERIES, len(ratios))))
            price = 100 * sum(ratios) + away * random.randint(-6, 3)
            yield Order(number, f"O{number}", side, random.randint(1, 4), price * CENT, legs=legs)
        elif kind < 0.85:
            terms = random.choice([{}, {}, {"display": 2}, {"flags": ("alo",)}])
            price, series = (100 + away * random.randint(-1, 6)) * CENT, random.choice(SERIES)
            qty = random.randint(1, 9)
            yield Order(number, f"O{number}", side, qty, price, series=series, **terms)
        else:
            yield Cancel(number, f"O{number - random.randint(1, 30)}")


@pytest.mark.parametrize("venue", ["ARCO", "AMXO"])
@pytest.mark.parametrize("events", [flow, competing_flow])
def test_sleeping_changes_no_outcome(monkeypatch, venue, events):
    trades = 0
    for seed in range(6 * LONG):
        sleeping = Engine(venue)
        with monkeypatch.context() as patch:
            patch.setattr(complex_orders, "LegMoves", EveryTurn)
            waking = Engine(venue)
        for event in events(seed):
            outcomes = sleeping.apply(event)
            assert outcomes == waking.apply(event), (seed, event)
            trades += sum(outcome[0] == "trade" for outcome in outcomes)
    assert trades > 100


def test_a_strategy_far_from_its_legs_is_not_looked_at_as_they_move(monkeypatch):
    engine, looks = Engine("ARCO"), []
    engine.apply(Order(0, "bid", "buy", 5, 100 * CENT, series=SERIES[1]))
    engine.apply(Order(0, "ask", "sell", 5, 200 * CENT, series=SERIES[0]))
    legs = (Leg(1, SERIES[0]), Leg(-1, SERIES[1]))
    engine.apply(Order(0, "spread", "buy", 1, 10 * CENT, legs=legs))
    trade = complex_orders.ComplexOrders._trade_resting
    monkeypatch.setattr(
        complex_orders.ComplexOrders, "_trade_resting", lambda *a: looks.append(1) or trade(*a)
    )
    for cents in range(199, 110, -1):
        assert not engine.apply(Order(0, f"a{cents}", "sell", 5, cents * CENT, series=SERIES[0]))
    assert len(looks) < 10
    assert len(engine.apply(Order(0, "last", "sell", 5, 110 * CENT, series=SERIES[0]))) == 2
