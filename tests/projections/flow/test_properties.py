"""What must hold of the flow assumptions, on seeded random feeds."""

import random
from collections import Counter
from itertools import pairwise

import pytest

from ruletape.events.log.venue_events import continues, whole_batches
from ruletape.projections.book.outcomes import Altered, Cancelled, Fill, Reject
from ruletape.projections.book.rebuild import Rebuild
from ruletape.replay.results.rows import row_of
from ruletape.schemas.records import Clock, FeedAdd, FeedCancel, FeedExecute, FeedReplace
from ruletape.units import CENT, DOLLAR, SECOND

from support.engine import LONG, Engine
from support.flows import ROUND_A_DOLLAR, TEN_DOLLARS, Flow

SEEDS = range(8 * LONG)
RESERVE = "SR-NYSECHX-2023-21"


def random_feed(seed, steps=250):
    """Return the venue events of a price-time book, each a list of records."""
    rng, queue, events = random.Random(seed), {}, []

    def price(side):
        return 10 * DOLLAR + rng.randint(1, 7) * (-CENT if side == "buy" else CENT)

    for step in range(steps):
        side, roll, qty = rng.choice(["buy", "sell"]), rng.random(), rng.choice([7, 100, 250, 600])
        own = [order_id for order_id, order in queue.items() if order[0] == side]
        if roll < 0.5 or not own:
            queue[str(step)] = [side, price(side), qty]
            events.append([FeedAdd(step, str(step), side, qty, queue[str(step)][1])])
        elif roll < 0.65:
            events.append([FeedCancel(step, gone := rng.choice(own))])
            del queue[gone]
        elif roll < 0.75:
            del queue[(old := rng.choice(own))]
            queue[str(step)] = [side, price(side), qty]
            events.append([FeedReplace(step, old, str(step), qty, queue[str(step)][1])])
        else:
            events.append([])
            for order_id in sorted(own, key=lambda each: abs(queue[each][1] - 10 * DOLLAR)):
                if taken := min(qty, queue[order_id][2]):
                    events[-1].append(FeedExecute(step, order_id, taken))
                    qty -= taken
                    queue[order_id][2] -= taken
                    if not queue[order_id][2]:
                        del queue[order_id]
    return events


def play(engine, records):
    engine.rematch.foresee(records)
    return engine.outcomes(*records)


def outcomes(seed, rules):
    engine = Engine("XCHI", rules=rules)
    found = play(engine, [record for event in random_feed(seed) for record in event])
    return found, engine


def adopters(seed, percent, draw=0):
    found, _ = outcomes(seed, f"historic,adopt={percent}:{RESERVE},seed={draw}")
    return {outcome.order_id for outcome in found if isinstance(outcome, Altered)}


@pytest.mark.parametrize("seed", SEEDS)
def test_no_adoption_equals_history(seed):
    (before, old), (after, new) = (
        outcomes(seed, rules) for rules in ("historic", f"historic,adopt=0:{RESERVE}")
    )
    assert before and [row_of(o).values for o in before] == [row_of(o).values for o in after]
    assert [old.queue(side) for side in ("buy", "sell")] == [new.queue(s) for s in ("buy", "sell")]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_larger_share_includes_a_smaller_and_all_is_every_eligible_order(seed):
    chosen = [adopters(seed, percent) for percent in (10, 40, 75, 100)]
    assert all(smaller < larger for smaller, larger in pairwise(chosen))
    entries = [r for (r, *_) in random_feed(seed) if isinstance(r, FeedAdd | FeedReplace)]
    assert chosen[-1] == {getattr(r, "new_id", r.id) for r in entries if r.qty >= 200}


def test_a_share_is_about_its_size_and_another_seed_draws_others():
    everyone, half, other = (
        [adopters(seed, *draw) for seed in range(4)] for draw in [(100,), (50,), (50, 1)]
    )
    assert 0.35 < sum(map(len, half)) / sum(map(len, everyone)) < 0.65
    assert half != other


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("leftovers", "holds"), [("leave", True), ("stay", False)])
def test_allocation_alone_shows_no_price_that_the_recorded_book_lacks(seed, leftovers, holds):
    engine = Engine("XNAS", f'allocation = "pro-rata"\nfeed.leftovers = "{leftovers}"')
    recorded, invented = Rebuild(""), set()
    for records in random_feed(seed, 600):
        play(engine, records)
        for record in records:
            recorded.apply(record)
        for side in ("buy", "sell"):
            ours, theirs = (book.side(side).shown(99) for book in (engine.book, recorded.book))
            invented |= {price for price, _ in ours} - {price for price, _ in theirs}
    assert (not invented) == holds


@pytest.mark.parametrize("seed", SEEDS)
def test_batches_keep_every_record_and_never_split_a_venue_event(seed):
    records, size = [record for event in random_feed(seed) for record in event], seed % 4 + 1
    batches = list(whole_batches(records[at : at + size] for at in range(0, len(records), size)))
    assert [record for batch in batches for record in batch] == records
    assert len(batches) > 1
    assert not any(continues(earlier[-1], later[0]) for earlier, later in pairwise(batches))


EVERYTHING = """
ticks.above = "0.02"
flow.off_tick = "round"
flow.fall_back = "post-only reserve"
delay.taker_microseconds = 3
flow.adopt = [
    { percent = 40, set = { flags = "alo", display_round_lots = 1 } },
    { percent = 30, seed = 1, where = { at_best = true }, set = { improve_ticks = 1 } },
]
"""


def assert_sound(engine, events):
    """Run to the end, with every assumption at work, and check that the book adds up."""
    for number, event in enumerate(events):
        event.time_ns = event.time_ns * 1000 if hasattr(event, "more") else number * 1000
    found = play(engine, [*events, Clock(SECOND)])
    altered = {outcome.rule.key for outcome in found if isinstance(outcome, Altered)}
    assert {"flow.off_tick", "flow.adopt", "delay.taker_microseconds"} <= altered
    assert not [o for o in found if isinstance(o, Reject) and o.reason == "off-tick"]
    fills = [outcome for outcome in found if isinstance(outcome, Fill)]
    assert fills and sum(f.qty if f.side == "buy" else -f.qty for f in fills) == 0
    parts = Counter()
    for order_id, qty, _, _ in engine.queue("buy") + engine.queue("sell"):
        parts[order_id] += qty
    assert all(engine.resting()[order_id].qty == qty for order_id, qty in parts.items())
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_all_the_assumptions_together_keep_a_book_of_orders_sound(seed):
    flow = Flow(seed, [TEN_DOLLARS, ROUND_A_DOLLAR][seed % 2], "alo", wild=True)
    assert_sound(Engine("XASE", EVERYTHING), flow.events(300))


@pytest.mark.parametrize("seed", SEEDS)
def test_all_the_assumptions_together_leave_nothing_that_a_feed_has_emptied(seed):
    records = [record for event in random_feed(seed) for record in event]
    ids = {getattr(record, "new_id", record.id): None for record in records}
    engine = Engine("XASE", EVERYTHING)
    found = assert_sound(engine, records + [FeedCancel(9000, order_id) for order_id in ids])
    assert any(isinstance(o, Cancelled) and o.reason == "leftover" for o in found)
    assert not engine.resting()
