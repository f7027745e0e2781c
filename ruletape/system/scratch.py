"""Folders for a run's scratch files. What a killed run leaves behind, the next one clears."""

import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ruletape.system.locks import Busy, take_lock
from ruletape.system.shortages import NO_ROOM, no_room

_PREFIX = "ruletape-scratch-"
_LOCK = "lock"
_FILES = "files"
_SECONDS_TO_LOCK = 60


@contextmanager
def scratch_folder(beside: Path | None = None) -> Iterator[Path]:
    """Yield an empty folder: a temporary one, or one hidden beside a file that it is to make."""
    parent = Path(tempfile.gettempdir()) if beside is None else beside.parent
    prefix = _PREFIX if beside is None else f".{_PREFIX}"
    _clear_abandoned(parent, prefix)
    folder = lock = None
    try:
        folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
        with suppress(sqlite3.Error):  # Where nothing can be locked, nothing is cleared either.
            lock = take_lock(folder / _LOCK)
        (folder / _FILES).mkdir()
        yield folder / _FILES
    except OSError as error:
        is_ours = not error.filename or str(error.filename).startswith(str(parent / prefix))
        if error.errno not in NO_ROOM or not is_ours:
            raise
        raise no_room(beside or f"a scratch file in {parent}", error, beside is None) from None
    finally:
        if folder is not None:
            shutil.rmtree(folder / _FILES, ignore_errors=True)
            if lock is not None:
                lock.close()
            shutil.rmtree(folder, ignore_errors=True)


def _clear_abandoned(parent: Path, prefix: str) -> None:
    try:
        names = [name for name in os.listdir(parent) if name.startswith(prefix)]
    except OSError:
        return
    for name in names:
        with suppress(OSError, sqlite3.Error, Busy):
            if _is_abandoned(parent / name):
                shutil.rmtree(parent / name)


def _is_abandoned(folder: Path) -> bool:
    status = folder.lstat()
    if folder.is_symlink() or (hasattr(os, "getuid") and status.st_uid != os.getuid()):
        return False
    names = set(os.listdir(folder))
    if names == {_LOCK, _FILES}:
        take_lock(folder / _LOCK).close()
        return True
    # Its owner takes the lock before making the inner folder, and may be about to.
    return names <= {_LOCK} and time.time() - status.st_mtime > _SECONDS_TO_LOCK
