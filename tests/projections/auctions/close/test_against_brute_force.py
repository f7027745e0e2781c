"""Random closes, against the definitions applied order by order at every price."""

import random
from collections import Counter
from datetime import time
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ruletape.projections.book.outcomes import Auction, Fill, Imbalance, Reject
from ruletape.schemas.records import (
    Cancel,
    Clock,
    Instrument,
    Order,
    Quote,
    Reduce,
    Replace,
    Status,
)
from ruletape.units import CENT, SECOND, new_york_ns

from support.engine import DAY, LONG, Engine

PRICES = [cents * CENT for cents in range(995, 1006)]
PRIOR_CLOSE = 1000 * CENT
FREEZE, CLOSE = new_york_ns(DAY, time(15, 50)), new_york_ns(DAY, time(16))
SIGN = {"buy": 1, "sell": -1}
KINDS = ["moc", "loc", "loc", "io", "d", "d-reserve", "limit", "limit", "hidden", "reserve"]
VERSIONS = {"historic": 300, "historic,+SR-NYSE-2024-13/d-orders": 0}  # When D Orders count.


class Interest(NamedTuple):
    id: str
    kind: str
    sign: int
    qty: int
    limit: int | None
    discretion: int | None

    def edge(self, price, d_counts=True):
        """Above 0 if it is better-priced, and 0 if at-priced."""
        ranked = self.discretion if self.discretion and d_counts else self.limit
        return 1 if ranked is None else self.sign * (ranked - price)


def figures(orders, price, d_counts=True):
    """Return side, imbalance, paired and unpaired."""

    def total(sign, least_edge, offsets):
        return sum(
            o.qty
            for o in orders
            if o.sign == sign and o.edge(price, d_counts) >= least_edge
            if offsets or o.kind != "io"
        )

    unfilled = {side: total(s, 1, False) - total(-s, 0, True) for side, s in SIGN.items()}
    side = max(unfilled, key=unfilled.get)
    paired = max(min(total(s, 0, False), total(-s, 0, True)) for s in (1, -1))
    unpaired = max(total(s, 0, False) for s in (1, -1)) - paired
    return (
        (side, unfilled[side], paired, unpaired)
        if unfilled[side] > 0
        else ("", 0, paired, unpaired)
    )


def clearing_price(orders, reference, d_counts=True):
    clear = [price for price in PRICES if not figures(orders, price, d_counts)[1]]
    return min(clear, key=lambda price: abs(price - reference), default=None)


@st.composite
def flows(draw):
    """Requests from 15:49:50, bunched round the moments that matter."""
    seconds = st.sampled_from([-10, -10, -10, -5, -1, 0, 1, 100, 299, 300, 301, 589, 590, 599])
    prices, sizes = st.sampled_from(PRICES), st.sampled_from([1, 50, 100, 100, 200, 300, 700])
    events, kinds = [], {}
    for number, second in enumerate(sorted(draw(st.lists(seconds, min_size=4, max_size=30)))):
        now = FREEZE + second * SECOND + number
        kind = draw(st.sampled_from(KINDS + ["cancel", "reduce", "replace"] * bool(kinds)))
        if kind not in KINDS:
            target = draw(st.sampled_from(sorted(kinds)))
            if kind == "replace":
                events.append(Replace(now, target, qty=draw(sizes), price=draw(prices)))
            else:
                events.append(Cancel(now, target) if kind == "cancel" else Reduce(now, target, 50))
            continue
        side, price = draw(st.sampled_from(sorted(SIGN))), draw(prices)
        beyond = [p for p in PRICES if SIGN[side] * (p - price) >= 0]
        kinds[f"O{number}"] = kind
        events.append(
            Order(
                now,
                f"O{number}",
                side,
                draw(sizes),
                None if kind == "moc" else price,
                tif="close" if kind in ("moc", "loc", "io") else "day",
                display={"hidden": 0, "reserve": 100, "d-reserve": 100}.get(kind),
                flags=("imbalance-offset",) * (kind == "io"),
                discretion=draw(st.sampled_from(beyond)) if kind.startswith("d") else None,
            )
        )
    return events, kinds


class Day:
    """Runs the engine, and takes from it only each order's open quantity, limit and display."""

    def __init__(self, rules, kinds):
        self.engine = Engine("XNYS", "close.regulatory_round_lots = 1", rules)
        self.kinds, self.outcomes, self.last_sale = kinds, [], PRIOR_CLOSE
        self.apply(Instrument(FREEZE - 60 * SECOND, prior_close=PRIOR_CLOSE))

    def apply(self, event):
        outcomes = self.engine.outcomes(event)
        self.outcomes += outcomes
        for fill in outcomes:
            if isinstance(fill, Fill) and fill.role == "remove" and fill.qty >= 100:
                self.last_sale = fill.price
        return outcomes

    def orders(self, *kinds):
        return [
            Interest(o.id, kind, SIGN[o.side_name], o.open, o.price(), o.terms.entry.discretion)
            for o in self.engine.rematch.venue.orders.by_id.values()
            if (kind := self.kinds[o.id].removesuffix("-reserve")) in kinds or not kinds
        ]

    def reference(self):
        shown = [o for o in self.engine.resting().values() if o.shown]
        bids = [o.display_price for o in shown if o.side == "buy"]
        offers = [o.display_price for o in shown if o.side == "sell"]
        return min([max([self.last_sale, *bids]), *offers])


