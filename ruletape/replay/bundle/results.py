"""Replays a bundle's records, and holds its results file to what that gives."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import zip_longest
from pathlib import Path
from typing import Any

from ruletape.errors import IntegrityError
from ruletape.events.log.log import Log
from ruletape.events.streams import Selection
from ruletape.progress import Progress
from ruletape.projections.rules.loading.versions import RuleVersion
from ruletape.replay.bundle.manifest import RESULTS
from ruletape.replay.report import write_report
from ruletape.replay.results.reading import open_results
from ruletape.replay.run.scheduling import Workers, run_log
from ruletape.replay.summary.replay import outcome_digest

# What another engine version may put differently without any outcome changing.
_WORDING = {
    "findings_rows": {"detail"},
    "imbalances_rows": {"workings"},
    "auctions_rows": {"workings"},
    "differences_data": {"old", "new"},
    "differences_labels": {"link"},
    "streams": {"statistics"},
}
_LONGEST_VALUE = 64_000_000


def replay(
    log: Log,
    versions: Sequence[RuleVersion],
    selection: Selection,
    change: str | None,
    path: Path,
    progress: Progress,
) -> list[str]:
    """Write the results and return each version's digest. One process makes the bytes repeat."""
    workers = Workers(jobs=1, progress=progress)
    run_log(log, versions, selection, path, workers, durable=False, change=change)
    with open_results(path) as results:
        streams = results.streams()
    return [
        outcome_digest((s.stream, s.statistics[side]["digest"]) for s in streams)
        for side in ("old", "new")[: len(versions)]
    ]


def report(log: Log, results: Path, path: Path) -> None:
    with open_results(results) as opened:
        write_report(log, opened, path)


def compare_results(bundled: Path, replayed: Path, other_engine: str | None) -> list[str]:
    """Raise IntegrityError unless the two hold the same. Return the wording that differs.

    `other_engine` is the engine version that made the bundle, if it is not ours.
    """
    with closing(sqlite3.connect(replayed)) as ours:
        if other_engine is not None:
            ours.execute(
                "UPDATE run SET value = ? WHERE key = 'engine'", [json.dumps(other_engine)]
            )
        try:
            with closing(_open_untrusted(bundled)) as theirs:
                return [
                    f"{table}.{column}"
                    for table in _shared_tables(theirs, ours)
                    for column in _compare_rows(theirs, ours, table, other_engine is not None)
                ]
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise IntegrityError("changed", RESULTS, f"it cannot be read: {error}") from None


def _open_untrusted(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)
    db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_VALUE)
    db.execute("PRAGMA trusted_schema = OFF")
    return db


def _shared_tables(theirs: sqlite3.Connection, ours: sqlite3.Connection) -> list[str]:
    """Hold the layout to ours before reading a row, so that no SQL of the bundle's ever runs.

    People read the views, so a view that differs is as false as a row that does.
    """
    for pragma in ("PRAGMA application_id", "PRAGMA user_version"):
        if theirs.execute(pragma).fetchone() != ours.execute(pragma).fetchone():
            raise IntegrityError("changed", RESULTS, "it is not a results file of this format")
    query = "SELECT type, name, tbl_name, sql FROM sqlite_master"
    bundled, expected = (
        [(*row[:3], str(row[3]).split()) for row in db.execute(query)] for db in (theirs, ours)
    )
    for item in bundled:
        if item not in expected:
            place = f"{RESULTS}, {item[0]} {item[1]}"
            raise IntegrityError("changed", place, "a replay does not define it so")
    for item in expected:
        if item not in bundled:
            place = f"{RESULTS}, {item[0]} {item[1]}"
            raise IntegrityError("missing", place, "a replay defines it")
    # An index that disagreed with its table would show a reader other rows than we compare.
    if (verdict := theirs.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
        raise IntegrityError("changed", RESULTS, f"it is damaged: {verdict}")
    return [str(item[1]) for item in expected if item[0] == "table"]


def _compare_rows(
    theirs: sqlite3.Connection, ours: sqlite3.Connection, table: str, other_engine: bool
) -> Iterator[str]:
    columns = [column[0] for column in ours.execute(f"SELECT * FROM {table} LIMIT 0").description]
    if other_engine and table == "streams":
        columns.remove("checkpoint")  # It hashes the engine version.
    names = ", ".join(f'"{column}"' for column in columns)
    query = f"SELECT {names} FROM {table} ORDER BY {names}"
    may_differ = _WORDING.get(table, set()) if other_engine else set()
    reworded: set[str] = set()
    for number, (row, wanted) in enumerate(zip_longest(theirs.execute(query), ours.execute(query))):
        if row == wanted and float not in map(type, row):
            continue
        place = f"{RESULTS}, {table}, row {number + 1}"
        if row is None:
            raise IntegrityError("missing", place, "the replay gives it")
        if wanted is None:
            raise IntegrityError("changed", place, "the replay gives no such row")
        for column, value, right in zip(columns, row, wanted, strict=True):
            if not _same(value, right):
                if column not in may_differ:
                    detail = f"{column} is {value!r:.80}, but the replay gives {right!r:.80}"
                    raise IntegrityError("changed", place, detail)
                reworded.add(column)
    yield from sorted(reworded)


def _same(value: Any, other: Any) -> bool:
    return type(value) is type(other) and value == other
