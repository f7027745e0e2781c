"""Seeded days on a venue with auctions, and a search for each auction's price, a cent at a time.

The search reads which orders are open from the engine, and decides all the rest from the rules.
"""

import random
from collections import Counter
from datetime import time
from fractions import Fraction

from ruletape.schemas import records
from ruletape.units import CENT, MINUTE, SECOND, new_york_ns

from support.engine import DAY

PRIOR_CLOSE = 200  # Cents, and low enough that the collars often bind.
MARKET = 10**6
SESSIONS = ["", "", "early", "core", "late", "early core", "core late", "early core late"]
TERMS = [
    *[{}] * 6,
    *[{"tif": "open"}, {"tif": "close"}] * 3,
    *[{"tif": tif, "price": None} for tif in ("open", "close", "day")],
    *[{"display": 100}] * 3,
    {"tif": "ioc"},
    {"display": 0},
    {"display": 0, "min_qty": 200},
    {"display": 0, "flags": ("non-display-remove",)},
    {"display": 100, "flags": ("alo",)},
    *[{"stp": mode} for mode in ("newest", "oldest", "decrement")],
    *[
        {"flags": tuple(flags.split())}
        for flags in ("alo", "alo iso", "alo midpoint", "midpoint", "non-routable", "inside-limit")
    ],
    *[{"flags": ("primary-peg",)}] * 2,
]


def at(hour, minute=0):
    return new_york_ns(DAY, time(hour, minute))


def starts(venue):
    """Return when the early, core and late sessions begin, and when the last ends."""
    return [at(4 if venue == "ARCX" else 7), at(9, 30), at(16), at(20)]


def random_day(venue, seed):
    """A clock comes just before each auction, and another sets it off."""
    rng, ids = random.Random(f"{venue} {seed}"), []
    spread = rng.choice([4, 30, 70])
    events = [records.Instrument(at(3), prior_close=PRIOR_CLOSE * CENT)]
    early, core, late, end = starts(venue)
    for ends_ns, halts in [(early, 0), (core, 0.2), (at(12), 1), (late, 0.1), (end, 0)]:
        now = ends_ns - rng.choice([90 * SECOND, 20 * MINUTE])
        step = (ends_ns - now) // 26
        halted_from = rng.randrange(12) if rng.random() < halts else None
        for number in range(24):
            now += step
            if number == halted_from:
                events.append(records.Status(now, "halted"))
            events.append(_event(rng, now, ids, spread))
        events += [records.Clock(ends_ns - 1), records.Clock(ends_ns)]
        events += [records.Clock(ends_ns + SECOND), records.Status(ends_ns + SECOND, "open")]
    return events


