from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruletape import units


@given(st.integers(1 - units.MAX_PRICE, units.MAX_PRICE - 1))
def test_money_is_exact_both_ways(nanos):
    text = units.format_money(nanos)
    assert Decimal(text).scaleb(9) == nanos == units.parse_money(text)


@pytest.mark.parametrize("text", ["", ".", "1e3", "nan", "1,0", "0.0000000001", "1000000000", "٣"])
def test_what_is_not_plain_money_is_refused(text):
    with pytest.raises(ValueError, match="decimal|billion"):
        units.parse_money(text)


@pytest.mark.parametrize(("day", "hours"), [((3, 10), 23), ((7, 1), 24), ((11, 3), 25)])
def test_a_day_is_new_yorks(day, hours):
    start, end = units.day_bounds(date(2024, *day))
    assert end - start == hours * 60 * units.MINUTE
    assert units.trading_date(start) == units.trading_date(end - 1) != units.trading_date(end)


def test_a_time_keeps_its_nanoseconds():
    assert units.format_time(1709305204000000010) == "2024-03-01T10:00:04.00000001-05:00"
