"""NYSE's TAQ Integrated files: one channel's messages for a day, a line each.

A line has the type, the sequence number, the time of day, the symbol and the symbol's own sequence
number, and goes on in the order of the binary message's fields. A mapping has no time.
"""

import re
from collections.abc import Iterator, Sequence
from io import BytesIO
from itertools import islice
from typing import Final

from ruletape.errors import InputError
from ruletape.events.formats.feeds.names import day_in_name
from ruletape.events.formats.feeds.notices import cut_off, day_of
from ruletape.events.formats.feeds.rows import MAX_TITLE_ROWS, Rows
from ruletape.events.formats.feeds.securities import Securities
from ruletape.events.formats.nyse.lines import LineDecoder, is_cut, is_message, time_of_day
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.log.sink import Sink

_NAME: Final = re.compile(r"EQY_US_(?:TAQ_)?([A-Z]+)_(?:IBF_([0-9]+[A-Z]?)_)?", re.IGNORECASE)
_MARKETS: Final = {
    "NYSE": "XNYS",
    "ARCA": "ARCX",
    "AMEX": "XASE",
    "MKT": "XASE",
    "NATIONAL": "XCIS",
    "CHICAGO": "XCHI",
    "TEXAS": "XCHI",
}


def recognises(name: str, head: bytes) -> bool:
    return any(is_message(cells) for cells in _first_rows(name, head))


def sequences(name: str, head: bytes, options: ImportOptions) -> set[str]:
    """Channels have no stocks in common, so only the parts of one are read together."""
    try:
        day = options.day or day_in_name(name, options)
    except InputError:
        return set()
    named = _NAME.search(name)
    return {f"{day}/{named[0].upper() if named else ''}"} if day else set()


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    read_together([source], options, sink)


def read_together(sources: Sequence[Source], options: ImportOptions, sink: Sink) -> None:
    sources = sorted(sources, key=_first_time)
    name = sources[0].name
    day = day_of(name, day_in_name(name, options), options, sink)
    named = _NAME.search(name)
    market = _MARKETS.get(named[1].upper(), "") if named else ""
    securities = Securities(options, sink)
    decoder = LineDecoder(day, market, options.venue or "", securities, sink)
    for source in sources:
        rows = Rows(source.name, source.stream)
        for cells in _messages(rows):
            if rows.open_offset is not None and is_cut(cells):
                cut_off(source.name, "row", rows.open_offset, options, sink)
                break
            try:
                decoder.decode(cells, source.record_base + rows.number, rows)
            except ValueError as error:
                raise rows.error(str(error)) from None
    decoder.finish()
    securities.finish()


def _messages(rows: Rows) -> Iterator[list[str]]:
    """Yield the rows below any title or header, less any index column. NYSE writes none."""
    first_column = -1
    for count, cells in enumerate(rows.read()):
        if first_column < 0:
            if is_message(cells):
                first_column = 0
            elif is_message(cells[1:]):
                first_column = 1
            elif count < MAX_TITLE_ROWS and not any(":" in cell for cell in cells[2:4]):
                continue
            else:
                first_column = 0
        yield cells[first_column:] or [""]


def _first_rows(name: str, head: bytes) -> list[list[str]]:
    try:
        return list(islice(_messages(Rows(name, BytesIO(head))), 1))
    except InputError:
        return []


def _first_time(source: Source) -> int:
    """A file that opens with mappings, which have no time, is the day's first."""
    for cells in _first_rows(source.name, source.head):
        if is_message(cells) and ":" in cells[2]:
            return time_of_day(cells[2])
    return -1
