"""What a reader is given.

A reader is a module with two functions. `recognises(name, head)` judges a file by its first 64 KB,
already decompressed. `read(source, options, sink)` sends the sink every event, each with its
`record` number, or raises InputError with the file, the record, the field and the cause.

A format whose files may continue one another adds two more. `sequences(name, head, options)` names
what a file is a part of, such as one venue's day. Files of one import that share such a name go to
`read_together(sources, options, sink)`, which puts them in order or interleaves them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import BinaryIO

ANY_SEQUENCE = "*"
"""Ends a sequence's name that stands for all those with the same beginning."""


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """How to read files, where they do not say so themselves."""

    format: str | None = None
    """One of those that `ruletape import --help` lists. None detects it from the content."""
    venue: str | None = None
    """The MIC, where a file names none."""
    day: date | None = None
    """The trading date, where a file gives none."""
    symbols: tuple[str, ...] = ()
    """Selects from a file that names its symbols; names the symbol of one that does not."""
    as_quotes: bool = False
    """Read a feed's best prices as away quotes."""
    allow_truncated: bool = False
    """Keep the whole records of a file that was cut off."""
    timezone: str | None = None
    """IANA zone of times that have no offset. None is the format's own: New York, or UTC in FIX."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """From a file's column names to ours."""
    encoding: str | None = None
    """Of text, such as cp1251. None detects it."""
    date_order: str | None = None
    """mdy or dmy, for dates such as 03/04/2024."""
    decimal: str | None = None
    """The decimal mark, a point or a comma, for numbers such as 1,234."""


@dataclass(frozen=True)
class Source:
    """One file or archive member, decompressed."""

    name: str
    """For messages, and for formats that put the symbol or date in the name."""
    stream: BinaryIO
    """Read it once, from the start; it may not seek."""
    sibling: Callable[[str], BinaryIO | None] = lambda name: None
    """Opens the file of this base name in the same folder or archive, decompressed, if any."""
    head: bytes = b""
    """The first 64 KB of the stream, which still yields them."""
    record_base: int = 0
    """Add this to each `record` number. It says which of several files an event came from."""
