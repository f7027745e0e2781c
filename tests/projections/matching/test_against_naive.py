"""The matcher gives what a naive one gives: each outcome, and each queue after each event."""

from collections import Counter
from fractions import Fraction

import pytest

from ruletape.units import DOLLAR, parse_money

from support.against_naive import agreed_outcomes
from support.engine import LONG, Engine
from support.flows import ROUND_A_DOLLAR, TEN_DOLLARS, Flow
from support.naive import NaiveMatcher

PRO_RATA = 'allocation = "pro-rata"'
DEAR_FEES = 'fees = { TL = "0.0146", TI = "0.0046" }'


def iex_sum_of_fees(overlay):
    rates = ("0.0146", "0.0046") if overlay == DEAR_FEES else ("0.0010", "0.0010")

    def sum_of_fees(price, displayed):
        """The rebate forgone is that for posting at $1.00 or more."""
        take = parse_money(rates[0] if displayed else rates[1])
        if price < DOLLAR:
            take = price * Fraction(9 if displayed else 10, 10_000)
        return take + parse_money("0.0004")

    return sum_of_fees


@pytest.mark.parametrize("prices", [TEN_DOLLARS, ROUND_A_DOLLAR], ids=["$10", "$1"])
@pytest.mark.parametrize(
    ("venue", "special", "overlay"),
    [
        ("XNAS", "", ""),
        ("XNAS", "", PRO_RATA),
        ("XASE", "alo", ""),
        ("XNYS", "alo", PRO_RATA),
        ("IEXG", "post-only", ""),
        ("IEXG", "post-only", PRO_RATA),
        ("IEXG", "post-only", DEAR_FEES),
    ],
)
def test_outcomes_and_queues_agree(venue, special, overlay, prices):
    seen = Counter()
    for seed in range(40 * LONG):
        engine = Engine(venue, overlay)
        refill_below = 100 if special == "alo" else 1
        naive = NaiveMatcher(refill_below, overlay == PRO_RATA, iex_sum_of_fees(overlay))
        events = Flow(seed, prices, special).events(120)
        seen += agreed_outcomes(engine, naive, events, seed)
    assert {"trade", "routed", "unfilled", "would-reprice", "halted", "off-tick"} <= set(seen)
