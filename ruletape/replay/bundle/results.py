"""Replays a bundle's records, and holds its results file to what that gives."""

import json
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from hashlib import sha256
from itertools import zip_longest
from pathlib import Path
from typing import Any

from ruletape.errors import IntegrityError
from ruletape.events.log.log import Log
from ruletape.events.log.stores.bundle.manifest import RESULTS
from ruletape.events.streams import Selection
from ruletape.progress import Progress
from ruletape.projections.rules.loading.versions import RuleVersion
from ruletape.replay.bundle.corrections import corrections_to
from ruletape.replay.reconcile.audit import run_audit
from ruletape.replay.reconcile.invoice_file import Invoice
from ruletape.replay.reconcile.summary import summarise_audit
from ruletape.replay.report import write_report
from ruletape.replay.results.hours import Hours
from ruletape.replay.results.reading import Results, open_results
from ruletape.replay.results.tables import RESULTS_FILE, ROW_BITS
from ruletape.replay.run.scheduling import Workers, run_log
from ruletape.replay.summary.replay import outcome_digest
from ruletape.system.sqlite_files import open_untrusted

# What another engine version may put differently without any outcome changing.
_WORDING = {
    "findings_rows": {"detail"},
    "imbalances_rows": {"workings"},
    "auctions_rows": {"workings"},
    "differences_data": {"old", "new"},
    "differences_labels": {"link"},
    "differences_rows": {"old", "new", "link"},
    "incidents_rows": {"incident", "detail", "lawful_cause"},
    "mismatch_rows": {"detail"},
    "firm_orders": {"incident"},
    "invoice_lines": {"detail"},
    "streams": {"statistics"},
}
# For each earlier format, the hash of the layout of a replay's results and of a diff's.
_EARLIER_LAYOUTS = {
    1: (
        "c310c28dd08ecd2d5e8e4e06ec18caa0788d51e69e8fcddda4b0e0251c0c760f",
        "96524b052799ed42a9766d2eb6778006583d20ff9439cdddc9c4dcfe7fbc63b1",
    )
}
_RUN_KEYS_OF_FORMAT_1 = (
    "kind",
    "rules",
    "change",
    "root",
    "sources",
    "selection",
    "engine",
    "complete",
)


def replay(
    log: Log,
    versions: Sequence[RuleVersion],
    selection: Selection,
    change: str | None,
    hours: Hours,
    path: Path,
    progress: Progress,
    *,
    audit: bool = False,
    firm: str | None = None,
    invoice: Invoice | None = None,
) -> list[str]:
    """Write the results and return each version's digest. One process makes the bytes repeat."""
    workers = Workers(jobs=1, progress=progress)
    if audit:
        run_audit(
            log, versions[0], selection, path, workers, durable=False, firm=firm, invoice=invoice
        )
    else:
        run_log(log, versions, selection, path, workers, durable=False, change=change, hours=hours)
    with open_results(path) as results:
        streams = results.streams()
    return [
        outcome_digest((s.stream, s.statistics[side]["digest"]) for s in streams)
        for side in ("old", "new")[: len(versions)]
    ]


def report(log: Log, results: Path, path: Path) -> None:
    with open_results(results) as opened:
        if opened.is_audit:
            from ruletape.replay.reconcile.page import write_audit_report

            write_audit_report(log, opened, path, summarise_audit(opened))
        else:
            write_report(log, opened, path)


def compare_results(
    bundled: Path, replayed: Path, other_engine: str | None
) -> tuple[list[str], list[str]]:
    """Raise IntegrityError unless the two hold the same, but for wording and named corrections.

    Return those two. `other_engine` is the engine version that made the bundle, if it is not ours.
    """
    reworded: list[str] = []
    corrected: list[str] = []
    with closing(sqlite3.connect(replayed)) as ours:
        if other_engine is not None:
            ours.execute(
                "UPDATE run SET value = ? WHERE key = 'engine'", [json.dumps(other_engine)]
            )
        try:
            with closing(open_untrusted(bundled)) as theirs:
                version = _check_layout(theirs, ours, other_engine is not None)
                if version == 1:
                    keys = ", ".join("?" * len(_RUN_KEYS_OF_FORMAT_1))
                    ours.execute(
                        f"DELETE FROM run WHERE key NOT IN ({keys})", _RUN_KEYS_OF_FORMAT_1
                    )
                is_earlier = version < RESULTS_FILE.version
                for table in _tables(theirs, is_earlier):
                    try:
                        columns = _compare_rows(
                            theirs, ours, table, other_engine is not None, is_earlier
                        )
                        reworded += [f"{table}.{column}" for column in columns]
                    except IntegrityError:
                        if not (known := corrections_to(table, version)):
                            raise
                        corrected += known
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise IntegrityError("changed", RESULTS, f"it cannot be read: {error}") from None
    return reworded, list(dict.fromkeys(corrected))


def _check_layout(theirs: sqlite3.Connection, ours: sqlite3.Connection, other_engine: bool) -> int:
    """Hold the layout to ours before reading a row, so that no SQL of the bundle's ever runs.

    People read the views, so a view that differs is as false as a row that does. Return its format.
    """
    kind, version = (
        theirs.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version")
    )
    is_earlier = other_engine and version in _EARLIER_LAYOUTS
    if kind != RESULTS_FILE.application_id or not (is_earlier or version == RESULTS_FILE.version):
        raise IntegrityError("changed", RESULTS, "it is not a results file of this format")
    bundled, expected = _layout(theirs), _layout(ours)
    if is_earlier:
        is_diff = Results(ours).is_diff
        if (
            sha256(json.dumps(sorted(bundled)).encode()).hexdigest()
            != _EARLIER_LAYOUTS[version][is_diff]
        ):
            raise IntegrityError("changed", RESULTS, f"format {version} is not laid out so")
        expected = bundled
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
    return int(version)


def _tables(db: sqlite3.Connection, is_earlier: bool) -> list[str]:
    """A label is named by a row's id, so where ids may differ the two are compared joined."""
    names = [item[1] for item in _layout(db) if item[0] == "table"]
    joined = (re.sub("_(data|labels)$", "_rows", name) for name in names)
    return list(dict.fromkeys(joined)) if is_earlier else names


def _layout(db: sqlite3.Connection) -> list[tuple[str, str, str, list[str]]]:
    rows = db.execute("SELECT type, name, tbl_name, sql FROM sqlite_master")
    return [(str(kind), str(name), str(table), str(sql).split()) for kind, name, table, sql in rows]


def _compare_rows(
    theirs: sqlite3.Connection,
    ours: sqlite3.Connection,
    table: str,
    other_engine: bool,
    is_earlier: bool,
) -> Iterator[str]:
    columns = [column[0] for column in theirs.execute(f"SELECT * FROM {table} LIMIT 0").description]
    if other_engine and table == "streams":
        columns.remove("checkpoint")  # It hashes the engine version.
    names = ", ".join(f'"{column}"' for column in columns)
    query = f"SELECT {names} FROM {table} ORDER BY {names}"
    if is_earlier and columns[0] == "id" and table.endswith("_rows"):
        # A stream numbers all of its rows together, so a correction that adds one moves the rest.
        query = f"SELECT id >> {ROW_BITS}, {names.partition(', ')[2]} FROM {table} ORDER BY id"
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
