"""A table of results, in Arrow or as a Parquet file."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from ruletape import arrow
from ruletape.errors import InputError
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.replay.results.columns import Chunk, chunks
from ruletape.replay.results.reading import open_results
from ruletape.replay.results.show import result_columns, result_rows
from ruletape.replay.results.tables import INTRADAY_COLUMNS, STORED_TABLES, Column, stream_columns
from ruletape.system.files import replacing

# The columns of the tables that are worked out as they are read, where those are not text.
_SUMMED = {
    **dict.fromkeys(("fills", "qty", "unpriced_qty"), "integer"),
    **dict.fromkeys(("notional", "fees", "rebates", "net"), "money"),
    **{column.name: column.kind for column in INTRADAY_COLUMNS},
}


def result_table(results: str | Path, table: str, selection: Selection = EVERYTHING) -> arrow.Table:
    """Return one table as a `pyarrow.Table`, with the rows and columns that `show` prints.

    Prices and money are exact decimals, and `time` is `time_ns` in New York's zone.
    """
    with _batches(results, table, selection) as (schema, batches):
        return arrow.pyarrow().Table.from_batches(batches, schema)


def write_parquet(
    results: str | Path, table: str, path: str | Path, selection: Selection = EVERYTHING
) -> int:
    """Write what `result_table` returns, without holding it all, and count the rows."""
    if Path(path).exists() and Path(path).samefile(results):
        raise InputError(f"{path}: these are the results, so they were left alone.")
    with _batches(results, table, selection) as (schema, batches), replacing(Path(path)) as file:
        return arrow.write_parquet(file, schema, batches)


@contextmanager
def _batches(
    results: str | Path, name: str, selection: Selection
) -> Iterator[tuple[arrow.Schema, Iterator[Any]]]:
    table = next((table for table in STORED_TABLES if table.name == name), None)
    if table is None:
        batch = _summed(results, name, selection)
        yield batch.schema, iter([batch])
        return
    with open_results(results) as opened:
        columns = [c for c in stream_columns(table, opened.is_diff) if c.name != "row_id"]
        kinds = _with_time({column.name: _kind(column) for column in columns})
        stored = chunks(opened, table, opened.streams(selection))
        yield arrow.schema_of(kinds), (_batch(chunk, columns, kinds) for chunk in stored)


def _kind(column: Column) -> str:
    return "price" if column.kind == "money" and "price" in column.name else column.kind


def _with_time(kinds: dict[str, str]) -> dict[str, str]:
    timed: dict[str, str] = {}
    for name, kind in kinds.items():
        timed |= {"time": "time"} if name == "time_ns" else {}
        timed[name] = "date" if name == "date" else kind
    return timed


def _batch(chunk: Chunk, columns: list[Column], kinds: dict[str, str]) -> Any:
    labels, arrays = arrow.column(chunk.labels, "integer"), {}
    for name, kind, optional in columns:
        values = chunk.own[name] if name in chunk.own else chunk.shared[name]
        if kind == "boolean":
            values = [None if value == "" else bool(value) for value in values]
        elif (optional or kind != "text") and "" in values:
            values = [None if value == "" else value for value in values]
        array = arrow.column(values, kinds[name])
        arrays[name] = array if name in chunk.own else array.take(labels)
    arrays["time"] = arrays["time_ns"].cast(arrow.type_of("time"))
    ordered = [arrays[name] for name in kinds]
    return arrow.pyarrow().RecordBatch.from_arrays(ordered, schema=arrow.schema_of(kinds))


def _summed(results: str | Path, table: str, selection: Selection) -> Any:
    """Sums can pass 64 bits, so they come as decimal text."""
    pa = arrow.pyarrow()
    names = [name for name in result_columns(results, table) if name != "table"]
    kinds = _with_time({name: _SUMMED.get(name, "text") for name in names})
    rows = list(result_rows(results, table, selection))
    arrays = []
    for name, kind in kinds.items():
        values = [row["time_ns" if name == "time" else name] for row in rows]
        if kind == "money":
            exact = [None if value is None else Decimal(value) for value in values]
            arrays.append(pa.array(exact, arrow.type_of(kind)))
        else:
            arrays.append(arrow.column(values, kind))
    return pa.RecordBatch.from_arrays(arrays, schema=arrow.schema_of(kinds))
