"""Keeps topics in step with results that change, by sending new rows and retracting old ones."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from ruletape.events.kafka.address import Address
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.sender import PORTABLE_COMPRESSION, Sender
from ruletape.events.streams import Stream
from ruletape.replay.publish.ledger import Ledger
from ruletape.replay.publish.records import contents
from ruletape.replay.publish.topics import TableTopic, open_topics
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import OUTCOME_TABLES
from ruletape.replay.run.live import StreamState

LEDGER_SUFFIX = ".published"

# The outbox is settled this often, so it is also the most that a crash can repeat.
_RECORDS_PER_FLUSH = 20_000


class Sent(NamedTuple):
    published: int
    retracted: int


class ChangePublisher:
    def __init__(self, cluster: Cluster, topics: list[TableTopic], ledger: Ledger) -> None:
        self._cluster = cluster
        self._ledger = ledger
        self._topics: dict[int, TableTopic] = {}
        with ledger.changing():
            for topic in topics:
                # A retraction must follow its row into one partition, even if more are added.
                number, topic.partitions = ledger.topic(cluster.id, topic.name, topic.partitions)
                self._topics[number] = topic
                if not any(cluster.ends(topic.name)):  # It was deleted and made again.
                    ledger.owe_again(number)

    def stage(self, results: Results, states: Mapping[Stream, StreamState]) -> None:
        """Note in the ledger how these results differ from what consumers have been told."""
        streams = results.streams()
        ledger = self._ledger
        with ledger.changing():
            for number, topic in self._topics.items():
                if streams and ledger.is_blank(number):
                    # Whatever was sent of these streams before this ledger may need retracting.
                    names = [str(stream.stream) for stream in streams]
                    ledger.adopt(number, topic.replay_rows(self._cluster, names))
                told = ledger.states(number)
                for stream in streams:
                    key, state = str(stream.stream), states[stream.stream]
                    was = told.pop(key, None)
                    after = _rows_told(topic, stream, state, was)
                    if after is not None:
                        rows = contents(results, topic.table, stream, after)
                        ledger.reconcile(number, key, after, rows)
                    if was != state.key:
                        ledger.note_state(number, key, state.key)
                for key in told:  # No longer selected.
                    ledger.reconcile(number, key, 0, ())
                    ledger.note_state(number, key, None)

    def send(self) -> Sent:
        """Send all that the ledger owes."""
        total = retracted = 0
        with Sender(self._cluster, PORTABLE_COMPRESSION) as sender:
            while owed := self._ledger.owed(self._topics, _RECORDS_PER_FLUSH):
                for one in owed:
                    topic = self._topics[one.topic]
                    topic.send(sender, one.stream, one.content, bool(one.retracted))
                sender.flush()
                self._ledger.settle(owed)
                total += len(owed)
                retracted += sum(one.retracted for one in owed)
        return Sent(total - retracted, retracted)


def _rows_told(
    topic: TableTopic, stream: StreamResult, state: StreamState, told: str | None
) -> int | None:
    """Return the last row that is known to be as consumers have it, or None if all are."""
    if told != state.key:
        return state.kept_rows if told is not None and told == state.continues else 0
    # Findings about the whole log follow a stream's own rows, and change with other streams.
    own_rows: int = sum(stream.statistics["old"]["counts"].values())
    return own_rows if topic.table.name == "findings" else None


@contextmanager
def change_publisher(
    results: Path, target: str, schema_registry: str | None
) -> Iterator[ChangePublisher]:
    with Cluster(Address.parse(target)) as cluster:
        topics = open_topics(cluster, OUTCOME_TABLES, schema_registry)
        with closing(Ledger(Path(f"{results}{LEDGER_SUFFIX}"))) as ledger:
            yield ChangePublisher(cluster, topics, ledger)
