"""Seeded options flows, and a slow, obvious reading of the cross rules to judge them by."""

import random
from fractions import Fraction
from itertools import product

from ruletape.schemas.records import Cancel, Cross, Leg, Order, Quote, Reduce, Replace, Status
from ruletape.units import CENT

from support.engine import queue

SERIES = [f"ABC241220C000{strike}000" for strike in (50, 55, 60)]
RATIOS = [(1, -1), (1, -1), (2, -2), (3, -2), (1, 1), (1, -2, 1)]
CAPACITIES = ["firm", "firm", "customer", "professional"]
FLAGS = [(), (), (), ("non-routable",), ("alo",), ("alo",), ("alo", "cancel-after-reprice")]


def flow(seed, length=250):
    """Three series near $1.00, in markets narrow enough that every boundary is often met."""
    rng = random.Random(seed)
    makers = [_order] * 6 + [_complex] * 3 + [_cross] * 5 + [_quote] * 3 + [_change] * 4 + [_cube]
    for number in range(length):
        time_ns = number * 10_000_000
        if rng.random() < 0.02:
            status = rng.choice(["halted", "open", "open", "open"])
            yield Status(time_ns, status, series=rng.choice(["", *SERIES]))
        else:
            yield rng.choice(makers)(rng, time_ns, number)


def _terms(rng):
    return {"side": rng.choice(["buy", "sell"]), "capacity": rng.choice(CAPACITIES)}


def _strategy(rng):
    ratios = rng.choice(RATIOS)
    legs = tuple(Leg(ratio, series) for ratio, series in zip(ratios, SERIES, strict=False))
    return {"legs": legs, "price": (100 * sum(ratios) + rng.randint(-7, 7)) * CENT}


def _single(rng):
    return {"series": rng.choice(SERIES), "price": rng.randint(96, 104) * CENT}


def _order(rng, time_ns, number):
    terms = _terms(rng) | _single(rng) | {"qty": rng.randint(1, 9), "flags": rng.choice(FLAGS)}
    terms |= {"display": rng.choice([None, None, None, 0, 2])}
    return Order(time_ns, f"O{number}", tif=rng.choice(["day"] * 6 + ["ioc", "gtx"]), **terms)


def _complex(rng, time_ns, number):
    terms = _terms(rng) | _strategy(rng) | {"tif": rng.choice(["day", "day", "ioc", "fok"])}
    return Order(time_ns, f"O{number}", qty=rng.randint(1, 5), **terms)


def _cross(rng, time_ns, number):
    terms = _terms(rng) | rng.choice([_single, _strategy])(rng)
    if rng.random() < 0.3:
        return Cross(time_ns, f"X{number}", rng.choice([500, 1000, 1000]), flags=("qcc",), **terms)
    if rng.random() < 0.9:
        terms["capacity"] = "customer"
    return Cross(time_ns, f"X{number}", 3, contra_capacity="customer", **terms)


def _cube(rng, time_ns, number):
    return Cross(time_ns, f"Q{number}", 10, flags=("cube",), **_terms(rng), **_single(rng))


def _quote(rng, time_ns, number):
    bid = rng.randint(92, 101)
    sides = [bid * CENT, max(bid - 1, rng.randint(99, 108)) * CENT]
    bid, ask = (None if rng.random() < 0.1 else price for price in sides)
    return Quote(time_ns, bid, ask, series=rng.choice(SERIES))


def _change(rng, time_ns, number):
    order_id = f"O{number - rng.randint(1, 25)}"
    qty = rng.randint(1, 6)
    changes = [Reduce(time_ns, order_id, qty), Replace(time_ns, order_id, qty=qty)]
    return rng.choice([*changes, Cancel(time_ns, order_id), Cancel(time_ns, order_id)])


