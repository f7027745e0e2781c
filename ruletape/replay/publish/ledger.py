"""What a follower has told its consumers, and what it still owes them.

`held` is what a consumer will hold once the outbox is empty. A change to it is committed together
with the records that announce it, and those leave the outbox only once acknowledged. So a crash can
repeat the latest records, in their order, but cannot lose one or leave one unaccounted for.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ruletape.errors import InputError, StoreError
from ruletape.replay.run.resume import transaction
from ruletape.system.sqlite_files import FileKind

LEDGER_FILE = FileKind("ledger", application_id=0x52545042, version=1)  # "RTPB"

_TABLES = (
    """CREATE TABLE topics (
        id INTEGER PRIMARY KEY, cluster, name, partitions, UNIQUE (cluster, name))""",
    "CREATE TABLE states (topic, stream, state, PRIMARY KEY (topic, stream)) WITHOUT ROWID",
    "CREATE TABLE held (topic, stream, row, content, UNIQUE (topic, stream, row))",
    "CREATE TABLE outbox (id INTEGER PRIMARY KEY, topic, stream, content, retracted)",
)
# Earlier releases neither make this table nor mind it.
_MARKS = "CREATE TABLE IF NOT EXISTS marks (topic INTEGER PRIMARY KEY, topic_id, ends)"
_OF_STREAM = "topic = :topic AND stream = :stream"
_SUPERSEDED = f"""FROM held WHERE {_OF_STREAM} AND row > :after
    AND content IS NOT (SELECT content FROM fresh WHERE fresh.row = held.row)"""
_UNHELD = f"""FROM fresh
    WHERE NOT EXISTS (SELECT 1 FROM held WHERE {_OF_STREAM} AND held.row = fresh.row)"""
_ENQUEUE = "INSERT INTO outbox (topic, stream, content, retracted)"
_RECONCILE = (
    f"{_ENQUEUE} SELECT topic, stream, content, 1 {_SUPERSEDED} ORDER BY row",
    f"DELETE {_SUPERSEDED}",
    f"{_ENQUEUE} SELECT :topic, :stream, content, 0 {_UNHELD} ORDER BY row",
    f"INSERT INTO held SELECT :topic, :stream, row, content {_UNHELD}",
    "DELETE FROM fresh",
)
_ADOPT = (
    "INSERT OR IGNORE INTO held SELECT :topic, stream, row, content FROM heard ORDER BY rowid DESC",
    f"""{_ENQUEUE} SELECT :topic, heard.stream, heard.content, 1 FROM heard
        JOIN held ON (held.topic, held.stream, held.row) = (:topic, heard.stream, heard.row)
        WHERE held.content != heard.content ORDER BY heard.rowid""",
    "DELETE FROM heard",
)


class Owed(NamedTuple):
    id: int
    topic: int
    stream: str
    content: str
    retracted: int


class Heard(NamedTuple):
    """A record read back from a topic."""

    stream: str
    row: int
    content: str
    retracted: bool


class Ledger:
    """Holds its file's lock until it is closed, which keeps a second follower out."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._db = LEDGER_FILE.connect(path, create=True)
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def _prepare(self) -> None:
        db = self._db
        with self._translated():
            db.execute("PRAGMA busy_timeout = 0")
            db.execute("PRAGMA schema_version")  # Fails at once on a lock that `is_at` waits for.
            LEDGER_FILE.is_at(self._path)
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
            db.execute("PRAGMA journal_size_limit = 0")
            db.execute("BEGIN EXCLUSIVE")
            with db:
                if LEDGER_FILE.claim(db):
                    for statement in _TABLES:
                        db.execute(statement)
                db.execute(_MARKS)
                db.execute("CREATE TEMP TABLE fresh (row INTEGER PRIMARY KEY, content)")
                db.execute("CREATE TEMP TABLE heard (content PRIMARY KEY, stream, row)")

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Commit the changes made within the block together."""
        with self._translated(), transaction(self._db):
            yield

    def topic(self, cluster: str, name: str, partitions: int) -> tuple[int, int]:
        """Return the topic's number here, and how many partitions it had when first used."""
        self._db.execute(
            """INSERT INTO topics VALUES (NULL, ?, ?, ?) ON CONFLICT (cluster, name)
            DO UPDATE SET partitions = min(partitions, excluded.partitions)""",
            (cluster, name, partitions),
        )
        query = "SELECT id, partitions FROM topics WHERE cluster = ? AND name = ?"
        number, first = self._db.execute(query, (cluster, name)).fetchone()
        return number, first

    def has_lost(self, topic: int, topic_id: str, ends: list[int]) -> bool:
        """Return whether a topic with this id and these end offsets lacks what it was sent."""
        with self._translated():
            query = "SELECT topic_id, ends FROM marks WHERE topic = ?"
            if mark := self._db.execute(query, (topic,)).fetchone():
                now = ends + [0] * len(reached := json.loads(mark[1]))
                return mark[0] not in ("", topic_id) or any(map(int.__lt__, now, reached))
            query = """SELECT (SELECT count(*) FROM held WHERE topic = :topic)
                - (SELECT count(*) FROM outbox WHERE topic = :topic AND NOT retracted)"""
            return bool(sum(ends) < self._db.execute(query, {"topic": topic}).fetchone()[0])

    def mark(self, topic: int, topic_id: str, ends: list[int]) -> None:
        values = (topic, topic_id, json.dumps(ends))
        self._db.execute("INSERT OR REPLACE INTO marks VALUES (?, ?, ?)", values)

    def owe_again(self, topic: int) -> None:
        self._db.execute(
            f"{_ENQUEUE} SELECT topic, stream, content, 0 FROM held WHERE topic = ? "
            "ORDER BY stream, row",
            (topic,),
        )

    def is_blank(self, topic: int) -> bool:
        query = """SELECT 1 FROM states WHERE topic = :topic
            UNION ALL SELECT 1 FROM outbox WHERE topic = :topic"""
        return self._db.execute(query, {"topic": topic}).fetchone() is None

    def adopt(self, topic: int, records: Iterable[Heard]) -> None:
        """Hold what their consumer would. Of rows with one number, retract all but the last."""
        for stream, row, content, retracted in records:
            if retracted:
                self._db.execute("DELETE FROM heard WHERE content = ?", (content,))
            else:
                values = (content, stream, row)
                self._db.execute("INSERT OR IGNORE INTO heard VALUES (?, ?, ?)", values)
        for statement in _ADOPT:
            self._db.execute(statement, {"topic": topic})

    def states(self, topic: int) -> dict[str, str]:
        """Return the state in which each stream was last reconciled."""
        return dict(self._db.execute("SELECT stream, state FROM states WHERE topic = ?", (topic,)))

    def note_state(self, topic: int, stream: str, state: str | None) -> None:
        self._db.execute("DELETE FROM states WHERE topic = ? AND stream = ?", (topic, stream))
        if state is not None:
            self._db.execute("INSERT INTO states VALUES (?, ?, ?)", (topic, stream, state))

    def reconcile(
        self, topic: int, stream: str, after: int, rows: Iterable[tuple[int, str]]
    ) -> None:
        """Owe what makes these the stream's rows above `after`: retractions, then the new rows."""
        self._db.executemany("INSERT INTO fresh VALUES (?, ?)", rows)
        for statement in _RECONCILE:
            self._db.execute(statement, {"topic": topic, "stream": stream, "after": after})

    def owed(self, topics: Iterable[int], limit: int) -> list[Owed]:
        """Return the oldest records that these topics are owed."""
        numbers = ", ".join(map(str, topics))
        query = f"SELECT * FROM outbox WHERE topic IN ({numbers}) ORDER BY id LIMIT ?"
        with self._translated():
            return [Owed(*values) for values in self._db.execute(query, (limit,))]

    def settle(self, sent: list[Owed]) -> None:
        self._db.executemany("DELETE FROM outbox WHERE id = ?", [(one.id,) for one in sent])

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise InputError(f"{self._path}: another follower is using it.") from None
            raise StoreError(f"{self._path}: cannot note what is published: {error}") from None
