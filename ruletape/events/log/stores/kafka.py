"""The Kafka store: batches in `TOPIC`, partitioned by symbol, and seals in `TOPIC.seals`."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from secrets import token_hex

from ruletape.errors import InputError, IntegrityError, StoreError
from ruletape.events.kafka.address import Address
from ruletape.events.kafka.cluster import KEEP_FOR_EVER, Cluster, Topic
from ruletape.events.kafka.scan import Damaged, OutOfRange, scan
from ruletape.events.kafka.sender import Sender, lost_records
from ruletape.events.kafka.waiting import warn
from ruletape.events.log.packing import unpack
from ruletape.events.log.stores.base import BatchReader, NewSource, SourceChain, Store
from ruletape.events.log.stores.kafka_batches import Label, SpooledBatches, partition_of, sweep
from ruletape.events.log.stores.kafka_seals import (
    FORMAT_HEADER,
    OPENING_KEY,
    Placement,
    SealTopic,
    foreign,
)
from ruletape.events.streams import Stream

SEALS_SUFFIX = ".seals"
DEFAULT_PARTITIONS = 16

_NO_LIMIT = str(2**63 - 1)  # Java's Long.MAX_VALUE, another way to say -1.
_SPOOL_IN_MEMORY = 16_000_000


class KafkaStore(Store):
    def __init__(self, location: str, *, create: bool = False) -> None:
        self._address = Address.parse(location)
        self.location = str(self._address)
        self._batches_name = self._address.topic
        self._seals_name = self._address.with_topic(self._batches_name + SEALS_SUFFIX).topic
        self._cluster = Cluster(self._address)
        self._sealed = SealTopic(self.location)
        self._next_offset = 0
        self._seals_id: str | None = None
        self._partitions = int(self._address.options.get("partitions", DEFAULT_PARTITIONS))
        try:
            self._catch_up()
            if self._seals_id is None and not create:
                raise InputError(f"{self.location}: no such log. `ruletape import` makes one.")
        except BaseException:
            self.close()
            raise

    def seals(self) -> list[bytes]:
        self._catch_up()
        return list(self._sealed.seals)

    def _catch_up(self) -> None:
        """Read the seals written since the last look, and make sure that none has gone."""
        topics = self._cluster.topics(self._batches_name, self._seals_name)
        batches, seals = topics.get(self._batches_name), topics.get(self._seals_name)
        if self._next_offset and (seals is None or seals.id != self._seals_id):
            raise self._seals_lost("missing", "the topic was deleted while the log was open")
        if seals:
            self._read_seals(seals)
        if batches:
            self._partitions = batches.partitions
            if not self._sealed.is_opened:
                self._check_no_batches()

    def _read_seals(self, topic: Topic) -> None:
        self._seals_id = topic.id
        start, end = self._cluster.starts(topic.name)[0], self._cluster.ends(topic.name)[0]
        if topic.partitions != 1 and not end:
            raise InputError(f"{self.location}{SEALS_SUFFIX}: it must have exactly one partition.")
        if start:
            raise self._seals_lost("truncated", f"its records before offset {start} were deleted")
        try:
            if end < self._next_offset:
                raise OutOfRange
            new = range(self._next_offset, end)
            self._sealed.take(scan(self._cluster, topic.name, 0, new, committed=True))
        except OutOfRange:
            raise self._seals_lost("truncated", "it lost records while the log was open") from None
        except Damaged as error:
            raise IntegrityError("changed", *error.args) from None
        self._next_offset = end

    def _check_no_batches(self) -> None:
        """A log that was never opened has no batches, unless it has lost its seals."""
        first = next(sweep(self._cluster, {}), None)
        if first is None:
            return
        # Another importer may have opened the log since we looked.
        if seals := self._cluster.topics(self._seals_name).get(self._seals_name):
            self._read_seals(seals)
        if self._sealed.is_opened:
            return
        if Label.of(first[1]) is None:
            raise foreign(self.location)
        raise self._seals_lost("missing", "the log has batches, but its seals are gone")

    def _seals_lost(self, kind: str, detail: str) -> IntegrityError:
        return IntegrityError(kind, self.location + SEALS_SUFFIX, detail)

    def append(self, plan: Callable[[list[bytes]], Sequence[NewSource]]) -> None:
        """If another writer seals first, `plan` is asked again; it must give fresh iterables."""
        placed: dict[bytes, Placement] = {}
        with Sender(self._cluster) as sender:
            while True:
                seals = self.seals()
                self._check_batches_are_kept()
                sources = plan(seals)
                self._prepare_topics()
                if not self._sealed.is_opened:
                    sender.send(self._seals_name, OPENING_KEY, b"", [FORMAT_HEADER], 0)
                    sender.flush()
                if not sources:
                    return
                for source in sources:
                    if source.seal not in placed:
                        placed[source.seal] = self._write_batches(sender, source)
                if self._commit(sender, [(new.seal, placed[new.seal]) for new in sources]):
                    return

    def _check_batches_are_kept(self) -> None:
        """Otherwise importing a file again would be called a repeat of history that is gone."""
        if not self._sealed.spans:
            return
        if not self._cluster.cached(self._batches_name):
            raise IntegrityError("missing", self.location, "the topic of batches was deleted")
        starts = self._cluster.starts(self._batches_name)
        if not any(self._cluster.ends(self._batches_name)):
            raise IntegrityError("missing", self.location, "the topic of batches is empty")
        for partition, span in self._sealed.spans.items():
            if 0 <= partition < len(starts) and starts[partition] > span.start:
                detail = f"its records before offset {starts[partition]} were deleted"
                raise IntegrityError("truncated", f"{self.location}, partition {partition}", detail)

    def _prepare_topics(self) -> None:
        """Check the topics that exist before making any, so that a refusal leaves nothing."""
        layout = {self._seals_name: 1, self._batches_name: self._partitions}
        topics = {name: self._cluster.cached(name) for name in layout}
        for name in sorted(layout, key=lambda name: topics[name] is None):
            topic = topics[name] or self._cluster.ensure_topic(name, layout[name])
            self._check_settings(name)
            if name == self._batches_name:
                self._partitions = topic.partitions
        brokers = len(self._cluster.metadata.brokers())
        if topic.replicas == 1 < brokers and not self._sealed.is_opened:
            warn(
                f"{self.location}: the log has one replica, though the cluster has {brokers} "
                "brokers, so losing one disk loses history. A new log takes ?replication=N."
            )

    def _check_settings(self, name: str) -> None:
        configs = self._cluster.configs(name)
        wrong = {
            key: safe
            for key, safe in KEEP_FOR_EVER.items()
            if configs.get(key, safe) not in (safe, _NO_LIMIT)
        }
        if wrong and configs.get("cleanup.policy") != "":  # With none, Kafka deletes nothing.
            found = " and ".join(f"{key}={configs[key]}" for key in wrong)
            wanted = " and ".join(f"{key}={safe}" for key, safe in wrong.items())
            raise InputError(
                f"{self._address.with_topic(name)}: the topic has {found}, which would delete "
                f"history, so nothing was written. Set {wanted}."
            )

    def _write_batches(self, sender: Sender, source: NewSource) -> Placement:
        attempt, partitions = token_hex(12), self._partitions
        ends = self._cluster.ends(self._batches_name)
        for stream, number, packed in source.batches:
            label = Label(attempt, number, len(self._sealed.seals))
            partition = partition_of(stream, partitions)
            sender.send(
                self._batches_name, stream.encode(), unpack(packed), label.headers(), partition
            )
        spans = {partition: span for (_, partition), span in sorted(sender.flush().items())}
        # A broker that has crashed may give out a producer's id again, and drop these as repeats.
        if any(span.start < ends[partition] for partition, span in spans.items()):
            raise lost_records(self._cluster, self._batches_name)
        return Placement(attempt, partitions, spans)

    def _commit(self, sender: Sender, sources: list[tuple[bytes, Placement]]) -> bool:
        """Write the seals, and return whether they came before any other writer's."""
        ends = self._cluster.ends(self._batches_name)
        if any(span.stop > ends[part] for _, at in sources for part, span in at.spans.items()):
            raise lost_records(self._cluster, self._batches_name)
        name, known = token_hex(12), len(self._sealed.seals)
        *pieces, last = self._sealed.commit(name, sources)
        try:
            # The last piece makes the commit count, so it waits until the others are safe.
            for records in (pieces, [last]):
                for key, value, headers in records:
                    sender.send(self._seals_name, key, value, headers, 0)
                sender.flush()
        except StoreError as error:
            raise StoreError(
                f"{error} The seal may have arrived; running the command again doubles nothing."
            ) from None
        self._catch_up()
        if len(self._sealed.seals) == known:
            raise lost_records(self._cluster, self._seals_name)
        return name in self._sealed.commits

    @contextmanager
    def reading(self, links: Sequence[SourceChain]) -> Iterator[BatchReader]:
        newest = max((link.source for link in links), default=0)
        if newest > len(self._sealed.seals) and newest > len(self.seals()):
            raise self._seals_lost("missing", f"it no longer holds seal {newest}")
        with tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY, prefix="ruletape-") as spool:
            yield SpooledBatches(self._cluster, self._sealed, links, spool)

    def shard(self, stream: str) -> int:
        """A partition's day, whose streams' batches may lie among each other."""
        return partition_of(stream, self._partitions) * 10**7 + Stream.parse(stream).day.toordinal()

    def strays(self, links: Sequence[SourceChain]) -> Iterator[str]:
        """Unsealed batches are normal here, unless they were written after a seal that is gone."""
        for partition, record in sweep(self._cluster, self._sealed.spans):
            label = Label.of(record)
            seen = label.seals_before if label else 0
            if seen > len(self._sealed.seals) and seen > len(self.seals()):
                yield f"partition {partition}, offset {record.offset}, written after seal {seen}"

    def close(self) -> None:
        self._cluster.close()