def row(o):
    return o.time_ns, (o.side, o.qty, o.paired, o.unpaired), o.reference_price, o.clearing_price


@settings(max_examples=150 * LONG)
@given(flows(), st.sampled_from(sorted(VERSIONS)))
def test_every_publication_is_what_the_definitions_give(flow, rules):
    events, kinds = flow
    day, running, published = Day(rules, kinds), [], []
    moments = {0, 300, *((event.time_ns - FREEZE) // SECOND + 1 for event in events)}
    for second in sorted(moment for moment in moments if 0 <= moment < 600):
        now = FREEZE + second * SECOND
        while events and events[0].time_ns < now:
            day.apply(events[0])
            events = events[1:]
        d_counts, reference = second >= VERSIONS[rules], day.reference()
        counted = day.orders("moc", "loc", "io", *["d"] * d_counts)
        clearing = clearing_price(day.orders(), reference, d_counts)
        expected = now, figures(counted, reference), reference, clearing
        if not running or running[-1][1:] != expected[1:]:
            running.append(expected)
        closing = figures(day.orders("moc", "loc"), day.last_sale)
        if second == 0 and closing[1] >= 100:
            published.append((now, closing, day.last_sale, None))
        day.apply(Clock(now))

    rows = [outcome for outcome in day.outcomes if isinstance(outcome, Imbalance)]
    assert [row(o) for o in rows if o.kind == "running"] == running
    assert [row(o) for o in rows if o.kind == "regulatory"] == published
    on_close = [e for e in flow[0] if isinstance(e, Order) and kinds[e.id] in ("moc", "loc")]
    open_side = published and {"buy": "sell", "sell": "buy"}[published[0][1][0]]
    for event in events:
        day.apply(event)
    rejected = {o.order_id for o in day.outcomes if isinstance(o, Reject) and o.request == "order"}
    for order in on_close:
        assert (order.id in rejected) == (order.time_ns >= FREEZE and order.side != open_side)


@settings(max_examples=250 * LONG)
@given(flows(), st.sampled_from(sorted(VERSIONS)))
def test_the_auction_is_balanced_within_limits_and_fills_the_better_priced(flow, rules):
    events, kinds = flow
    day = Day(rules, kinds)
    for event in events:
        day.apply(event)
    orders, reference = day.orders(), day.reference()
    outcomes = day.apply(Clock(CLOSE))
    fills = [outcome for outcome in outcomes if isinstance(outcome, Fill)]
    filled = Counter({fill.order_id: fill.qty for fill in fills})

    price = clearing_price(orders, reference)
    if price is None:
        price = max(PRICES, key=lambda p: (figures(orders, p)[2], -abs(p - reference)))
    volume = figures(orders, price)[2]
    for side in SIGN:
        assert sum(fill.qty for fill in fills if fill.side == side) == volume
    assert {(fill.price, fill.role) for fill in fills} <= {(price, "auction")}
    assert [(o.price, o.qty) for o in outcomes if isinstance(o, Auction) and o.qty] == (
        [(price, volume)] if volume else []
    )
    for order in orders:
        assert filled[order.id] <= (order.qty if order.edge(price) >= 0 else 0)
        side = [o for o in orders if o.sign == order.sign and o.kind != "io"]
        if order.kind == "io" and filled[order.id]:
            assert all(filled[o.id] == o.qty for o in side if o.edge(price) >= 0)
        better = [o for o in side if o.edge(price) > 0]
        if order in better and sum(o.qty for o in better) <= volume:
            assert filled[order.id] == order.qty
    assert {o.id: o.qty for o in day.orders()} == {
        o.id: o.qty - filled[o.id]
        for o in orders
        if o.kind in ("limit", "hidden", "reserve") and o.qty > filled[o.id]
    }


@pytest.mark.parametrize("seed", range(20 * LONG))
def test_a_d_order_counts_once_however_quotes_and_halts_move_it_on_the_book(seed):
    rng, kinds = random.Random(seed), {"M": "moc"}
    day = Day("latest", kinds)
    day.apply(Order(FREEZE - 1, "M", rng.choice(sorted(SIGN)), 1500, None, tif="close"))
    for second in range(60):
        now, name, side = FREEZE + second * SECOND, f"O{second}", rng.choice(sorted(SIGN))
        limit, discretion = sorted(rng.sample(PRICES, 2), reverse=side == "sell")
        kinds[name] = rng.choice(["d", "d", "limit"])
        if second % 3 == 0:
            day.apply(Quote(now, *sorted(rng.sample(PRICES, 2))))
        if second % 4 == 0:
            day.apply(Status(now, rng.choice(["halted", "open", "open"])))
        terms = {
            "display": rng.choice([None, None, 0, 100]),
            "flags": rng.choice([(), ("non-routable",)]),
            "discretion": discretion if kinds[name] == "d" else None,
        }
        day.apply(Order(now, name, side, rng.choice([150, 400]), limit, **terms))
        day.apply(Clock(now + SECOND))

        orders = day.orders("moc", "d") + [
            Interest(order_id, "limit", sign, qty, working, None)
            for side, sign in SIGN.items()
            for order_id, qty, working, _ in day.engine.queue(side)
            if kinds[order_id] == "limit"
        ]
        latest = [o for o in day.outcomes if isinstance(o, Imbalance)][-1]
        assert latest.clearing_price == clearing_price(orders, latest.reference_price)
