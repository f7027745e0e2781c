"""Writes one stream's rows within the caller's transaction, many to a statement."""

import sqlite3
from typing import Final, final

from ruletape.replay.results.rows import Row
from ruletape.replay.results.tables import ROW_BITS, ROW_TABLES, Table

_PARAMETERS: Final = 999  # The most that any SQLite allows in one statement.
_RECENT_LABELS: Final = 4  # As many as there are sides and roles.


@final
class _Inserts:
    """Values for one SQL table, which go in whenever they fill a statement."""

    def __init__(self, db: sqlite3.Connection, name: str, width: int) -> None:
        self._db = db
        self._width = width
        self._full = _PARAMETERS // width * width
        one = "(" + ",".join("?" * width) + ")"
        self._one_row = f"INSERT INTO {name} VALUES {one}"
        self._many_rows = self._one_row + ("," + one) * (_PARAMETERS // width - 1)
        self.values: list[object] = []

    def row_added(self) -> None:
        if len(self.values) == self._full:
            self._db.execute(self._many_rows, self.values)
            self.values.clear()

    def flush(self) -> None:
        values, width = self.values, self._width
        if values:
            rows = [values[start : start + width] for start in range(0, len(values), width)]
            self._db.executemany(self._one_row, rows)
            values.clear()


@final
class _Recent:
    """A label, and a row that has it."""

    def __init__(self, label: object, versions: int, row: Row) -> None:
        self.label = label
        self.versions = versions
        self.source = row.outcome.source
        self.values = row.values

    def fits(self, versions: int, row: Row, shared: list[int]) -> bool:
        """Most rows have the very objects that a recent one had, which is quick to tell."""
        if versions != self.versions or row.outcome.source != self.source:
            return False
        return all(row.values[at] is self.values[at] for at in shared)


@final
class _TableWriter:
    def __init__(self, db: sqlite3.Connection, table: Table) -> None:
        self.inserts = [_Inserts(db, name, len(names)) for name, names in table.layout().items()]
        # Positions in `Row.values`, which follow id, versions, source and record.
        names = table.stored_names()[4:]
        self._own = [at for at, name in enumerate(names) if name not in table.labels]
        self._shared = [at for at, name in enumerate(names) if name in table.labels]
        self._labels: dict[object, object] = {}
        self._recent: list[_Recent] = []

    def write(self, row_id: object, versions: int, row: Row) -> None:
        data, values = self.inserts[0].values, row.values
        data.append(row_id)
        if not self._shared:
            data.append(versions)
            data.append(row.outcome.source)
        data.append(row.outcome.record)
        for at in self._own:
            data.append(values[at])
        if self._shared:
            data.append(self._label(row_id, versions, row))
        self.inserts[0].row_added()

    def _label(self, row_id: object, versions: int, row: Row) -> object:
        for recent in self._recent:
            if recent.fits(versions, row, self._shared):
                return recent.label
        label = self._find_label(row_id, versions, row)
        if len(self._recent) == _RECENT_LABELS:
            self._recent.pop(0)
        self._recent.append(_Recent(label, versions, row))
        return label

    def _find_label(self, row_id: object, versions: int, row: Row) -> object:
        shared = tuple([row.values[at] for at in self._shared])
        key: object = (versions, row.outcome.source, shared)
        label = self._labels.get(key)
        if label is None:
            label = self._labels[key] = row_id
            self.inserts[1].values += [row_id, versions, row.outcome.source, *shared]
            self.inserts[1].row_added()
        return label


@final
class RowWriter:
    def __init__(self, db: sqlite3.Connection, stream_id: int) -> None:
        self.db = db
        self.written = 0
        self._first_id = stream_id << ROW_BITS
        self._tables: list[_TableWriter | None] = [None] * len(ROW_TABLES)

    def write(self, row: Row, versions: int) -> int:
        """Return the row's number within its stream, counted from 1."""
        table = self._tables[row.table]
        if table is None:
            table = self._tables[row.table] = _TableWriter(self.db, ROW_TABLES[row.table])
        self.written += 1
        table.write(self._first_id + self.written, versions, row)
        return self.written

    def flush(self) -> None:
        for table in self._tables:
            if table is not None:
                for inserts in table.inserts:
                    inserts.flush()
