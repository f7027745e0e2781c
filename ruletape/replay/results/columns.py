"""Reads a table's rows a column at a time, which is several times as fast as through its view."""

from collections.abc import Iterator, Sequence
from typing import Any

from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import DIFFERENCES, NEW, OLD, ROW_BITS, Table

Chunk = dict[str, list[Any]]
"""The view's columns as they are stored: money in billionths, and empty text for no value."""

_CHUNK_ROWS = 50_000


def chunks(results: Results, table: Table, streams: Sequence[StreamResult]) -> Iterator[Chunk]:
    """Yield the rows that `Results.rows` does, in the same order."""
    files = dict(results.db.execute("SELECT source, name FROM sources"))
    stored, *labels = table.layout().items()
    has_versions = results.is_diff and table is not DIFFERENCES
    chunk: Chunk = {}
    for stream in streams:
        by_label = _labels(results, *labels[0], stream) if labels else {}
        for name, bit in [("old", OLD), ("new", NEW)] if has_versions else [("", 0)]:
            cursor = results.db.execute(_query(table, bit), stream.row_ids)
            while rows := cursor.fetchmany(_CHUNK_ROWS):
                part = dict(zip(stored[1], zip(*rows, strict=True), strict=True))
                for column, values in _completed(part, by_label, stream, files, name).items():
                    chunk.setdefault(column, []).extend(values)
                if len(chunk["id"]) >= _CHUNK_ROWS:
                    yield chunk
                    chunk = {}
    if chunk:
        yield chunk


def _query(table: Table, bit: int) -> str:
    stored, *labels = table.layout()
    within, wanted = "id BETWEEN ?1 AND ?2", f"versions & {bit}"
    if labels:
        wanted = f"label IN (SELECT id FROM {labels[0]} WHERE {within} AND {wanted})"
    return f"SELECT * FROM {stored} WHERE {within} AND {wanted if bit else 1} ORDER BY id"


def _labels(
    results: Results, table: str, names: list[str], stream: StreamResult
) -> dict[str, dict[int, Any]]:
    query = f"SELECT * FROM {table} WHERE id BETWEEN ? AND ?"
    rows = results.db.execute(query, stream.row_ids).fetchall()
    return {name: {row[0]: row[i] for row in rows} for i, name in enumerate(names) if i}


def _completed(
    stored: dict[str, Any],
    by_label: dict[str, dict[int, Any]],
    result: StreamResult,
    files: dict[int, str],
    version: str,
) -> dict[str, Sequence[Any]]:
    part = stored | {name: [*map(held.get, stored["label"])] for name, held in by_label.items()}
    count, (venue, day, root) = len(part["id"]), result.stream
    first_id = result.id << ROW_BITS
    return part | {
        "version": [version] * count,
        "venue": [venue] * count,
        "date": [str(day)] * count,
        "symbol": [series or root for series in part["series"]],
        "file": [*map(files.get, part["source"])],
        "row": [row_id - first_id for row_id in stored["id"]],
    }
