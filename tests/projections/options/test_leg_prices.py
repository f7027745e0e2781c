import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ruletape.projections.options.leg_prices import LegRange, leg_prices


@st.composite
def leg_ranges(draw):
    ratio = draw(st.integers(1, 9)) * draw(st.sampled_from([1, -1]))
    low, width = draw(st.integers(1, 30)), draw(st.sampled_from([0, 1, 1, 2, 3, 8, 25]))
    barred = draw(st.sets(st.integers(low, low + width), max_size=6))
    return LegRange(ratio, low, low + width, tuple(barred))


def allowed(leg):
    return set(range(leg.low, leg.high + 1)) - set(leg.barred)


def assert_adds_up(legs, prices, net):
    assert sum(leg.ratio * price for leg, price in zip(legs, prices, strict=True)) == net
    for leg, price in zip(legs, prices, strict=True):
        assert leg.low <= price <= leg.high and price not in leg.barred


@settings(max_examples=100)
@given(st.lists(leg_ranges(), min_size=2, max_size=4))
def test_prices_are_found_for_exactly_the_nets_that_brute_force_reaches(legs):
    nets = {0}
    for leg in legs:
        nets = {net + leg.ratio * price for net in nets for price in allowed(leg)}
    for net in range(min(nets, default=0) - 10, max(nets, default=0) + 11):
        prices = leg_prices(legs, net)
        assert (prices is not None) == (net in nets)
        if prices is not None:
            assert_adds_up(legs, prices, net)


@pytest.mark.parametrize("ratios", [(2, -3), (1, -3, 2), (99, -100), (34, 67, -100)])
def test_twelve_wide_legs_add_up(ratios):
    rng = random.Random(0)
    legs = [LegRange(ratios[n % len(ratios)], 1, rng.randint(10**3, 10**8)) for n in range(12)]
    for _ in range(20):
        net = sum(leg.ratio * rng.randint(leg.low, leg.high) for leg in legs)
        assert_adds_up(legs, leg_prices(legs, net), net)


def test_twelve_wide_legs_cannot_make_an_odd_net_when_the_odd_leg_has_only_even_prices():
    even = [LegRange(2 * (-1) ** n, 1, 10**8) for n in range(11)]
    assert leg_prices([*even, LegRange(3, 10, 10)], 10**8 + 1) is None
    assert leg_prices([*even, LegRange(3, 10, 12, (11,))], 10**8 + 1) is None
    assert leg_prices([*even, LegRange(3, 10, 12)], 10**8 + 1)[-1] == 11


def test_legs_share_the_way_across_their_ranges():
    assert leg_prices([LegRange(1, 200, 220), LegRange(-1, 100, 140)], 90) == [210, 120]
