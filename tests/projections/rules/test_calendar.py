from datetime import date, time

import pytest

from ruletape.projections.rules import calendar

from support import calendar_table


def test_the_table_agrees_with_exchange_calendars_on_every_day():
    days = [day for day in calendar_table.days() if calendar.is_trading_day(day)]
    assert {day: calendar.scheduled_close(day) for day in days} == calendar_table.closes()


@pytest.mark.parametrize(
    ("year", "month", "days"),
    [(2024, 2, 20), (2024, 3, 20), (2024, 12, 21), (2012, 10, 21), (2001, 9, 15)],
)
def test_a_month_counts_weekdays_less_holidays_and_closures(year, month, days):
    assert calendar.trading_days(year, month) == days


def test_outside_the_table_every_weekday_is_a_full_day():
    christmas = date(2041, 12, 25)
    assert not calendar.covers(christmas)
    assert calendar.is_trading_day(christmas)
    assert calendar.scheduled_close(christmas) == time(16)
