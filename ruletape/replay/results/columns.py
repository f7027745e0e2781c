"""Reads a table's rows a column at a time, which is several times as fast as through its view."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

from ruletape.events.streams import Stream
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import DIFFERENCES, NEW, OLD, ROW_BITS, Table

Columns = dict[str, list[Any]]
"""The view's columns as they are stored: money in billionths, and empty text for no value."""

_CHUNK_ROWS = 50_000


class Chunk:
    """Rows have values of their `own`. The rest are `shared`, and are held once for each label."""

    def __init__(self) -> None:
        self.own: Columns = {}
        self.shared: Columns = {}
        self.labels: list[int] = []
        """Each row's place in the shared columns."""

    def add(self, own: Columns, shared: Columns) -> None:
        first = len(self.shared.get("id", ()))
        places = {label: place for place, label in enumerate(shared["id"], first)}
        self.labels += map(places.__getitem__, own.pop("label"))
        for held, added in ((self.own, own), (self.shared, shared)):
            for name, values in added.items():
                held.setdefault(name, []).extend(values)


def chunks(results: Results, table: Table, streams: Sequence[StreamResult]) -> Iterator[Chunk]:
    """Yield the rows that `Results.rows` does, in the same order."""
    files = dict(results.db.execute("SELECT source, name FROM sources"))
    (_, stored), *labels = table.layout().items()
    has_versions = results.is_diff and table is not DIFFERENCES
    chunk = Chunk()
    for stream in streams:
        by_label = _labels(results, *labels[0], stream) if labels else {}
        for version, bit in [("old", OLD), ("new", NEW)] if has_versions else [("", 0)]:
            cursor = results.db.execute(_query(table, bit), stream.row_ids)
            while (own := _columns(["row", *stored[1:]], islice(cursor, _CHUNK_ROWS)))["row"]:
                chunk.add(own, _shared(own, by_label, stream.stream, files, version))
                if len(chunk.labels) >= _CHUNK_ROWS:
                    yield chunk
                    chunk = Chunk()
    if chunk.labels:
        yield chunk


def _query(table: Table, bit: int) -> str:
    (stored, names), *labels = table.layout().items()
    within, wanted = "id BETWEEN ?1 AND ?2", f"versions & {bit}"
    if labels:
        wanted = f"label IN (SELECT id FROM {labels[0][0]} WHERE {within} AND {wanted})"
    columns = ", ".join([f"id % {1 << ROW_BITS}", *(f'"{name}"' for name in names[1:])])
    return f"SELECT {columns} FROM {stored} WHERE {within} AND {wanted if bit else 1} ORDER BY id"


def _labels(
    results: Results, table: str, names: list[str], stream: StreamResult
) -> dict[str, dict[int, Any]]:
    query = f"SELECT * FROM {table} WHERE id BETWEEN ? AND ?"
    rows = results.db.execute(query, stream.row_ids).fetchall()
    return {name: {row[0]: row[i] for row in rows} for i, name in enumerate(names) if i}


def _shared(
    own: Columns,
    by_label: dict[str, dict[int, Any]],
    stream: Stream,
    files: dict[int, str],
    version: str,
) -> Columns:
    """Return the columns of the labels that these rows have. Rows with none all get the same."""
    labels = list(dict.fromkeys(own.setdefault("label", [0] * len(own["row"]))))
    shared: Columns = {name: [*map(held.get, labels)] for name, held in by_label.items()}
    for columns in (own, shared):
        if "series" in columns:
            columns["symbol"] = [series or stream.root for series in columns["series"]]
        if "source" in columns:
            columns["file"] = [*map(files.get, columns["source"])]
    alike = {"version": version, "venue": stream.venue, "date": str(stream.day)}
    return shared | {"id": labels} | {name: [value] * len(labels) for name, value in alike.items()}


def _columns(names: list[str], rows: Iterator[tuple[Any, ...]]) -> Columns:
    """No row outlives its turn, which spares the garbage collector from looking through them."""
    values = list(chain.from_iterable(rows))
    return {name: values[index :: len(names)] for index, name in enumerate(names)}
