"""An idempotent producer that looks at the result of every send."""

import time
from collections import deque
from contextlib import AbstractContextManager
from typing import Any

from kafka import KafkaProducer, errors

from ruletape.errors import StoreError
from ruletape.events.kafka.clients import Stalled
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.scan import Headers

# kafka-python buffers without limit, so we wait for the oldest sends once this much is under way.
_WINDOW_BYTES = 8_000_000
_RECORD_OVERHEAD = 500
_PRODUCER = {
    "enable_idempotence": True,
    "acks": "all",
    "batch_size": 512_000,
    "linger_ms": 2,
    "max_block_ms": 1000,
    "delivery_timeout_ms": 2**31 - 1,  # Its clock would run on while the sends ahead succeed.
    "metrics_enabled": False,
}

PORTABLE_COMPRESSION = "gzip"
"""For topics that others read: the one codec that every client has without an extra package."""


class _Producer(KafkaProducer):  # type: ignore[misc]
    def flush(self, timeout: float | None = None) -> None:
        """Do nothing, or closing with records unsent would raise and leave the thread running."""

    def close(self, timeout: float = 1, **options: Any) -> None:
        super().close(timeout, **options)


class Sender(AbstractContextManager["Sender"]):
    """Sends to topics that exist. A record is safe only once `flush` has returned.

    A cluster's senders share a producer, since brokers keep every producer's id for a day.
    """

    def __init__(self, cluster: Cluster, compression: str = "zstd") -> None:
        self._cluster = cluster
        self._role = f"producer, {compression}"
        self._options = _PRODUCER | {"compression_type": compression}
        self._pending: deque[tuple[str, Any, int]] = deque()
        self._pending_bytes = 0
        self._written: dict[tuple[str, int], range] = {}

    def __exit__(self, *exception: object) -> None:
        if self._pending:  # What was not flushed must not turn up later.
            self._cluster.close(self._role)

    def send(
        self,
        topic: str,
        key: bytes | None,
        value: bytes | None,
        headers: Headers | None = None,
        partition: int | None = None,
    ) -> None:
        """Queue a record, stamped with the time of sending: retention runs on that stamp."""

        def queue() -> Any:
            producer = self._cluster.client(self._role, _Producer, self._options)
            try:
                return producer.send(topic, value, key, headers, partition)
            except ValueError as error:  # The partition is newer than the producer.
                self._settle(0)
                self._cluster.close(self._role)
                raise errors.StaleMetadata(error) from None
            except errors.KafkaTimeoutError:
                raise self._stalled(topic) from None

        size = len(value or b"") + _RECORD_OVERHEAD
        future = self._cluster.patiently(f"write to {topic}", "Write", queue)
        self._pending.append((topic, future, size))
        self._pending_bytes += size
        self._settle(_WINDOW_BYTES)

    def flush(self) -> dict[tuple[str, int], range]:
        """Wait for all replicas; return the offsets used since the last flush, by partition."""
        self._settle(0)
        written, self._written = self._written, {}
        return written

    def _settle(self, window: int) -> None:
        while self._pending_bytes > window:
            topic, future, size = self._pending[0]
            sent = future.value if future.succeeded() else self._answer(topic, future)
            place = topic, sent.partition
            # A retry of a record that the broker already had may be told no offset.
            if sent.offset >= 0:
                earlier = self._written.get(place, range(sent.offset, sent.offset))
                if sent.offset < earlier.stop:
                    raise lost_records(self._cluster, topic)
                self._written[place] = range(earlier.start, sent.offset + 1)
            self._pending.popleft()
            self._pending_bytes -= size

    def _answer(self, topic: str, future: Any) -> Any:
        doing, start = f"write to {topic}", time.monotonic()

        def wait() -> Any:
            try:
                return future.get(0.1)
            except errors.KafkaError:
                if future.failed():
                    raise self._cluster.failure(doing, "Write", str(future.exception)) from None
                raise self._stalled(topic, time.monotonic() > start + 1) from None

        return self._cluster.patiently(doing, "Write", wait)

    def _stalled(self, topic: str, suspect: bool = True) -> Exception:
        """The producer would wait for ever for a deleted topic."""
        if suspect and not self._cluster.look_up(topic):
            return lost_records(self._cluster, topic)
        return Stalled("the write is not acknowledged")


def lost_records(cluster: Cluster, topic: str) -> StoreError:
    return StoreError(
        f"{cluster.address.with_topic(topic)}: the topic was deleted, or lost records that the "
        "broker had acknowledged. Run the command again."
    )
