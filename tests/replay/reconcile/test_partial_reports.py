"""Reports that are few, one-sided or overlapping: what they show, and what they cannot."""

import pytest

from ruletape import reconcile_log

from support.histories import import_lines

A = "10:00:01 order id=A firm=A side=buy qty=100 price=10\n"
B = "10:00:02 order id=B firm=B side=buy qty=100 price=10\n"
AWAY = "10:00:00 quote bid=10.01 ask=10.10\n"


def sell(terms="", qty=100, side="sell"):
    return f"10:00:03 order id=S firm=S side={side} qty={qty} price=10 {terms}\n"


def traded(time, *ids, qty=100, price="10", more=""):
    return "".join(f"{time} execution id={name} qty={qty} price={price} {more}\n" for name in ids)


@pytest.fixture
def audit(tmp_path):
    return lambda lines, venue="XASE": reconcile_log(
        import_lines(tmp_path / "log.db", lines, venue)
    )


def verdicts(result):
    found = [(each["kind"], each["order_id"]) for each in result.incidents]
    return found + [each["reason"] for each in result.unchecked_reasons]


def test_a_takers_report_alone_does_not_show_whose_turn_it_was(audit):
    result = audit(A + B + sell() + traded("10:00:03", "S", more="fee_code=TL"), "IEXG")
    assert (result.matched, result.fees_checked, verdicts(result)) == (0, 1, ["whose-turn"])


@pytest.mark.parametrize(("book", "qty"), [(A, 100), (A + B, 200)])
def test_a_takers_report_is_enough_where_the_venue_had_no_choice(audit, book, qty):
    result = audit(book + sell(qty=qty) + traded("10:00:03", "S", qty=qty))
    assert (result.matched, verdicts(result)) == (1, [])


@pytest.mark.parametrize("reported", ["S", "A"])
def test_one_sides_report_shows_an_alo_that_took(audit, reported):
    result = audit(A + sell("flags=alo") + traded("10:00:03.002", reported))
    assert verdicts(result) == [("not-allowed", "S")]


def test_the_only_trade_of_a_day_does_not_set_the_lag(audit):
    """Had the ALO rested, T would have met it a second later."""
    later = "10:00:04 order id=T firm=T side=buy qty=100 price=10.01 tif=ioc\n"
    result = audit(A + sell("flags=alo") + traded("10:00:03.0004", "S", "A") + later)
    assert verdicts(result) == [("not-allowed", "S")]


def test_makers_reports_that_balance_by_chance_are_not_two_sides_of_a_trade(audit):
    lines = A + sell(qty=200) + traded("10:00:03", "A")
    lines += "10:00:04 order id=T firm=A side=buy qty=100 price=10 tif=ioc\n"
    result = audit(lines + traded("10:00:04", "S"))
    assert (result.matched, verdicts(result)) == (2, [])


def test_a_firms_slower_report_as_taker_still_counts(audit):
    lines = A + sell(qty=200) + traded("10:00:03.0009", "S", more="contra_id=A")
    lines += "10:00:05 order id=T firm=T side=buy qty=100 price=10\n"
    result = audit(lines + traded("10:00:05.0001", "S", more="contra_id=T"))
    assert (result.matched, verdicts(result)) == (2, [])


@pytest.mark.parametrize(
    ("lines", "key"),
    [
        ("10:00:00 bands lower=10.05 upper=11\n" + A + sell("tif=ioc"), "bands"),
        (
            "10:00:00 short-sales status=restricted\n" + A + sell("tif=ioc", side="short"),
            "short_sale",
        ),
        (A + sell("tif=ioc min_qty=200", qty=200), "min_qty"),
        (AWAY + A + sell("flags=non-routable"), "non_routable.away"),
        (AWAY + A + sell("tif=ioc"), "away_quote"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_forbidden_trade_cites_what_forbade_it(audit, lines, key):
    result = audit(lines + traded("10:00:03", "S", "A"))
    assert [each["rule_key"] for each in result.incidents] == [key]


def test_an_alo_that_goes_through_the_away_quote_cites_its_own_paragraph(audit):
    alo = "10:00:03 order id=S firm=S side=sell qty=100 price=9.99 flags=alo\n"
    (incident,) = audit(AWAY + A + alo + traded("10:00:03", "S", "A")).incidents
    assert "7.31E(e)(2)(A)" in incident["rule"]
    assert "through the away bid" in incident["detail"]


def test_a_makers_report_alone_shows_that_a_cancelled_order_traded(audit):
    lines = A + sell() + traded("10:00:03", "A")
    lines += "10:00:04 order id=C firm=A side=buy qty=100 price=10\n10:00:05 cancel id=C\n"
    lines += "10:00:06 order id=T firm=S side=sell qty=100 price=10\n" + traded("10:00:06", "C")
    lines += "10:00:07 order id=D firm=A side=buy qty=100 price=10\n"
    lines += "10:00:08 order id=U firm=S side=sell qty=100 price=10\n" + traded("10:00:08", "D")
    assert verdicts(audit(lines)) == [("not-allowed", "C")]


def test_a_fill_is_held_to_the_limit_of_its_own_time(audit):
    """C's contra is not in the log, and C is repriced while its report waits for one."""
    lines = A + sell() + traded("10:00:03", "S", "A")
    lines += "10:00:04 order id=C firm=A side=buy qty=200 price=10\n" + traded("10:00:05", "C")
    assert verdicts(audit(lines + "10:00:06 replace id=C price=9.99")) == ["no-contra"]
