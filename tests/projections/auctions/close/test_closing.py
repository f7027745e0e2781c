"""What the scenario notation cannot show: workings, feeds, traces and the manual's overlay."""

import re
from datetime import date, time
from pathlib import Path

from ruletape.events.streams import Stream
from ruletape.projections.book.outcomes import Imbalance, Step
from ruletape.projections.matching.venue import DayInput
from ruletape.projections.rematch import Rematch
from ruletape.projections.rules.loading.versions import RuleVersion
from ruletape.schemas.records import Clock, Close, FeedAdd, FeedTrade, Instrument, Order
from ruletape.units import CENT, DOLLAR, new_york_ns

from support.engine import DAY, Engine, policies


def at(hour, minute):
    return new_york_ns(DAY, time(hour, minute))


def imbalances(outcomes):
    return [outcome for outcome in outcomes if isinstance(outcome, Imbalance)]


def first_row(qty):
    closes = [(date(2024, 2, 29 - n), Close(0, 100_000 + (n == 0), 10 * DOLLAR)) for n in range(20)]
    day = DayInput(Instrument(0, index="SP500"), tuple(closes))
    rematch = Rematch(Stream("XNYS", DAY, "XYZ"), policies("XNYS", rules="latest"), day)
    rematch.apply(Order(at(15, 0), "B1", "buy", 100, 1005 * CENT))
    rematch.apply(Order(at(15, 40), "M1", "buy", qty, None, tif="close"))
    rematch.apply(Clock(at(15, 50)))
    return imbalances(rematch.journal.outcomes)[0]


def test_a_published_row_shows_its_workings():
    assert first_row(35_000).workings == (
        "35,000 shares are at least 30,001, which is 30% (SP500) of the 20-day Average Closing "
        "Size of 100,000.05. 35,000 shares at 10.05 are worth $351,750.00, at least $200,000.00. "
        "Reference price 10.05: the best bid, since the close of 2024-02-29 was 10.00."
    )


def test_the_first_running_row_says_why_nothing_was_published():
    row = first_row(30_000)
    assert row.kind == "running"
    assert row.workings.startswith(
        "No Significant Closing Imbalance is published. 30,000 shares are short of 30,001"
    )


def test_a_feed_gets_one_row_at_its_last_round_lot_and_nothing_else():
    outcomes = Engine("XNYS", rules="latest").outcomes(
        FeedTrade(at(15, 0), 100, 1002 * CENT),
        FeedTrade(at(15, 1), 99, 1003 * CENT),
        FeedAdd(at(15, 52), "1", "buy", 100, 1010 * CENT),
        FeedTrade(at(15, 53), 100, 1011 * CENT),
        Clock(at(16, 1)),
    )
    assert [(o.time_ns, o.qty, o.reference_price) for o in outcomes] == [
        (at(15, 50), 0, 1002 * CENT)
    ]


def test_no_timer_is_set_for_idle_seconds():
    engine = Engine("XNYS")
    engine.outcomes(Order(at(15, 0), "M1", "buy", 100, None, tif="close"), Clock(at(15, 51)))
    venue = engine.rematch.venue
    before = venue.root.next_time()
    engine.outcomes(Clock(at(15, 54)))
    assert venue.root.next_time() - before == 2, "one timer took a working time, at 15:51:01"


def test_a_trace_says_when_a_d_order_starts_to_rank_at_its_discretionary_price():
    outcomes = Engine("XNYS", tracing=True).outcomes(
        Order(at(15, 0), "D1", "sell", 100, 1010 * CENT, discretion=1002 * CENT), Clock(at(15, 59))
    )
    steps = [(o.kind, o.time_ns, o.working_price) for o in outcomes if isinstance(o, Step)]
    assert steps[1:] == [("rest", at(15, 0), 1010 * CENT), ("rank", at(15, 55), 1002 * CENT)]


def test_the_manuals_overlay_gives_every_value_as_it_is_since_the_filing(tmp_path):
    manual = (Path(__file__).parents[4] / "docs" / "rules" / "close.md").read_text()
    (tmp_path / "all.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.S)[1])
    overlaid = RuleVersion(f"latest,{tmp_path / 'all.toml'}").rulebook("XNYS", DAY)
    assert not overlaid.changed_keys(RuleVersion("latest").rulebook("XNYS", DAY))
    valued = [r for r in overlaid.rules.values() if r.key.startswith("close.") and r.text]
    assert {rule.basis for rule in valued} == {"overlay"}
