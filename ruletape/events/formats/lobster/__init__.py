"""LOBSTER's message and orderbook files."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from datetime import date
from io import BytesIO
from itertools import chain, islice, repeat
from shutil import copyfileobj
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, NamedTuple, cast

from ruletape.errors import InputError
from ruletape.events.formats.checks import parse_symbol
from ruletape.events.formats.feeds.notices import NASDAQ, cut_off, day_of, warn_of_quotes_venue
from ruletape.events.formats.feeds.rows import Rows
from ruletape.events.formats.lobster import convert
from ruletape.events.formats.lobster.messages import (
    Messages,
    first_nanos,
    looks_like_message,
    untitled,
)
from ruletape.events.formats.lobster.names import FileName
from ruletape.events.formats.lobster.orderbook import BookRow, Orderbook
from ruletape.events.formats.lobster.unseen import Unseen
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log.sink import Sink
from ruletape.events.streams import Stream, split_symbol

_IN_MEMORY_BYTES = 32_000_000


def recognises(name: str, head: bytes) -> bool:
    named = FileName.parse(name)
    try:
        first = list(islice(untitled(Rows(name, BytesIO(head))), 2))
    except InputError:
        return False
    # Under LOBSTER's own name, a faulty first row is for this reader to describe.
    if first and named.kind and named.day:
        return len(first[0]) >= 4 and all(len(cell) < 25 for cell in first[0])
    return any(looks_like_message(cells) for cells in first)


def sequences(name: str, head: bytes, options: ImportOptions) -> set[str]:
    """A later part of a day would otherwise be given again the orders that an earlier one added."""
    named = FileName.parse(name)
    if options.as_quotes or named.kind == "orderbook":
        return set()
    return {f"{named.symbol}/{options.day or named.day}/{named.levels}"}


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    read_together([source], options, sink)


def read_together(sources: Sequence[Source], options: ImportOptions, sink: Sink) -> None:
    if len(sources) > 1:
        sources = sorted(sources, key=lambda source: first_nanos(source.name, source.head))
    stream = _stream(sources[0], FileName.parse(sources[0].name), options, sink)
    if stream is None:
        return
    with ExitStack() as files:
        parts = []
        for source in sources:
            name = FileName.parse(source.name)
            partner = _open_partner(source, name, files)
            _check_partner(source.name, name, partner is not None, options)
            if not options.as_quotes:
                copy = SpooledTemporaryFile(_IN_MEMORY_BYTES // len(sources))  # noqa: SIM115
                copyfileobj(source.stream, files.enter_context(copy))
                orderbook = None if partner is None else Orderbook(partner)
                parts.append(_Part(source, cast(BinaryIO, copy), orderbook))
            elif partner is not None:
                given = Rows(source.name, source.stream)
                pair = (partner, given) if name.kind == "orderbook" else (given, partner)
                messages = Messages(pair[0], stream.day)
                _read_quotes(messages, Orderbook(pair[1]), stream, options, sink)
        if parts:
            _read_feed(parts, stream, options, sink)


class _Part(NamedTuple):
    source: Source
    copy: BinaryIO
    orderbook: Orderbook | None

    def messages(self, day: date) -> Messages:
        self.copy.seek(0)
        return Messages(Rows(self.source.name, self.copy), day, self.source.record_base)


def _read_feed(parts: list[_Part], stream: Stream, options: ImportOptions, sink: Sink) -> None:
    """Read the messages twice, from a copy: an order never added is known only from later ones."""
    files = [part.messages(stream.day) for part in parts]
    unseen = Unseen(chain.from_iterable(file.read() for file in files))
    for file in files:
        _check_whole(file, options, sink)
    again = chain.from_iterable(part.messages(stream.day).read() for part in parts)
    orderbooks = [part.orderbook for part in parts if part.orderbook is not None]
    book_rows = _book_rows(parts, [file.count for file in files]) if orderbooks else None
    levels = FileName.parse(parts[0].source.name).levels
    convert.write_feed(again, book_rows, unseen, levels, sink.writer(stream), sink)
    for orderbook in orderbooks:
        _check_whole(orderbook, options, sink)
    if orderbooks:
        sink.details["orderbook"] = ", ".join(orderbook.name for orderbook in orderbooks)


def _book_rows(parts: list[_Part], counts: list[int]) -> Iterator[BookRow | None]:
    """Yield a row or None for each message of each part, and then the last part's other rows."""
    rows: Iterator[BookRow] = iter(())
    for part, count in zip(parts, counts, strict=True):
        rows = iter(()) if part.orderbook is None else part.orderbook.read()
        yield from islice(chain(rows, repeat(None)), count)
    yield from rows


def _read_quotes(
    messages: Messages, orderbook: Orderbook, stream: Stream, options: ImportOptions, sink: Sink
) -> None:
    convert.write_quotes(messages.read(), orderbook.read(), sink.writer(stream), sink)
    sink.details["orderbook"] = orderbook.name
    _check_whole(messages, options, sink)
    _check_whole(orderbook, options, sink)
    warn_of_quotes_venue(options, stream.venue, sink)


def _check_whole(file: Messages | Orderbook, options: ImportOptions, sink: Sink) -> None:
    if file.cut_at is not None:
        cut_off(file.name, "row", file.cut_at, options, sink)


def _open_partner(source: Source, name: FileName, files: ExitStack) -> Rows | None:
    for other in name.partners():
        if (file := source.sibling(other)) is not None:
            return Rows(other, files.enter_context(file))
    return None


def _stream(source: Source, name: FileName, options: ImportOptions, sink: Sink) -> Stream | None:
    """Return nothing if the file is of a symbol that the user did not ask for."""
    if name.symbol:
        root = parse_symbol(name.symbol)[0]
    elif len(options.symbols) == 1:
        root = split_symbol(options.symbols[0])[0]
    else:
        missing = "one --symbol" if name.day or options.day else "one --symbol, and --date"
        raise InputError(
            f"{source.name}: LOBSTER gives the symbol and date only in a file's name, as in "
            f"AAPL_2012-06-21_34200000_57600000_message_10.csv; give {missing}"
        )
    if name.symbol and not Wanted(options.symbols).includes(root):
        sink.warn(f"the file was skipped: its name says {root}, which --symbol does not select")
        return None
    return Stream(options.venue or NASDAQ, day_of(source.name, name.day, options, sink), root)


def _check_partner(place: str, name: FileName, found: bool, options: ImportOptions) -> None:
    if name.kind == "orderbook" and not found:
        raise InputError(
            f"{place}: an orderbook file has no times, and its message file, "
            f"{name.partners()[-1]}, is not beside it"
        )
    if name.kind == "orderbook" and not options.as_quotes:
        raise InputError(
            f"{place}: an orderbook file has no orders; import its message file, "
            f"{name.partners()[-1]}, or give --as quotes for its best prices"
        )
    if options.as_quotes and not found:
        expected = f", {name.partners()[-1]}," if name.kind else ""
        raise InputError(f"{place}: --as quotes needs the orderbook file{expected} beside this one")
