"""Seeded order flow in a range of a few ticks, so that orders and quotes keep meeting."""

from random import Random

from ruletape.schemas.records import (
    FLAG_VALUES,
    Cancel,
    Instrument,
    Order,
    Quote,
    Reduce,
    Replace,
    Status,
)
from ruletape.units import CENT, DOLLAR

TEN_DOLLARS = [10 * DOLLAR + step * CENT for step in range(7)]
ROUND_A_DOLLAR = [DOLLAR + step * (CENT if step > 0 else CENT // 100) for step in range(-3, 4)]
LOWEST = [step * CENT // 100 for step in range(1, 6)]
SIZES = [30, 60, 100, 100, 150, 200, 350, 700]


class Flow:
    """`special` is the venue's own instruction, if any. A `wild` flow mixes any terms at all."""

    def __init__(self, seed, prices=TEN_DOLLARS, special="", wild=False):
        self.random = Random(seed)
        self.prices, self.special, self.wild = prices, special, wild
        self.ids = ["none"]

    def events(self, count):
        kinds = [self.order, self.quote, self.cancel, self.reduce, self.replace, self.status]
        weights = [50, self.random.choice([5, 30]), 8, 3, 10, self.random.choice([0, 0, 4])]
        if self.wild:
            kinds, weights = [*kinds, self.instrument], [*weights, 1]
        return [self.random.choices(kinds, weights)[0]() for _ in range(count)]

    def chance(self, percent):
        return self.random.randrange(100) < percent

    def price(self):
        price = self.random.choice(self.prices)
        between_ticks = CENT // 2 if price >= DOLLAR else CENT // 200 * (not self.special)
        return price + between_ticks * self.chance(4)

    def known_id(self):
        return self.random.choice(self.ids[-8:])

    def new_id(self):
        self.ids.append(self.known_id() if self.chance(2) else f"o{len(self.ids)}")
        return self.ids[-1]

    def order(self):
        side, qty = self.random.choice(["buy", "sell"]), self.random.choice(SIZES)
        terms = self.any_terms() if self.wild and self.chance(50) else self.sound_terms()
        return Order(0, self.new_id(), side, qty, **{"price": self.price(), **terms})

    def sound_terms(self):
        choose = self.random.choice
        flag = choose(["", "", "non-routable", "midpoint", "iso", *[self.special] * 3])
        flags = [flag] * bool(flag) + ["cancel-if-repriced"] * self.chance(10)
        terms = {"display": choose([None, None, 0, 100, 100, 200])}
        if flag in ("midpoint", "iso"):
            terms["display"] = choose([None, 0])
        if flag == "post-only":
            terms["display"] = terms["display"] or None
        elif flag != "alo" and self.chance(20):
            terms = {"tif": choose(["ioc", "fok", "day"])} | choose([{}, {}, {"price": None}])
        if self.special == "post-only" and self.chance(40):
            flags.append("trade-now")
        return terms | {"flags": tuple(flags)}

    def any_terms(self):
        choose = self.random.choice
        return {
            "price": choose([None, *[self.price()] * 6]),
            "tif": choose(["day", "day", "day", "gtc", "ioc", "fok", "gtx"]),
            "display": choose([None, 0, 1, 50, 100, 200, 1000]),
            "flags": tuple(self.random.sample(FLAG_VALUES, self.random.randrange(4))),
            "capacity": choose(["firm", "customer"]),
        }

    def quote(self):
        bid, ask = sorted([self.price(), self.price()], reverse=self.chance(20))
        return Quote(0, None if self.chance(10) else bid, None if self.chance(10) else ask)

    def cancel(self):
        return Cancel(0, self.known_id())

    def reduce(self):
        return Reduce(0, self.known_id(), self.random.choice([0, *SIZES]))

    def replace(self):
        old = self.known_id()
        qty = self.random.choice([None, None, None, *SIZES])
        price = self.price() if self.chance(70) else None
        new = self.new_id() if self.chance(40) else ""
        return Replace(0, old, "" if new == old else new, qty, price)

    def status(self):
        return Status(0, "halted" if self.chance(30) else "open")

    def instrument(self):
        return Instrument(0, round_lot=self.random.choice([1, 40, 100, 200]))
