"""Seeded days that mix every instruction with sessions, halts and auctions."""

from bisect import bisect_right
from collections import Counter

import pytest

from ruletape.projections.book.outcomes import Auction, Fill, Imbalance
from ruletape.schemas.records import Bands, Clock, ShortSales, Status
from ruletape.units import CENT, SECOND

from support.auction_days import Search, Seen, filled, random_day, shown_parts, starts
from support.engine import LONG, Engine

PHASES = ["before", "early", "core", "late", "over"]
REOPENS = "auction.reopening.held = true"


class Day:
    """Follows a day, and holds every auction and every fill to the rules."""

    def __init__(self, venue, met):
        self.engine, self.starts, self.met = Engine(venue, REOPENS), starts(venue), met
        self.bands, self.restricted, self.last_sale = (1, 400), False, None
        self.entries, self.before_halt = {}, set()

    def apply(self, event):
        may_call = isinstance(event, Clock | Status)
        market = self.bands, self.restricted, self.last_sale, self.before_halt
        seen = Seen(self.engine, *market) if may_call else None
        was_halted = self.engine.rematch.venue.halted
        if isinstance(event, Bands):
            self.bands = event.lower // CENT, event.upper // CENT
        elif isinstance(event, ShortSales):
            self.restricted = event.status == "restricted"
        outcomes = self.engine.outcomes(event)
        if self.engine.rematch.venue.halted and not was_halted:
            self.before_halt = {part.time for part in shown_parts(self.engine)}
        for at, outcome in enumerate(outcomes):
            if isinstance(outcome, Auction) and "halted" not in outcome.workings:
                self._check_auction(outcome, seen, outcomes[:at], outcomes[at:])
            if isinstance(outcome, Fill | Auction) and outcome.price is not None:
                self._check_trade(outcome)
        self._check_open_orders(event.time_ns)

    def phase(self, time_ns):
        return PHASES[bisect_right(self.starts, time_ns)]

    def _check_auction(self, auction, seen, earlier, later):
        assert not any(isinstance(outcome, Fill) for outcome in earlier)
        seen.drop({outcome.order_id for outcome in earlier})
        session = "core" if auction.name == "closing" else self.phase(auction.time_ns)
        search = Search(seen, auction.name, session)
        price = None if search.price is None else search.price * CENT
        assert (auction.price, auction.qty) == (price, search.qty), auction.workings
        self.met[auction.name] += price is not None
        self.met["collared"] += search.is_collared
        self.met["through"] += "trade through" in auction.workings
        fills = [o for o in later if isinstance(o, Fill) and o.role == "auction"]
        assert {fill.price for fill in fills} <= {price}
        for buys in (True, False):
            got = filled(fill for fill in fills if (fill.side == "buy") == buys)
            assert got.total() == auction.qty
            sign = 1 if buys else -1
            limits = [sign * search.orders[name][1] for name in got]
            assert all(limit >= sign * search.price for limit in limits)
            for name, (row, limit) in search.orders.items():
                if (row.side == "buy") == buys and got[name] != row.qty:
                    assert got[name] < row.qty
                    assert all(sign * limit <= other for other in limits), f"{name} is passed over"

    def _check_trade(self, outcome):
        assert self.bands[0] * CENT <= outcome.price <= self.bands[1] * CENT
        if isinstance(outcome, Auction) or outcome.role != "auction":
            self.last_sale = outcome.price if outcome.qty >= 100 else self.last_sale
        entry = self.entries.get(outcome.order_id)
        if entry is not None and outcome.role != "auction":
            assert entry.tif not in ("open", "close")
            assert not entry.sessions or self.phase(outcome.time_ns) in entry.sessions

    def _check_open_orders(self, time_ns):
        orders, phase = self.engine.rematch.venue.orders.by_id, self.phase(time_ns)
        self.entries = {name: order.terms.entry for name, order in orders.items()}
        for name, order in orders.items():
            sessions = self.entries[name].sessions
            if sessions and self.entries[name].tif == "day":
                assert PHASES.index(phase) <= PHASES.index(sessions[-1]), f"{name} outlives them"
                assert phase in sessions or order.best_part() is None, f"{name} does not wait"
                if phase in sessions and not self.engine.rematch.venue.halted:
                    assert order.best_part() is not None, f"{name} still waits"


@pytest.mark.parametrize("venue", ["ARCX", "XASE"])
def test_each_auction_price_equals_a_brute_force_search(venue):
    met = Counter()
    for seed in range(40 * LONG):
        day = Day(venue, met)
        for number, event in enumerate(random_day(venue, seed)):
            try:
                day.apply(event)
            except AssertionError as error:
                raise AssertionError(f"seed {seed}, event {number}: {error}") from error
    for name in ("early opening", "core opening", "reopening", "closing", "collared"):
        assert met[name] >= 10, met


@pytest.mark.parametrize("venue", ["ARCX", "XASE"])
def test_the_last_indicative_price_and_volume_are_the_closing_auctions(venue):
    """The figures are kept up order by order, and the auction counts everything afresh."""
    compared = 0
    for seed in range(25 * LONG):
        outcomes = Engine(venue, REOPENS).outcomes(*random_day(venue, seed))
        rows = [o for o in outcomes if isinstance(o, Imbalance) and "closing" in o.workings]
        assert all(row.time_ns % SECOND == 0 for row in rows)
        for auction in (o for o in outcomes if isinstance(o, Auction)):
            if auction.name == "closing" and auction.price is not None:
                assert (rows[-1].clearing_price, rows[-1].paired) == (auction.price, auction.qty)
                compared += 1
    assert compared >= 10
