"""Events become chained batches, and a log takes each of them once."""

import io
from pathlib import Path

import pytest

from ruletape.errors import InputError
from ruletape.events.log.log import Log
from ruletape.events.log.sink import Sink
from ruletape.events.log.staged import Staged
from ruletape.events.log.verify import verify_log
from ruletape.schemas.records import Cancel, Clock, Close, FeedAdd, Instrument

from support.logs import append_events, events_by_stream
from support.orders import OPEN_NS, by_stream, orders, root_of

HOUR_NS = 3600 * 10**9


def staged(rows, sha256=bytes(32), format="csv", **details):
    sink = Sink(io.BytesIO())
    sink.details |= details
    for row in rows:
        sink.add(*row)
    return Staged(sink.seal("name", sha256, format), Path(), [])


def fresh_roots(source, *earlier):
    seal = source.without_repeats([other.seal for other in earlier]).seal
    return [chain.stream.rpartition("/")[2] for chain in seal.chains]


def test_batch_size_changes_neither_the_events_nor_the_content_digest(tmp_path):
    chains = []
    for size in (1, 7, 1000):
        path, rows = tmp_path / str(size), orders(20, symbols=1)
        chains += append_events(path, rows, batch_events=size).chains
        assert events_by_stream(path) == by_stream(rows) and verify_log(path).ok
    assert [chain.batches for chain in chains] == [20, 3, 1]
    assert len({chain.content for chain in chains}) == 1
    assert len({chain.head for chain in chains}) == 3


def test_every_event_keeps_its_source_and_record_number(tmp_path):
    append_events(tmp_path / "log", orders(6, "a", symbols=2), batch_events=2)
    append_events(tmp_path / "log", orders(2, "b", symbols=2, start_ns=OPEN_NS + 9))
    events = events_by_stream(tmp_path / "log")["XNYS/2024-03-01/S1"]
    assert [(e.source, e.record) for e in events] == [(1, 2), (1, 4), (1, 6), (2, 2)]


def test_a_day_ends_at_midnight_in_new_york():
    midnight = OPEN_NS + 14 * HOUR_NS + HOUR_NS // 2
    rows = [("XNYS", "S", Clock(time_ns=midnight + step)) for step in (-1, 0, -2)]
    chains = staged(rows).seal.chains
    assert [(c.stream[5:15], c.events) for c in chains] == [("2024-03-01", 2), ("2024-03-02", 1)]


def test_a_seal_gives_counts_times_and_the_batches_with_reference_data(tmp_path):
    events = [
        Instrument(time_ns=OPEN_NS + 5),
        FeedAdd(time_ns=OPEN_NS + 9, id="1", side="buy", qty=1, price=1),
        *[Clock(time_ns=OPEN_NS)] * 2,
        Close(time_ns=OPEN_NS + 1, qty=1, price=1),
    ]
    rows = [("XNYS", "S", event) for event in events]
    [chain] = append_events(tmp_path / "log", rows, batch_events=2).chains
    assert (chain.batches, chain.events, chain.feed_events) == (3, 5, 1)
    assert (chain.first_time_ns, chain.max_time_ns) == (OPEN_NS + 5, OPEN_NS + 9)
    assert [listed.number for listed in chain.reference] == [0, 2]
    assert verify_log(tmp_path / "log").ok


def test_large_events_end_a_batch_early_and_one_too_large_is_refused():
    def rows(size, count):
        return [("XNYS", "S", Cancel(time_ns=OPEN_NS, id="x" * size))] * count

    assert staged(rows(200_000, 6)).seal.chains[0].batches == 3
    with pytest.raises(InputError, match="too large"):
        staged(rows(1_000_000, 1))


def test_a_repeated_warning_is_counted_at_its_first_place():
    sink = Sink(io.BytesIO())
    for message, place in [("odd", "record 2"), ("rare", ""), ("odd", "record 9")]:
        sink.warn(message, place)
    assert sink.seal("", bytes(32), "").warnings == ("odd (2 times, first at record 2)", "rare")


def test_the_same_events_again_add_nothing_under_any_name_or_batch_size(tmp_path):
    append_events(tmp_path / "log", orders(9), "plain")
    root = root_of(tmp_path / "log")
    assert append_events(tmp_path / "log", orders(9), "compressed", batch_events=2).chains == ()
    assert root_of(tmp_path / "log") == root


def test_one_symbol_of_a_file_and_then_all_of_it_doubles_nothing():
    assert fresh_roots(staged(orders(9)), staged(orders(9)[1::3])) == ["S0", "S2"]


def test_another_file_that_shares_one_stream_is_no_repeat():
    other = staged(orders(9)[1::3], sha256=b"x" * 32)
    assert fresh_roots(staged(orders(9)), other) == ["S0", "S1", "S2"]


@pytest.mark.parametrize("details", [{"as": "quotes"}, {"member": "second.csv"}])
def test_the_same_file_read_another_way_is_no_repeat(details):
    assert fresh_roots(staged(orders(1, "q"), **details), staged(orders(1))) == ["S0"]


def test_a_stretch_of_a_topic_is_never_a_repeat():
    source = staged(orders(1), format="kafka")
    assert fresh_roots(source, source) == ["S0"]


def test_a_file_named_twice_in_one_import_is_taken_once(tmp_path):
    with (tmp_path / "spool").open("wb") as file:
        sink = Sink(file)
        sink.add(*orders(1)[0])
        source = Staged(sink.seal("name", bytes(32), "csv"), tmp_path / "spool", sink.spooled)
    with Log.open(tmp_path / "log", create=True) as log:
        assert [len(seal.chains) for seal in log.append([source, source])] == [1, 0]
        assert len(log.seals) == 1
