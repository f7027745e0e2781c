"""Sets bad records aside in a topic, unchanged, with headers that say whence and why."""

from ruletape.errors import InputError
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.scan import Headers, Record
from ruletape.events.kafka.sender import PORTABLE_COMPRESSION, Sender

# A topic's limit is on compressed bytes and may be raised, so a record can be too large to copy.
_LARGEST_BYTES = 1_000_000
_TOPIC_LIMIT = {"max.message.bytes": "1048588"}  # Kafka's default, whatever this broker's is.
_FRAMING_BYTES = 200
_EXCERPT_BYTES = 10_000
_FAULT_CHARACTERS = 2000


class DeadLetters:
    """The bad records of one stretch. They are safe only once `flush` has returned."""

    def __init__(self, cluster: Cluster, source_topic: str) -> None:
        self.topic = cluster.address.topic
        self._cluster = cluster
        self._source_topic = source_topic
        self._sender = Sender(cluster, PORTABLE_COMPRESSION)
        self._limit = 0

    def flush(self) -> None:
        self._sender.flush()

    def send(self, partition: int, record: Record, fault: str) -> None:
        self._limit = self._limit or self._prepare_topic()
        about = {
            "topic": self._source_topic,
            "partition": partition,
            "offset": record.offset,
            "error": fault[: min(_FAULT_CHARACTERS, self._limit // 16)],
        }
        ours = [(f"ruletape.{k}", str(v).encode(errors="replace")) for k, v in about.items()]
        room = min(_LARGEST_BYTES, self._limit - _size(ours) - _FRAMING_BYTES)
        key, value = record.key, record.value
        headers = [(name, content or b"") for name, content in record.headers]
        if len(key or b"") + len(value or b"") + _size(headers) > room:
            kept = max(min(_EXCERPT_BYTES, room // 3), 0)
            key, value = key and key[:kept], value and value[:kept]
            headers = [("ruletape.excerpt", b"true")]
        if key is None and value is None:
            value = b""  # kafka-python sends no record that has neither.
        self._sender.send(self.topic, key, value, headers + ours)

    def _prepare_topic(self) -> int:
        """Make the topic if need be, and return the size of the largest record that it takes."""
        address = self._cluster.address
        self._cluster.ensure_topic(self.topic, configs=_TOPIC_LIMIT)
        configs = _TOPIC_LIMIT | self._cluster.configs(self.topic)
        if "compact" in (policy := configs.get("cleanup.policy", "")):
            raise InputError(
                f"{address}: the topic has cleanup.policy={policy}, which would keep only the last "
                "dead letter with each key, so nothing was imported. Set cleanup.policy=delete."
            )
        return int(configs["max.message.bytes"])


def _size(headers: Headers) -> int:
    return sum(len(name.encode()) + len(content) + 8 for name, content in headers)
