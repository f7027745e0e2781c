import pytest

from ruletape.projections.rules.ticks import Ticks
from ruletape.units import parse_money

from support.engine import policies

STEP = parse_money("0.005")


@pytest.mark.parametrize(
    ("below", "limit", "above"),
    [("0.01", "1.00", "0.05"), ("0.01", "1.00", "0.03"), ("0.25", "1.02", "0.05")],
)
def test_rounding_finds_the_nearest_valid_price_on_either_side_of_the_break(below, limit, above):
    overlay = f'ticks = {{ below = "{below}", break = "{limit}", above = "{above}" }}'
    ticks = Ticks(policies("XNAS", overlay).rulebook, None)
    grid = range(0, 400 * STEP, STEP)
    valid = [p for p in grid if p % parse_money(below if p < parse_money(limit) else above) == 0]
    for price in grid[1:300]:
        assert ticks.allows(price) == (price in valid)
        assert ticks.floor(price) == max(p for p in valid if p <= price)
        assert ticks.behind(price) == max(p for p in valid if p < price)
        assert -ticks.floor(-price) == min(p for p in valid if p >= price)
        assert ticks.ahead(price) == min(p for p in valid if p > price)
