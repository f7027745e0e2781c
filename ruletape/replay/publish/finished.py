"""Sends finished results to Kafka."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ruletape.errors import InputError
from ruletape.events.kafka.address import Address
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.sender import PORTABLE_COMPRESSION, Sender
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.notebook import Displayed
from ruletape.progress import Progress, silent
from ruletape.replay.publish.records import contents
from ruletape.replay.publish.topics import open_topics
from ruletape.replay.results.reading import Results, StreamResult, open_results, table_named
from ruletape.replay.results.tables import ALTERATIONS, OUTCOME_TABLES, Table

_ROWS_PER_REPORT = 1000


@dataclass(frozen=True)
class PublishReport(Displayed):
    """What was sent to Kafka, and acknowledged."""

    records: int
    """How many, over all the topics."""
    topics: dict[str, int]
    """How many records each topic was sent."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def publish_results(
    results: str | Path,
    target: str,
    *,
    tables: Sequence[str] | None = None,
    selection: Selection = EVERYTHING,
    schema_registry: str | None = None,
    progress: Progress = silent,
) -> PublishReport:
    """Send each table's rows to `PREFIX.TABLE`, given `kafka://host:port/PREFIX` as the target.

    Every record has been acknowledged when this returns. Publishing again repeats the records
    with the same ids, and retracts nothing.
    """
    address = Address.parse(target)
    named = [table_named(name) for name in dict.fromkeys(tables or ())]
    with open_results(results) as opened, Cluster(address) as cluster:
        chosen, streams = named or _usual_tables(opened), opened.streams(selection)
        if not streams and opened.streams():
            raise InputError(f"{results}: no stream matches, so nothing was sent.")
        topics = open_topics(cluster, chosen, schema_registry)
        sent = dict.fromkeys((topic.name for topic in topics), 0)
        done, total = 0, sum(_expected(opened, t, stream) for t in chosen for stream in streams)
        with Sender(cluster, PORTABLE_COMPRESSION) as sender:
            for stream in streams:
                key = str(stream.stream)
                for topic in topics:
                    for _, content in contents(opened, topic.table, stream):
                        topic.send(sender, key, content)
                        sent[topic.name] += 1
                        done += 1
                        if done % _ROWS_PER_REPORT == 0:
                            progress(done, max(done, total))
            sender.flush()
        progress(done, done)
    return PublishReport(done, sent)


def _usual_tables(results: Results) -> list[Table]:
    """A publisher that alters no orders needs no topic, nor any right to one, for alterations."""
    altered = results.db.execute("SELECT 1 FROM alterations_rows LIMIT 1").fetchone()
    return [table for table in results.tables if altered or table is not ALTERATIONS]


def _expected(results: Results, table: Table, stream: StreamResult) -> int:
    """Return how many rows the stream's statistics promise, which is near enough for progress."""
    if table not in OUTCOME_TABLES or results.is_audit:
        return 0
    versions = ("old", "new") if results.is_diff else ("old",)
    return sum(stream.statistics[version]["counts"][table.name] for version in versions)
