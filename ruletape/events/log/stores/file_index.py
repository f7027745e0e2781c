"""Tables in a log file that say which seals concern a stream, so that the others can stay unread.

All of it follows from the seals, and is no part of the root. A file may lack it, or have it only
for its first seals, as when an older release wrote last. `verify` builds it again and compares.
"""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import zip_longest
from typing import NamedTuple

from librt.strings import BytesWriter

from ruletape.errors import IntegrityError
from ruletape.events.log import joined, withdrawal
from ruletape.events.log.merkle import Peaks
from ruletape.events.streams import Stream
from ruletape.schemas import codec
from ruletape.schemas.batches import decode_seal, encode_seal
from ruletape.schemas.records import Seal

_COLUMNS = {
    # How many seals are indexed, the last one's link, and what their root is made of.
    "index_state": "sources INTEGER PRIMARY KEY, link BLOB, peaks BLOB",
    "index_seals": "source INTEGER PRIMARY KEY, heading INTEGER",
    "index_withdrawals": "source INTEGER PRIMARY KEY",
    "index_files": "sha256 BLOB, source INTEGER, PRIMARY KEY (sha256, source)",
    "index_roots": "root TEXT, venue TEXT, PRIMARY KEY (root, venue)",
    # `start` is where the chain lies in its seal.
    "index_chains": "day TEXT, venue TEXT, root TEXT, max_time_ns INTEGER, source INTEGER, "
    "first_time_ns INTEGER, start INTEGER, PRIMARY KEY (day, venue, root, max_time_ns, source)",
    "index_reference": "venue TEXT, root TEXT, day TEXT, source INTEGER, hashes BLOB, chain BLOB, "
    "PRIMARY KEY (venue, root, day, source)",
}
TABLES = {
    name: f"CREATE TABLE {name} ({columns}) WITHOUT ROWID" for name, columns in _COLUMNS.items()
}


class State(NamedTuple):
    sources: int
    link: bytes
    peaks: bytes


def untrue_index(location: str) -> IntegrityError:
    return IntegrityError("changed", f"{location}, index", "it is not true of the seals")


def usable_state(db: sqlite3.Connection) -> State | None:
    """Return how far the index goes, or None if there is none that belongs to these seals."""
    found = dict(db.execute("SELECT name, sql FROM sqlite_master WHERE name GLOB 'index_*'"))
    if any(found.get(name) != statement for name, statement in TABLES.items()):
        return None
    query = """SELECT i.* FROM index_state i
        JOIN seals s ON (s.source, s.link) = (i.sources, i.link)
        WHERE typeof(i.peaks) = 'blob' AND (SELECT count(*) FROM index_state) = 1"""
    row = db.execute(query).fetchone()
    if row is None or len(row[2]) != 32 * int(row[0]).bit_count():
        return None
    return State(*row)


def bring_up_to_date(db: sqlite3.Connection) -> None:
    """Index the seals that are not yet, within the caller's transaction."""
    state = usable_state(db)
    if state is None:
        query = "SELECT type, name FROM sqlite_master WHERE type IN ('table', 'view', 'index')"
        for kind, name in db.execute(query).fetchall():
            if name in TABLES:
                db.execute(f"DROP {kind} IF EXISTS {name}")
        state = _create(db)
    query = "SELECT value, link FROM seals WHERE source > ? ORDER BY source"
    _extend(db, state, db.execute(query, (state.sources,)))


def first_untrue_table(db: sqlite3.Connection) -> str | None:
    """Name a table of the index that is not what the seals give, if a reader would rely on it."""
    state = usable_state(db)
    if state is None:
        return None
    with closing(sqlite3.connect("")) as fresh:
        query = "SELECT value, link FROM seals WHERE source <= ? ORDER BY source"
        _extend(fresh, _create(fresh), db.execute(query, (state.sources,)))
        for name in TABLES:
            # SQLite's own check finds rows that a scan would show and a search would not.
            is_sound = db.execute(f"PRAGMA integrity_check({name})").fetchall() == [("ok",)]
            rows = (each.execute(f"SELECT * FROM {name} NOT INDEXED") for each in (db, fresh))
            if not is_sound or any(ours != theirs for ours, theirs in zip_longest(*rows)):
                return name
    return None


def _create(db: sqlite3.Connection) -> State:
    for statement in TABLES.values():
        db.execute(statement)
    return State(0, b"", b"")


def _extend(db: sqlite3.Connection, state: State, seals: Iterable[tuple[bytes, bytes]]) -> None:
    peaks, last_link = Peaks(state.sources, state.peaks), None
    for value, link in seals:
        try:
            rows = list(_rows(peaks.count + 1, value))
        except (ValueError, IndexError):
            break  # Readers then go to the seals themselves, and say what is wrong with this one.
        for name, table in rows:
            if table:
                marks = ", ".join("?" * len(table[0]))
                db.executemany(f"INSERT OR IGNORE INTO {name} VALUES ({marks})", table)
        peaks.add(value)
        last_link = link
    if last_link is not None:
        db.execute("DELETE FROM index_state")
        db.execute(
            "INSERT INTO index_state VALUES (?, ?, ?)", (peaks.count, last_link, bytes(peaks))
        )


def _rows(source: int, value: bytes) -> Iterator[tuple[str, Sequence[tuple[object, ...]]]]:
    if value.startswith(withdrawal.PREFIX):
        yield "index_withdrawals", [(source,)]
        return
    seal = decode_seal(value)
    heading = encode_seal(
        Seal(seal.name, seal.sha256, seal.format, seal.details, seal.warnings, ())
    )
    encoded = []
    for chain in seal.chains:
        out = BytesWriter()
        codec.write_chain(out, chain)
        encoded.append(out.getvalue())
    if not (value.startswith(heading[:-1]) and value.endswith(b"".join(encoded) + b"\0")):
        raise ValueError("the seal is not encoded as we would encode it")
    start = len(value) - 1 - sum(map(len, encoded))
    roots, chains, reference = [], [], []
    for chain, data in zip(seal.chains, encoded, strict=True):
        venue, date, root = Stream.parse(chain.stream)
        day = str(date)
        roots.append((root, venue))
        chains.append((day, venue, root, chain.max_time_ns, source, chain.first_time_ns, start))
        if chain.reference:
            hashes = b"".join(listed.sha256 for listed in chain.reference)
            reference.append((venue, root, day, source, hashes, data))
        start += len(data)
    yield "index_seals", [(source, len(heading) - 1)]
    yield "index_files", [(bytes.fromhex(f.sha256), source) for f in joined.sealed_files(seal)]
    yield "index_roots", roots
    yield "index_chains", chains
    yield "index_reference", reference
