"""A cluster of several brokers, played by one broker and ports that do not answer."""

import socket

import pytest

from ruletape.errors import StoreError
from ruletape.events.kafka import settings
from ruletape.events.kafka.address import Address
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.connections import Connections
from ruletape.events.kafka.sender import Sender
from ruletape.events.kafka.settings import Settings

from support.topics import Message, Topics


@pytest.fixture
def dead():
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        yield port


@pytest.fixture
def address(broker):
    """A topic with one record."""
    topics, name = Topics(broker), broker.topic()
    topics.create(name)
    topics.write(name, [Message(b"first")])
    return Address.parse(broker.url(name))


def lead_with(monkeypatch, port, times):
    """Make the first so many look-ups name this port as the leader."""
    look_up, left = Cluster._look_up, [times]

    def stale(self, *names):
        for name, topic in look_up(self, *names).items():
            if left[0]:
                left[0] -= 1
                self._topics[name] = topic._replace(leaders=(port.getsockname(),))
        return dict(self._topics)

    monkeypatch.setattr(Cluster, "_look_up", stale)


def test_the_only_broker_in_the_address_may_go_away(address, dead, monkeypatch):
    ask, way_in = Connections.ask, address._replace(brokers=(dead.getsockname(),))
    with Cluster(way_in) as cluster, Sender(cluster) as sender:
        with monkeypatch.context() as patch:
            patch.setattr(
                Connections, "ask", lambda self, _, *rest: ask(self, address.brokers[0], *rest)
            )
            assert cluster.topics(address.topic)
        sender.send(address.topic, None, b"second")
        sender.flush()
        assert cluster.ends(address.topic) == [2]


def test_a_silent_leader_leaves_time_to_find_its_successor(address, dead, monkeypatch):
    dead.listen()
    lead_with(monkeypatch, dead, times=1)
    monkeypatch.setattr(settings, "_DEFAULT_TIMEOUT_MS", 100)
    with Cluster(address, Settings({"default.api.timeout.ms": "3000"})) as cluster:
        assert cluster.ends(address.topic) == [1]


def test_an_advertised_address_that_cannot_be_reached_is_named(address, dead, monkeypatch):
    lead_with(monkeypatch, dead, times=1000)
    with (
        Cluster(address, Settings({"default.api.timeout.ms": "1000"})) as cluster,
        pytest.raises(StoreError, match=f":{dead.getsockname()[1]}, .*advertised.listeners"),
    ):
        cluster.ends(address.topic)
