"""A Kafka-protocol broker for tests: noida-db on loopback, or the one in RULETAPE_TEST_KAFKA."""

import importlib.util
import os
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest


class Broker:
    def __init__(self, servers):
        self.servers = servers

    def topic(self, stem="test"):
        """Return a name that no other test, or earlier run, has used."""
        return f"ruletape-{stem}-{uuid.uuid4().hex[:12]}"

    def url(self, topic=None):
        """Return the address of a topic: by default, a new one that does not exist yet."""
        return f"kafka://{self.servers}/{topic or self.topic()}"


class LocalBroker(Broker):
    """A broker of our own, which a test may stop and start again on the same port and data."""

    def __init__(self, folder):
        if sys.platform != "linux":
            pytest.skip("the test broker runs on Linux only; set RULETAPE_TEST_KAFKA")
        self.folder = Path(folder)
        self.port = free_port()
        self.process = None
        super().__init__(f"127.0.0.1:{self.port}")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop(kill=True)

    def start(self):
        command = [_binary(), "start", "--only", "kafka", "--host", "127.0.0.1"]
        command += ["--kafka-port", str(self.port), "--data-dir", self.folder / "data"]
        output = self.folder / "broker.txt"
        with output.open("ab") as file:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=file, stderr=file
            )
        deadline = time.monotonic() + 30
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection(("127.0.0.1", self.port), 1).close()
                return
            except OSError:
                time.sleep(0.02)
        self.stop(kill=True)
        raise RuntimeError(f"the test broker did not start:\n{output.read_text()}")

    def stop(self, kill=False):
        """Stop it in good order, or kill it, which loses its latest records."""
        self.process.kill() if kill else self.process.terminate()
        self.process.wait(30)


@contextmanager
def running_broker(folder):
    if servers := os.environ.get("RULETAPE_TEST_KAFKA"):
        yield Broker(servers.removeprefix("kafka://").rstrip("/"))
    else:
        with LocalBroker(folder) as broker:
            yield broker


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _binary():
    package = importlib.util.find_spec("noida_db")
    if package is None:
        raise RuntimeError("the test broker is not installed: pip install '.[test]'")
    binary = Path(package.origin).with_name("noida-db")
    if not os.access(binary, os.X_OK):
        binary.chmod(0o755)
    return binary
