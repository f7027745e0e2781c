"""Writes a LOBSTER day as a feed or as away quotes, and says how far a feed can be trusted."""

from collections.abc import Iterator
from typing import Final, final

from ruletape.events.formats.feeds.book import NO_QUOTE, FeedBook, Quoter
from ruletape.events.formats.feeds.notices import counted
from ruletape.events.formats.lobster.messages import HALT, Message
from ruletape.events.formats.lobster.orderbook import BookRow
from ruletape.events.formats.lobster.seeding import Amount, Seeder
from ruletape.events.formats.lobster.unseen import Unseen, with_next_add
from ruletape.events.log.joined import FILE_STEP
from ruletape.events.log.sink import ChainWriter, Sink

_SHALLOW: Final = "too shallow to rebuild the book from, or to re-match"
_ADVICE: Final = "Download more levels, or import the orderbook file's best prices with --as quotes"


@final
class _Tally:
    def __init__(self) -> None:
        self.count = 0
        self.first_row = 0

    def add(self, row: int) -> None:
        self.count += 1
        self.first_row = self.first_row or row % FILE_STEP

    def __str__(self) -> str:
        return f"{self.count:,} of its rows, first at row {self.first_row}"


def write_feed(
    messages: Iterator[Message],
    book_rows: Iterator[BookRow | None] | None,
    unseen: Unseen,
    levels: int | None,
    writer: ChainWriter,
    sink: Sink,
) -> None:
    """`levels` is the depth in the file's name."""
    book = FeedBook()
    seeder = Seeder(unseen, book, writer)
    wrong, crossed, unpaired = _Tally(), _Tally(), _Tally()
    depth = 0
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
            depth = after.depth
            if after.top() != book.top():
                wrong.add(message.row)
    if levels or depth:
        sink.details["depth"] = str(levels or depth)
    if levels == 1 or (depth == 1 and levels is None):
        sink.warn(f"one level is {_SHALLOW}: it shows nothing behind the best prices. {_ADVICE}")
    elif depth == 1:
        sink.warn(
            f"the orderbook file has one level, which is {_SHALLOW}: behind the best prices, "
            "the book rests on the messages alone"
        )
    if book_rows is not None:
        _warn_of_unpaired(unpaired, book_rows, sink)
    if crossed.count:
        sink.warn(
            f"the file is {_SHALLOW}: orders that left while beyond its levels stay on the book, "
            f"which is crossed after {crossed}. {_ADVICE}"
        )
    if wrong.count:
        sink.warn(
            f"the rebuilt top of book differs from the orderbook file's after {wrong}. "
            "Check that the two files belong together"
        )
    _warn_of_seeding(seeder, depth, sink)


def _warn_of_seeding(seeder: Seeder, depth: int, sink: Sink) -> None:
    if seeder.named.orders:
        sink.warn(
            f"supplied {_amount(seeder.named, 'order')} that the messages name but never add; "
            "their sizes and places in the queue are inferred"
        )
    if seeder.unnamed.orders or seeder.removed.orders:
        sink.warn(
            f"to agree with the orderbook file, supplied {_amount(seeder.unnamed, 'unnamed order')}"
            f" and made {_amount(seeder.removed, 'cancel')}; their times and places in the queue "
            f"are inferred, and the book is known only to a depth of {depth}"
        )


def _amount(amount: Amount, noun: str) -> str:
    return f"{counted(amount.orders, noun)} ({counted(amount.shares, 'share')})"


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


def _warn_of_unpaired(unpaired: _Tally, book_rows: Iterator[BookRow | None], sink: Sink) -> None:
    advice = "the two were paired from their first rows"
    if unpaired.count:
        sink.warn(f"the message file has no orderbook row for {unpaired}; {advice}")
    elif next(book_rows, None) is not None:
        sink.warn(f"the orderbook file has more rows than the message file; {advice}")
