"""Any order types at all: their own fills are lawful, and no false record can break the book."""

import os
from datetime import date
from itertools import count
from random import Random

import pytest

from ruletape.events.streams import Stream
from ruletape.projections.audit.feed_book import Sight
from ruletape.projections.audit.stream import audit_stream
from ruletape.projections.book.outcomes import Fill
from ruletape.projections.matching.policies import Policies
from ruletape.projections.matching.venue import DayInput
from ruletape.projections.rematch import Rematch
from ruletape.projections.rules.loading.versions import RuleVersion
from ruletape.schemas.records import Execution
from ruletape.units import CENT, SECOND, day_bounds

from support.flows import Flow

DAY = date(2024, 6, 3)
SEEDS = int(os.environ.get("RULETAPE_WILD_SEEDS", 12))
VENUES = [("XASE", "alo", ""), ("IEXG", "post-only", ""), ("ARCO", "alo", "XYZ241220C00050000")]


def recorded_day(venue, special, series, seed, distort):
    """Return the verdicts on a seeded day whose fills are reported as `distort` has them."""
    stream, policies = (
        Stream(venue, DAY, "XYZ"),
        Policies(RuleVersion("latest").rulebook(venue, DAY)),
    )
    rematch, events = Rematch(stream, policies, DayInput()), []
    times = count(day_bounds(DAY)[0] + 36_000 * SECOND, SECOND // 10)
    for event in Flow(seed, special=special, wild=True).events(200):
        event.time_ns, event.series = next(times), series
        rematch.apply(event)
        events.append(event)
        for fill in [each for each in rematch.journal.outcomes if isinstance(each, Fill)]:
            report = Execution(fill.time_ns, fill.order_id, fill.qty, fill.price, series=series)
            events += distort(report)
        rematch.journal.outcomes.clear()
    casebook = audit_stream(stream, policies, DayInput(), Sight(), False, lambda: iter([events]))
    return casebook, sum(isinstance(event, Execution) for event in events)


@pytest.mark.parametrize(("venue", "special", "series"), VENUES)
def test_true_reports_all_match(venue, special, series):
    for seed in range(SEEDS):
        casebook, reports = recorded_day(venue, special, series, seed, lambda report: [report])
        assert [incident.detail for incident in casebook.standing()] == [], seed
        assert casebook.counts.get("matched", 0) == reports, seed


@pytest.mark.parametrize(("venue", "special", "series"), VENUES)
def test_false_reports_are_each_counted_once(venue, special, series):
    questioned = 0
    for seed in range(SEEDS):
        random = Random(seed)

        def distort(report, random=random):
            fault = random.randrange(40)
            report.qty += 30 * (fault == 0)
            report.price += CENT * (fault == 1)
            report.id = f"o{random.randrange(1, 90)}" if fault == 2 else report.id
            return [] if fault == 3 else [report]

        casebook, reports = recorded_day(venue, special, series, seed, distort)
        verdicts = [casebook.counts.get(name, 0) for name in ("matched", "questioned")]
        assert sum(verdicts) + sum(casebook.unchecked.values()) == reports, seed
        questioned += verdicts[1]
    assert questioned
