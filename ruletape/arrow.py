"""Exact Arrow columns from our integers. pyarrow is optional, and loads on first use."""

from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

from ruletape.errors import InputError

Array = Any
Schema = Any
Table = Any
"""A `pyarrow.Table`."""


def pyarrow() -> Any:
    try:
        import pyarrow
    except ImportError:
        raise InputError(
            "Arrow tables and Parquet need pyarrow: install Ruletape with the extra `arrow`."
        ) from None
    return pyarrow


def type_of(kind: str) -> Any:
    """A price has few enough digits for Arrow to multiply it by a quantity."""
    pa = pyarrow()
    return {
        "text": pa.string(),
        "integer": pa.int64(),
        "boolean": pa.bool_(),
        "price": pa.decimal128(18, 9),
        "money": pa.decimal128(38, 9),
        "time": pa.timestamp("ns", "America/New_York"),
        "date": pa.date32(),
    }[kind]


def schema_of(kinds: dict[str, str]) -> Schema:
    return pyarrow().schema([(name, type_of(kind)) for name, kind in kinds.items()])


def column(values: Sequence[Any], kind: str) -> Array:
    """Prices and money are given in billionths, times in nanoseconds, and dates as ISO text."""
    pa, wanted = pyarrow(), type_of(kind)
    if kind in ("price", "money"):
        return pa.array(values, pa.int64()).cast(pa.decimal128(38, 0)).view(wanted)
    if kind == "date":
        return pa.array(values, pa.string()).cast(wanted)
    return pa.array(values, wanted)


def batch_of(columns: dict[str, Sequence[Any]], kinds: dict[str, str]) -> Any:
    arrays = [column(columns[name], kind) for name, kind in kinds.items()]
    return pyarrow().RecordBatch.from_arrays(arrays, schema=schema_of(kinds))


def write_parquet(file: BinaryIO, schema: Schema, batches: Iterable[Any]) -> int:
    """Write a batch at a time, and return the count of rows."""
    from pyarrow import parquet

    rows = 0
    with parquet.ParquetWriter(file, schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch)
            rows += batch.num_rows
    return rows
