"""What must hold whatever is sent: any mix of terms, on any equities venue, under odd overlays."""

from collections import Counter
from copy import copy

import pytest

from ruletape.projections.book.outcomes import Cancelled, Fill, Reject, Step
from ruletape.schemas.records import Order, Quote, Reduce, Replace, Status

from support.engine import LONG, Engine
from support.flows import LOWEST, ROUND_A_DOLLAR, TEN_DOLLARS, Flow
from support.mirror import mirrored, reflect
from support.naive_book import OTHER, beyond, reaches

MARKETS = [
    ("XNAS", "", ""),
    ("XASE", "alo", ""),
    ("XCIS", "alo", 'allocation = "pro-rata"'),
    ("ARCX", "alo", 'ticks = { above = "0.005", below = "0.0002" }'),
    ("XCHI", "alo", 'ticks = { above = "0.02", break = "1.005" }\nreserve.round_lots = false'),
    ("XNYS", "alo", 'allocation = "customer-pro-rata"\nreserve.terms = "any"'),
    ("XASE", "alo", 'non_routable.pricing = "once"\nreserve.refill = "at-zero"'),
    ("IEXG", "post-only", ""),
    (
        "IEXG",
        "post-only",
        'fees = { TL = "0.03", TI = "0.03" }\nreserve.refill = "below-round-lot"',
    ),
    ("IEXG", "post-only", 'fees.TL = "unknown"\nfees.ML = "0.002"\npost_only.minimum_price = 0'),
]
on_each_market = pytest.mark.parametrize(("venue", "special", "overlay"), MARKETS)


class Auditor:
    """Follows each order from the requests and outcomes alone, and checks them as they come."""

    def __init__(self, engine):
        self.engine = engine
        self.orders, self.open, self.shown_at = {}, Counter(), {}
        self.away = {"buy": None, "sell": None}
        self.halted = False
        self.seen = Counter()

    def apply(self, event):
        outcomes = self.engine.outcomes(event)
        if not any(isinstance(outcome, Reject) for outcome in outcomes):
            self.follow(event)
        for outcome in outcomes:
            if isinstance(outcome, Fill | Cancelled):
                self.open[outcome.order_id] -= outcome.qty
            if isinstance(outcome, Fill):
                self.check_fill(outcome)
            elif isinstance(outcome, Step) and outcome.working_price is not None:
                self.check_placement(outcome)
        self.check_book()

    def follow(self, event):
        if isinstance(event, Quote):
            self.away = {"buy": event.ask, "sell": event.bid}
        elif isinstance(event, Status):
            self.halted = event.status == "halted"
        elif isinstance(event, Order):
            self.orders[event.id], self.open[event.id] = event, event.qty
        elif isinstance(event, Replace):
            new_id, order = event.new_id or event.id, copy(self.orders[event.id])
            order.price, was_open = event.price or order.price, self.open.pop(event.id)
            self.orders[new_id], self.open[new_id] = order, event.qty or was_open
        elif hasattr(event, "id"):
            self.open[event.id] = event.qty if isinstance(event, Reduce) else 0

    def check_fill(self, fill):
        order = self.orders[fill.order_id]
        assert not self.halted, "traded while halted"
        assert not beyond(order.side, fill.price, order.price), "traded outside a limit"
        if fill.role == "remove":
            through = beyond(order.side, fill.price, self.away[order.side])
            assert "iso" in order.flags or not through, "took through the away quote"
            assert "alo" not in order.flags or fill.price != order.price, "an ALO took at its limit"
            self.seen.update(["take", *order.flags])

    def check_placement(self, step):
        order = self.orders[step.order_id]
        side, display = order.side, step.display_price
        assert not beyond(side, step.working_price, order.price), "works past its limit"
        assert not beyond(side, display, step.working_price), "shows ahead of where it works"
        shown_at = self.shown_at.setdefault(order.id, set())
        swept = "iso" in order.flags and step.kind == "rest"
        if display and not swept and not (step.kind == "reprice" and display in shown_at):
            assert not reaches(side, display, self.away[side]), "newly locks the away quote"
        shown_at.add(display)

    def check_book(self):
        resting = self.engine.resting()
        assert {id: row.qty for id, row in resting.items()} == {
            id: qty for id, qty in self.open.items() if qty
        }, "shares were made or lost"
        parts, best = Counter(), {}
        for side in OTHER:
            shown = Counter()
            for order_id, qty, working, display in self.engine.queue(side):
                parts[order_id] += qty
                shown[display] += qty
                behind = working == display or not beyond(side, working, self.away[side])
                assert behind or self.halted, "works unseen through the away quote"
            del shown[None]
            levels = sorted(shown.items(), reverse=side == "buy")
            assert self.engine.book.side(side).shown(99) == levels
            best[side] = levels[0][0] if levels else None
        assert all(resting[id].qty == qty for id, qty in parts.items()), "parts do not add up"
        assert not reaches("buy", best["buy"], best["sell"]), "displayed book locked or crossed"
        assert not reaches("buy", *map(self.best_willing_to_take, OTHER)), "missed a trade"

    def best_willing_to_take(self, side):
        for order_id, _, working, _ in self.engine.queue(side):
            if not {"alo", "post-only"} & set(self.orders[order_id].flags):
                return working
        return None


@on_each_market
def test_no_flow_breaks_an_invariant(venue, special, overlay):
    seen = Counter()
    for seed in range(45 * LONG):
        auditor = Auditor(Engine(venue, overlay, tracing=True))
        prices = [TEN_DOLLARS, ROUND_A_DOLLAR, LOWEST][seed % 3]
        for number, event in enumerate(Flow(seed, prices, special, wild=True).events(150)):
            try:
                auditor.apply(event)
            except AssertionError as error:
                error.add_note(f"seed {seed}, event {number}: {event}")
                raise
        seen += auditor.seen
    assert seen["iso"] and seen["midpoint"] and seen[special or "take"]


@on_each_market
def test_mirroring_the_input_mirrors_the_outcome(venue, special, overlay):
    trades = 0
    for seed in range(20 * LONG):
        engine, mirror = Engine(venue, overlay), Engine(venue, overlay)
        for event in Flow(seed, TEN_DOLLARS, special, wild=True).events(150):
            outcomes = engine.apply(event)
            trades += sum(outcome[0] == "trade" for outcome in outcomes)
            reflected = [(*o[:4], reflect(o[4])) if o[0] == "trade" else o for o in outcomes]
            assert mirror.apply(mirrored(event)) == reflected, f"seed {seed}: {event}"
        for side, other in OTHER.items():
            queue = [(id, qty, *map(reflect, prices)) for id, qty, *prices in engine.queue(side)]
            assert mirror.queue(other) == queue, f"seed {seed}"
    assert trades
