"""Writes a log's events to a file that other programs can read and that imports again."""

import csv
import hashlib
import io
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO

from ruletape.errors import InputError
from ruletape.events.log import Log, reading
from ruletape.events.readers import vocabulary
from ruletape.events.readers.single import to_avro
from ruletape.events.readers.text.cells import protect
from ruletape.events.spreadsheet import guard
from ruletape.events.streams import EVERYTHING, Selection, Stream
from ruletape.progress import Progress, silent
from ruletape.schemas.base import Event
from ruletape.units import format_money, format_time

Rows = Iterator[tuple[Stream, Event]]

_SPELLINGS = {
    kind: (name, vocabulary.body_fields(kind)) for name, kind in vocabulary.EVENTS.items()
}
_COLUMNS = [field for field in vocabulary.FIELDS if field != "date"]
_GUARDED = vocabulary.TEXT_FIELDS | {"symbol", "legs"}


def export_log(
    log: str | Path,
    path: str | Path,
    *,
    selection: Selection = EVERYTHING,
    progress: Progress = silent,
) -> int:
    """Write the selected streams, each merged, as `.avro`, `.jsonl` or `.csv`; count the events.

    The file appears only once it is whole and every hash has been checked.
    """
    path = Path(path)
    write = _WRITERS.get(path.suffix.lower())
    if write is None:
        raise InputError(f"{path}: the name must end in .avro, .jsonl or .csv, to say the format.")
    with Log.open(log) as opened:
        _refuse_a_source(path, opened)
        plans = opened.plans(selection)
        total = sum(plan.events for plan in plans)
        done = 0
        with reading(opened.store, plans) as reader, _replacing(path) as file:

            def rows() -> Rows:
                nonlocal done
                for plan in plans:
                    for run in reader.stored_events(plan):
                        yield from ((plan.stream, event) for event in run)
                        done += len(run)
                        progress(done, total)

            write(file, rows())
    return done


def _refuse_a_source(path: Path, log: Log) -> None:
    """A seal's hash is evidence only for as long as the original file exists."""
    if path.is_file():
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").digest()
        if any(seal.sha256 == digest for seal in log.seals):
            raise InputError(f"{path}: the log was imported from this file, so it was left alone.")


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    target = Path(os.path.realpath(path))
    if target.exists():
        if not target.is_file():
            raise InputError(f"{path}: not an ordinary file, so it was left alone.")
        with target.open("rb") as existing:
            if existing.read(16) == b"SQLite format 3\x00":
                raise InputError(f"{path}: a log, results or other SQLite file; it was left alone.")
    partial = target.with_name(f".ruletape-{os.urandom(6).hex()}.partial")
    try:
        file = partial.open("xb")
    except OSError as error:
        raise InputError(f"{path}: cannot write there: {error.strerror}") from None
    try:
        with file:
            if target.exists():
                partial.chmod(target.stat().st_mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _fields(stream: Stream, event: Event, in_csv: bool) -> dict[str, object]:
    """Return the event as JSON values, less those that are empty."""
    name, body = _SPELLINGS[type(event)]
    fields: dict[str, object] = {
        "time": format_time(event.time_ns),
        "venue": stream.venue,
        "symbol": event.series or stream.root,
        "event": name,
    }
    for field in body:
        value = getattr(event, field)
        if value is None or value is False or value == "" or value == ():
            continue
        if field in vocabulary.MONEY_FIELDS:
            value = format_money(value)
        elif field in vocabulary.TEXT_FIELDS:
            value = protect(value, in_csv)
        elif field == "flags":
            value = " ".join(value)
        elif field == "legs":
            value = " ".join(f"{leg.ratio:+}:{leg.series}" for leg in value)
        fields[field] = value
    return fields


def _write_jsonl(file: BinaryIO, rows: Rows) -> None:
    for stream, event in rows:
        file.write(json.dumps(_fields(stream, event, in_csv=False)).encode() + b"\n")


def _write_csv(file: BinaryIO, rows: Rows) -> None:
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    positions = {field: position for position, field in enumerate(_COLUMNS)}
    for stream, event in rows:
        row = [""] * len(_COLUMNS)
        for field, value in _fields(stream, event, in_csv=True).items():
            cell = "true" if value is True else str(value)
            row[positions[field]] = guard(cell) if field in _GUARDED else cell
        writer.writerow(row)
    text.detach()


def _write_avro(file: BinaryIO, rows: Rows) -> None:
    import fastavro

    from ruletape.schemas import catalog

    records = (to_avro(stream.venue, stream.root, event) for stream, event in rows)
    # A fixed marker, where Avro's habit is a random one, makes the same events the same file.
    marker = sha256(b"ruletape.Event").digest()[:16]
    fastavro.writer(file, catalog.load("event"), records, sync_marker=marker)


_WRITERS: dict[str, Callable[[BinaryIO, Rows], None]] = {
    ".avro": _write_avro,
    ".csv": _write_csv,
    ".jsonl": _write_jsonl,
}
