"""Writes a log's events to a file that other programs can read and that imports again."""

import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from ruletape import arrow
from ruletape.errors import InputError
from ruletape.events.formats.avro import container
from ruletape.events.formats.parquet import writing as parquet
from ruletape.events.formats.text.writing import write_csv, write_jsonl
from ruletape.events.log.indexed import open_selected
from ruletape.events.log.log import Log, StreamPlan, StreamReader, reading
from ruletape.events.streams import EVERYTHING, Selection, Stream
from ruletape.progress import Progress, silent
from ruletape.schemas.base import Event
from ruletape.system.files import replacing

Rows = Iterator[tuple[Stream, Event]]


def export_log(
    log: str | Path,
    path: str | Path,
    *,
    selection: Selection = EVERYTHING,
    progress: Progress = silent,
) -> int:
    """Write the selected streams, each merged, in the format that the name says; count the events.

    The file appears only once it is whole and every hash has been checked.
    """
    path = Path(path)
    write = _WRITERS.get(path.suffix.lower())
    if write is None:
        raise InputError(
            f"{path}: the name must end in .parquet, .avro, .jsonl or .csv, to say the format."
        )
    _refuse_a_source(path, log)
    with open_selected(log, selection) as opened:
        plans = opened.plans(selection)
        with reading(opened.store, plans) as reader, replacing(path) as file:
            rows = _Rows(reader, plans, progress)
            write(file, iter(rows))
    return rows.count


def event_table(log: str | Path, selection: Selection = EVERYTHING) -> arrow.Table:
    """Return the selected streams' events as a `pyarrow.Table`, with the columns of an export."""
    with open_selected(log, selection) as opened:
        plans = opened.plans(selection)
        with reading(opened.store, plans) as reader:
            batches = parquet.batches(_Rows(reader, plans, silent))
            return arrow.pyarrow().Table.from_batches(batches, arrow.schema_of(parquet.KINDS))


class _Rows:
    """Each event with its stream, counted as it goes by."""

    def __init__(self, reader: StreamReader, plans: list[StreamPlan], progress: Progress) -> None:
        self._reader = reader
        self._plans = plans
        self._progress = progress
        self.count = 0

    def __iter__(self) -> Rows:
        total = sum(plan.events for plan in self._plans)
        for plan in self._plans:
            for run in self._reader.stored_events(plan):
                yield from ((plan.stream, event) for event in run)
                self.count += len(run)
                self._progress(self.count, total)


def _refuse_a_source(path: Path, log: str | Path) -> None:
    """A seal's hash is evidence only for as long as the original file exists."""
    if path.is_file():
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").digest()
        with Log.open(log) as whole:
            is_a_source = any(seal.sha256 == digest for seal in whole.seals)
        if is_a_source:
            raise InputError(f"{path}: the log was imported from this file, so it was left alone.")


_WRITERS: dict[str, Callable[[BinaryIO, Rows], None]] = {
    ".avro": container.write,
    ".csv": write_csv,
    ".jsonl": write_jsonl,
    ".parquet": parquet.write,
}
