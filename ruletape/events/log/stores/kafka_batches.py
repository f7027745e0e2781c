"""The batches topic: which partition a batch goes to, how it is labelled, and reading it back."""

from collections.abc import Iterator, Sequence
from hashlib import sha256
from typing import IO, NamedTuple

from ruletape.errors import IntegrityError
from ruletape.events.kafka.cluster import Cluster, OutOfRange
from ruletape.events.kafka.scan import Damaged, Headers, Record, scan
from ruletape.events.log.stores.base import BatchReader, SourceChain
from ruletape.events.log.stores.kafka_seals import FORMAT_HEADER, Placement

_LABEL = "ruletape.batch"


class Label(NamedTuple):
    """What a batch's header says of it."""

    attempt: str
    number: int
    seals_before: int
    """How many seals the log had when this was written, so that their loss can be noticed."""

    def headers(self) -> Headers:
        return [FORMAT_HEADER, (_LABEL, "/".join(map(str, self)).encode())]

    @staticmethod
    def of(record: Record) -> "Label | None":
        text = dict(record.headers).get(_LABEL) or b""
        try:
            attempt, number, seals_before = text.decode().split("/")
            return Label(attempt, int(number), int(seals_before))
        except ValueError:
            return None


def partition_of(stream: str, partitions: int) -> int:
    """Keep a symbol's days together, since replaying one reads reference data from the others."""
    venue, _, rest = stream.partition("/")
    root = rest.partition("/")[2]
    return int.from_bytes(sha256(f"{venue}/{root}".encode()).digest()[:4]) % partitions


class SpooledBatches(BatchReader):
    """Reads a partition once, when it is first needed, and sets the wanted batches aside."""

    def __init__(
        self,
        cluster: Cluster,
        placements: Sequence[Placement],
        links: Sequence[SourceChain],
        spool: IO[bytes],
    ) -> None:
        self._cluster = cluster
        self._topic = cluster.address.topic
        self._placements = placements
        self._spool = spool
        self._size = 0
        self._searched = False
        # By attempt and stream, then by number: where the batch starts in the spool, and its size.
        self._found: dict[tuple[str, bytes | None], dict[int, tuple[int, int]]] = {}
        self._unread: dict[int, set[range]] = {}
        for link in links:
            placed = placements[link.source - 1]
            partition = partition_of(link.chain.stream, placed.partitions)
            self._found[placed.attempt, link.chain.stream.encode()] = {}
            self._unread.setdefault(partition, set()).add(placed.spans.get(partition, range(0)))

    def batch(self, link: SourceChain, number: int) -> bytes | None:
        placed = self._placements[link.source - 1]
        found = self._found[placed.attempt, link.chain.stream.encode()]
        if number not in found:
            self._read_placed(partition_of(link.chain.stream, placed.partitions))
        if number not in found and not self._searched:
            self._search()
        if number not in found:
            return None
        start, size = found[number]
        self._spool.seek(start)
        return self._spool.read(size)

    def _read_placed(self, partition: int) -> None:
        spans = self._unread.pop(partition, ())
        topic = self._cluster.cached(self._topic)
        if topic and 0 <= partition < topic.partitions:
            try:
                self._keep(scan(self._cluster, self._topic, partition, spans))
            except OutOfRange:
                return  # The search that follows finds whatever is left.

    def _search(self) -> None:
        """Look everywhere before calling a batch missing: mirroring a topic moves its offsets."""
        self._unread.clear()
        if self._cluster.topics(self._topic):
            held = map(range, self._cluster.starts(self._topic), self._cluster.ends(self._topic))
            for partition, span in enumerate(held):
                try:
                    self._keep(scan(self._cluster, self._topic, partition, [span]))
                except OutOfRange:
                    place = f"{self._cluster.address}, partition {partition}"
                    raise IntegrityError("truncated", place, "it is being deleted") from None
        self._searched = True

    def _keep(self, records: Iterator[Record]) -> None:
        self._spool.seek(self._size)
        try:
            for record in records:
                label = Label.of(record)
                found = self._found.get((label.attempt, record.key)) if label else None
                if label and found is not None and label.number not in found and record.value:
                    found[label.number] = (self._size, len(record.value))
                    self._size += self._spool.write(record.value)
        except Damaged as error:
            raise IntegrityError("changed", error.place, error.detail) from None
