"""A real Dask scheduler and worker processes, on loopback."""

import os
import signal

import distributed
import pytest

from ruletape.errors import InputError
from ruletape.events.log.copy import copy_log
from ruletape.events.log.verify import verify_log
from ruletape.replay.diff.study import diff_log
from ruletape.replay.reconcile.audit import reconcile_log
from ruletape.replay.results.show import result_rows
from ruletape.replay.run.replay import replay_log

from support.broker import free_port
from support.histories import demo_rows
from support.logs import append_events


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("cluster") / "log.db"
    append_events(path, demo_rows())
    return path


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    loopback = "127.0.0.1:0"
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address=loopback,
            scheduler_kwargs={"dashboard": False, "dashboard_address": loopback},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def on_workers(client, code, **where):
    client.run(exec, code, {}, **where)


def test_a_cluster_gives_what_one_job_does(tmp_path, log, client):
    address, versions = client.scheduler.address, {"old": "2023-11-01", "new": "latest"}
    here = diff_log(log, **versions, out=tmp_path / "here.db", jobs=1)
    there = diff_log(log, **versions, out=tmp_path / "there.db", scheduler=address)
    assert here == there
    assert list(result_rows(tmp_path / "here.db")) == list(result_rows(tmp_path / "there.db"))
    assert reconcile_log(log, scheduler=address) == reconcile_log(log, jobs=1)
    assert verify_log(log, scheduler=address) == verify_log(log, jobs=1)


def test_workers_read_kafka_themselves(log, client, broker):
    url = broker.url()
    copy_log(log, url)
    assert replay_log(url, scheduler=client.scheduler.address).digest == replay_log(log).digest


def test_a_lost_workers_streams_are_redone(tmp_path, log, client):
    workers = client.run(os.getpid)
    doomed, died = min(workers), tmp_path / "died"
    on_workers(
        client,
        "import os, pathlib, ruletape.replay.run.scheduling as running\n"
        f"running.run_job = lambda *_: (pathlib.Path({str(died)!r}).touch(),"
        f" os.kill(os.getpid(), {int(signal.SIGKILL)}))",
        workers=[doomed],
    )
    assert replay_log(log, scheduler=client.scheduler.address).digest == replay_log(log).digest
    assert died.exists()
    client.wait_for_workers(2)


def test_a_worker_with_another_engine_is_refused(log, client):
    opening = "import ruletape.system.workers as workers, ruletape.version as version\n"
    on_workers(client, opening + "workers.engine_version = lambda: '0.0.1+other'")
    try:
        with pytest.raises(InputError, match=r"worker runs engine version 0\.0\.1\+other"):
            replay_log(log, scheduler=client.scheduler.address)
    finally:
        on_workers(client, opening + "workers.engine_version = version.engine_version")


def test_an_absent_scheduler_is_a_clear_error(log, cli, monkeypatch):
    monkeypatch.setattr("ruletape.system.workers._CONNECT_SECONDS", 1)
    result = cli("replay", log, "--scheduler", f"tcp://127.0.0.1:{free_port()}", status=2)
    assert "cannot reach the Dask scheduler" in result.stderr
