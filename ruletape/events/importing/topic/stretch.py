"""Reads a stretch of a topic, one event a record, in a single order across its partitions."""

import heapq
from collections.abc import Iterator
from hashlib import sha256
from typing import Any, NamedTuple

from ruletape.errors import InputError
from ruletape.events.formats.avro.records import from_avro
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.text.messages import JsonEvents
from ruletape.events.importing.topic.cursor import Cursor, Mark
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.framing import Decoder, is_framed
from ruletape.events.kafka.registry import Registry
from ruletape.events.kafka.scan import Record, scan
from ruletape.events.log.merge import rank
from ruletape.schemas import catalog
from ruletape.schemas.base import Event

PARTITION_STEP = 10**12
"""An event's record number is partition * PARTITION_STEP + offset + 1."""

Parsed = tuple[str, str, Event]


class Entry(NamedTuple):
    """A record, and its venue, root and event or else what is wrong with it."""

    order: tuple[int, int]
    partition: int
    record: Record
    content: Parsed | str


class RecordParser:
    def __init__(self, options: ImportOptions, registry: Registry | None) -> None:
        self.options = options
        self._decoder = Decoder(catalog.load(catalog.EVENT), registry, [catalog.load("event")])
        self.json = JsonEvents(options)

    def parse(self, value: bytes | None) -> Parsed | str:
        if not value:
            return "the record has no value"
        format = self.options.format or ("avro" if is_framed(value) else "jsonl")
        try:
            if format == "avro":
                return from_avro(self._decoded(value))
            return self.json.parse(value)
        except (InputError, ValueError) as error:
            return str(error)

    def _decoded(self, value: bytes) -> Any:
        """Keep a producer's own field names, or a renamed price would default to a market order."""
        datum = self._decoder.decode(value)
        if not value.startswith(catalog.SINGLE_OBJECT_MARKER):
            kind, resolved = datum["body"]
            body = self._decoder.decode(value, as_written=True)["body"]
            written = body[1] if isinstance(body, tuple) else body
            datum["body"] = kind, {name: resolved.get(name, written[name]) for name in written}
        return datum


class Stretch:
    """The records from a cursor up to given ends. It may be left off after any entry."""

    def __init__(
        self, cluster: Cluster, parser: RecordParser, start: Cursor, ends: list[int]
    ) -> None:
        self._cluster = cluster
        self._parser = parser
        self._start = start
        self._ends = ends
        self._offsets = list(start.offsets)
        self._last: dict[int, Record] = {}
        self.sha256 = sha256()

    def entries(self) -> Iterator[Entry]:
        """Yield by event time, as a stream's sources merge, keeping each partition's own order."""
        for entry in heapq.merge(*map(self._partition, range(len(self._ends)))):
            _, partition, record, _ = entry
            value = record.value or b""
            self.sha256.update(b"%d:%d:%d:%b" % (partition, record.offset, len(value), value))
            self._offsets[partition] = record.offset + 1
            self._last[partition] = record
            yield entry
        self._offsets = list(map(max, self._offsets, self._ends))  # Past transaction markers.

    def cursor(self) -> Cursor:
        """Return the place just after the entries yielded so far."""
        marks = [
            Mark.of(self._last[partition]) if partition in self._last else mark
            for partition, mark in enumerate(self._start.marks)
        ]
        return self._start._replace(offsets=tuple(self._offsets), marks=tuple(marks))

    def _partition(self, partition: int) -> Iterator[Entry]:
        span = range(self._start.offsets[partition], self._ends[partition])
        topic = self._cluster.address.topic
        for record in scan(self._cluster, topic, partition, span, committed=True):
            content = self._parser.parse(record.value)
            if isinstance(content, str):
                yield Entry((-1, 0), partition, record, content)
            else:
                event = content[2]
                event.record = partition * PARTITION_STEP + record.offset + 1
                yield Entry((event.time_ns, rank(event)), partition, record, content)
