"""Recognises our SQLite files by their header, so that no other file is ever written to."""

import os
import sqlite3
from pathlib import Path
from typing import NamedTuple

from ruletape.errors import InputError, StoreError

_MAGIC = b"SQLite format 3\x00"
_LOCK_WAIT_SECONDS = 600
_LONGEST_VALUE = 64_000_000
_NO_ROOM_FOR_WAL = "SQLITE_CANTOPEN", "SQLITE_READONLY_DIRECTORY", "SQLITE_READONLY_CANTINIT"
_DAMAGE = sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR, sqlite3.SQLITE_TOOBIG


class ForeignFile(InputError):
    """A file whose header is not that of the kind wanted."""


class FileKind(NamedTuple):
    """A stored format: its SQLite `application_id` and its current `user_version`."""

    name: str
    application_id: int
    version: int

    def is_at(self, path: Path) -> bool:
        """Return whether the file is ours; False if absent or empty. Any other file is an error."""
        try:
            if path.exists() and not (path.is_file() or path.is_dir()):
                raise InputError(f"{path}: not an ordinary file, which a {self.name} file must be.")
            if Path(f"{path}-journal").exists() and path.exists():
                self._recover(path)
            with path.open("rb") as file:
                header = file.read(100)
        except FileNotFoundError:
            return False
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        if not header:
            return False
        if not header.startswith(_MAGIC) or int.from_bytes(header[68:72]) != self.application_id:
            raise ForeignFile(f"{path}: not a Ruletape {self.name} file, so it was left alone.")
        version = int.from_bytes(header[60:64])
        if version > self.version:
            raise InputError(
                f"{path}: {self.name} format {version} is newer than this release reads "
                f"({self.version}). Upgrade Ruletape."
            )
        return True

    def _recover(self, path: Path) -> None:
        """Let SQLite finish or undo a write in progress, so that the header can be believed."""
        db = self.connect(path)
        try:
            db.execute("PRAGMA schema_version")
        except (sqlite3.Error, UnicodeDecodeError):
            pass  # The header check that follows says what is wrong with the file.
        finally:
            db.close()

    def connect(self, path: Path, *, create: bool = False) -> sqlite3.Connection:
        uri = f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
        try:
            db = sqlite3.connect(uri, _LOCK_WAIT_SECONDS, isolation_level=None, uri=True)
            return db if create else _readable(db, path)
        except sqlite3.Error as error:
            cause = error if path.parent.is_dir() else f"the folder {path.parent} does not exist"
            raise StoreError(f"{path}: cannot open the {self.name} file: {cause}") from None

    def claim(self, db: sqlite3.Connection) -> bool:
        """Within a transaction, mark a new database as ours. Return False if it already was."""
        if db.execute("PRAGMA application_id").fetchone()[0] == self.application_id:
            return False
        db.execute(f"PRAGMA application_id = {self.application_id}")
        db.execute(f"PRAGMA user_version = {self.version}")
        return True


def _readable(db: sqlite3.Connection, path: Path) -> sqlite3.Connection:
    """A file in WAL mode needs others beside it, which cannot be made on read-only media."""
    if os.access(
        path.resolve().parent, os.W_OK, effective_ids=os.access in os.supports_effective_ids
    ):
        return db
    try:
        db.execute("PRAGMA schema_version")
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if getattr(error, "sqlite_errorname", "") not in _NO_ROOM_FOR_WAL:
            return db  # Whoever uses it next meets the same error, and knows what it means.
        db.close()
        uri, wal = f"{path.absolute().as_uri()}?mode=ro", Path(f"{path.resolve()}-wal")
        if not (wal.exists() and wal.stat().st_size):
            return sqlite3.connect(f"{uri}&immutable=1", isolation_level=None, uri=True)
        # The last commits are in the WAL. A sole reader that takes no locks indexes it in memory.
        vfs = "win32-none" if os.name == "nt" else "unix-none"
        db = sqlite3.connect(f"{uri}&vfs={vfs}", isolation_level=None, uri=True)
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
    return db


def open_untrusted(path: Path) -> sqlite3.Connection:
    """Open, only to read, a file that a stranger made and that nothing else is writing."""
    db = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)
    db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_VALUE)
    db.execute("PRAGMA trusted_schema = OFF")
    return db


def is_damage(error: Exception) -> bool:
    """Tell a file whose content is wrong from one that is locked, full or out of reach.

    An error without a code arose in Python, from stored text that is not UTF-8.
    """
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF in _DAMAGE


def missing_bytes(path: Path) -> int:
    """Return by how much the file falls short of the size that its header gives."""
    with path.open("rb") as file:
        header = file.read(100)
    page_size, pages = int.from_bytes(header[16:18]), int.from_bytes(header[28:32])
    return max((65_536 if page_size == 1 else page_size) * pages - path.stat().st_size, 0)
