"""With every instruction of a day mixed in, the matcher still gives what a naive one gives."""

from collections import Counter

import pytest

from ruletape.units import DOLLAR

from support.against_naive import agreed_outcomes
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
        events = DayFlow(seed, TEN_DOLLARS, iex).events(100)
        seen += agreed_outcomes(engine, naive, events, seed)
    assert {"trade", "routed", "self-trade", "would-reprice"} <= set(seen)
    assert seen["under-minimum"] or not iex
