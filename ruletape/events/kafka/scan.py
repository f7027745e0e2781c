"""Reads given offsets of one partition. It never moves to another offset on its own."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from kafka import KafkaConsumer, TopicPartition, errors

from ruletape.errors import StoreError
from ruletape.events.kafka.clients import Stalled
from ruletape.events.kafka.cluster import Cluster

Headers = list[tuple[str, bytes]]

_FETCH_BYTES = 1_000_000
_FEW_RECORDS = 16
_CONSUMER = {
    "auto_offset_reset": "none",
    "enable_auto_commit": False,
    "enable_incremental_fetch_sessions": False,
    "fetch_max_wait_ms": 10,
    "receive_message_max_bytes": 2**31 - 1,  # Some brokers send more than they are asked for.
    "retry_backoff_ms": 5,
    "metrics_enabled": False,
}


class Record(NamedTuple):
    offset: int
    timestamp_ms: int
    key: bytes | None
    value: bytes | None
    headers: Headers


class OutOfRange(StoreError):
    """The partition does not hold the offset that was asked for."""


class Damaged(StoreError):
    """The broker holds bytes that are not what their producer sent: a place and a detail."""

    def __str__(self) -> str:
        return ": ".join(self.args)


def scan(
    cluster: Cluster,
    topic: str,
    partition: int,
    span: range,
    *,
    committed: bool = False,
    held: int = 50_000,
) -> Iterator[Record]:
    """Yield, once each and in order, the records in the span, with at most `held` in memory.

    Transaction markers are left out, and with `committed` so are aborted records. Raises
    OutOfRange if the span reaches outside what the partition holds. Scans may be interleaved.
    """
    where, position, asked_at = TopicPartition(topic, partition), span.start, 0.0
    isolation = "read_committed" if committed else "read_uncommitted"
    # However little is asked for, a broker sends one whole batch of its producer's.
    size = 1 if len(span) <= _FEW_RECORDS and not committed else _FETCH_BYTES
    role = f"consumer, {isolation}, {size}"
    options = _CONSUMER | {"isolation_level": isolation, "max_partition_fetch_bytes": size}
    place = f"{cluster.address.with_topic(topic)}, partition {partition}"
    gone = OutOfRange(f"{place}: records were deleted while being read. Run the command again.")

    def fetch() -> tuple[list[Any], int]:
        consumer = cluster.client(role, KafkaConsumer, options)
        consumer.assign([where])
        consumer.seek(where, position)
        try:
            polled = consumer.poll(100, min(held, span.stop - position)).get(where, [])
        except Exception as error:  # Each codec has errors of its own.
            cluster.close(role)  # It would not get past a batch that it failed to decode.
            if isinstance(error, errors.OffsetOutOfRangeError | errors.LogTruncationError):
                raise gone from None
            is_damage = not isinstance(error, errors.KafkaError | MemoryError)
            if is_damage or isinstance(error, errors.CorruptRecordError):
                detail = str(error) or "it cannot be decompressed"
                raise Damaged(f"{place}, offset {position}", detail) from None
            raise
        if (reached := consumer.position(where, 0) or 0) > position:
            return polled, reached
        is_odd = time.monotonic() > asked_at + 1 or consumer.highwater(where) == position
        if is_odd and (not cluster.look_up(topic) or position >= cluster.ends(topic)[partition]):
            raise gone
        raise Stalled(f"offset {position} is held back, as by an open transaction")

    while position < span.stop:
        asked_at = time.monotonic()
        polled, position = cluster.patiently(f"read {topic}", "Read", fetch)
        for one in polled:
            if one.offset < span.stop:
                yield Record(one.offset, one.timestamp, one.key, one.value, one.headers)
