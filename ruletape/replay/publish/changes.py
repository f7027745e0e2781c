"""Keeps topics in step with results that change, by sending new rows and retracting old ones."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from ruletape.errors import StoreError
from ruletape.events.kafka.address import Address
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.sender import PORTABLE_COMPRESSION, Sender
from ruletape.events.kafka.waiting import warn
from ruletape.events.streams import Stream
from ruletape.replay.publish.ledger import Ledger, Owed
from ruletape.replay.publish.records import contents
from ruletape.replay.publish.topics import TableTopic, check_not_compacted, open_topics
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import OUTCOME_TABLES
from ruletape.replay.run.live import StreamState

LEDGER_SUFFIX = ".published"

# The outbox is settled this often, so it is also the most that a crash can repeat.
_RECORDS_PER_FLUSH = 20_000
_WATCH_SECONDS = 2


class Sent(NamedTuple):
    published: int
    retracted: int


class ChangePublisher:
    def __init__(self, cluster: Cluster, topics: list[TableTopic], ledger: Ledger) -> None:
        self._cluster = cluster
        self._ledger = ledger
        self._topics: dict[int, TableTopic] = {}
        self._marks: dict[str, tuple[str, list[int]]] = {}
        """By topic: its id, and the offsets that it is known to have reached."""
        self._watched_at = time.monotonic()
        with ledger.changing():
            for topic in topics:
                # A retraction must follow its row into one partition, even if more are added.
                number, topic.partitions = ledger.topic(cluster.id, topic.name, topic.partitions)
                self._topics[number] = topic
        self._owe_what_was_lost()

    def is_owing(self) -> bool:
        """Between updates, look now and then for a topic that has lost its rows."""
        is_due = time.monotonic() > self._watched_at + _WATCH_SECONDS
        return is_due and self._owe_what_was_lost(create=False)

    def _owe_what_was_lost(self, *, create: bool = True) -> bool:
        """Owe every row again to each topic that was replaced or cut short. Say if any was."""
        cluster, ledger, any_lost = self._cluster, self._ledger, False
        present = cluster.topics(*(topic.name for topic in self._topics.values()))
        for number, topic in self._topics.items():
            if topic.name not in present and not create:
                continue  # Whoever deleted it may be about to make it again.
            found = present.get(topic.name) or cluster.ensure_topic(topic.name)
            mark = found.id, cluster.ends(topic.name)
            if mark == self._marks.get(topic.name):
                continue
            with ledger.changing():
                if ledger.has_lost(number, *mark):
                    check_not_compacted(cluster, topic.name)
                    warn(
                        f"{cluster.address.with_topic(topic.name)}: the topic was replaced or has "
                        "lost records, so its rows are being sent again."
                    )
                    ledger.owe_again(number)
                    cluster.close()  # The producer's sequence numbers are those of the old topic.
                    any_lost = True
                topic.partitions = ledger.topic(cluster.id, topic.name, found.partitions)[1]
                ledger.mark(number, *mark)
            self._marks[topic.name] = mark
        self._watched_at = time.monotonic()
        return any_lost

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
        """Send all that the ledger owes, and whatever the topics have lost."""
        counts = Counter[int]()
        self._owe_what_was_lost()
        while owed := self._ledger.owed(self._topics, _RECORDS_PER_FLUSH):
            try:
                self._send(owed)
            except StoreError:
                if not self._owe_what_was_lost():
                    raise
            else:
                counts.update(one.retracted for one in owed)
        return Sent(counts[False], counts[True])

    def _send(self, owed: list[Owed]) -> None:
        with Sender(self._cluster, PORTABLE_COMPRESSION) as sender:
            for one in owed:
                self._topics[one.topic].send(sender, one.stream, one.content, bool(one.retracted))
            written = sender.flush()
        with self._ledger.changing():
            self._ledger.settle(owed)
            for number, topic in self._topics.items():
                topic_id, ends = self._marks[topic.name]
                spans = [written.get((topic.name, p), range(at, at)) for p, at in enumerate(ends)]
                if any(span.start < end for span, end in zip(spans, ends, strict=True)):
                    self._ledger.owe_again(number)  # It was replaced since we last looked.
                ends[:] = [span.stop for span in spans]
                self._ledger.mark(number, topic_id, ends)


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
