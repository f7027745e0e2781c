"""The audit, held to a venue that shares no code with it and whose mistakes are known."""

import json
import os
from collections import defaultdict
from functools import cache
from itertools import cycle, islice

import pytest

from ruletape.events.importing.files import import_files
from ruletape.replay.reconcile.audit import reconcile_log

from support.simulated_venue import MISTAKES, OVERLAY, Day, stamped

DAYS = int(os.environ.get("RULETAPE_SIMULATED_DAYS", 210))
BUSY = (100, 900)  # Events come faster than their reports.
# How events are spaced, and how reports follow them.
TIMINGS = {
    "at once": (BUSY, {}),
    "lagging": (BUSY, {"lag": (2000, 2001)}),
    "jittered": ((200_000, 3_000_000), {"lag": (100, 20_000), "each_side": True}),
}


@cache
def days(gap, count):
    plan = islice(cycle([None, *MISTAKES]), count)
    return {f"S{seed}": (name, Day(seed, name, gap)) for seed, name in enumerate(plan)}


def audited(folder, streams):
    lines = [json.dumps(event) for symbol, rows in streams for event in stamped(rows, symbol)]
    (folder / "days.jsonl").write_text("\n".join(lines) + "\n")
    import_files(folder / "log.db", [folder / "days.jsonl"])
    result, found = reconcile_log(folder / "log.db", OVERLAY, jobs=1), defaultdict(list)
    for incident in result.incidents:
        found[incident["symbol"]].append(incident)
    return result, found


def wrong_answers(simulated, found, is_feed):
    wrong = []
    for symbol, (mistake, day) in simulated.items():
        kind, on_feeds = MISTAKES.get(mistake, (None, False))
        expected = [kind] if kind and (on_feeds or not is_feed) else []
        right = [each["kind"] for each in found[symbol]] == expected
        if right and expected and day.passed_over:
            right = found[symbol][0]["passed_over"] == day.passed_over
        if not right:
            wrong.append((symbol, mistake, [each["detail"] for each in found[symbol]]))
    return wrong


@pytest.mark.parametrize("contras", [True, False], ids=["with contras", "without"])
@pytest.mark.parametrize("timing", TIMINGS)
def test_each_mistake_in_a_log_of_orders_is_one_incident(tmp_path, timing, contras):
    gap, lag = TIMINGS[timing]
    share = list(TIMINGS).index(timing)
    simulated = {s: d for s, d in days(gap, DAYS).items() if int(s[1:]) // 15 % 3 == share}
    streams = [(symbol, day.as_orders(contras, **lag)) for symbol, (_, day) in simulated.items()]
    result, found = audited(tmp_path, streams)
    assert wrong_answers(simulated, found, is_feed=False) == []
    assert result.recorded == sum(2 * len(day.trades) for _, day in simulated.values())
    assert result.unchecked == 0


def test_each_mistake_that_a_feed_can_show_is_one_incident(tmp_path):
    simulated = days(BUSY, DAYS)
    result, found = audited(tmp_path, [(s, day.as_feed()) for s, (_, day) in simulated.items()])
    assert wrong_answers(simulated, found, is_feed=True) == []
    assert result.unchecked == 0


@pytest.mark.parametrize("each_side", [True, False])
def test_reports_that_overtake_each_other_accuse_a_lawful_venue_of_nothing(tmp_path, each_side):
    lawful = [Day(seed, None, BUSY, events=80) for seed in range(DAYS // 7)]
    streams = [
        (f"S{n}", day.as_orders(False, (100, 5000), each_side)) for n, day in enumerate(lawful)
    ]
    result, _ = audited(tmp_path, streams)
    assert [each["symbol"] + " " + each["detail"] for each in result.incidents] == []
    assert result.matched == result.recorded > 0
    assert not each_side or any("more than one order's" in said for said in result.coverage)


def test_reports_with_a_long_tail_of_delays_accuse_a_lawful_venue_of_nothing(tmp_path):
    def lag(random):
        return int(200 * min(random.paretovariate(1), 5000))

    lawful = [Day(seed, None, BUSY, events=80) for seed in range(DAYS // 7)]
    streams = [(f"S{n}", day.as_orders(False, lag, True)) for n, day in enumerate(lawful)]
    result, _ = audited(tmp_path, streams)
    assert [each["symbol"] + " " + each["detail"] for each in result.incidents] == []
    assert result.matched > 0.9 * result.recorded
