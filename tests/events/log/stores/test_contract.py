"""What every store promises, checked on each."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from hashlib import sha256

import pytest

from ruletape.errors import InputError
from ruletape.events.log.log import Log, reading
from ruletape.events.log.packing import MAX_RECORD_BYTES, pack
from ruletape.events.log.stores import open_store
from ruletape.events.log.stores.base import NewSource, PackedBatch, SourceChain
from ruletape.events.streams import Selection
from ruletape.schemas.records import Chain, Instrument
from ruletape.system.workers import run_tasks

from support.logs import append_events, events_by_stream
from support.orders import DAY_NS, OPEN_NS, by_stream, orders, root_of

STREAM = "XNYS/2024-03-01/S0"


@pytest.fixture(params=["file", "kafka"])
def location(request, tmp_path):
    if request.param == "file":
        return str(tmp_path / "history.log")
    return request.getfixturevalue("broker").url() + "?partitions=3"


@pytest.fixture
def store(location):
    with closing(open_store(location, create=True)) as opened:
        yield opened


def source(seal, *values):
    return NewSource(seal, [PackedBatch(STREAM, i, pack(value)) for i, value in enumerate(values)])


def link(position, batches):
    return SourceChain(position, Chain(STREAM, batches, 0, 0, 0, 0, bytes(32), bytes(32), ()))


def noise(size):
    return b"".join(sha256(i.to_bytes(4)).digest() for i in range(size // 32))


def test_a_missing_log_is_an_error_and_opening_does_not_create_it(location):
    with closing(open_store(location, create=True)) as store:
        assert store.seals() == []
    with pytest.raises(InputError, match="no such log"):
        open_store(location)


def test_appending_nothing_makes_an_empty_log(store, location):
    store.append(lambda seals: [])
    assert root_of(location) == sha256().hexdigest()


def test_seals_come_back_in_order_and_the_plan_sees_them(store):
    store.append(lambda seals: [source(b"one"), source(b"two")])
    store.append(lambda seals: [source(b"+".join(seals))])
    with closing(open_store(store.location)) as again:
        assert again.seals() == [b"one", b"two", b"one+two"]


def test_batches_read_in_any_order_and_more_than_once(store):
    store.append(lambda seals: [source(b"1", b"a", b"b", b"c"), source(b"2", b"x")])
    first, second = link(1, 3), link(2, 1)
    with store.reading([first, second]) as reader:
        assert [reader.batch(first, n) for n in (2, 0, 2, 1, 3)] == [b"c", b"a", b"c", b"b", None]
        assert [reader.batch(second, n) for n in (0, 1)] == [b"x", None]
    assert list(store.strays([first, second])) == []


def test_an_append_that_fails_leaves_none_of_its_sources(store):
    def failing():
        yield PackedBatch(STREAM, 0, pack(b"debris"))
        raise OSError("the disk is full")

    store.append(lambda seals: [source(b"1", b"a")])
    with pytest.raises(OSError, match="full"):
        store.append(lambda seals: [source(b"2", b"whole"), NewSource(b"3", failing())])
    assert store.seals() == [b"1"]
    store.append(lambda seals: [source(b"2", b"b")])
    with store.reading([link(2, 1)]) as reader:
        assert reader.batch(link(2, 1), 0) == b"b"


def test_the_largest_batch_and_a_seal_of_megabytes_survive(store):
    batch, seal = noise(MAX_RECORD_BYTES), noise(2_500_000)
    store.append(lambda seals: [source(b"small"), source(seal, batch, batch), source(b"last")])
    with closing(open_store(store.location)) as again, again.reading([link(2, 2)]) as reader:
        assert again.seals() == [b"small", seal, b"last"]
        assert reader.batch(link(2, 2), 1) == batch


def test_events_read_back_and_the_root_is_that_of_any_other_store(location, tmp_path):
    first, second = orders(50, "a"), orders(20, "b", start_ns=OPEN_NS + 100)
    for place in (location, tmp_path / "reference.log"):
        append_events(place, first, "first", batch_events=4)
        append_events(place, second, "second")
    assert events_by_stream(location) == by_stream(first, second)
    assert root_of(location) == root_of(tmp_path / "reference.log")


def test_an_open_log_sees_later_sources_on_refresh(location):
    with Log.open(location, create=True) as log:
        log.append([])
        for number in (1, 2):
            assert not log.refresh()
            append_events(location, orders(number))
            assert log.refresh() and len(log.seals) == number


def test_a_later_day_reads_an_earlier_days_reference_data(location):
    lot = Instrument(time_ns=OPEN_NS - DAY_NS, round_lot=10)
    append_events(location, [("XNYS", "S0", lot)], "reference")
    append_events(location, orders(6))
    with Log.open(location) as log:
        _, plan = log.plans(Selection(symbols=("S0",)))
        with reading(log.store, [plan]) as reader:
            assert reader.reference(plan.earlier[0]) == [lot]


def test_writers_at_once_keep_every_source_and_double_none(location):
    sources = [orders(30, tag, start_ns=OPEN_NS + 100 * i) for i, tag in enumerate("abc")]
    append_events(location, sources[0])
    with ThreadPoolExecutor(4) as pool:
        seals = list(pool.map(lambda rows: append_events(location, rows), sources[1:] * 2))
    assert sum(chain.events for seal in seals for chain in seal.chains) == 60
    assert events_by_stream(location) == by_stream(*sources)


def test_workers_read_while_the_parent_has_the_log_open_and_leave_it_no_thread(location):
    threads = threading.active_count()
    rows = orders(30)
    append_events(location, rows)
    with Log.open(location) as log:
        assert (
            list(run_tasks(events_by_stream, [log.store.location] * 2, 2)) == [by_stream(rows)] * 2
        )
        assert threading.active_count() == threads
        assert not log.refresh()


def test_a_store_opened_before_the_log_was_made_sees_another_writers_seals(store, location):
    assert store.seals() == []
    with closing(open_store(location, create=True)) as other:
        other.append(lambda seals: [source(b"theirs", b"batch")])
    assert store.seals() == [b"theirs"]
    with store.reading([link(1, 1)]) as reader:
        assert reader.batch(link(1, 1), 0) == b"batch"
