"""One symbol's days share a partition, and a replay fetches only those that it needs."""

import random
from datetime import date

import pytest

from ruletape.events.log.log import Log
from ruletape.events.log.staged import Staged
from ruletape.events.log.stores.base import PackedBatch
from ruletape.events.streams import Selection
from ruletape.projections.rules.loading.versions import RuleVersion
from ruletape.replay.run.plan import plan_jobs
from ruletape.replay.run.replay import replay_log
from ruletape.replay.run.scheduling import group_jobs
from ruletape.schemas.records import Instrument, Order

from support.broker import LocalBroker
from support.gateway import Gateway
from support.logs import append_events, events_by_stream
from support.orders import DAY_NS, OPEN_NS

DAYS = 30
LAST_DAY = Selection(first_day=date(2024, 3, DAYS))


def day_of_orders(day):
    """Ids that do not compress make a day of 120 KB, in one full batch and a short one."""
    chance, start = random.Random(day), OPEN_NS + day * DAY_NS
    rows = [Instrument(time_ns=start, round_lot=10)] if day == 0 else []
    rows += [
        Order(start + n, f"{n}", "buy", 100, 10**10, account=chance.randbytes(110).hex())
        for n in range(1100)
    ]
    return [("XNYS", "ABC", event) for event in rows]


def as_they_filled(staged):
    """The order in which release 1.0 wrote batches."""
    with staged.spool.open("rb") as file:
        for stream, number in staged.spooled:
            yield PackedBatch(stream, number, file.read(int.from_bytes(file.read(4))))


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    with LocalBroker(tmp_path_factory.mktemp("days")) as broker, Gateway(broker.port) as running:
        yield running


@pytest.fixture(scope="module", params=["a-source-a-day", "one-source", "released"])
def url(request, gateway):
    url, days = gateway.url(request.param), [day_of_orders(day) for day in range(DAYS)]
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "released":
            patch.setattr(Staged, "batches", as_they_filled)
        for rows in days if request.param == "a-source-a-day" else [sum(days, [])]:
            append_events(url + "?partitions=1", rows)
    return url


def test_the_last_day_is_replayed_without_fetching_the_others(url, gateway):
    gateway.fetched_bytes = 0
    assert sum(map(len, events_by_stream(url).values())) == DAYS * 1100 + 1
    history, gateway.fetched_bytes = gateway.fetched_bytes, 0
    assert replay_log(url, selection=LAST_DAY).events == 1100
    assert history > DAYS * 1100 * 110 and gateway.fetched_bytes < history / 2.5


def test_one_symbols_days_are_shared_among_the_workers(url):
    with Log.open(url) as log:
        jobs = plan_jobs(log, [RuleVersion("historic")], Selection())
        tasks = group_jobs(log.store, jobs, processes=2)
    assert len(tasks) >= 8 and sum(map(len, tasks)) == DAYS
