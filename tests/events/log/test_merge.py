"""A stream's sources merge by time, each keeping its own order."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruletape.events.log.merge import merge
from ruletape.schemas.records import Cancel, Clock, Close, Instrument, Order, Quote, Status

from support.logs import append_events, events_by_stream
from support.orders import OPEN_NS

KINDS = {
    "instrument": (0, lambda t: Instrument(time_ns=t)),
    "close": (0, lambda t: Close(time_ns=t, qty=1, price=1)),
    "status": (0, lambda t: Status(time_ns=t, status="open")),
    "quote": (1, lambda t: Quote(time_ns=t)),
    "order": (2, lambda t: Order(time_ns=t, id="A", side="buy", qty=1)),
    "cancel": (2, lambda t: Cancel(time_ns=t, id="A")),
    "clock": (2, lambda t: Clock(time_ns=t)),
}


def event(kind, time_ns):
    return KINDS[kind][1](time_ns)


def naive(sources):
    """Look at the next event of every source, and take the least by time, kind and source."""
    waiting, merged = [list(source) for source in sources], []
    while any(waiting):
        heads = [
            (source[0].time_ns, KINDS[type(source[0]).__name__.lower()][0], position)
            for position, source in enumerate(waiting)
            if source
        ]
        merged.append(waiting[min(heads)[2]].pop(0))
    return merged


def merged(sources, size):
    batched = [[source[i : i + size] for i in range(0, len(source), size)] for source in sources]
    runs = merge([(batches[0][0].time_ns, iter(batches)) for batches in batched])
    return [event for run in runs for event in run]


def through_a_log(path, *sources):
    for number, source in enumerate(sources):
        rows = [("XNYS", "S", event(kind, OPEN_NS + time)) for kind, time in source]
        append_events(path, rows, f"file {number}", batch_events=2)
    [events] = events_by_stream(path).values()
    return [(type(e).__name__.lower(), e.time_ns - OPEN_NS) for e in events]


EVENTS = st.builds(event, st.sampled_from(sorted(KINDS)), st.integers(0, 6))


@given(st.lists(st.lists(EVENTS, min_size=1), min_size=1), st.integers(1, 4), st.booleans())
def test_the_merge_is_the_naive_one(sources, size, in_time_order):
    if in_time_order:
        sources = [sorted(source, key=lambda e: e.time_ns) for source in sources]
    assert list(map(id, merged(sources, size))) == list(map(id, naive(sources)))


def test_many_sources_merge_across_runs():
    sources = [[event("order", n * 7 % 50 + 3 * i) for i in range(40)] for n in range(60)]
    assert list(map(id, merged(sources, 16))) == list(map(id, naive(sources)))


@pytest.mark.parametrize("step", [1, -1])
def test_ties_go_to_reference_data_then_quotes_in_either_order_of_import(tmp_path, step):
    sources = [[("order", 1), ("order", 2)], [("quote", 1), ("quote", 3)], [("status", 1)]]
    assert through_a_log(tmp_path / "log", *sources[::step]) == [
        *[("status", 1), ("quote", 1), ("order", 1)],
        *[("order", 2), ("quote", 3)],
    ]


@pytest.mark.parametrize("kinds", [("order", "cancel"), ("cancel", "order")])
def test_other_ties_go_to_the_source_imported_first(tmp_path, kinds):
    expected = [(kind, 1) for kind in kinds]
    assert through_a_log(tmp_path / "log", expected[:1], expected[1:]) == expected


def test_a_source_keeps_its_order_through_ties_and_times_that_step_back(tmp_path):
    first = [("order", 5), ("quote", 5), ("cancel", 1), ("order", 9)]
    merged = through_a_log(tmp_path / "log", first, [("clock", 3), ("clock", 7)])
    assert merged == [("clock", 3), *first[:3], ("clock", 7), first[3]]


def test_a_source_is_not_read_until_it_is_due():
    late = iter([[event("order", 9000)]])
    runs = merge([(9000, late), (0, iter([[event("order", t) for t in range(1500)]]))])
    assert next(runs)[0].time_ns == 0
    assert len(list(late)) == 1
