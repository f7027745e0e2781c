"""With every instruction of a day mixed in, the matcher still gives what a naive one gives."""

from collections import Counter

import pytest

from ruletape.units import DOLLAR

from support.day_flows import DayFlow
from support.engine import LONG, Engine
from support.flows import TEN_DOLLARS
from support.naive_day import NaiveDay

PRO_RATA = 'allocation = "pro-rata"'
SUM_OF_FEES = 14 * DOLLAR // 10_000


@pytest.mark.parametrize("overlay", ["", PRO_RATA], ids=["price-time", "pro rata"])
@pytest.mark.parametrize("venue", ["ARCX", "IEXG"])
def test_outcomes_and_queues_agree(venue, overlay):
    seen, iex = Counter(), venue == "IEXG"
    for seed in range(25 * LONG):
        engine = Engine(venue, overlay)
        naive = NaiveDay(1 if iex else 100, overlay == PRO_RATA, lambda *_: SUM_OF_FEES, iex)
        for number, event in enumerate(DayFlow(seed, TEN_DOLLARS, iex).events(100)):
            where = f"seed {seed}, event {number}: {event}"
            expected = naive.apply(event)
            assert engine.apply(event) == expected, where
            for side in ("buy", "sell"):
                queue = [(s.order.id, s.qty, s.working, s.display) for s in naive.ranked(side)]
                assert engine.queue(side) == queue, where
            still_open = {order_id: row.qty for order_id, row in engine.resting().items()}
            assert still_open == {order.id: order.open for order in naive.orders}, where
            seen.update(
                outcome[0] if outcome[0] == "trade" else outcome[-1] for outcome in expected
            )
    assert {"trade", "routed", "self-trade", "would-reprice"} <= set(seen)
    assert seen["under-minimum"] or not iex
