"""Keeps a results file in step with a list of jobs: what is current stays, the rest is replaced."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ruletape.errors import StoreError
from ruletape.events.log.joined import source_name
from ruletape.replay.results import tables
from ruletape.replay.results.migration import is_earlier, migrate
from ruletape.replay.results.tables import RESULTS_FILE, ROW_BITS, STORED_TABLES, STREAM_TABLES
from ruletape.replay.run.plan import Job
from ruletape.schemas.records import Seal

_BY_ROW_ID = [name for table in STORED_TABLES for name in table.layout()]
_PER_STREAM = [*_BY_ROW_ID, *STREAM_TABLES, "streams"]


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    """Begin a transaction, or join the caller's."""
    if db.in_transaction:
        yield
        return
    with db:
        db.execute("BEGIN IMMEDIATE")
        yield


@contextmanager
def database_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        advice = "Streams that were finished are kept; run it again to go on."
        raise StoreError(f"{path}: {error}. {advice}") from None


@contextmanager
def scratch_part(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a new file for a worker's rows. It is worthless after a crash, so it has no journal."""
    with database_errors(path), closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        with transaction(db):
            for statement in tables.create_statements():
                db.execute(statement)
            yield db


class ResultsWriter:
    def __init__(self, path: Path, *, durable: bool = True) -> None:
        """Open a results file, or make one. Any other file is refused untouched."""
        RESULTS_FILE.is_at(path)
        self.path = path
        self.db = RESULTS_FILE.connect(path, create=True)
        with database_errors(path):
            self.db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
            if is_earlier(self.db):
                migrate(self.db)

    def close(self) -> None:
        self.db.close()

    def begin(
        self, run: dict[str, Any], seals: list[Seal], jobs: list[Job], listed: int = 0
    ) -> list[Job]:
        """Describe the run, drop the streams that are stale, and return the jobs left to do.

        `listed` is how many of the log's sources the file is known to describe already.
        """
        db = self.db
        with transaction(db):
            if RESULTS_FILE.claim(db):
                for statement in tables.create_statements():
                    db.execute(statement)
            self._describe(run, jobs)
            db.execute("DELETE FROM sources WHERE source > ?", (listed,))
            db.executemany(
                "INSERT INTO sources VALUES (?, ?, ?, ?, ?)", _sources(seals, jobs, listed)
            )
            held = dict(db.execute("SELECT checkpoint, id FROM streams"))
            checkpoints = [job.checkpoint() for job in jobs]
            for checkpoint in held.keys() - checkpoints:
                self.drop_stream(held[checkpoint])
        first_free = max((held[key] for key in checkpoints if key in held), default=0) + 1
        waiting = [job for job, key in zip(jobs, checkpoints, strict=True) if key not in held]
        return [job._replace(stream_id=number) for number, job in enumerate(waiting, first_free)]

    def _describe(self, run: dict[str, Any], jobs: list[Job]) -> None:
        db = self.db
        for name in ("run", "rulebooks"):
            db.execute(f"DELETE FROM {name}")
        self.note(**run, complete=False)
        rulebooks = {book.digest: book for job in jobs for book in job.rulebooks}
        rows = [(key, book.venue, json.dumps(book.to_json())) for key, book in rulebooks.items()]
        db.executemany("INSERT INTO rulebooks VALUES (?, ?, ?)", rows)
        for name in [*(table.name for table in STORED_TABLES), tables.INTRADAY]:
            db.execute(f"DROP VIEW IF EXISTS {name}")
        for statement in tables.view_statements(run["kind"] == "diff"):
            db.execute(statement)

    def note(self, **facts: object) -> None:
        rows = [(key, json.dumps(value)) for key, value in facts.items()]
        self.db.executemany("INSERT OR REPLACE INTO run VALUES (?, ?)", rows)

    def drop_stream(self, stream_id: int, after: int = 0) -> None:
        """Delete a stream's checkpoint, its totals, and its rows after the one with this number."""
        bounds = (stream_id << ROW_BITS) + after + 1, (stream_id + 1) << ROW_BITS
        for name in _BY_ROW_ID:
            self.db.execute(f"DELETE FROM {name} WHERE id >= ? AND id < ?", bounds)
        for name in STREAM_TABLES:
            self.db.execute(f"DELETE FROM {name} WHERE stream = ?", (stream_id,))
        self.db.execute("DELETE FROM streams WHERE id = ?", (stream_id,))

    def merge(self, part: Path) -> None:
        """Take in a worker's streams, rows and checkpoints together."""
        self.db.execute("ATTACH ? AS part", (str(part),))
        try:
            with transaction(self.db):
                for name in _PER_STREAM:
                    self.db.execute(f"INSERT INTO main.{name} SELECT * FROM part.{name}")
        finally:
            self.db.execute("DETACH part")


def _sources(seals: list[Seal], jobs: list[Job], listed: int) -> list[tuple[object, ...]]:
    used = sorted({source for job in jobs for source in job.plan.sources_after(listed)})
    return [
        (number, source_name(seal), seal.sha256.hex(), seal.format, json.dumps(seal.warnings))
        for number, seal in ((number, seals[number - 1]) for number in used)
    ]
