"""Connects to results of any format, in a file or in a bundle, without changing them."""

import sqlite3
from contextlib import closing
from pathlib import Path

from ruletape.errors import InputError, IntegrityError, StoreError
from ruletape.events.log.stores import is_zip
from ruletape.replay.results.migration import is_earlier, migrate
from ruletape.replay.results.tables import RESULTS_FILE
from ruletape.system.scratch import scratch_folder
from ruletape.system.sqlite_files import open_untrusted


def connect(path: Path) -> sqlite3.Connection:
    """A bundle's results, and those of an earlier format, are read from a private copy."""
    try:
        if is_zip(path):
            return _from_bundle(path)
        if not RESULTS_FILE.is_at(path):
            raise InputError(
                f"{path}: no such results. `replay --out` and `diff --out` write them."
            )
        db = RESULTS_FILE.connect(path)
        if not is_earlier(db):
            return db
        with closing(db):
            copy = _copied(db)
        migrate(copy)
        return copy
    except sqlite3.Error as error:
        raise StoreError(f"{path}: cannot read the results: {error}") from None


def _from_bundle(path: Path) -> sqlite3.Connection:
    """Keep the maker's rows, and none of the maker's SQL."""
    from ruletape.events.log.stores.bundle.archive import open_archive
    from ruletape.events.log.stores.bundle.manifest import MANIFEST, RESULTS, parse_manifest

    with scratch_folder() as folder:
        with open_archive(path, folder) as archive:
            archive.unpack_listed(parse_manifest(archive.read(MANIFEST)), (RESULTS,))
        if not RESULTS_FILE.is_at(Path(folder, RESULTS)):
            raise IntegrityError("changed", RESULTS, "it is empty")
        with closing(open_untrusted(Path(folder, RESULTS))) as theirs:
            copy = _copied(theirs)
    copy.execute("PRAGMA trusted_schema = OFF")
    query = "SELECT type, name FROM sqlite_master WHERE type IN ('view', 'trigger') ORDER BY 1"
    for kind, name in copy.execute(query).fetchall():
        quoted = name.replace('"', '""')
        copy.execute(f'DROP {kind} "{quoted}"')
    migrate(copy)
    return copy


def _copied(db: sqlite3.Connection) -> sqlite3.Connection:
    copy = sqlite3.connect("", isolation_level=None)  # On disk, and gone once it is closed.
    db.backup(copy)
    return copy
