"""What we ask of a cluster, short of reading and writing. Nothing here creates a topic unasked."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from kafka import OffsetSpec, TopicPartition, errors
from kafka.admin import ConfigResource

from ruletape.events.kafka.address import Address
from ruletape.events.kafka.clients import Clients
from ruletape.events.kafka.settings import Settings

KEEP_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}

_BROKER_DEFAULT = -1


class Topic(NamedTuple):
    name: str
    id: str
    """Changes if the topic is deleted and made again. Empty on brokers before Kafka 2.8."""
    partitions: int
    replicas: int


class Cluster(Clients, AbstractContextManager["Cluster"]):
    """Connects on first use, and again after `close`. Every failure is a StoreError."""

    def __init__(self, address: Address, settings: Settings | None = None) -> None:
        super().__init__(address, settings)
        self.id = ""
        """The cluster's own id, known once any topic has been looked up."""
        self._topics: dict[str, Topic] = {}

    def __exit__(self, *exception: object) -> None:
        self.close()

    def topics(self, *names: str) -> dict[str, Topic]:
        """Look up these topics afresh, and return those that exist."""
        doing = f"look up {', '.join(names)}"
        return self.patiently(doing, "Describe", lambda: self.look_up(*names))

    def cached(self, name: str) -> Topic | None:
        """Return the topic as it was last seen, looking it up only if it was not there."""
        return self._topics.get(name) or self.topics(name).get(name)

    def ensure_topic(
        self, name: str, partitions: int | None = None, configs: Mapping[str, str] = {}
    ) -> Topic:
        """Return the topic. A new one loses nothing, and is laid out as the address asks."""
        options = self.address.options
        replicas = int(options.get("replication", _BROKER_DEFAULT))
        # Otherwise acks=all could mean a single copy.
        in_sync = {"min.insync.replicas": "2"} if replicas >= 3 else {}
        new = {
            "num_partitions": partitions or int(options.get("partitions", _BROKER_DEFAULT)),
            "replication_factor": replicas,
            "configs": {**KEEP_FOR_EVER, **in_sync, **configs},
        }

        def create() -> Topic:
            if not self.look_up(name):
                created = self.admin().create_topics({name: new}, raise_errors=False)
                _raise_for(created["topics"][0], errors.TopicAlreadyExistsError)
            return self._known(name)

        return self.patiently(f"create the topic {name}", "Create", create)

    def configs(self, name: str) -> dict[str, str]:
        """Return the settings in force for a topic, whether its own or the broker's."""

        def describe() -> dict[str, str]:
            admin = self.admin()
            answer = admin.describe_configs([ConfigResource("topic", name)], config_filter="all")
            if found := answer["topic"][name]:
                return {key: config["value"] or "" for key, config in found.items()}
            # The client drops the answer's error, and no settings must not pass for safe ones.
            allowed = admin.describe_topics([name])[0].get("authorized_operations")
            if allowed and "DESCRIBE_CONFIGS" not in allowed:
                raise errors.TopicAuthorizationFailedError(name)
            raise errors.UnknownTopicOrPartitionError(name)

        return self.patiently(f"read the settings of {name}", "DescribeConfigs", describe)

    def starts(self, name: str) -> list[int]:
        """Return each partition's first offset that has not been deleted."""
        return self._offsets(name, OffsetSpec.EARLIEST, "read_uncommitted")

    def ends(self, name: str, *, committed: bool = False) -> list[int]:
        """Return each partition's next offset; if `committed`, short of any open transaction."""
        isolation = "read_committed" if committed else "read_uncommitted"
        return self._offsets(name, OffsetSpec.LATEST, isolation)

    def _offsets(self, name: str, which: Any, isolation: str) -> list[int]:
        def list_offsets() -> list[int]:
            topic = self._known(name)
            asked = {TopicPartition(name, number): which for number in range(topic.partitions)}
            del self._topics[name]  # If this fails, it may be because the topic has changed.
            found = self.admin().list_partition_offsets(asked, isolation)
            self._topics[name] = topic
            return [found[partition].offset for partition in asked]

        return self.patiently(f"read the offsets of {name}", "Describe", list_offsets)

    def _known(self, name: str) -> Topic:
        if name not in self._topics and not self.look_up(name):
            raise errors.UnknownTopicOrPartitionError(name)
        return self._topics[name]

    def look_up(self, *names: str) -> dict[str, Topic]:
        """Make one attempt at `topics`."""
        for answer in self.admin().describe_topics(list(names)):
            name, parts = answer["name"], answer["partitions"]
            self._topics.pop(name, None)
            _raise_for(answer, errors.UnknownTopicOrPartitionError)
            if parts:
                topic_id = str(answer.get("topic_id") or "").replace("-", "")
                replicas = len(parts[0]["replica_nodes"])
                self._topics[name] = Topic(name, topic_id, len(parts), replicas)
        self.id = self.metadata.cluster_id or ""
        return {name: self._topics[name] for name in names if name in self._topics}


def _raise_for(answer: dict[str, Any], harmless: type) -> None:
    kind = errors.for_code(answer["error_code"])
    if kind not in (errors.NoError, harmless):
        raise kind(answer.get("error_message") or answer["name"])
