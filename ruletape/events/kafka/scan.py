"""Reads given offsets of one partition. It never moves to another offset on its own."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from kafka import errors
from kafka.record import MemoryRecords

from ruletape.errors import StoreError
from ruletape.events.kafka.cluster import Cluster, OutOfRange

Headers = list[tuple[str, bytes]]

FETCH_BYTES = 8_000_000


class Record(NamedTuple):
    offset: int
    timestamp_ms: int
    key: bytes | None
    value: bytes | None
    headers: Headers


class Damaged(StoreError):
    """The broker holds bytes that are not what their producer sent."""

    def __init__(self, place: str, detail: str) -> None:
        super().__init__(place, detail)
        self.place = place
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.place}: {self.detail}"


def scan(
    cluster: Cluster,
    topic: str,
    partition: int,
    spans: Iterable[range],
    *,
    committed: bool = False,
    fetch_bytes: int = FETCH_BYTES,
) -> Iterator[Record]:
    """Yield, once each and in order, the records whose offsets lie in the spans.

    Transaction markers are left out, and with `committed` so are aborted records. Raises
    OutOfRange if a span reaches outside what the partition holds.
    """
    waiting = deque(sorted(filter(None, spans), key=lambda span: span.start))
    place = f"{cluster.address.with_topic(topic)}, partition {partition}"
    position, last_progress = 0, time.monotonic()
    while waiting:
        asked = position = max(position, waiting[0].start)
        answer = cluster.fetch(topic, partition, position, fetch_bytes, committed)
        for batch, is_data in _batches(answer, place):
            if batch.next_offset <= position:
                continue
            if is_data and batch.next_offset > waiting[0].start:
                for record in _records(batch, place):
                    while len(waiting) > 1 and record.offset >= waiting[0].stop:
                        waiting.popleft()
                    if record.offset >= position and record.offset in waiting[0]:
                        yield record
            position = batch.next_offset
            while waiting[0].stop <= position:
                waiting.popleft()
                if not waiting:
                    return
        if position > asked:
            last_progress = time.monotonic()
        elif position >= cluster.ends(topic)[partition]:
            raise OutOfRange
        elif time.monotonic() - last_progress < cluster.connections.settings.timeout_ms / 1000:
            time.sleep(0.05)  # A new leader, or an open transaction, holds records back a while.
        else:
            raise StoreError(
                f"{place}: the broker does not send offset {position}. "
                "Is a transaction open on the topic, or a replica down?"
            )


def _batches(answer: Any, place: str) -> Iterator[tuple[Any, bool]]:
    """Yield each whole batch of a fetch, and whether it holds records that count."""
    aborts = deque(
        sorted((a.first_offset, a.producer_id) for a in answer.aborted_transactions or ())
    )
    aborting: set[int] = set()
    try:
        for batch in MemoryRecords(answer.records or b""):
            if batch.magic < 2:
                raise StoreError(f"{place}: its message format is older than Kafka 0.11.")
            while aborts and aborts[0][0] <= batch.last_offset:
                aborting.add(aborts.popleft()[1])
            if batch.is_control_batch:
                aborting.discard(batch.producer_id)
            aborted = batch.is_transactional and batch.producer_id in aborting
            yield batch, not (batch.is_control_batch or aborted)
    except errors.CorruptRecordError as error:
        raise Damaged(place, str(error)) from None


def _records(batch: Any, place: str) -> list[Record]:
    try:
        if not batch.validate_crc():
            raise errors.CorruptRecordError("it fails its checksum")
        return [Record(r.offset, r.timestamp, r.key, r.value, r.headers) for r in batch]
    except errors.UnsupportedCodecError as error:
        raise StoreError(f"{place}, offset {batch.base_offset}: {error}.") from None
    except MemoryError:
        raise
    except Exception as error:  # Each codec has errors of its own.
        detail = str(error) or "it cannot be decompressed"
        raise Damaged(f"{place}, offset {batch.base_offset}", detail) from None
