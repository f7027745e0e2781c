"""Events as columns, with the names that they have in our CSV."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, BinaryIO

from ruletape import arrow
from ruletape.events.formats import vocabulary
from ruletape.events.streams import Stream
from ruletape.schemas.base import Event

_BATCH_EVENTS = 50_000
_SPELLINGS = {
    kind: (name, vocabulary.body_fields(kind)) for name, kind in vocabulary.EVENTS.items()
}


def _kind(field: str) -> str:
    if field in vocabulary.MONEY_FIELDS:
        return "price"
    if field in vocabulary.COUNT_FIELDS:
        return "integer"
    if field in vocabulary.TRUTH_FIELDS:
        return "boolean"
    return "time" if field == "time" else "text"


KINDS = {field: _kind(field) for field in vocabulary.FIELDS if field != "date"}


def write(file: BinaryIO, rows: Iterable[tuple[Stream, Event]]) -> None:
    arrow.write_parquet(file, arrow.schema_of(KINDS), batches(rows))


def batches(rows: Iterable[tuple[Stream, Event]]) -> Iterator[Any]:
    """A field that an event lacks, or leaves empty, is null."""
    remaining = iter(rows)
    while chunk := list(islice(remaining, _BATCH_EVENTS)):
        columns: dict[str, Any] = {field: [None] * len(chunk) for field in KINDS}
        for row, (stream, event) in enumerate(chunk):
            columns["time"][row] = event.time_ns
            columns["venue"][row] = stream.venue
            columns["symbol"][row] = event.series or stream.root
            columns["event"][row], fields = _SPELLINGS[type(event)]
            for field in fields:
                value = getattr(event, field)
                if isinstance(value, tuple):
                    value = vocabulary.joined(value)
                columns[field][row] = None if value == "" else value
        yield arrow.batch_of(columns, KINDS)
