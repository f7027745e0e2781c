"""Imports events that other systems write to a Kafka topic, each exactly once."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from ruletape.errors import InputError
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.wanted import Wanted
from ruletape.events.importing.options import checked_options, seal_details
from ruletape.events.importing.report import ImportReport, SourceReport
from ruletape.events.importing.topic.cursor import Cursor, last_seal, resume
from ruletape.events.importing.topic.dead_letters import DeadLetters
from ruletape.events.importing.topic.stretch import RecordParser, Stretch
from ruletape.events.kafka.address import SCHEME, Address
from ruletape.events.kafka.cluster import Cluster
from ruletape.events.kafka.registry import Registry
from ruletape.events.kafka.waiting import without_end
from ruletape.events.log.log import Log
from ruletape.events.log.sink import Sink
from ruletape.events.log.staged import TOPIC_FORMAT, Staged
from ruletape.events.log.stores.kafka import SEALS_SUFFIX
from ruletape.schemas.records import Seal
from ruletape.system.scratch import scratch_folder
from ruletape.system.signals import stop_signals

# Every stretch adds a seal to the log for good, so a follower rests after each.
_REST_SECONDS = 1.0
_POLL_SECONDS = 0.2
_FOLLOWED_STRETCH_RECORDS = 500_000


class _Overtaken(Exception):
    """Another importer sealed a stretch of the topic while we were reading ours."""


def import_topic(
    log: str | Path,
    topic: str,
    options: ImportOptions = ImportOptions(),  # noqa: B008
    *,
    follow: bool = False,
    dead_letter: str | None = None,
    schema_registry: str | None = None,
    on_seal: Callable[[ImportReport], None] | None = None,
    dry_run: bool = False,
) -> ImportReport:
    """Append, as one source, the records of a `kafka://` topic that the log has not yet read.

    With `follow`, go on sealing new records until SIGINT or SIGTERM. A bad record is an
    InputError, unless `dead_letter` gives a topic's name or address to send it to. With `dry_run`,
    return what would be added, and write nothing.
    """
    if dry_run and follow:
        raise InputError("--dry-run reads the topic once, so it cannot go with --follow.")
    options = _checked(options)
    address = Address.parse(topic, ("reset",))
    if address.options.get("reset", "earliest") != "earliest":
        raise InputError("`reset` in a topic's address can only be `earliest`.")
    parser = RecordParser(options, Registry(schema_registry) if schema_registry else None)
    locate = Address.parse if str(dead_letter).startswith(SCHEME) else address.with_topic
    letters = locate(dead_letter) if dead_letter else None
    _check_apart(str(log), address, letters)
    reports: list[SourceReport] = []
    with ExitStack() as stack:
        stopping = stack.enter_context(stop_signals()) if follow else lambda: False
        if follow:
            stack.enter_context(without_end(stopping))
        importer = _Importer(
            stack.enter_context(Log.open(log, create=True)),
            stack.enter_context(Cluster(address)),
            parser,
            stack.enter_context(Cluster(letters)) if letters else None,
            dry_run,
        )
        while not stopping():
            try:
                seal = importer.advance(_FOLLOWED_STRETCH_RECORDS if follow else None, stopping)
            except _Overtaken:
                continue
            if seal:
                reports.append(SourceReport.from_seal(seal))
                if on_seal:
                    on_seal(ImportReport(importer.log.root, (reports[-1],), dry_run))
            if not follow:
                break
            _rest(_REST_SECONDS if seal else _POLL_SECONDS, stopping)
        return ImportReport(importer.log.root, tuple(reports), dry_run)


@dataclass
class _Importer:
    log: Log
    cluster: Cluster
    parser: RecordParser
    letters: Cluster | None
    dry_run: bool
    idle_at: tuple[str, list[int]] | None = None

    def advance(self, limit: int | None, stopping: Callable[[], bool]) -> Seal | None:
        """Seal what the topic now holds beyond the log's cursor, if anything."""
        name = self.cluster.address.topic
        # Seals before offsets: the other way round, a rival's cursor could lie beyond our ends.
        self.log.refresh()
        topic = self.cluster.topics(name).get(name)
        if topic is None:
            raise InputError(f"{self.cluster.address}: no such topic.")
        ends = self.cluster.ends(name, committed=True)
        if self.idle_at == (topic.id, ends):
            return None
        previous = self._last_seal()
        stored = Cursor.of(previous) if previous else None
        self._check_selection(previous)
        reset = "reset" in self.cluster.address.options
        start, warnings = resume(self.cluster, topic, stored, ends, reset=reset)
        if list(start.offsets) == ends and not warnings:
            if self.idle_at is None and not self.log.seals and not self.dry_run:
                self.log.append([])  # So that the log exists, for whoever follows it.
            self.idle_at = (topic.id, ends)
            return None

        def still_ours() -> None:
            if self._last_seal() is not previous:
                raise _Overtaken

        stretch = Stretch(self.cluster, self.parser, start, ends)
        with scratch_folder() as folder, (folder / "spool").open("wb") as file:
            sink = Sink(file)
            for warning in warnings:
                sink.warn(warning)
            self._read(stretch, sink, limit, stopping)
            self.parser.json.warn(sink)
            sink.details.update(seal_details(self.parser.options) | stretch.cursor().details())
            sink.details["from_offsets"] = ",".join(map(str, start.offsets))
            seal = sink.seal(name, stretch.sha256.digest(), TOPIC_FORMAT)
            if self.dry_run:
                return seal
            staged = Staged(seal, Path(file.name), sink.spooled)
            return self.log.append([staged], keep_empty=True, check=still_ours)[0]

    def _read(
        self, stretch: Stretch, sink: Sink, limit: int | None, stopping: Callable[[], bool]
    ) -> None:
        letters = DeadLetters(self.letters, self.cluster.address.topic) if self.letters else None
        wanted = Wanted(self.parser.options.symbols)
        for count, (_, partition, record, content) in enumerate(stretch.entries(), 1):
            if isinstance(content, str):
                place = f"partition {partition}, offset {record.offset}"
                if letters is None:
                    raise InputError(
                        f"{self.cluster.address}, {place}: {content.rstrip('.')}. "
                        "--dead-letter TOPIC sets bad records aside and goes on."
                    )
                if not self.dry_run:
                    letters.send(partition, record, content)
                went = "would go" if self.dry_run else "went"
                sink.warn(f"a bad record {went} to the topic {letters.topic}", place)
            elif wanted.includes(content[1]):
                sink.add(*content)
            if count == limit or stopping():
                break
        if letters:  # They must be safe before the seal moves past them.
            letters.flush()

    def _last_seal(self) -> Seal | None:
        return last_seal(self.log.seals, self.cluster.address.topic, self.cluster.id)

    def _check_selection(self, previous: Seal | None) -> None:
        """One cursor serves the whole topic, so what an earlier selection passed over is gone."""
        before = previous.details.get("symbol", "") if previous else ""
        now = seal_details(self.parser.options).get("symbol", "")
        if previous and set(before.split(",")) != set(now.split(",")):
            chosen = f"with --symbol {before}" if before else "without --symbol"
            raise InputError(
                f"{self.cluster.address}: the log has read this topic {chosen}, and must go on "
                "that way. For another selection, use a new log."
            )


def _checked(options: ImportOptions) -> ImportOptions:
    options = checked_options(options)
    if options.format not in (None, "jsonl", "avro"):
        raise InputError(f"a topic's records are jsonl or avro, not {options.format}.")
    if options.as_quotes:
        raise InputError("--as quotes is for feed files, not topics.")
    return options


def _check_apart(log: str, source: Address, letters: Address | None) -> None:
    """Refuse to read our own output, or to write into the log's topics."""
    used = [source, letters] if letters else [source]
    if log.startswith(SCHEME):
        batches = Address.parse(log)
        used += [batches, batches.with_topic(batches.topic + SEALS_SUFFIX)]
    for other, one in combinations(used, 2):
        if one.topic == other.topic and set(one.brokers) & set(other.brokers):
            raise InputError(
                f"{one}: the log, the topic to import and the dead letters each need a topic "
                "of their own."
            )


def _rest(seconds: float, stopping: Callable[[], bool]) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and not stopping():
        time.sleep(0.05)
