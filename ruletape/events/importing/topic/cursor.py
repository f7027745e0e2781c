"""How far a log has read a topic. Kept in the seals, it moves with the events or not at all."""

from collections.abc import Sequence
from hashlib import sha256
from typing import NamedTuple

from ruletape.errors import InputError, IntegrityError, StoreError
from ruletape.events.kafka.cluster import Cluster, Topic
from ruletape.events.kafka.scan import Record, scan
from ruletape.events.log.staged import TOPIC_FORMAT
from ruletape.schemas.records import Seal


class Mark(NamedTuple):
    """The last record read from a partition, by which a refilled partition is recognised."""

    offset: int
    digest: str

    @staticmethod
    def of(record: Record) -> "Mark":
        content = record.timestamp_ms.to_bytes(8, signed=True) + (record.value or b"")
        return Mark(record.offset, sha256(content).hexdigest()[:16])


class Cursor(NamedTuple):
    cluster_id: str
    topic_id: str
    offsets: tuple[int, ...]
    """The next offset to read in each partition."""
    marks: tuple[Mark | None, ...]

    def details(self) -> dict[str, str]:
        return {
            "cluster_id": self.cluster_id,
            "topic_id": self.topic_id,
            "to_offsets": ",".join(map(str, self.offsets)),
            "last_records": ",".join(f"{m.offset}:{m.digest}" if m else "" for m in self.marks),
        }

    @staticmethod
    def of(seal: Seal) -> "Cursor":
        details = seal.details
        try:
            offsets = map(int, details["to_offsets"].split(","))
            pairs = (text.partition(":") for text in details["last_records"].split(","))
            marks = (Mark(int(offset), digest) if digest else None for offset, _, digest in pairs)
            places = list(zip(offsets, marks, strict=True))
            return Cursor(details["cluster_id"], details["topic_id"], *zip(*places, strict=True))
        except (KeyError, ValueError):
            raise IntegrityError(
                "changed", seal.name, "its seal's offsets are unreadable"
            ) from None


def last_seal(seals: Sequence[Seal], topic: str, cluster_id: str) -> Seal | None:
    """Return the latest seal of a topic with this name, from this cluster if there is one."""
    elsewhere = None
    for seal in reversed(seals):
        if seal.format == TOPIC_FORMAT and seal.name == topic:
            if seal.details.get("cluster_id") == cluster_id:
                return seal
            elsewhere = elsewhere or seal
    return elsewhere


def resume(
    cluster: Cluster, topic: Topic, stored: Cursor | None, ends: list[int], *, reset: bool
) -> tuple[Cursor, list[str]]:
    """Return where to go on from, and warnings. A break in the topic is an error unless `reset`."""
    starts = cluster.starts(topic.name)[: len(ends)]
    earliest = Cursor(cluster.id, topic.id, tuple(starts), (None,) * len(starts))
    if stored is None:
        return earliest, _gaps([0] * len(starts), starts)
    if change := _replacement(cluster, topic, stored, starts, ends):
        cursor = earliest
        breaks = [f"{change}, so this is not the topic that the log has read"]
    else:
        added = len(starts) - len(stored.offsets)
        offsets = stored.offsets + (0,) * added
        cursor = stored._replace(
            offsets=tuple(map(max, offsets, starts)), marks=stored.marks + (None,) * added
        )
        breaks = _gaps(offsets, starts)
    if breaks and not reset:
        raise InputError(
            f"{cluster.address}: {breaks[0]}. To go on from its earliest records, as new events "
            "and with a warning in the log, add ?reset=earliest to its address."
        )
    return cursor, breaks


def _gaps(offsets: Sequence[int], starts: Sequence[int]) -> list[str]:
    return [
        f"partition {partition}, offsets {offset} to {start - 1} were deleted before they were read"
        for partition, (offset, start) in enumerate(zip(offsets, starts, strict=True))
        if start > offset
    ]


def _replacement(
    cluster: Cluster, topic: Topic, stored: Cursor, starts: list[int], ends: list[int]
) -> str | None:
    """Return the sign, if there is one, that the stored offsets belong to other records."""
    if stored.cluster_id != cluster.id:
        return "it is on another cluster"
    if stored.topic_id and topic.id and stored.topic_id != topic.id:
        return "it was deleted and made again"
    faults, same_topic = [], bool(topic.id and stored.topic_id)
    if len(stored.offsets) > len(ends):
        if same_topic:  # A topic never loses partitions.
            raise StoreError(
                f"{cluster.address}: the broker does not yet know all of the topic's partitions. "
                "Run the import again."
            )
        return "it has fewer partitions than it had"
    for partition, (offset, mark) in enumerate(zip(stored.offsets, stored.marks, strict=True)):
        if offset > ends[partition]:
            faults.append(f"partition {partition} ends at offset {ends[partition]}, not {offset}")
        elif mark and mark.offset >= starts[partition]:
            span = range(mark.offset, mark.offset + 1)
            # Compaction may have taken the record, which proves nothing.
            for record in scan(cluster, topic.name, partition, span):
                if Mark.of(record) == mark:
                    same_topic = True
                else:
                    faults.append(f"partition {partition}, offset {mark.offset} has another record")
    if faults and same_topic:  # Starting it again would double whatever survived.
        raise InputError(
            f"{cluster.address}: {faults[0]}, so the topic has lost records that the log has "
            "read, and no offset is safe to go on from. Import it into a new log."
        )
    return faults[0] if faults else None
