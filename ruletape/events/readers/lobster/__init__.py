"""LOBSTER's message and orderbook files."""

from contextlib import ExitStack
from io import BytesIO
from itertools import islice

from ruletape.errors import InputError
from ruletape.events.readers.base import ImportOptions, Source
from ruletape.events.readers.feed import NASDAQ, Wanted, cut_off, day_of, warn_of_quotes_venue
from ruletape.events.readers.feed_rows import Rows
from ruletape.events.readers.lobster import convert
from ruletape.events.readers.lobster.messages import Messages, looks_like_message, untitled
from ruletape.events.readers.lobster.names import FileName
from ruletape.events.readers.lobster.orderbook import Orderbook
from ruletape.events.readers.lobster.seeding import find_unadded
from ruletape.events.staging import Sink
from ruletape.events.streams import Stream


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
    writer = sink.writer(stream)
    with ExitStack() as files:

        def beside(*names: str) -> Rows | None:
            for other in names:
                if (file := source.sibling(other)) is not None:
                    return Rows(other, files.enter_context(file))
            return None

        given, partner = Rows(source.name, source.stream), beside(*name.partners())
        _check_partner(source.name, name, partner is not None, options)
        if name.kind == "orderbook" and partner is not None:
            given, partner = partner, given
        messages = Messages(given, stream.day)
        orderbook = Orderbook(partner) if partner is not None else None
        if name.levels == 1 and not options.as_quotes:
            sink.warn(
                f"one level is {convert.SHALLOW}: messages away from the best prices are missing. "
                f"{convert.ADVICE}"
            )
        if orderbook is None:
            convert.write_feed(messages.read(), writer, sink)
        elif options.as_quotes:
            convert.write_quotes(messages.read(), orderbook.read(), writer, sink)
            warn_of_quotes_venue(options, stream.venue, sink)
        else:
            again = beside(name.base)
            unadded = find_unadded(Messages(again, stream.day).read()) if again else []
            convert.write_seeded_feed(messages.read(), orderbook.read(), unadded, writer, sink)
    if messages.cut_at is not None:
        cut_off(given.name, "row", messages.cut_at, options, sink)
    if orderbook is not None:
        sink.details["orderbook"] = orderbook.name
        if orderbook.cut_at is not None:
            cut_off(orderbook.name, "row", orderbook.cut_at, options, sink)


def _stream(source: Source, name: FileName, options: ImportOptions, sink: Sink) -> Stream | None:
    """Return nothing if the file is of a symbol that the user did not ask for."""
    wanted = Wanted(options)
    if name.symbol:
        root = name.symbol.upper()
    elif len(wanted.symbols) == 1:
        root = wanted.symbols[0][0]
    else:
        missing = "one --symbol" if name.day or options.day else "one --symbol, and --date"
        raise InputError(
            f"{source.name}: LOBSTER gives the symbol and date only in a file's name, as in "
            f"AAPL_2012-06-21_34200000_57600000_message_10.csv; give {missing}"
        )
    if name.symbol and not wanted.includes(root):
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
