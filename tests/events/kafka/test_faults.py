"""Processes and brokers that die. Each case ends with nothing lost or doubled, or a clear error."""

import json
import random
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress

import pytest

from ruletape.errors import InputError, StoreError
from ruletape.events.kafka.sender import Sender
from ruletape.events.log.log import Log

from support.broker import LocalBroker
from support.logs import append_events, events_by_stream
from support.orders import OPEN_NS, by_stream, json_order, orders, root_of
from support.topics import Message, Topics

COMMAND = "from ruletape.cli.main import main; main()"
# The same, but it kills itself once the broker has acknowledged a given number of its records.
DOOMED_COMMAND = f"""
import os, signal, sys
from ruletape.events.kafka.sender import Sender
from ruletape.events.log.stores import kafka_seals

kafka_seals.PIECE_BYTES = 200
send, fuse = Sender.send, [int(sys.argv.pop(1))]

def doomed(self, *arguments):
    send(self, *arguments)
    fuse[0] -= 1
    if not fuse[0]:
        self.flush()
        os.kill(os.getpid(), signal.SIGKILL)

Sender.send = doomed
{COMMAND}
"""


@pytest.fixture
def start():
    """Start a command in a process of its own, which will not outlive the test."""
    with ExitStack() as stack:

        def started(*arguments, program=COMMAND):
            command = [sys.executable, "-P", "-c", program, *map(str, arguments)]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            process = stack.enter_context(subprocess.Popen(command, **pipes))
            stack.callback(process.kill)
            return process

        yield started


def order_file(path, count, **changes):
    lines = [json_order(i, symbol=f"S{i % 8}", **changes) for i in range(count)]
    path.write_bytes(b"\n".join(lines) + b"\n")
    return path


