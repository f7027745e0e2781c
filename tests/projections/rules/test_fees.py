import pytest

from ruletape.errors import InputError
from ruletape.projections.rules import fees
from ruletape.units import DOLLAR, parse_money

from support.engine import policies


def test_a_recorded_code_costs_what_its_base_does_and_an_unknown_one_has_no_tariff():
    schedule = policies("IEXG").fees
    assert schedule.by_code("MLSY", DOLLAR, False).fee(100, DOLLAR) == parse_money("-0.04")
    assert schedule.by_code("Q", DOLLAR, False) is None


def test_a_fee_finer_than_a_billionth_is_an_error_rather_than_rounded():
    price = parse_money("0.5001")
    schedule = policies("IEXG", 'fees_under_dollar.TL = "0.0925%"').fees
    tariff = schedule.tariff(fees.REMOVE, price, False)
    assert tariff.fee(100, price) == parse_money("0.04625925")
    with pytest.raises(InputError, match="cannot be stored exactly"):
        tariff.fee(1, price)