class Naive:
    """What stands on an engine's books, in cents, and what the rules make of it."""

    def __init__(self, engine, professionals):
        self.engine = engine
        self.customers = ["customer", *["professional"] * professionals]
        self.entries = {}
        self.away = dict.fromkeys(SERIES, (None, None))
        self.halted = dict.fromkeys(SERIES, False)

    def note(self, event):
        if isinstance(event, Quote):
            self.away[event.series] = [p and p // CENT for p in (event.bid, event.ask)]
        elif isinstance(event, Status):
            for series in [event.series] if event.series else SERIES:
                self.halted[series] = event.status == "halted"
        elif isinstance(event, Order):
            self.entries[event.id] = event

    def parts(self, series, side):
        """Return (is a Customer's, working price, display price) for each part."""
        book = self.engine.rematch.venue.matcher(series).book
        return [
            (self.entries[name].capacity in self.customers, at // CENT, shown and shown // CENT)
            for name, _, at, shown in queue(book, side)
        ]

    def bbo(self, series):
        bids, asks = ([p[2] for p in self.parts(series, s) if p[2]] for s in ("buy", "sell"))
        return max(bids, default=None), min(asks, default=None)

    def nbbo(self, series):
        bids, asks = zip(self.bbo(series), self.away[series], strict=True)
        return max(filter(None, bids), default=None), min(filter(None, asks), default=None)

    def customer_prices(self, series, hidden_too=False):
        parts = [p for p in self.parts(series, "buy") + self.parts(series, "sell") if p[0]]
        return {p[2] for p in parts if p[2]} | {p[1] for p in parts if hidden_too}

    def leg(self, series):
        """Return a leg's derived bid and offer. At these prices the deviation is five cents."""
        (bid, ask), (away_bid, away_ask) = self.bbo(series), self.away[series]
        bid = max(bid, away_bid - 5) if bid and away_bid else bid or away_bid
        ask = min(ask, away_ask + 5) if ask and away_ask else ask or away_ask
        if not bid and not ask:
            return None
        known = bid or ask
        collar = 25 if known <= 100 else known // 4
        return bid or ask - collar, ask or bid + collar

    def allows(self, cross):
        legs = cross.legs or (Leg(1, cross.series),)
        if any(self.halted[leg.series] for leg in legs):
            return False
        if "qcc" in cross.flags:
            large = all(cross.qty * abs(leg.ratio) >= 1000 for leg in legs)
            return large and self._allows_qcc(cross)
        if (cross.capacity, cross.contra_capacity) != ("customer", "customer"):
            return False
        if cross.legs:
            return self._allows_complex(cross)
        return self._allows_simple(cross, self.customer_prices(cross.series))

    def _allows_simple(self, cross, barred):
        (bid, ask), price = self.nbbo(cross.series), cross.price // CENT
        return (bid or 1) <= price <= (ask or price) and price not in barred

    def _allows_qcc(self, cross):
        if not cross.legs:
            return self._allows_simple(cross, self.customer_prices(cross.series, True))
        if not all(self.leg(leg.series) for leg in cross.legs):
            return False
        return self._clears_book(cross) and cross.price // CENT in self._nets(cross)

    def _allows_complex(self, cross):
        names = [leg.series for leg in cross.legs]
        if not all(self.leg(name) and self.leg(name)[0] < self.leg(name)[1] for name in names):
            return False
        nets, net = self._nets(cross), cross.price // CENT
        uses_bbo = any(self.leg(name)[s] == self.bbo(name)[s] for name in names for s in (0, 1))
        has_customer = any(set(self.bbo(name)) & self.customer_prices(name) for name in names)
        if uses_bbo and has_customer and net in (min(nets), max(nets)):
            return False
        return net in nets and self._clears_book(cross)

    def leg_prices(self, series, qcc=False):
        """Return every price at which a leg may print."""
        low, high = self.leg(series)
        if not qcc:
            return set(range(low, high + 1))
        bid, ask = self.nbbo(series)
        return set(range(bid or low, (ask or high) + 1)) - self.customer_prices(series, True)

    def _nets(self, cross):
        nets = {0}
        for leg in cross.legs:
            prices = self.leg_prices(leg.series, "qcc" in cross.flags)
            nets = {net + leg.ratio * price for net, price in product(nets, prices)}
        return nets

    def _clears_book(self, cross):
        """Flows write each strategy one way, but for scale. An order's price is in whole cents."""
        lot = self.lot(cross)
        net = Fraction(cross.price // CENT, lot)
        for name in self.engine.resting():
            entry = self.entries.get(name)
            if entry and entry.legs and self.shape(entry) == self.shape(cross):
                sign = 1 if entry.side == "buy" else -1
                limit = sign * entry.price // CENT // self.lot(entry)
                is_customer = entry.capacity in self.customers
                bounded = "qcc" not in cross.flags
                if (bounded and limit > sign * net) or (limit == sign * net and is_customer):
                    return False
        return True

    def lot(self, event):
        return 2 if all(leg.ratio % 2 == 0 for leg in event.legs) else 1

    def shape(self, event):
        return [leg.ratio // self.lot(event) for leg in event.legs]
