"""Writes a log's events to a file that other programs can read and that imports again."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ruletape.errors import InputError
from ruletape.events.formats.avro import container
from ruletape.events.formats.text.writing import write_csv, write_jsonl
from ruletape.events.log.log import Log, reading
from ruletape.events.streams import EVERYTHING, Selection, Stream
from ruletape.progress import Progress, silent
from ruletape.schemas.base import Event

Rows = Iterator[tuple[Stream, Event]]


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


_WRITERS: dict[str, Callable[[BinaryIO, Rows], None]] = {
    ".avro": container.write,
    ".csv": write_csv,
    ".jsonl": write_jsonl,
}
