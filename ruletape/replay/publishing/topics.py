"""The topic `PREFIX.TABLE`, which takes one result table's rows."""

import functools
from collections.abc import Sequence

from kafka.partitioner import murmur2

from ruletape.errors import InputError
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.framing import Encoder
from ruletape.events.kafka.registry import Registry
from ruletape.events.kafka.sender import Sender
from ruletape.events.stores.kafka import KEEP_FOR_EVER
from ruletape.replay.publishing.records import record_of
from ruletape.replay.publishing.schemas import row_schema
from ruletape.replay.results.tables import Table

COMPRESSION = "gzip"  # The one codec that every client reads without an extra package.


class TableTopic:
    def __init__(self, table: Table, name: str, partitions: int, encoder: Encoder) -> None:
        self.table = table
        self.name = name
        self.partitions = partitions
        self._encoder = encoder

    def send(self, sender: Sender, stream: str, content: str, retracted: bool = False) -> None:
        value = self._encoder.encode(record_of(self.table.name, content, retracted))
        sender.send(self.name, stream.encode(), value, None, _key_hash(stream) % self.partitions)


def open_topics(
    cluster: Cluster, tables: Sequence[Table], schema_registry: str | None
) -> list[TableTopic]:
    """Make the topics that are missing, last of all, so that a refusal leaves none behind."""
    address = cluster.address
    registry = Registry(schema_registry) if schema_registry else None
    names = [address.with_topic(f"{address.topic}.{table.name}").topic for table in tables]
    for name in cluster.topics(*names):
        _check_not_compacted(cluster, name)
    encoders = [
        Encoder(row_schema(table.name), name, registry)
        for table, name in zip(tables, names, strict=True)
    ]
    configs = dict(KEEP_FOR_EVER)
    if int(address.options.get("replication", 1)) >= 3:
        configs["min.insync.replicas"] = "2"  # Or acks=all could mean a single copy.
    return [
        TableTopic(table, name, cluster.ensure_topic(name, configs=configs).partitions, encoder)
        for table, name, encoder in zip(tables, names, encoders, strict=True)
    ]


def _check_not_compacted(cluster: Cluster, name: str) -> None:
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
