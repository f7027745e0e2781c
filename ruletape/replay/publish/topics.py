"""The topic `PREFIX.TABLE`, which takes one result table's rows."""

import functools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from kafka.partitioner import murmur2

from ruletape.errors import InputError
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.framing import Decoder, Encoder
from ruletape.events.kafka.registry import Registry
from ruletape.events.kafka.scan import Record, scan
from ruletape.events.kafka.sender import Sender
from ruletape.replay.publish.ledger import Heard
from ruletape.replay.publish.records import content_of, record_of
from ruletape.replay.publish.schemas import row_schema
from ruletape.replay.results.tables import Table


@dataclass
class TableTopic:
    table: Table
    name: str
    partitions: int
    encoder: Encoder
    registry: Registry | None

    def send(self, sender: Sender, stream: str, content: str, retracted: bool = False) -> None:
        value = self.encoder.encode(record_of(self.table.name, content, retracted))
        sender.send(self.name, stream.encode(), value, None, _key_hash(stream) % self.partitions)

    def replay_rows(self, cluster: Cluster, streams: Collection[str]) -> Iterator[Heard]:
        """Yield what the topic says of these streams, leaving out diffs and others' records."""
        decoder = Decoder(row_schema(self.table.name), self.registry)
        keys = {stream.encode(): stream for stream in streams}
        for record in self._records(cluster):
            if record.key not in keys:
                continue
            try:
                fields = decoder.decode(record.value or b"")
            except ValueError:
                continue
            if fields["version"] is None:
                content = content_of(self.table.name, fields)
                yield Heard(keys[record.key], fields["row"], content, fields["retracted"])

    def _records(self, cluster: Cluster) -> Iterator[Record]:
        ends = cluster.ends(self.name, committed=True)
        for partition, span in enumerate(map(range, cluster.starts(self.name), ends)):
            yield from scan(cluster, self.name, partition, span, committed=True)


def open_topics(
    cluster: Cluster, tables: Sequence[Table], schema_registry: str | None
) -> list[TableTopic]:
    """Make the topics that are missing, last of all, so that a refusal leaves none behind."""
    address = cluster.address
    registry = Registry(schema_registry) if schema_registry else None
    names = [address.with_topic(f"{address.topic}.{table.name}").topic for table in tables]
    for name in cluster.topics(*names):
        check_not_compacted(cluster, name)
    encoders = [
        Encoder(row_schema(table.name), name, registry)
        for table, name in zip(tables, names, strict=True)
    ]
    return [
        TableTopic(table, name, cluster.ensure_topic(name).partitions, encoder, registry)
        for table, name, encoder in zip(tables, names, encoders, strict=True)
    ]


def check_not_compacted(cluster: Cluster, name: str) -> None:
    policy = cluster.configs(name).get("cleanup.policy", "")
    if "compact" in policy:
        raise InputError(
            f"{cluster.address.with_topic(name)}: the topic has cleanup.policy={policy}, which "
            "would keep only each stream's last row, so nothing was sent. "
            "Set cleanup.policy=delete."
        )


@functools.lru_cache(maxsize=1024)
def _key_hash(stream: str) -> int:
    """Hash as Kafka's own producer does, so that other topics keyed by stream can be joined."""
    return int(murmur2(stream.encode())) & 0x7FFFFFFF
