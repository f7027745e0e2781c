"""The batches topic: which partition a batch goes to, how it is labelled, and reading it back."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from hashlib import sha256
from itertools import accumulate
from os import SEEK_END
from typing import IO, NamedTuple

from ruletape.errors import IntegrityError
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.scan import Damaged, Headers, OutOfRange, Record, scan
from ruletape.events.log.sink import BATCH_EVENTS
from ruletape.events.log.stores.base import BatchReader, SourceChain
from ruletape.events.log.stores.kafka_seals import FORMAT_HEADER, SealTopic
from ruletape.schemas.batches import decode_seal
from ruletape.schemas.records import Chain

_NEAR = 32  # Reading on through this many batches costs less than a new fetch.
_HELD = 200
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
    """A symbol's days share a partition."""
    venue, _, rest = stream.partition("/")
    root = rest.partition("/")[2]
    return int.from_bytes(sha256(f"{venue}/{root}".encode()).digest()[:4]) % partitions


def sweep(cluster: Cluster, after: Mapping[int, range]) -> Iterator[tuple[int, Record]]:
    """Yield every record that follows these spans, each with its partition."""
    topic = cluster.address.topic
    held = map(range, cluster.starts(topic), cluster.ends(topic)) if cluster.topics(topic) else ()
    for partition, whole in enumerate(held):
        span = range(max(whole.start, after.get(partition, range(0)).stop), whole.stop)
        try:
            yield from ((partition, r) for r in scan(cluster, topic, partition, span, held=_HELD))
        except OutOfRange:
            place = f"{cluster.address}, partition {partition}"
            raise IntegrityError("truncated", place, "it is being deleted") from None


class _Layout:
    """Where one source's batches should lie in one partition, worked out from their counts."""

    def __init__(self, span: range, chains: list[Chain]) -> None:
        self._span = span
        starts = accumulate((chain.batches for chain in chains), initial=0)
        self._starts = dict(zip((chain.stream for chain in chains), starts, strict=False))
        self._counts = Counter[tuple[bool, str]]()  # By whether they are part-filled, and by day.
        for chain in chains:
            self._counts[False, _day(chain)] += (full := chain.events // BATCH_EVENTS)
            self._counts[True, _day(chain)] += chain.batches - full

    def by_stream(self, chain: Chain, number: int) -> range:
        """One stream after another, as they are written."""
        return self._span[self._starts.get(chain.stream, 0) + number :][:1]

    def by_day(self, chain: Chain, number: int) -> range:
        """As they filled, and the part-filled last, which is how release 1.0 imported a file."""
        full = chain.events // BATCH_EVENTS
        own = number >= full, _day(chain)
        before = sum(count for key, count in self._counts.items() if key < own)
        run = self._span[before : before + self._counts[own]]
        return run if number >= full else run[number:][: len(run) - full + 1]

    def anywhere(self, chain: Chain, number: int) -> range:
        return self._span


class SpooledBatches(BatchReader):
    """Fetches a partition's day when it is first needed, and sets the wanted batches aside."""

    def __init__(
        self, cluster: Cluster, sealed: SealTopic, links: Sequence[SourceChain], spool: IO[bytes]
    ) -> None:
        self._cluster = cluster
        self._sealed = sealed
        self._spool = spool
        self._searched = False
        self._layouts = cache(self._lay_out)
        # By attempt and stream, then by number: where the batch starts in the spool, and its size.
        self._found: dict[tuple[str, bytes | None], dict[int, tuple[int, int]]] = {}
        self._shards: dict[tuple[int, str], list[SourceChain]] = {}
        for link in links:
            self._found[self._key(link)] = {}
            self._shards.setdefault(self._shard(link), []).append(link)

    def batch(self, link: SourceChain, number: int) -> bytes | None:
        found = self._found[self._key(link)]
        try:
            for guess in (_Layout.by_stream, _Layout.by_day, _Layout.anywhere):
                if number not in found and not self._searched:
                    self._fetch(link, number, guess)
            if number not in found and not self._searched:
                # Look everywhere before calling it missing: mirroring a topic moves its offsets.
                self._keep(record for _, record in sweep(self._cluster, {}))
                self._searched = True
        except Damaged as error:
            raise IntegrityError("changed", *error.args) from None
        if number not in found:
            return None
        start, size = found[number]
        self._spool.seek(start)
        return self._spool.read(size)

    def _fetch(self, link: SourceChain, number: int, guess: Callable[..., range]) -> None:
        """An earlier day is read only for its reference data, so that is fetched by itself."""
        (partition, day), spans = self._shard(link), set()
        is_reference = any(listed.number == number for listed in link.chain.reference)
        for other in self._shards[partition, day]:
            chain, found = other.chain, self._found[self._key(other)]
            wanted = [r.number for r in chain.reference] if is_reference else range(chain.batches)
            if layout := self._layouts(other.source).get(partition):
                spans |= {guess(layout, chain, n) for n in wanted if n not in found}
        topic = self._cluster.cached(self._cluster.address.topic)
        with suppress(OutOfRange):  # The search that follows finds whatever is left.
            for span in _joined(spans):
                if topic and partition < topic.partitions:
                    self._keep(scan(self._cluster, topic.name, partition, span, held=_HELD))

    def _keep(self, records: Iterable[Record]) -> None:
        self._spool.seek(0, SEEK_END)
        for record in records:
            label = Label.of(record)
            found = self._found.get((label.attempt, record.key)) if label else None
            if label and found is not None and label.number not in found and record.value:
                found[label.number] = (self._spool.tell(), self._spool.write(record.value))

    def _key(self, link: SourceChain) -> tuple[str, bytes]:
        return self._sealed.placements[link.source - 1].attempt, link.chain.stream.encode()

    def _shard(self, link: SourceChain) -> tuple[int, str]:
        partitions = self._sealed.placements[link.source - 1].partitions
        return partition_of(link.chain.stream, partitions), _day(link.chain)

    def _lay_out(self, source: int) -> dict[int, _Layout]:
        chains = defaultdict(list)
        with suppress(ValueError, IndexError):  # Judging a seal is the log's job.
            for chain in decode_seal(self._sealed.seals[source - 1]).chains:
                chains[self._shard(SourceChain(source, chain))[0]].append(chain)
        spans = self._sealed.placements[source - 1].spans
        return {partition: _Layout(span, chains[partition]) for partition, span in spans.items()}


def _day(chain: Chain) -> str:
    return chain.stream.partition("/")[2][:10]


def _joined(spans: Iterable[range]) -> list[range]:
    joined: list[range] = []
    for span in sorted(filter(None, spans), key=lambda span: span.start):
        if joined and span.start <= joined[-1].stop + _NEAR:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, span.stop))
        else:
            joined.append(span)
    return joined