def _event(rng, now, ids, spread):
    def price(low=-spread, high=spread):
        return (PRIOR_CLOSE + rng.randint(low, high)) * CENT

    roll = rng.randrange(100)
    if roll < 8:
        bid = price(-spread // 2, spread // 2)
        return records.Quote(now, bid, bid + rng.randint(1, spread) * CENT, 100, 100)
    if roll < 10:
        return records.Bands(now, price(-spread, -1), price(1, spread))
    if roll < 13:
        return records.ShortSales(now, rng.choice(["restricted", "restricted", "free"]))
    if roll < 14:
        return records.CancelAll(now, rng.choice("ABC"))
    if roll < 26 and ids:
        name = rng.choice(ids[-12:])
        ids.append(f"o{len(ids)}")
        return rng.choice(
            [
                records.Cancel(now, name),
                records.Reduce(now, name, 100),
                records.Replace(now, name, new_id=ids[-1], qty=rng.choice([100, 900])),
                records.Replace(now, name, price=price()),
            ]
        )
    ids.append(f"o{len(ids)}")
    terms = {"price": price(), "sessions": tuple(rng.choice(SESSIONS).split())} | rng.choice(TERMS)
    side, qty = rng.choice(["buy", "buy", "sell", "short"]), rng.choice([50, 200, 300, 700])
    return records.Order(now, ids[-1], side, qty, firm=rng.choice("ABC"), **terms)


class Search:
    """What the rules give one auction, in cents. `seen` is a `Seen` from just before it."""

    def __init__(self, seen, name, session):
        self.seen, self.name = seen, name
        self.orders = {
            row.order_id: (row, price)
            for row in seen.resting
            if self._takes_part(seen.entries[row.order_id], session)
            if (price := self._price_of(row, seen.entries[row.order_id])) is not None
        }
        reference = self._reference()
        volumes = {price: min(self.wanted(price)) for price in self._allowed(reference)}
        self.qty = max(volumes.values(), default=0)
        tied = [price for price, qty in volumes.items() if qty == self.qty > 0]
        self.price = min(
            tied, key=lambda p: (self._traded_through(p), abs(p - reference), -p), default=None
        )
        self.is_collared = self.qty < max(min(self.wanted(price)) for price in range(100, 300))

    def wanted(self, price):
        """Return how much would buy, and how much would sell."""
        orders = self.orders.values()
        return (
            sum(row.qty for row, limit in orders if row.side == "buy" and limit >= price),
            sum(row.qty for row, limit in orders if row.side != "buy" and limit <= price),
        )

    def _takes_part(self, entry, session):
        if entry.tif == "open":
            return session == "core" and self.name != "closing"
        if entry.tif == "close":
            return self.name == "closing"
        if entry.display == 0 or "midpoint" in entry.flags:
            return False
        if self.name == "early opening" and (entry.price is None or "primary-peg" in entry.flags):
            return False
        return not entry.sessions or session in entry.sessions

    def _price_of(self, row, entry):
        seen, buys = self.seen, row.side == "buy"
        price = (MARKET if buys else 0) if entry.price is None else entry.price // CENT
        if "primary-peg" in entry.flags:
            own = seen.away_bid if buys else seen.away_ask
            if own is None:
                return None
            price = min(price, own) if buys else max(price, own)
        if row.side == "short" and seen.restricted and seen.tested_bid is not None:
            price = max(price, seen.tested_bid + 1)
        return price

    def _reference(self):
        seen = self.seen
        quotes = {
            "core opening": (seen.bid, seen.ask),
            "reopening": (seen.halted_bid, seen.halted_ask),
        }
        bid, ask = quotes.get(self.name, (None, None))
        if None not in (bid, ask) and bid <= ask:
            return Fraction(bid + ask, 2)
        if seen.last_sale and self.name in ("reopening", "closing"):
            return Fraction(seen.last_sale, CENT)
        return PRIOR_CLOSE

    def _allowed(self, reference):
        if self.seen.venue == "XASE":
            width = max(Fraction(reference, 10), 50)
        elif self.name == "early opening":
            width = MARKET
        else:
            width = max(Fraction(reference, 20 if self.name == "closing" else 10), 15)
        lower, upper = self.seen.bands
        return [p for p in range(1, 400) if abs(p - reference) <= width and lower <= p <= upper]

    def _traded_through(self, price):
        """Return by how many cents a close here passes a displayed order that it leaves over."""
        cents = [0]
        for row, limit in self.orders.values() if self.name == "closing" else ():
            buys = row.side == "buy"
            if row.shown and self.wanted(limit)[0 if buys else 1] > self.qty:
                cents.append(limit - price if buys else price - limit)
        return max(cents)


class Seen:
    """The open orders and the market, as they stand."""

    def __init__(self, engine, bands, restricted, last_sale, before_halt):
        """`before_halt` has the working times of what was shown when trading was last halted."""
        venue, book = engine.rematch.venue, engine.book
        self.venue = venue.stream.venue
        self.bands, self.restricted, self.last_sale = bands, restricted, last_sale
        self.resting = list(engine.resting().values())
        self.entries = {name: order.terms.entry for name, order in venue.orders.by_id.items()}
        self.away_bid, self.away_ask = _cents(book.asks.quoted), _cents(book.bids.quoted)
        self._quoted_bid = _cents(book.asks.last_quoted)
        self._shown = {
            side: [
                (entry_id, _cents(shown)) for entry_id, _, _, shown in engine.queue(side) if shown
            ]
            for side in ("buy", "sell")
        }
        live = [part for part in shown_parts(engine) if part.time in before_halt]
        bids, asks = (
            [_cents(part.display) for part in live if part.order.side is side]
            for side in (book.bids, book.asks)
        )
        self.halted_bid = max(filter(None, [*bids, self.away_bid]), default=None)
        self.halted_ask = min(filter(None, [*asks, self.away_ask]), default=None)
        self.drop(())

    def drop(self, ids):
        """Leave out orders that are cancelled before the auction."""
        self.resting = [row for row in self.resting if row.order_id not in ids]
        bids, asks = ([p for name, p in self._shown[s] if name not in ids] for s in self._shown)
        self.bid = max(filter(None, [*bids, self.away_bid]), default=None)
        self.ask = min(filter(None, [*asks, self.away_ask]), default=None)
        self.tested_bid = max(filter(None, [*bids, self._quoted_bid]), default=None)


def shown_parts(engine):
    orders = engine.rematch.venue.orders.by_id.values()
    return [part for order in orders for part in (order.child, order.later_child) if part]


def _cents(price):
    return None if abs(price) > MARKET * CENT else abs(price) // CENT


def filled(fills):
    totals = Counter()
    for fill in fills:
        totals[fill.order_id] += fill.qty
    return totals
