"""LOBSTER's message and orderbook files."""

from datetime import date
from io import BytesIO
from itertools import islice

from ruletape.errors import InputError
from ruletape.events.readers.base import ImportOptions, Source
from ruletape.events.readers.feed import NASDAQ, Wanted, cut_off, parse_symbol, venue_of
from ruletape.events.readers.feed_rows import Rows
from ruletape.events.readers.lobster.messages import Messages
from ruletape.events.readers.lobster.names import FileName
from ruletape.events.staging import Sink
from ruletape.events.streams import Stream


def recognises(name: str, head: bytes) -> bool:
    try:
        return any(islice(Messages(Rows(name, BytesIO(head)), date(2000, 1, 3)).read(), 1))
    except InputError:
        return False


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    name = FileName.parse(source.name)
    symbols = [root for root, _ in Wanted(options).symbols]
    symbol = name.symbol or (symbols[0] if symbols else "")
    day = name.day or options.day
    if not symbol or day is None:
        raise InputError(f"{source.name}: give --symbol and --date, as the name has neither")
    writer = sink.writer(Stream(venue_of(options, NASDAQ), day, parse_symbol(symbol)[0]))
    messages = Messages(Rows(source.name, source.stream), day)
    for message in messages.read():
        writer.add(message.event())
    if messages.cut_at is not None:
        cut_off(source.name, "row", messages.cut_at, options, sink)
