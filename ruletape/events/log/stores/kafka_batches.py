"""The batches topic: which partition a batch goes to, how it is labelled, and reading it back."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from hashlib import sha256
from itertools import accumulate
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
    """Keep a symbol's days together, since replaying one reads reference data from the others."""
    venue, _, rest = stream.partition("/")
    root = rest.partition("/")[2]
    return int.from_bytes(sha256(f"{venue}/{root}".encode()).digest()[:4]) % partitions


class _Layout:
    """Where one source's batches should lie in one partition, worked out from their counts."""

    def __init__(self, span: range, chains: list[Chain]) -> None:
        self._span = span
        starts = accumulate((chain.batches for chain in chains), initial=0)
        self._starts = dict(zip((chain.stream for chain in chains), starts, strict=False))
        self._full = Counter[str]()
        for chain in chains:
            self._full[_day(chain)] += chain.events // BATCH_EVENTS

    def by_stream(self, chain: Chain, number: int) -> range:
        """One stream after another, as they are written."""
        return self._span[self._starts.get(chain.stream, 0) + number :][:1]

    def by_day(self, chain: Chain, number: int) -> range:
        """As they filled, and the part-filled last, which is how release 1.0 imported a file."""
        own = chain.events // BATCH_EVENTS
        if number >= own:
            return self._span[self._full.total() :]
        before = sum(count for day, count in self._full.items() if day < _day(chain))
        return self._span[before + number :][: self._full[_day(chain)] - own + 1]

    def anywhere(self, chain: Chain, number: int) -> range:
        return self._span


class SpooledBatches(BatchReader):
    """Fetches a partition's day when it is first needed, and sets the wanted batches aside."""

    def __init__(
        self, cluster: Cluster, sealed: SealTopic, links: Sequence[SourceChain], spool: IO[bytes]
    ) -> None:
        self._cluster = cluster
        self._topic = cluster.address.topic
        self._sealed = sealed
        self._spool = spool
        self._size = 0
        self._searched = False
        self._layouts: dict[int, dict[int, _Layout]] = {}
        # By attempt and stream, then by number: where the batch starts in the spool, and its size.
        self._found: dict[tuple[str, bytes | None], dict[int, tuple[int, int]]] = {}
        self._shards: dict[tuple[int, str], list[SourceChain]] = {}
        for link in links:
            self._found[self._key(link)] = {}
            self._shards.setdefault((self._partition(link), _day(link.chain)), []).append(link)

    def batch(self, link: SourceChain, number: int) -> bytes | None:
        found = self._found[self._key(link)]
        for guess in (_Layout.by_stream, _Layout.by_day, _Layout.anywhere):
            if number not in found and not self._searched:
                self._fetch(link, number, guess)
        if number not in found and not self._searched:
            self._search()
        if number not in found:
            return None
        start, size = found[number]
        self._spool.seek(start)
        return self._spool.read(size)

    def _fetch(
        self, link: SourceChain, number: int, guess: Callable[[_Layout, Chain, int], range]
    ) -> None:
        """An earlier day is read only for its reference data, so that is fetched by itself."""
        partition, topic = self._partition(link), self._cluster.cached(self._topic)
        if topic is None or partition >= topic.partitions:
            return
        is_reference = any(listed.number == number for listed in link.chain.reference)
        spans = set()
        for other in self._shards[partition, _day(link.chain)]:
            chain, found = other.chain, self._found[self._key(other)]
            wanted = [r.number for r in chain.reference] if is_reference else range(chain.batches)
            spans |= {guess(self._layout(other), chain, n) for n in wanted if n not in found}
        with suppress(OutOfRange):  # The search that follows finds whatever is left.
            for span in _joined(spans):
                self._keep(partition, span)

    def _search(self) -> None:
        """Look everywhere before calling a batch missing: mirroring a topic moves its offsets."""
        if self._cluster.topics(self._topic):
            held = map(range, self._cluster.starts(self._topic), self._cluster.ends(self._topic))
            for partition, span in enumerate(held):
                try:
                    self._keep(partition, span)
                except OutOfRange:
                    place = f"{self._cluster.address}, partition {partition}"
                    raise IntegrityError("truncated", place, "it is being deleted") from None
        self._searched = True

    def _keep(self, partition: int, span: range) -> None:
        self._spool.seek(self._size)
        try:
            for record in scan(self._cluster, self._topic, partition, span, held=_HELD):
                label = Label.of(record)
                found = self._found.get((label.attempt, record.key)) if label else None
                if label and found is not None and label.number not in found and record.value:
                    found[label.number] = (self._size, len(record.value))
                    self._size += self._spool.write(record.value)
        except Damaged as error:
            raise IntegrityError("changed", *error.args) from None

    def _key(self, link: SourceChain) -> tuple[str, bytes]:
        return self._sealed.placements[link.source - 1].attempt, link.chain.stream.encode()

    def _partition(self, link: SourceChain) -> int:
        return partition_of(link.chain.stream, self._sealed.placements[link.source - 1].partitions)

    def _layout(self, link: SourceChain) -> _Layout:
        if link.source not in self._layouts:
            placed = self._sealed.placements[link.source - 1]
            chains: dict[int, list[Chain]] = {part: [] for part in placed.spans}
            with suppress(ValueError, IndexError, KeyError):  # Judging a seal is the log's job.
                for chain in decode_seal(self._sealed.seals[link.source - 1]).chains:
                    chains[partition_of(chain.stream, placed.partitions)].append(chain)
            self._layouts[link.source] = {p: _Layout(placed.spans[p], chains[p]) for p in chains}
        return self._layouts[link.source].get(self._partition(link)) or _Layout(range(0), [])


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
