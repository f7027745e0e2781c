"""Sets bad records aside in a topic, unchanged, with headers that say whence and why."""

from typing import Self

from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.scan import Record
from ruletape.events.kafka.sender import Sender


class DeadLetters:
    """Use it in a `with`, which ends well only once the broker has every record sent in it."""

    def __init__(self, cluster: Cluster, source_topic: str) -> None:
        self.topic = cluster.address.topic
        self._cluster = cluster
        self._source_topic = source_topic
        self._sender = Sender(cluster)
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
            "error": fault,
        }
        headers = [(name, value or b"") for name, value in record.headers]
        headers += [(f"ruletape.{k}", str(v).encode(errors="replace")) for k, v in about.items()]
        self._sender.send(self.topic, record.key, record.value or b"", headers)
