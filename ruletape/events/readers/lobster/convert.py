"""Writes a LOBSTER day as a feed or as away quotes, and says how far a feed can be trusted."""

from collections.abc import Iterator
from typing import Final, final

from ruletape.events.readers.feed_book import NO_QUOTE, FeedBook, Quoter
from ruletape.events.readers.lobster.messages import HALT, Message
from ruletape.events.readers.lobster.orderbook import BookRow
from ruletape.events.readers.lobster.seeding import Seeder, Unadded, with_next_add
from ruletape.events.staging import ChainWriter, Sink

SHALLOW: Final = "too shallow to rebuild the book from"
ADVICE: Final = "Download more levels, or import the orderbook file's best prices with --as quotes"
_STALE: Final = "orders that left while beyond the file's levels stay on the book"


@final
class _Tally:
    def __init__(self) -> None:
        self.count = 0
        self.first_row = 0

    def add(self, row: int) -> None:
        self.count += 1
        self.first_row = self.first_row or row

    def __str__(self) -> str:
        return f"{self.count:,} of its rows, first at row {self.first_row}"


def write_feed(
    messages: Iterator[Message],
    book_rows: Iterator[BookRow] | None,
    unadded: list[Unadded],
    writer: ChainWriter,
    sink: Sink,
) -> None:
    """Missing messages show as a top of book unlike the orderbook file's, or as a crossed book."""
    book = FeedBook()
    seeder = Seeder(unadded, book, writer)
    wrong, crossed, unpaired = _Tally(), _Tally(), _Tally()
    compared = 0
    halted = False
    for message, next_id in with_next_add(messages):
        after = None if book_rows is None else next(book_rows, None)
        seeder.before(message, next_id, after)
        event = message.event()
        writer.add(event)
        book.apply(event)
        if message.kind == HALT:
            halted = message.price != 1
        if after is None:
            unpaired.add(message.row)
            if book.is_crossed() and not halted:
                crossed.add(message.row)
        else:
            compared += 1
            if after.top() != book.top():
                wrong.add(message.row)
    if book_rows is not None:
        _warn_of_unpaired(unpaired, book_rows, sink)
    if crossed.count:
        sink.warn(f"the file is {SHALLOW}: {_STALE}, which is crossed after {crossed}. {ADVICE}")
    if wrong.count:
        verdict = f"the file is {SHALLOW}: " if wrong.count * 100 > compared else ""
        difference = f"whose top differs from the orderbook file's after {wrong}"
        sink.warn(f"{verdict}{_STALE}, {difference}. {ADVICE}")


def write_quotes(
    messages: Iterator[Message], book_rows: Iterator[BookRow], writer: ChainWriter, sink: Sink
) -> None:
    quoter = Quoter(writer)
    unpaired = _Tally()
    halted = False
    for message in messages:
        after = next(book_rows, None)
        if message.kind == HALT:
            halted = message.price != 1
        if after is None:
            unpaired.add(message.row)
        else:
            quoter.show(NO_QUOTE if halted else after.top(), message.time_ns, message.row)
    _warn_of_unpaired(unpaired, book_rows, sink)


def _warn_of_unpaired(unpaired: _Tally, book_rows: Iterator[BookRow], sink: Sink) -> None:
    advice = "the two were paired from their first rows"
    if unpaired.count:
        sink.warn(f"the message file has no orderbook row for {unpaired}; {advice}")
    elif next(book_rows, None) is not None:
        sink.warn(f"the orderbook file has more rows than the message file; {advice}")
