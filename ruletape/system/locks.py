"""Locks that the operating system lets go of when their process ends, however it ends."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ruletape.errors import InputError, StoreError


class Busy(Exception):
    """Another process, or another thread, has the lock."""


def take_lock(path: Path) -> sqlite3.Connection:
    """Lock an empty file, made if need be, until the result is closed.

    SQLite's locks work on every platform and between threads, and a forked worker inherits none.
    """
    db = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
    try:
        db.execute("PRAGMA journal_mode = OFF")
        db.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        db.close()
        if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY:
            raise Busy from None
        raise
    return db


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Keep other runs from writing this file, under whatever name leads to it."""
    target = Path(os.path.realpath(path))
    lock = target.with_name(f".{target.name[:200]}.lock")
    try:
        db = _take_current(lock)
    except Busy:
        raise InputError(
            f"{path}: another run is writing these results. Wait for it, or give another --out."
        ) from None
    except (OSError, sqlite3.Error) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        if not target.parent.is_dir():
            cause = f"the folder {path.parent} does not exist"
        raise StoreError(f"{path}: cannot open the results file: {cause}") from None
    with closing(db):
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()


def _take_current(lock: Path) -> sqlite3.Connection:
    """Its last holder removes the file, perhaps just as we open it."""
    while True:
        with suppress(FileExistsError):
            lock.touch(exist_ok=False)
        with suppress(FileNotFoundError):
            before = lock.stat()
            db = take_lock(lock)
            with suppress(FileNotFoundError):
                if os.path.samestat(before, lock.stat()):
                    return db
            db.close()
