"""An idempotent producer that looks at the result of every send."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

from kafka import KafkaProducer, errors

from ruletape.errors import StoreError
from ruletape.events.kafka.address import broker_name
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.scan import Headers

# kafka-python buffers without limit, so we wait for the oldest sends once this much is under way.
_WINDOW_BYTES = 8_000_000
_RECORD_OVERHEAD = 500
_BATCH_BYTES = 512_000

PORTABLE_COMPRESSION = "gzip"
"""For topics that others read: the one codec that every client has without an extra package."""


class Sender:
    """Sends to topics that exist. A record is safe only once `flush` has returned.

    It runs a thread from the first send until it is closed. Closing drops what is not yet flushed.
    """

    def __init__(self, cluster: Cluster, compression: str | None = "zstd") -> None:
        self._cluster = cluster
        self._compression = compression
        self._timeout_ms = cluster.connections.settings.timeout_ms
        self._producer: Any = None
        self._pending: deque[tuple[Any, int]] = deque()
        self._pending_bytes = 0
        self._written: dict[tuple[str, int], range] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def send(
        self,
        topic: str,
        key: bytes | None,
        value: bytes | None,
        headers: Headers | None = None,
        partition: int | None = None,
    ) -> None:
        """Queue a record, stamped with the time of sending: retention runs on that stamp."""
        with self._translated():
            self._producer = self._producer or self._connect(topic)
            future = self._producer.send(topic, value, key, headers, partition)
            size = len(value or b"") + _RECORD_OVERHEAD
            self._pending.append((future, size))
            self._pending_bytes += size
            while self._pending_bytes > _WINDOW_BYTES:
                self._settle_oldest()

    def flush(self) -> dict[tuple[str, int], range]:
        """Wait for all replicas; return the offsets used since the last flush, by partition."""
        with self._translated():
            while self._pending:
                self._settle_oldest()
        written, self._written = self._written, {}
        return written

    def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer is None:
            return
        thread = producer._sender
        if self._pending:
            # close() alone gives up with an error, and leaves the thread, if records are unsent.
            thread.force_close()
            thread.join(1)
        self._pending.clear()
        self._pending_bytes, self._written = 0, {}
        with suppress(errors.KafkaError):
            producer.close(timeout=0)
        thread.join(1)

    def _settle_oldest(self) -> None:
        future, size = self._pending[0]
        sent = future.get(self._timeout_ms / 1000)
        self._pending.popleft()
        self._pending_bytes -= size
        if sent.offset < 0:
            return  # A retry of a record that the broker already had, and no longer knows where.
        earlier = self._written.get((sent.topic, sent.partition), range(sent.offset, sent.offset))
        if sent.offset < earlier.stop:
            raise lost_records(self._cluster, sent.topic)
        self._written[sent.topic, sent.partition] = range(earlier.start, sent.offset + 1)

    def _connect(self, topic: str) -> Any:
        return KafkaProducer(
            bootstrap_servers=[broker_name(self._cluster.live_broker(topic))],
            enable_idempotence=True,
            acks="all",
            allow_auto_create_topics=False,
            compression_type=self._compression,
            batch_size=_BATCH_BYTES,
            linger_ms=2,
            retry_backoff_ms=20,
            reconnect_backoff_max_ms=500,
            bootstrap_timeout_ms=self._timeout_ms,
            max_block_ms=self._timeout_ms,
            request_timeout_ms=self._cluster.connections.settings.request_ms,
            delivery_timeout_ms=max(120_000, 2 * self._timeout_ms),
            metrics_enabled=False,
            **self._cluster.connections.options,
        )

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        # ValueError: a lagging broker has not told the producer of a new partition.
        except (errors.KafkaError, OSError, ValueError) as error:
            raise self._cluster.connections.failure("write", error) from None


def lost_records(cluster: Cluster, topic: str) -> StoreError:
    return StoreError(
        f"{cluster.address.with_topic(topic)}: the broker lost records that it had acknowledged. "
        "Run the command again."
    )
