import pytest

from ruletape.errors import InputError
from ruletape.replay.books.states import book_states

from support.histories import import_lines

ORDERS = """
10:00:00 quote bid=9.90 ask=10.10
10:00:01 order id=B1 side=buy qty=500 price=10 display=100
10:00:02 order id=H1 side=buy qty=100 price=10.05 display=0
10:00:03 order id=B2 side=buy qty=200 price=10
10:00:04.000000001 order id=N1 side=buy qty=300 price=10.20 flags=non-routable
"""
CROSSED_FEED = """
10:00:01 feed-add id=1 side=buy qty=100 price=10
10:00:02 feed-add id=2 side=sell qty=40 price=10
10:00:03 feed-cancel id=9
"""


def shown(log, symbol="XYZ", **options):
    return [state.to_json() for state in book_states(log, symbol, **options)]


@pytest.fixture
def log(tmp_path):
    return import_lines(tmp_path / "log.db", ORDERS)


def test_the_book_shows_display_prices_and_no_hidden_quantity(log):
    (state,) = shown(log, at="16:00", orders=True)
    assert (state["bids"], state["asks"]) == ([["10.09", 300], ["10.00", 300]], [])
    assert state["orders"]["bids"] == [
        ["10.09", 300, "N1"],
        ["10.00", 100, "B1"],
        ["10.00", 200, "B2"],
    ]
    assert shown(log, at="16:00", levels=1, orders=True)[0]["orders"]["bids"] == [
        ["10.09", 300, "N1"]
    ]


@pytest.mark.parametrize(
    ("at", "levels"),
    [
        ("9:00", 0),
        ("10:00:04", 1),
        ("10:00:04.000000001", 2),
        ("2024-03-01T15:00:04Z", 1),
        ("2024-03-01 10:00:05", 2),
        (1709305204000000001, 2),
    ],
)
def test_a_time_includes_its_own_nanosecond(log, at, levels):
    assert len(shown(log, at=at)[0]["bids"]) == levels


def test_every_event_has_a_state(log):
    assert [sum(qty for _, qty in state["bids"]) for state in shown(log)] == [0, 100, 100, 300, 600]


def test_a_feed_is_as_recorded_unless_rules_are_given(tmp_path):
    log = import_lines(tmp_path / "log.db", CROSSED_FEED)
    (recorded,) = book_states(log, "xyz", at="16:00")
    assert (recorded.bids, recorded.asks) == ([(10**10, 100)], [(10**10, 40)])
    assert (recorded.recorded, recorded.unapplied) == (True, 1)
    (matched,) = book_states(log, "XYZ", at="16:00", rules="historic")
    assert (matched.bids, matched.asks) == ([(10**10, 60)], [])


def test_an_option_is_named_by_its_series(tmp_path):
    series = "XYZ241220C00050000"
    log = import_lines(
        tmp_path / "log.db", "10:00 order id=B side=buy qty=5 price=1", "ARCO", symbol=series
    )
    assert shown(log, "XYZ   241220C00050000", at="11:00")[0]["bids"] == [["1.00", 5]]
    for other in ("XYZ", "XYZ241220P00050000"):
        with pytest.raises(InputError, match=f"such as {series}"):
            shown(log, other, at="11:00")


@pytest.mark.parametrize(
    ("symbol", "at", "words"),
    [
        ("ABC", "10:00", "The log has XYZ"),
        ("XYZ", "10:00", "needs a date"),
        ("XYZ", "2024-03-01", "is not a time"),
        ("XYZ", "2024-03-05T10:00", "no events for XYZ on 2024-03-05"),
        ("XYZ", "2024-03-04T10:00", "Choose one with --venue"),
    ],
)
def test_an_unclear_question_gets_no_answer(log, symbol, at, words):
    for venue in ("XNAS", "IEXG"):
        import_lines(log, ORDERS, venue, day="2024-03-04")
    with pytest.raises(InputError, match=words):
        shown(log, symbol, at=at)
