"""LOBSTER's message and orderbook files."""

from contextlib import ExitStack
from io import BytesIO
from itertools import islice
from shutil import copyfileobj
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from ruletape.errors import InputError
from ruletape.events.formats.feeds.common import NASDAQ, cut_off, day_of, warn_of_quotes_venue
from ruletape.events.formats.feeds.rows import Rows
from ruletape.events.formats.lobster import convert
from ruletape.events.formats.lobster.messages import Messages, looks_like_message, untitled
from ruletape.events.formats.lobster.names import FileName
from ruletape.events.formats.lobster.orderbook import Orderbook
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


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    name = FileName.parse(source.name)
    stream = _stream(source, name, options, sink)
    if stream is None:
        return
    with ExitStack() as files:
        partner = _open_partner(source, name, files)
        _check_partner(source.name, name, partner is not None, options)
        if not options.as_quotes:
            copy = files.enter_context(SpooledTemporaryFile(_IN_MEMORY_BYTES))
            _read_feed(source, cast(BinaryIO, copy), partner, stream, options, sink)
        elif partner is not None:
            given = Rows(source.name, source.stream)
            pair = (partner, given) if name.kind == "orderbook" else (given, partner)
            _read_quotes(Messages(pair[0], stream.day), Orderbook(pair[1]), stream, options, sink)


def _read_feed(
    source: Source,
    copy: BinaryIO,
    partner: Rows | None,
    stream: Stream,
    options: ImportOptions,
    sink: Sink,
) -> None:
    """Read the messages twice, from a copy: an order never added is known only from later ones."""
    copyfileobj(source.stream, copy)
    copy.seek(0)
    messages = Messages(Rows(source.name, copy), stream.day)
    unseen = Unseen(messages.read())
    _check_whole(messages, options, sink)
    copy.seek(0)
    again = Messages(Rows(source.name, copy), stream.day).read()
    orderbook = None if partner is None else Orderbook(partner)
    book_rows = None if orderbook is None else orderbook.read()
    convert.write_feed(
        again, book_rows, unseen, FileName.parse(source.name).levels, sink.writer(stream), sink
    )
    if orderbook is not None:
        sink.details["orderbook"] = orderbook.name
        _check_whole(orderbook, options, sink)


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
        root = name.symbol.upper()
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
