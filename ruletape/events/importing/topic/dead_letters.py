"""Sets bad records aside in a topic, unchanged, with headers that say whence and why."""

from typing import Self

from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.scan import Record
from ruletape.events.kafka.sender import PORTABLE_COMPRESSION, Sender

# A topic's limit is on compressed bytes and may be raised, so a record can be too large to copy.
_LARGEST_BYTES = 1_000_000
_EXCERPT_BYTES = 10_000
_FAULT_CHARACTERS = 2000


class DeadLetters:
    """Use it in a `with`, which ends well only once the broker has every record sent in it."""

    def __init__(self, cluster: Cluster, source_topic: str) -> None:
        self.topic = cluster.address.topic
        self._cluster = cluster
        self._source_topic = source_topic
        self._sender = Sender(cluster, PORTABLE_COMPRESSION)
        self._exists = False

    def __enter__(self) -> Self:
        self._exists = False
        return self

    def __exit__(self, kind: type[BaseException] | None, *rest: object) -> None:
        with self._sender:
            if kind is None:
                self._sender.flush()

    def send(self, partition: int, record: Record, fault: str) -> None:
        if not self._exists:
            self._cluster.ensure_topic(self.topic, configs={"retention.ms": "-1"})
            self._exists = True
        about = {
            "topic": self._source_topic,
            "partition": partition,
            "offset": record.offset,
            "error": fault[:_FAULT_CHARACTERS],
        }
        key, value = record.key, record.value
        headers = [(name, content or b"") for name, content in record.headers]
        size = len(key or b"") + len(value or b"")
        size += sum(len(name.encode()) + len(content) + 8 for name, content in headers)
        if size > _LARGEST_BYTES:
            key, value = key and key[:_EXCERPT_BYTES], value and value[:_EXCERPT_BYTES]
            headers = [("ruletape.excerpt", b"true")]
        if key is None and value is None:
            value = b""  # kafka-python sends no record that has neither.
        headers += [(f"ruletape.{k}", str(v).encode(errors="replace")) for k, v in about.items()]
        self._sender.send(self.topic, key, value, headers)
