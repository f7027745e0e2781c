"""Causes, checked by switching one change on or off. Each seed is a stream of its own."""

from datetime import date, time
from random import Random

import pytest

from ruletape.replay.diff.study import diff_log
from ruletape.replay.results.reading import open_results
from ruletape.schemas.records import Clock, Instrument, Order
from ruletape.units import DOLLAR, SECOND, new_york_ns

from support.flows import TEN_DOLLARS, Flow
from support.logs import append_events

SEEDS = range(12)
EVENTS = 24  # So few that most changes have no effect on most streams.
DAY = date(2023, 6, 1)
CHANGES = {
    "XNYS": {
        "SR-NYSE-2023-40": None,
        "SR-NYSE-2024-13/significant-imbalance": None,
        "SR-NYSE-2024-13/d-orders": None,
        "SR-NYSE-2024-13/reference-price": None,
        "fee.toml": 'fees.ADD-HIDDEN = "-0.0005"',
    },
    "ARCX": {
        "SR-NYSEARCA-2023-77": None,
        "pro-rata.toml": 'allocation = "pro-rata"',
        "lots.toml": "round_lot = 40",
        "half-cent.toml": 'ticks.above = "0.005"',
    },
    "XCHI": {
        "SR-NYSECHX-2023-21": None,
        "34-101070/tick": None,
        "34-101070/fee-cap": None,
        "34-105655": None,
    },
    "IEXG": {
        "take.toml": 'fees.TL = "0.0100"',
        "make.toml": 'fees.ML = "-0.0005"',
        "hidden.toml": 'fees.TI = "0.0200"',
        "pro-rata.toml": 'allocation = "pro-rata"',
    },
}


def stream(venue, seed):
    """Orders either side of the freeze at 15:50, and then the close."""
    random, flow = Random(seed), Flow(seed, special="post-only" if venue == "IEXG" else "alo")
    events = [Instrument(0, prior_close=10 * DOLLAR, index="SP500"), *flow.events(EVENTS)]
    for number in range(4 if venue == "XNYS" else 0):
        price, side = random.choice(TEN_DOLLARS), random.choice(["buy", "sell"])
        terms = random.choice([{"tif": "close"}, {"tif": "close"}, {"discretion": price}])
        limit = random.choice([None, price]) if "tif" in terms else price
        closing = Order(0, f"c{number}", side, random.choice([500, 30_000]), limit, **terms)
        events.insert(random.randrange(1, len(events)), closing)
    for number, event in enumerate(events):
        event.time_ns = new_york_ns(DAY, time(15, 41)) + number * 37 * SECOND
    return [*events, Clock(new_york_ns(DAY, time(16)))]


@pytest.mark.parametrize("venue", CHANGES)
def test_a_change_is_blamed_only_where_it_acts_alone_or_with_the_others(venue, tmp_path):
    log, changes = tmp_path / "log.db", CHANGES[venue]
    append_events(log, [(venue, f"S{seed}", e) for seed in SEEDS for e in stream(venue, seed)])
    for name, text in changes.items():
        if text:
            (tmp_path / name).write_text(f"[{venue}]\n{text}")

    def rules(names):
        terms = [str(tmp_path / name) if changes[name] else f"+{name}" for name in names]
        return ",".join(["latest" if venue == "IEXG" else "historic", *terms])

    def blamed(old, new):
        """Return, for each stream that differs, the changes that its differences name."""
        diff_log(log, old=rules(old), new=rules(new), out=tmp_path / "out.db", jobs=1)
        with open_results(tmp_path / "out.db") as results:
            effects = {s.stream.root: s.statistics.get("effects", {}) for s in results.streams()}
        return {root: " + ".join(named).split(" + ") for root, named in effects.items() if named}

    together, spared = blamed([], changes), 0
    for name in changes:
        others = [other for other in changes if other != name]
        acts = {*blamed([], [name]), *blamed(others, changes)}
        assert [
            root for root, named in together.items() if name in named and root not in acts
        ] == []
        spared += len(together.keys() - acts)
    assert len({name for named in together.values() for name in named}) >= 3
    assert spared >= 8, "too few streams in which an idle change could have been blamed"
