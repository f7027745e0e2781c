"""The default store: one SQLite file, which brings crash safety and an index."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path

from ruletape.errors import InputError, IntegrityError, StoreError
from ruletape.events.log.packing import unpack
from ruletape.events.log.stores.base import BatchReader, NewSource, SourceChain, Store
from ruletape.system.sqlite_files import FileKind, ForeignFile, is_damage, missing_bytes

LOG_FILE = FileKind("log", application_id=0x52544C47, version=1)  # "RTLG"

_TABLES = {
    # `link` hashes the previous link and this seal, so that damage shows without a kept root.
    "seals": "CREATE TABLE seals "
    "(source INTEGER PRIMARY KEY, value BLOB NOT NULL, link BLOB NOT NULL)",
    "batches": """CREATE TABLE batches (
        source INTEGER NOT NULL, stream TEXT NOT NULL, number INTEGER NOT NULL,
        packed BLOB NOT NULL, UNIQUE (source, stream, number))""",
}

# Walks the table itself, and says of each row whether the index leads back to it. Sources sealed
# since the caller read the seals are left out.
_EVERY_ROW = """
    SELECT source, stream, number, rowid IS (
        SELECT rowid FROM batches WHERE (source, stream, number) = (b.source, b.stream, b.number))
    FROM batches b NOT INDEXED
    WHERE source IS NULL OR source NOT IN (SELECT source FROM seals WHERE source > ?)"""


class FileStore(Store, BatchReader):
    def __init__(self, path: Path, *, create: bool = False) -> None:
        self._path = path
        self.location = str(path.absolute())
        self._db: sqlite3.Connection | None = None
        if _is_log(path):
            self._db = LOG_FILE.connect(path)
        elif not create:
            raise InputError(f"{path}: no such log. `ruletape import` makes one.")

    def seals(self) -> list[bytes]:
        if self._db is None:
            if not _is_log(self._path):
                return []
            self._db = LOG_FILE.connect(self._path)  # Another writer has made it since.
        with self._translated("the seals"):
            return self._read_seals(self._db)[0]

    def _read_seals(self, db: sqlite3.Connection) -> tuple[list[bytes], bytes]:
        """Return the seals and the last link."""
        self._check_tables(db)
        rows = db.execute("SELECT source, value, link FROM seals ORDER BY source").fetchall()
        links = [b"", *(row[2] for row in rows)]
        for position, (source, value, link) in enumerate(rows, 1):
            place = f"{self._path}, seal {position}"
            if source != position:
                raise IntegrityError("missing", place, f"the next seal is number {source}")
            if not isinstance(value, bytes) or link != _link(links[position - 1], value):
                moved = any(_link(links[position - 1], row[1]) in links for row in rows[position:])
                kind = "reordered" if moved else "changed"
                raise IntegrityError(kind, place, "it is not the seal that was written here")
        return [row[1] for row in rows], links[-1]

    def _check_tables(self, db: sqlite3.Connection) -> None:
        """A view could answer differently each time or never, and a trigger could undo a write."""
        found = db.execute("SELECT type, name, sql FROM sqlite_master").fetchall()
        statements = {name: str(sql).split() for kind, name, sql in found if kind == "table"}
        for name, statement in _TABLES.items():
            place = f"{self._path}, table {name}"
            if name not in statements:
                raise IntegrityError("missing", place, "the file has no such table")
            if statements[name] != statement.split():
                raise IntegrityError("changed", place, "it is not defined as a log's is")
        for kind, name, _ in found:
            if kind == "trigger":
                raise IntegrityError("changed", f"{self._path}, trigger {name}", "a log has none")

    def append(self, plan: Callable[[list[bytes]], Sequence[NewSource]]) -> None:
        db = self._db or LOG_FILE.connect(self._path, create=True)
        self._db = db
        with self._translated("the seals"), db:
            db.execute("BEGIN IMMEDIATE")
            if LOG_FILE.claim(db):
                for statement in _TABLES.values():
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
        with self._translated("the batches"), self._db as db:
            db.execute("BEGIN")
            for source, stream, number, is_indexed in db.execute(_EVERY_ROW, (known,)):
                place = f"source {source}, {stream}, batch {number}"
                if not (isinstance(number, int) and 0 <= number < counts.get((source, stream), 0)):
                    yield place
                elif not is_indexed:
                    yield f"{place}, in a row that the index hides"
            if self._path.stat().st_size % db.execute("PRAGMA page_size").fetchone()[0]:
                raise IntegrityError("truncated", str(self._path), "it ends within a page")

    def close(self) -> None:
        if self._db is not None:
            self._db.close()

    @contextmanager
    def _translated(self, place: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if not is_damage(error):
                raise StoreError(f"{self._path}: {error}. The log is unchanged.") from None
            if lacking := missing_bytes(self._path):
                detail = f"it is {lacking:,} bytes shorter than its header says"
                raise IntegrityError("truncated", str(self._path), detail) from None
            raise IntegrityError("changed", f"{self._path}, {place}", str(error)) from None


def _is_log(path: Path) -> bool:
    try:
        return LOG_FILE.is_at(path)
    except ForeignFile:
        with path.open("rb") as file:
            first_page = file.read(4096)
        if all(statement.encode() in first_page for statement in _TABLES.values()):
            raise IntegrityError("changed", str(path), "its header is not a log's") from None
        raise


def _link(previous: object, seal: object) -> bytes:
    if not (isinstance(previous, bytes) and isinstance(seal, bytes)):
        return b"not a link"
    return sha256(previous + seal).digest()
