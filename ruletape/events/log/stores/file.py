"""The default store: one SQLite file, which brings crash safety and an index."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from hashlib import sha256
from pathlib import Path

from ruletape.errors import InputError, IntegrityError, StoreError
from ruletape.events.log.packing import unpack
from ruletape.events.log.stores.base import BatchReader, NewSource, SourceChain, Store
from ruletape.events.log.stores.file_index import (
    State,
    bring_up_to_date,
    first_untrue_table,
    usable_state,
)
from ruletape.system.sqlite_files import FileKind, ForeignFile, is_damage, missing_bytes

LOG_FILE = FileKind("log", application_id=0x52544C47, version=1)  # "RTLG"
UNREAD = b""

_NOT_AS_WRITTEN = "it is not the seal that was written here"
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
        self._seals: list[bytes] = []
        self._last_link = b""
        if _is_log(path):
            self._db = LOG_FILE.connect(path)
        elif not create:
            raise InputError(f"{path}: no such log. `ruletape import` makes one.")

    def seals(self) -> list[bytes]:
        db = self._connection()
        if db is not None:
            with self._translated("the seals"):
                self._read_new_seals(db)
        return list(self._seals)

    def _connection(self) -> sqlite3.Connection | None:
        if self._db is None and _is_log(self._path):
            self._db = LOG_FILE.connect(self._path)  # Another writer has made it since.
        return self._db

    def _read_new_seals(self, db: sqlite3.Connection) -> None:
        self._check_tables(db)
        known, query = len(self._seals), "SELECT source, value, link FROM seals {} ORDER BY source"
        rows = db.execute(query.format("WHERE source >= ?"), (known,)).fetchall() if known else []
        if rows and (rows[0][0], rows[0][2]) == (known, self._last_link):
            del rows[0]
        else:
            known, self._seals, self._last_link = 0, [], b""
            rows = db.execute(query.format("")).fetchall()
        links = [self._last_link, *(row[2] for row in rows)]
        for index, (source, value, link) in enumerate(rows):
            position = known + index + 1
            place = f"{self._path}, seal {position}"
            if source != position:
                raise IntegrityError("missing", place, f"the next seal is number {source}")
            if not isinstance(value, bytes) or link != _link(links[index], value):
                moved = any(_link(links[index], row[1]) in links for row in rows[index + 1 :])
                raise IntegrityError("reordered" if moved else "changed", place, _NOT_AS_WRITTEN)
        self._seals += [row[1] for row in rows]
        self._last_link = links[-1]

    @contextmanager
    def indexed(self) -> Iterator[tuple[sqlite3.Connection, State] | None]:
        """Yield the index, as of one moment, if it covers every seal."""
        db = self._connection()
        if db is None:
            yield None
            return
        with self._translated("index"), db:
            db.execute("BEGIN")
            self._check_tables(db)
            state = usable_state(db)
            (last,) = db.execute("SELECT max(source) FROM seals").fetchone()
            yield (db, state) if state is not None and state.sources == last else None

    def seal(self, source: int) -> bytes:
        """Return one seal, held to its link."""
        assert self._db is not None
        place, query = f"{self._path}, seal {source}", "SELECT {} FROM seals WHERE source = ?"
        row = self._db.execute(query.format("value, link"), (source,)).fetchone()
        before = self._db.execute(query.format("link"), (source - 1,)).fetchone()
        if row is None or (before is None and source > 1):
            raise IntegrityError("missing", place, "it, or the seal before it, is not there")
        if not isinstance(row[0], bytes) or row[1] != _link(before[0] if before else b"", row[0]):
            raise IntegrityError("changed", place, _NOT_AS_WRITTEN)
        return row[0]

    def pass_over(self, state: State) -> None:
        """From now on, give `UNREAD` for each of the seals that the index covered."""
        self._seals, self._last_link = [UNREAD] * state.sources, state.link

    def check_index(self) -> None:
        if self._db is None:
            return
        with self._translated("index"), self._db as db:
            db.execute("BEGIN")
            if table := first_untrue_table(db):
                place = f"{self._path}, table {table}"
                raise IntegrityError("changed", place, "the index is not true of the seals")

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
            self._read_new_seals(db)
            seals, link = list(self._seals), self._last_link
            for source, new in enumerate(plan(seals), len(seals) + 1):
                rows = ((source, *batch) for batch in new.batches)
                db.executemany("INSERT INTO batches VALUES (?, ?, ?, ?)", rows)
                link = _link(link, new.seal)
                db.execute("INSERT INTO seals VALUES (?, ?, ?)", (source, new.seal, link))
            if link != self._last_link:
                bring_up_to_date(db)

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

    def _translated(self, place: str) -> AbstractContextManager[None]:
        return translated(self._path, place)


@contextmanager
def translated(path: Path, place: str) -> Iterator[None]:
    """Turn SQLite's errors into ours."""
    try:
        yield
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if not is_damage(error):
            raise StoreError(f"{path}: {error}. The log is unchanged.") from None
        if lacking := missing_bytes(path):
            detail = f"it is {lacking:,} bytes shorter than its header says"
            raise IntegrityError("truncated", str(path), detail) from None
        raise IntegrityError("changed", f"{path}, {place}", str(error)) from None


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
