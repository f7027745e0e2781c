"""The default store: one SQLite file, which brings crash safety and an index."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path

from ruletape.errors import InputError, IntegrityError, StoreError
from ruletape.events.packing import unpack
from ruletape.events.sqlite_files import FileKind, is_damage
from ruletape.events.stores.base import BatchReader, NewSource, SourceChain, Store

LOG_FILE = FileKind("log", application_id=0x52544C47, version=1)  # "RTLG"

_TABLES = (
    # `link` hashes the previous link and this seal, so that damage shows without a kept root.
    "CREATE TABLE seals (source INTEGER PRIMARY KEY, value BLOB NOT NULL, link BLOB NOT NULL)",
    """CREATE TABLE batches (
        source INTEGER NOT NULL, stream TEXT NOT NULL, number INTEGER NOT NULL,
        packed BLOB NOT NULL, UNIQUE (source, stream, number))""",
)


class FileStore(Store, BatchReader):
    def __init__(self, path: Path, *, create: bool = False) -> None:
        self._path = path
        self.location = str(path.absolute())
        self._db: sqlite3.Connection | None = None
        if LOG_FILE.is_at(path):
            self._db = LOG_FILE.connect(path)
        elif not create:
            raise InputError(f"{path}: no such log. `ruletape import` makes one.")

    def seals(self) -> list[bytes]:
        if self._db is None:
            return []
        with self._translated("the seals"):
            return self._read_seals(self._db)[0]

    def _read_seals(self, db: sqlite3.Connection) -> tuple[list[bytes], bytes]:
        """Return the seals and the last link."""
        rows = db.execute("SELECT source, value, link FROM seals ORDER BY source").fetchall()
        links = [b"", *(row[2] for row in rows)]
        for position, (source, value, link) in enumerate(rows, 1):
            place = f"{self._path}, seal {position}"
            if source != position:
                raise IntegrityError("missing", place, f"the next seal is number {source}")
            if not isinstance(value, bytes) or link != _link(links[position - 1], value):
                moved = any(_link(links[position - 1], row[1]) in links for row in rows)
                kind = "reordered" if moved else "changed"
                raise IntegrityError(kind, place, "it is not the seal that was written here")
        return [row[1] for row in rows], links[-1]

    def append(self, plan: Callable[[list[bytes]], Sequence[NewSource]]) -> None:
        db = self._db or LOG_FILE.connect(self._path, create=True)
        self._db = db
        with self._translated("the seals"), db:
            db.execute("BEGIN IMMEDIATE")
            if LOG_FILE.claim(db):
                for statement in _TABLES:
                    db.execute(statement)
            seals, link = self._read_seals(db)
            for source, new in enumerate(plan(seals), len(seals) + 1):
                rows = ((source, *batch) for batch in new.batches)
                db.executemany("INSERT INTO batches VALUES (?, ?, ?, ?)", rows)
                link = _link(link, new.seal)
                db.execute("INSERT INTO seals VALUES (?, ?, ?)", (source, new.seal, link))

    @contextmanager
    def reading(self, links: Sequence[SourceChain]) -> Iterator[BatchReader]:
        yield self

    def batch(self, link: SourceChain, number: int) -> bytes | None:
        assert self._db is not None, "a chain implies a seal, and so a file"
        query = "SELECT packed FROM batches WHERE source = ? AND stream = ? AND number = ?"
        with self._translated(f"source {link.source}, {link.chain.stream}, batch {number}"):
            row = self._db.execute(query, (link.source, link.chain.stream, number)).fetchone()
        return None if row is None else unpack(row[0])

    def strays(self, links: Sequence[SourceChain]) -> Iterator[str]:
        if self._db is None:
            return
        counts = {(link.source, link.chain.stream): link.chain.batches for link in links}
        known = max((link.source for link in links), default=0)
        # Sources sealed since the caller read the seals are not strays.
        query = """SELECT source, stream, number FROM batches NOT INDEXED
                   WHERE source NOT IN (SELECT source FROM seals WHERE source > ?)"""
        with self._translated("the batches"):
            for source, stream, number in self._db.execute(query, (known,)):
                if number not in range(counts.get((source, stream), 0)):
                    yield f"source {source}, {stream}, batch {number}"

    def close(self) -> None:
        if self._db is not None:
            self._db.close()

    @contextmanager
    def _translated(self, place: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if is_damage(error):
                raise IntegrityError("changed", f"{self._path}, {place}", str(error)) from None
            raise StoreError(f"{self._path}: {error}. The log is unchanged.") from None


def _link(previous: object, seal: object) -> bytes:
    if not (isinstance(previous, bytes) and isinstance(seal, bytes)):
        return b"not a link"
    return sha256(previous + seal).digest()
