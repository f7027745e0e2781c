"""Writes events as CSV or JSON Lines that read back exactly."""

import csv
import io
import json
from collections.abc import Iterable
from typing import BinaryIO

from ruletape.events.formats import vocabulary
from ruletape.events.formats.text.cells import protect
from ruletape.events.streams import Stream
from ruletape.schemas.base import Event
from ruletape.spreadsheet import guard
from ruletape.units import format_money, format_time

_SPELLINGS = {
    kind: (name, vocabulary.body_fields(kind)) for name, kind in vocabulary.EVENTS.items()
}
_COLUMNS = [field for field in vocabulary.FIELDS if field != "date"]
_GUARDED = vocabulary.TEXT_FIELDS | {"symbol", "legs"}


def _fields(stream: Stream, event: Event, in_csv: bool) -> dict[str, object]:
    """Return the event as JSON values, less those that are empty."""
    name, body = _SPELLINGS[type(event)]
    fields: dict[str, object] = {
        "time": format_time(event.time_ns),
        "venue": stream.venue,
        "symbol": event.series or stream.root,
        "event": name,
    }
    for field in body:
        value = getattr(event, field)
        if value is None or value is False or value == "" or value == ():
            continue
        if field in vocabulary.MONEY_FIELDS:
            value = format_money(value)
        elif field in vocabulary.TEXT_FIELDS:
            value = protect(value, in_csv)
        elif field in vocabulary.LIST_FIELDS:
            value = " ".join(value)
        elif field == "legs":
            value = " ".join(f"{leg.ratio:+}:{leg.series}" for leg in value)
        fields[field] = value
    return fields


def write_jsonl(file: BinaryIO, rows: Iterable[tuple[Stream, Event]]) -> None:
    for stream, event in rows:
        file.write(json.dumps(_fields(stream, event, in_csv=False)).encode() + b"\n")


def write_csv(file: BinaryIO, rows: Iterable[tuple[Stream, Event]]) -> None:
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    positions = {field: position for position, field in enumerate(_COLUMNS)}
    for stream, event in rows:
        row = [""] * len(_COLUMNS)
        for field, value in _fields(stream, event, in_csv=True).items():
            cell = "true" if value is True else str(value)
            row[positions[field]] = guard(cell) if field in _GUARDED else cell
        writer.writerow(row)
    text.detach()
