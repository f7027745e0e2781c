"""Tells the formats apart by their content, and loads only the readers that it must ask."""

import re
from collections.abc import Sequence
from importlib import import_module
from typing import Protocol, cast

from ruletape.errors import InputError
from ruletape.events.formats.feeds.unread import refuse_if_unread
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.sink import Sink

# In the order of asking. Ours recognise only files that are plainly theirs.
_MODULES = {
    "avro": "avro.container",
    "parquet": "parquet.reading",
    "jsonl": "text.jsonl",
    "csv": "text.csv",
    "databento": "databento",
    "capture": "capture",
    "itch": "itch",
    "taq": "nyse.taq",
    "lobster": "lobster",
    "fix": "fix",
}
FORMATS = tuple(sorted(_MODULES))

_JSON_LINE = re.compile(r'\A\s*(\{|\[\s*[\[\]{])|^\{"', re.MULTILINE)
_FOREIGN = (
    (0, b"7z\xbc\xaf", "a 7z archive. Unpack it first"),
    (0, b"\xd0\xcf\x11\xe0", "an Excel workbook. Save the sheet as CSV"),
    (0, b"%PDF", "a PDF document"),
    (0, b"SQLite format 3\x00", "an SQLite file. The log comes first: `ruletape import LOG FILE`"),
)


class Reader(Protocol):
    def recognises(self, name: str, head: bytes) -> bool: ...

    def read(self, source: Source, options: ImportOptions, sink: Sink) -> None: ...


class JoiningReader(Protocol):
    def sequences(self, name: str, head: bytes, options: ImportOptions) -> set[str]: ...

    def read_together(
        self, sources: Sequence[Source], options: ImportOptions, sink: Sink
    ) -> None: ...


def joining_reader(format: str) -> JoiningReader:
    return cast(JoiningReader, reader(format))


def sequences(format: str, name: str, head: bytes, options: ImportOptions) -> set[str]:
    """Name what the data is a part of. Most formats' files stand alone."""
    if not hasattr(reader(format), "sequences"):
        return set()
    return joining_reader(format).sequences(name, head, options)


def reader(format: str) -> Reader:
    return cast(Reader, import_module(f"ruletape.events.formats.{_MODULES[format]}"))


def detect(name: str, head: bytes, options: ImportOptions) -> str:
    """Return the format of the data that opens with `head`."""
    for offset, magic, what in _FOREIGN:
        if head.startswith(magic, offset):
            raise InputError(f"{name}: Ruletape cannot import this file, which is {what}.")
    for format in _MODULES:
        if reader(format).recognises(name, head):
            return format
    refuse_if_unread(name, head)
    from ruletape.events.formats.text.lines import preview

    # What is left goes to the reader that can best say what is wrong with it.
    opening = preview(head, options.encoding)
    if _JSON_LINE.search(opening):
        return "jsonl"
    if "\0" not in opening and (not opening.strip() or any(mark in opening for mark in ",;\t|")):
        return "csv"
    raise InputError(
        f"{name}: its format was not recognised. Name it with --format: {', '.join(FORMATS)}."
    )
