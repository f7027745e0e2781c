"""What we ask of a cluster, short of producing. Nothing here creates a topic unasked."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self, TypeVar

from kafka import errors
from kafka.protocol.admin import CreateTopicsRequest, DescribeConfigsRequest
from kafka.protocol.consumer import FetchRequest, ListOffsetsRequest
from kafka.protocol.metadata import MetadataRequest

from ruletape.events.kafka.address import Address, Broker
from ruletape.events.kafka.connections import Connections, raise_for
from ruletape.events.kafka.settings import Settings

Result = TypeVar("Result")

_LATEST, _EARLIEST = -1, -2
_TOPIC_RESOURCE = 2
_BROKER_DEFAULT = -1


class Topic(NamedTuple):
    name: str
    id: str
    """Changes if the topic is deleted and made again. Empty on brokers before Kafka 2.8."""
    leaders: tuple[Broker | None, ...]

    @property
    def partitions(self) -> int:
        return len(self.leaders)


class OutOfRange(Exception):
    """The partition does not hold the offset that was asked for."""


class Cluster:
    """Connects on first use, and again after `close`. Every failure is a StoreError."""

    def __init__(self, address: Address, settings: Settings | None = None) -> None:
        self.address = address
        self.connections = Connections(address, settings or Settings.load())
        self.id = ""
        """The cluster's own id, known once any topic has been looked up."""
        self._entries = list(address.brokers)
        self._controller: Broker | None = None
        self._topics: dict[str, Topic] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.connections.close()

    def topics(self, *names: str) -> dict[str, Topic]:
        """Look up these topics afresh, and return those that exist."""
        return self.connections.patiently(f"look up {names[0]}", lambda: self._look_up(*names))

    def live_broker(self, name: str) -> Broker:
        """Return a broker that has just answered a question about this topic."""
        self.topics(name)
        return self._entries[0]

    def cached(self, name: str) -> Topic | None:
        """Return the topic as it was last seen, looking it up only if it was not there."""
        return self._topics.get(name) or self.topics(name).get(name)

    def ensure_topic(
        self, name: str, partitions: int | None = None, configs: Mapping[str, str] | None = None
    ) -> Topic:
        """Return the topic, creating it if need be with the address's `replication`.

        `partitions` defaults to the address's, and each of them to the broker's.
        """
        if found := self.topics(name):
            return found[name]
        options = self.address.options
        new = CreateTopicsRequest.CreatableTopic(
            name=name,
            num_partitions=partitions or int(options.get("partitions", _BROKER_DEFAULT)),
            replication_factor=int(options.get("replication", _BROKER_DEFAULT)),
            assignments=[],
            configs=list((configs or {}).items()),
        )

        def create() -> Topic:
            if name not in self._look_up(name):
                timeout_ms = self.connections.settings.timeout_ms
                request = CreateTopicsRequest(topics=[new], timeout_ms=timeout_ms)
                broker = self._controller or self._entries[0]
                (answer,) = self.connections.ask(broker, request).topics
                if answer.error_code != errors.TopicAlreadyExistsError.errno:
                    raise_for(answer.error_code, answer.error_message)
            return self._known(name)

        return self.connections.patiently(f"create the topic {name}", create)

    def configs(self, name: str) -> dict[str, str]:
        """Return the settings in force for a topic, whether its own or the broker's."""

        def describe(topic: Topic) -> dict[str, str]:
            request = DescribeConfigsRequest(resources=[(_TOPIC_RESOURCE, name, None)])
            (answer,) = self.connections.ask(_leader(topic, 0), request).results
            raise_for(answer.error_code, answer.error_message)
            return {config.name: config.value or "" for config in answer.configs}

        return self._on_topic(f"read the settings of {name}", name, describe)

    def starts(self, name: str) -> list[int]:
        """Return each partition's first offset that has not been deleted."""
        return self._offsets(name, _EARLIEST, committed=False)

    def ends(self, name: str, *, committed: bool = False) -> list[int]:
        """Return each partition's next offset; if `committed`, short of any open transaction."""
        return self._offsets(name, _LATEST, committed)

    def _offsets(self, name: str, which: int, committed: bool) -> list[int]:
        wanted = ListOffsetsRequest.ListOffsetsTopic

        def list_offsets(topic: Topic) -> list[int]:
            led: dict[Broker, list[Any]] = {}
            for partition in range(topic.partitions):
                led.setdefault(_leader(topic, partition), []).append(
                    wanted.ListOffsetsPartition(partition_index=partition, timestamp=which)
                )
            offsets = {}
            for broker, partitions in led.items():
                request = ListOffsetsRequest(
                    replica_id=-1,
                    isolation_level=int(committed),
                    topics=[wanted(name=name, partitions=partitions)],
                    max_version=6,
                )
                for answer in self.connections.ask(broker, request).topics[0].partitions:
                    raise_for(answer.error_code)
                    offsets[answer.partition_index] = answer.offset
            return [offsets[partition] for partition in range(topic.partitions)]

        return self._on_topic(f"read the offsets of {name}", name, list_offsets)

    def fetch(self, name: str, partition: int, offset: int, size: int, committed: bool) -> Any:
        """Return the protocol's answer for one partition: about `size` bytes from `offset` on."""
        wanted = FetchRequest.FetchTopic
        place = wanted.FetchPartition(
            partition=partition, fetch_offset=offset, partition_max_bytes=size
        )

        def fetch(topic: Topic) -> Any:
            request = FetchRequest(
                replica_id=-1,
                max_wait_ms=0,
                min_bytes=0,
                max_bytes=size,
                isolation_level=int(committed),
                topics=[wanted(topic=name, partitions=[place])],
                max_version=12,  # The last that names topics.
            )
            response = self.connections.ask(_leader(topic, partition), request)
            raise_for(response.error_code)
            if not response.responses:  # So a broker answers a client that is over its quota.
                raise errors.RequestTimedOutError("the broker is throttling this client")
            answer = response.responses[0].partitions[0]
            if answer.error_code == errors.OffsetOutOfRangeError.errno:
                raise OutOfRange
            raise_for(answer.error_code)
            return answer

        return self._on_topic(f"read partition {partition} of {name}", name, fetch)

    def _on_topic(self, doing: str, name: str, work: Callable[[Topic], Result]) -> Result:
        def attempt() -> Result:
            try:
                return work(self._known(name))
            except (errors.KafkaError, OSError):
                self._topics.pop(name, None)  # Its leaders may have moved.
                raise

        return self.connections.patiently(doing, attempt)

    def _known(self, name: str) -> Topic:
        if name not in self._topics and name not in self._look_up(name):
            raise errors.UnknownTopicOrPartitionError(name)
        return self._topics[name]

    def _look_up(self, *names: str) -> dict[str, Topic]:
        topics = [MetadataRequest.MetadataRequestTopic(name=name) for name in names]
        request = MetadataRequest(topics=topics, allow_auto_topic_creation=False, min_version=4)
        try:
            response = self.connections.ask(self._entries[0], request, min(len(self._entries), 3))
        except (errors.KafkaError, OSError):
            self._entries.append(self._entries.pop(0))
            raise
        brokers = {broker.node_id: (broker.host, broker.port) for broker in response.brokers}
        self.id, self._controller = response.cluster_id or "", brokers.get(response.controller_id)
        # The brokers in the address are only a way in, and may be the next to be restarted.
        known = dict.fromkeys([self._entries[0], *self.address.brokers, *brokers.values()])
        self._entries = list(known)
        for answer in response.topics:
            self._topics.pop(answer.name, None)
            if answer.error_code != errors.UnknownTopicOrPartitionError.errno:
                raise_for(answer.error_code)
                parts = sorted(answer.partitions, key=lambda part: part.partition_index)
                leaders = tuple(brokers.get(part.leader_id) for part in parts)
                topic_id = answer.topic_id.hex if answer.topic_id and answer.topic_id.int else ""
                self._topics[answer.name] = Topic(answer.name, topic_id, leaders)
        return {name: self._topics[name] for name in names if name in self._topics}


def _leader(topic: Topic, partition: int) -> Broker:
    leader = topic.leaders[partition] if partition < topic.partitions else None
    if leader is None:
        raise errors.LeaderNotAvailableError(f"partition {partition}")
    return leader
