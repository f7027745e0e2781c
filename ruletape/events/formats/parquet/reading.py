"""Parquet files with the columns of our CSV. Each value is read as its exact text would be."""

import shutil
import tempfile
from collections.abc import Iterator
from typing import Any, BinaryIO

from ruletape import arrow
from ruletape.errors import InputError
from ruletape.events.formats import vocabulary
from ruletape.events.formats.checks import FieldError
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.formats.text.cells import protect
from ruletape.events.formats.text.columns import Columns, ignored_warning, match_columns
from ruletape.events.formats.text.numbers import LITERAL
from ruletape.events.formats.text.rows import RowParser
from ruletape.events.log.sink import Sink

_BATCH_ROWS = 10_000
_EXACT_IN_A_FLOAT = 2**53
_FRAME_INDEX = "__index_level_"


def recognises(name: str, head: bytes) -> bool:
    return head.startswith(b"PAR1")


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    pa, parser, number = arrow.pyarrow(), RowParser(options), 0
    with tempfile.TemporaryFile() as file:  # A file's layout is at its end, so it must seek.
        shutil.copyfileobj(source.stream, file)
        try:
            for rows in _batches(file, options, parser, sink):
                for row in rows if number == 0 else ():
                    parser.learn(row)
                for row in rows:
                    number += 1
                    parser.add(row, number, sink)
        except FieldError as error:
            place = f"{source.name}, row {number}" if number else source.name
            raise InputError(f"{place}, {error}") from None
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            if isinstance(error, MemoryError) or getattr(error, "errno", None):
                raise
            raise InputError(f"{source.name}: its Parquet is damaged or cut off: {error}") from None
    parser.finish(sink)


def _batches(
    file: BinaryIO, options: ImportOptions, parser: RowParser, sink: Sink
) -> Iterator[list[list[str]]]:
    from pyarrow.parquet import ParquetFile

    parquet = ParquetFile(file)
    names = parquet.schema_arrow.names
    found = match_columns(names, options.columns)
    for name in found.ignored:
        if not name.startswith(_FRAME_INDEX):
            sink.warn(ignored_warning(name, found, "column"))
    parser.use(Columns({field: i for i, field in enumerate(found.positions)}, found.ignored))
    if not found.positions:
        raise FieldError("event", "no column has it. Name yours with --map NAME=event")
    for batch in parquet.iter_batches(_BATCH_ROWS, use_threads=False):
        cells = [_cells(field, batch.column(i)) for field, i in found.positions.items()]
        yield [list(row) for row in zip(*cells, strict=True)]


def _cells(field: str, column: Any) -> list[str]:
    pa = arrow.pyarrow()
    if column.null_count == len(column):
        return [""] * len(column)
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return [_words(field, items) for items in column.to_pylist()]
    if pa.types.is_nested(kind):
        raise FieldError(field, f"it must be text, a number or a time, not {kind}")
    if pa.types.is_timestamp(kind) and kind.tz:
        column = column.cast(pa.timestamp(kind.unit, "UTC"))
    texts = [text or "" for text in column.cast(pa.string()).to_pylist()]
    if pa.types.is_floating(kind):
        texts = _floats(field, texts)
    elif field in vocabulary.TEXT_FIELDS:
        return [text and protect(text, in_csv=False) for text in texts]
    is_number = pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    if is_number and (field in vocabulary.MONEY_FIELDS or field in vocabulary.COUNT_FIELDS):
        return [text and LITERAL + text for text in texts]
    return texts


def _floats(field: str, texts: list[str]) -> list[str]:
    """A data frame turns whole numbers into floats wherever their column has a gap."""
    texts = ["" if text == "nan" else text for text in texts]
    if field not in vocabulary.TEXT_FIELDS and field != "time":
        return texts
    for text in filter(None, texts):
        if not abs(float(text)) < _EXACT_IN_A_FLOAT:
            cause = f"{text} is a float too large to be exact. Save the column as integers or text"
            raise FieldError(field, cause)
    return [str(int(float(t))) if t and float(t).is_integer() else t for t in texts]


def _words(field: str, items: list[Any] | None) -> str:
    if not all(isinstance(item, str) for item in items or ()):
        raise FieldError(field, "each item must be text")
    return " ".join(items or ())
