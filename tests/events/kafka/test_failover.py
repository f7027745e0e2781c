"""Brokers that go quiet, lose their leadership or cannot be reached where they advertise."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from ruletape.errors import StoreError
from ruletape.events.kafka.address import Address
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.sender import Sender
from ruletape.events.kafka.settings import Settings
from ruletape.events.kafka.waiting import without_end

from support.broker import LocalBroker, free_port
from support.following import consumed, shown
from support.gateway import INIT_PRODUCER_ID, PRODUCE, Gateway, produce_error
from support.logs import append_events, events_by_stream
from support.orders import by_stream, json_order, orders
from support.topics import Message, Topics

NOT_LEADER = 6
IMPATIENT = Settings({"default.api.timeout.ms": "1000"})


@pytest.fixture
def name(behind):
    """A topic with one record."""
    topics, name = Topics(behind), behind.topic()
    topics.create(name)
    topics.write(name, [Message(b"first")])
    return name


def test_the_only_broker_in_the_address_may_go_away(behind, name):
    with Gateway(behind.port) as way_in:
        way_in.advertised_port = behind.port
        cluster = Cluster(Address.parse(way_in.url(name)))
        assert cluster.topics(name)
    with cluster, Sender(cluster) as sender:
        cluster.close()
        sender.send(name, None, b"second")
        sender.flush()
        assert cluster.ends(name) == [2]


def test_a_silent_broker_in_the_address_leaves_time_for_the_next(behind, name):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        silent.listen()
        url = behind.url(name).replace("//", f"//127.0.0.1:{silent.getsockname()[1]},")
        with Cluster(Address.parse(url), Settings({"default.api.timeout.ms": "2000"})) as cluster:
            assert cluster.ends(name) == [1]


def test_an_advertised_address_that_cannot_be_reached_is_named(gateway, name):
    port = gateway.advertised_port = free_port()
    with (
        Cluster(Address.parse(gateway.url(name)), IMPATIENT) as cluster,
        pytest.raises(StoreError, match=f"advertised.listeners name 127.0.0.1:{port}"),
    ):
        cluster.ends(name)


def test_an_import_outlasts_an_election_of_eleven_seconds(behind, gateway, caplog):
    url, elected = gateway.url(behind.topic()) + "?partitions=1", time.monotonic() + 11

    def leaderless(request, forward):
        if time.monotonic() < elected:
            time.sleep(0.3)
            return produce_error(request, NOT_LEADER)
        return forward(request)

    gateway.scripts[PRODUCE] = leaderless
    append_events(url, orders(5))
    assert events_by_stream(url) == by_stream(orders(5))
    waiting, going_on = (r.getMessage() for r in caplog.records if r.name == "ruletape")
    assert "NotLeader" in waiting and "Still trying" in waiting and "going on" in going_on


def test_a_follower_does_not_wait_for_an_address_that_never_answered():
    address = Address.parse(f"kafka://127.0.0.1:{free_port()}/history")
    with without_end(lambda: False), pytest.raises(StoreError, match="cannot reach the broker"):
        Cluster(address, IMPATIENT).topics("history")


def test_a_follower_that_is_told_to_stop_gives_up_waiting(tmp_path):
    with (
        LocalBroker(tmp_path) as broker,
        Cluster(Address.parse(broker.url()), IMPATIENT) as cluster,
    ):
        cluster.topics("history")
        broker.stop(kill=True)
        stop_at = time.monotonic() + 2
        with without_end(lambda: time.monotonic() > stop_at), pytest.raises(StoreError):
            cluster.topics("history")
        assert time.monotonic() > stop_at


def test_followers_outlast_a_pause_of_thirty_seconds_with_one_producer_each(tmp_path, monkeypatch):
    """A topic is imported into a Kafka log, whose replay is published."""
    monkeypatch.setenv("RULETAPE_KAFKA_DEFAULT_API_TIMEOUT_MS", "8000")
    with LocalBroker(tmp_path) as broker, Gateway(broker.port) as gateway, ExitStack() as stack:
        topics, log, results = Topics(broker), gateway.url("log?partitions=1"), tmp_path / "results"
        topics.create("orders")

        def follow(*arguments):
            command = [sys.executable, "-P", "-c", "from ruletape.cli.main import main; main()"]
            command += [*arguments, "--follow", "--json"]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            process = stack.enter_context(subprocess.Popen(command, **pipes))
            stack.callback(process.kill)
            return process

        def trade(number):
            pair = json_order(2 * number), json_order(2 * number + 1, side="sell")
            topics.write("orders", map(Message, pair))

        def reaches(fills):
            return any(json.loads(line)["fills"] == fills for line in replayer.stdout)

        trade(0)
        importer = follow("import", log, gateway.url("orders"))
        assert importer.stdout.readline()
        replayer = follow("replay", log, "--out", results, "--publish", gateway.url("audit"))
        assert reaches(2)
        trade(1)
        broker.process.send_signal(signal.SIGSTOP)
        time.sleep(30)
        broker.process.send_signal(signal.SIGCONT)
        assert reaches(4)
        trade(2)
        assert reaches(6)
        for follower in (importer, replayer):
            follower.terminate()
            errors = follower.communicate(timeout=30)[1]
            assert follower.returncode == 0 and "Still trying" in errors and "going on" in errors
        assert consumed(topics, "audit") == shown(results)
        assert gateway.requests[INIT_PRODUCER_ID] == 2
