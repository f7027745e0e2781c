"""What must hold with all of a day's instructions mixed, judged from the events and outcomes."""

from collections import Counter, defaultdict
from copy import copy

import pytest

from ruletape.projections.book.outcomes import Cancelled, Fill, Reject, Step
from ruletape.schemas.records import Bands, Order, Quote, Replace, ShortSales

from support.day_flows import DayFlow
from support.engine import LONG, Engine
from support.flows import LOWEST, ROUND_A_DOLLAR, TEN_DOLLARS
from support.mirror import mirrored, reflect
from support.naive_book import beyond, reaches

MARKETS = [
    ("ARCX", ""),
    ("XASE", 'allocation = "pro-rata"\nreserve.terms = "any"'),
    ("XNYS", 'allocation = "customer-pro-rata"\nticks.above = "0.005"'),
    ("IEXG", ""),
    ("IEXG", 'allocation = "pro-rata"\nfees = { TL = "0.03", TI = "0.03" }'),
    ("XNAS", ""),
]
on_each_market = pytest.mark.parametrize(("venue", "overlay"), MARKETS)


def owner(order):
    across = "stp-any-firm" in order.flags
    return order.stp and (across, order.stp_group, across and order.stp_group or order.firm)


class Supervisor:
    """Follows the orders, bands and bid for itself, and checks each fill as it comes."""

    def __init__(self, engine):
        self.engine = engine
        self.orders, self.open, self.lawfully_shown = {}, {}, defaultdict(set)
        self.bands, self.away_bid, self.restricted = Bands(0), None, False
        self.held = set()  # By a halt, so that they arrive when it ends.
        self.seen = Counter()

    def apply(self, event):
        """Timers are run apart, since they act on the market as it was."""
        self.engine.rematch.reach(event)
        self.check(self.engine.outcomes(), None, set())
        bids_before = self.shown_bids()
        outcomes = self.engine.outcomes(event)
        arriving = None
        if not any(isinstance(outcome, Reject) for outcome in outcomes):
            arriving = self.follow(event)
        self.check(outcomes, arriving, bids_before & self.shown_bids())
        resting = {id: row.qty for id, row in self.engine.resting().items()}
        assert resting == {id: qty for id, qty in self.open.items() if qty}, "shares made or lost"
        bid, ask = (side.shown(1) for side in (self.engine.book.bids, self.engine.book.asks))
        assert not (bid and ask and bid[0][0] >= ask[0][0]), "displayed book locked or crossed"

    def shown_bids(self):
        return {(id, display) for id, _, _, display in self.engine.queue("buy") if display}

    def follow(self, event):
        """Return the id of the order that arrives, if one does."""
        if isinstance(event, Quote):
            self.away_bid = event.bid
        elif isinstance(event, Bands):
            self.bands = event
        elif isinstance(event, ShortSales):
            self.restricted = event.status == "restricted"
        elif isinstance(event, Order):
            self.orders[event.id], self.open[event.id] = event, event.qty
            return event.id
        elif isinstance(event, Replace):
            new_id, order = event.new_id or event.id, copy(self.orders[event.id])
            order.price, was_open = event.price or order.price, self.open.pop(event.id)
            self.orders[new_id], self.open[new_id] = order, event.qty or was_open
            self.lawfully_shown[new_id] = self.lawfully_shown[event.id]
            return new_id
        return None

    def check(self, outcomes, arriving, standing_bids):
        self.bid = max([price for _, price in standing_bids] + [self.away_bid or 0])
        totals = Counter()
        for outcome in outcomes:
            totals[outcome.order_id] += outcome.qty if isinstance(outcome, Fill) else 0
        was_open = dict(self.open)
        for outcome in outcomes:
            id = outcome.order_id
            if isinstance(outcome, Fill):
                in_total = id == arriving or id in self.held
                self.check_fill(outcome, totals[id] if in_total else 0, was_open[id])
            if isinstance(outcome, Fill | Cancelled):
                self.open[id] -= outcome.qty
                self.seen[getattr(outcome, "reason", "fill")] += 1
            elif isinstance(outcome, Step):
                self.check_step(outcome, arriving)

    def check_step(self, step, arriving):
        if step.kind == "hold":
            self.held.add(step.order_id)
        elif step.kind in ("cancel", "reduce") and arriving is None:
            self.open[step.order_id] = step.qty if step.kind == "reduce" else 0
        elif step.display_price and (not self.restricted or step.display_price > self.bid):
            self.lawfully_shown[step.order_id].add(step.display_price)

    def check_fill(self, fill, total, was_open):
        order, contra = self.orders[fill.order_id], self.orders[fill.contra_id]
        side = "buy" if order.side == "buy" else "sell"
        assert not beyond(side, fill.price, order.price), "traded outside a limit"
        assert not owner(order) or owner(order) != owner(contra), "self-trade"
        assert not beyond("buy", fill.price, self.bands.upper), "above the upper band"
        assert not beyond("sell", fill.price, self.bands.lower), "below the lower band"
        self.seen["at a band"] += fill.price in (self.bands.lower, self.bands.upper)
        if order.min_qty:
            each = {"min-each-cancel", "min-each-aon"} & set(order.flags)
            met = fill.qty >= min(order.min_qty, self.open[fill.order_id])
            assert met or (not each and total >= min(order.min_qty, was_open)), "under a minimum"
            self.seen["minimum"] += 1
        if self.restricted and order.side == "short" and "short-exempt" not in order.flags:
            stayed = fill.role == "add" and fill.price in self.lawfully_shown[fill.order_id]
            assert stayed or not reaches("sell", fill.price, self.bid), "short at or below the bid"
            self.seen["short"] += 1


@on_each_market
def test_no_flow_breaks_a_condition_or_a_restriction(venue, overlay):
    seen = Counter()
    for seed in range(30 * LONG):
        supervisor = Supervisor(Engine(venue, overlay, tracing=True))
        prices = [TEN_DOLLARS, ROUND_A_DOLLAR, LOWEST][seed % 3]
        flow = DayFlow(seed, prices, venue == "IEXG", wild=True)
        for number, event in enumerate(flow.events(120)):
            try:
                supervisor.apply(event)
            except AssertionError as error:
                error.add_note(f"seed {seed}, event {number}: {event}")
                raise
        seen += supervisor.seen
    assert all(seen[what] for what in ("self-trade", "at a band", "minimum", "short", "routed"))


@on_each_market
def test_mirroring_the_input_mirrors_the_outcome_but_for_short_sales(venue, overlay):
    trades = 0
    for seed in range(10 * LONG):
        engine, mirror = Engine(venue, overlay), Engine(venue, overlay)
        for event in DayFlow(seed, TEN_DOLLARS, venue == "IEXG", wild=True).events(120):
            if not isinstance(event, ShortSales):
                outcomes = engine.apply(event)
                trades += sum(outcome[0] == "trade" for outcome in outcomes)
                reflected = [(*o[:4], reflect(o[4])) if o[0] == "trade" else o for o in outcomes]
                assert mirror.apply(mirrored(event)) == reflected, f"seed {seed}: {event}"
    assert trades
