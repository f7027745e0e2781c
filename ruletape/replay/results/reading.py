"""Reads a results file."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ruletape.errors import InputError, StoreError, suggestion
from ruletape.events.streams import EVERYTHING, Selection, Stream
from ruletape.projections.rules.loading.versions import stored_rulebook
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.replay.results.connecting import connect
from ruletape.replay.results.tables import (
    INCIDENTS,
    ROW_BITS,
    ROW_TABLES,
    STORED_TABLES,
    STREAM_TABLES,
    Table,
    stream_columns,
)


class StreamResult(NamedTuple):
    id: int
    stream: Stream
    events: int
    statistics: dict[str, Any]

    @property
    def row_ids(self) -> tuple[int, int]:
        """The first and last id that its rows can have."""
        return self.id << ROW_BITS, ((self.id + 1) << ROW_BITS) - 1


class Results:
    """`run` says how the file was made: its kind, rules, log root, selection and engine."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db
        self.run = {key: json.loads(value) for key, value in db.execute("SELECT * FROM run")}
        self.is_diff = self.run["kind"] == "diff"
        self._rulebooks: dict[str, Rulebook] | None = None
        self.is_audit = self.run["kind"] == "audit"
        self.tables: tuple[Table, ...] = (INCIDENTS,) if self.is_audit else ROW_TABLES

    def streams(self, selection: Selection = EVERYTHING) -> list[StreamResult]:
        """Return the streams by venue, day and root."""
        query = "SELECT id, venue, date, root, events, statistics FROM streams"
        found = {}
        for number, venue, day, root, events, statistics in self.db.execute(query):
            stream = Stream(venue, date.fromisoformat(day), root)
            found[stream] = StreamResult(number, stream, events, json.loads(statistics))
        return [found[stream] for stream in selection.choose(sorted(found))]

    def rulebooks(self) -> dict[str, Rulebook]:
        """Return them by digest. One from an earlier release behaves as it did then."""
        if self._rulebooks is None:
            rows = self.db.execute("SELECT digest, rules FROM rulebooks ORDER BY venue, digest")
            self._rulebooks = {digest: stored_rulebook(json.loads(rules)) for digest, rules in rows}
        return self._rulebooks

    def rows(
        self, table: Table, streams: Sequence[StreamResult], after: int = 0
    ) -> Iterator[dict[str, Any]]:
        """Yield each stream's rows numbered above `after`, in order; in a diff, old before new."""
        columns = [c for c in stream_columns(table, self.is_diff) if c.name != "row_id"]
        names = [column.name for column in columns]
        booleans = [column.name for column in columns if column.kind == "boolean"]
        query = f"SELECT {', '.join(names)} FROM {table.name} WHERE row_id BETWEEN ? AND ?"
        versions = ("old", "new") if "version" in names else ("",)
        for stream in streams:
            bounds = stream.row_ids[0] + after + 1, stream.row_ids[1]
            for version in versions:
                only = f" AND version = '{version}'" if version else ""
                for values in self.db.execute(f"{query}{only} ORDER BY row_id", bounds):
                    row = dict(zip(names, values, strict=True))
                    for name in booleans:
                        row[name] = bool(row[name])
                    yield row


@contextmanager
def open_results(path: str | Path) -> Iterator[Results]:
    """Open finished results. All that is read within the block is of one moment."""
    path = Path(path)
    with closing(connect(path)) as db:
        try:
            db.execute("BEGIN")
            yield finished(db, path)
        except sqlite3.Error as error:
            raise StoreError(f"{path}: cannot read the results: {error}") from None


def finished(db: sqlite3.Connection, path: Path) -> Results:
    results = Results(db)
    if not results.run["complete"]:
        raise InputError(
            f"{path}: the {results.run['kind']} that writes these results has not finished. "
            "Run it again to complete them."
        )
    return results


def table_named(name: str, others: Sequence[str] = ()) -> Table:
    for table in STORED_TABLES:
        if table.name == name:
            return table
    if name in STREAM_TABLES:
        raise InputError(f"{name} is read with SQL: use `query`, as in 'SELECT * FROM {name}'.")
    names = [*(table.name for table in STORED_TABLES), *others]
    raise InputError(
        f"results have no table {name!r}.{suggestion(name, names)} They have {', '.join(names)}."
    )