def ids(log):
    try:
        return sorted(int(event.id) for run in events_by_stream(log).values() for event in run)
    except InputError:
        return []  # The log has not been made yet.


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_an_import_killed_at_seeded_points_counts_whole_or_not_at_all(cli, broker, start, tmp_path):
    """The killed imports have the real one's streams and batch numbers, but other prices."""
    url, reference = broker.url(), tmp_path / "reference.log"
    real = order_file(tmp_path / "real.jsonl", 80)
    other = order_file(tmp_path / "other.jsonl", 80, price="99.00")
    cli("import", reference, real)
    with Log.open(reference) as log:
        batches, pieces = 8, -(-len(log.sealed[0]) // 200)
    seeded = random.Random(6)
    fuses = [1, *seeded.sample(range(1, batches + 1), 2), batches + seeded.randrange(1, pieces)]
    for fuse in fuses:
        assert start(fuse, "import", url, other, program=DOOMED_COMMAND).wait() == -signal.SIGKILL
        assert events_by_stream(url) == {}
    last = start(batches + pieces, "import", url, real, program=DOOMED_COMMAND)
    assert last.wait() == -signal.SIGKILL
    assert json.loads(cli("import", url, real, "--json").stdout)["events"] == 0
    assert events_by_stream(url) == events_by_stream(reference)
    assert root_of(url) == root_of(reference)


def test_importers_at_once_on_a_new_log(broker, start, tmp_path):
    url, file = broker.url(), order_file(tmp_path / "orders.jsonl", 2000)
    results = [run.communicate() for run in [start("import", url, file, "--json") for _ in "ab"]]
    assert [errors for _, errors in results] == ["", ""]
    assert sorted(json.loads(output)["events"] for output, _ in results) == [0, 2000]
    assert ids(url) == list(range(2000))


@pytest.mark.parametrize("outage", ["brief", "long", "crash"])
def test_the_broker_stops_during_an_import(tmp_path, monkeypatch, outage):
    first, second = orders(30, "a"), orders(300, "b", start_ns=OPEN_NS + 100)
    send, sent, threads = Sender.send, [], threading.active_count()
    with LocalBroker(tmp_path) as broker:
        url, restart = broker.url(), threading.Timer(0.3, broker.start)
        append_events(url, first)
        broker.stop()  # This broker saves only now and then, or when it is stopped.
        broker.start()

        def interrupted(self, *arguments):
            sent.append(arguments)
            if len(sent) == 40:
                self._pending[-1][1].get(10)
                broker.stop(kill=outage == "crash")
                if outage != "long":
                    restart.start()
            send(self, *arguments)

        with monkeypatch.context() as patch:
            patch.setattr(Sender, "send", interrupted)
            if outage == "long":
                patch.setenv("RULETAPE_KAFKA_DEFAULT_API_TIMEOUT_MS", "1500")
            try:
                append_events(url, second, batch_events=3)
                expected = by_stream(first, second)
            except StoreError as error:
                assert outage != "brief" and url in str(error)
                expected = by_stream(first)
        broker.start() if outage == "long" else restart.join()
        assert threading.active_count() == threads
        assert events_by_stream(url) == expected
        if outage == "crash":  # It may give the last producer's id to the next, which then fails.
            with suppress(StoreError):
                append_events(url, second, batch_events=3)
        append_events(url, second, batch_events=3)
        assert events_by_stream(url) == by_stream(first, second)


def test_a_seal_whose_answer_was_lost_is_not_written_twice(broker, monkeypatch):
    url, rows, send = broker.url(), orders(10), Sender.send

    def unanswered(self, topic, key, value, *rest):
        send(self, topic, key, value, *rest)
        if topic.endswith(".seals") and value:
            self.flush()
            raise StoreError("no answer.")

    with monkeypatch.context() as patch, pytest.raises(StoreError, match="may have arrived"):
        patch.setattr(Sender, "send", unanswered)
        append_events(url, rows)
    assert append_events(url, rows).chains == ()
    assert events_by_stream(url) == by_stream(rows)


@pytest.mark.parametrize("store", ["file", "kafka"])
def test_followers_killed_restarted_and_side_by_side(broker, start, tmp_path, store):
    topics, name = Topics(broker), broker.topic()
    log = broker.url() if store == "kafka" else tmp_path / "history.log"
    topics.create(name, 3)
    written = []

    def write():
        new = range(len(written), len(written) + 30)
        topics.write(name, [Message(json_order(i), partition=i % 3) for i in new])
        written.extend(new)

    def follow():
        return start("import", log, broker.url(name), "--follow", "--json")

    write()
    killed = follow()
    assert json.loads(killed.stdout.readline())["events"] == 30
    write()
    killed.kill()
    followers = {signal.SIGINT: follow(), signal.SIGTERM: follow()}
    for number, follower in followers.items():
        # Writing until this one has sealed proves that it is up, and keeps the two racing.
        line = threading.Thread(target=follower.stdout.readline)
        line.start()
        while line.is_alive():
            write()
            line.join(0.1)
        wait_until(lambda: len(ids(log)) >= len(written))
        follower.send_signal(number)
        assert (follower.wait(30), follower.stderr.read()) == (0, "")
    assert ids(log) == written


@pytest.mark.parametrize("protocol", ["PLAINTEXT", "SSL"])
@pytest.mark.parametrize("listening", [False, True])
def test_a_closed_or_silent_port_gives_one_clear_line(
    start, monkeypatch, tmp_path, listening, protocol
):
    monkeypatch.setenv("RULETAPE_KAFKA_DEFAULT_API_TIMEOUT_MS", "300")
    monkeypatch.setenv("RULETAPE_KAFKA_SECURITY_PROTOCOL", protocol)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        url = f"kafka://127.0.0.1:{port.getsockname()[1]}/history"
        process = start("copy", url, tmp_path / "copy.log")
        (line,) = process.communicate(timeout=30)[1].splitlines()
    assert process.returncode == 2
    assert line.startswith(f"Error: {url}: cannot reach the broker")


def test_one_dead_broker_in_the_address_does_not_matter(broker):
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        url = broker.url().replace("//", f"//127.0.0.1:{dead.getsockname()[1]},")
        append_events(url, orders(5))
        assert events_by_stream(url) == by_stream(orders(5))
