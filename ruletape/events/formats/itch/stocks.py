"""The stocks of an ITCH file, and where each one's events go."""

from typing import final

from mypy_extensions import i64

from ruletape.events.formats.feeds.book import NO_QUOTE, FeedBook, Quoter
from ruletape.events.log.sink import ChainWriter
from ruletape.schemas.base import Event
from ruletape.schemas.records import Status


@final
class Stock:
    """`field` is the symbol's eight bytes as a number. A stock with no writer is not wanted.

    A wanted stock's messages are checked even where it is another process that stores them.
    """

    def __init__(self, field: i64, symbol: str, writer: ChainWriter | None, quotes: bool) -> None:
        self.field = field
        self.symbol = symbol
        self.wanted = writer is not None
        self.listed_elsewhere = False
        self.halted = False
        self.operationally_halted = False
        self.stored = writer is not None and writer.is_ours
        self._writer = writer if self.stored else None
        self._quotes = _Quotes(self._writer) if self._writer is not None and quotes else None

    def add(self, event: Event) -> None:
        if self._quotes is not None:
            self._quotes.add(event)
        elif self._writer is not None:
            self._writer.add(event)

    def add_status(self, time_ns: int, record: int) -> None:
        """Trading resumes only when both kinds of halt are over."""
        halted = self.halted or self.operationally_halted
        self.add(Status(time_ns, "halted" if halted else "open", "", record))


@final
class _Quotes:
    """Turns a stock's feed into away quotes. A halted market has none."""

    def __init__(self, writer: ChainWriter) -> None:
        self._book = FeedBook()
        self._quoter = Quoter(writer)
        self._halted = False

    def add(self, event: Event) -> None:
        if isinstance(event, Status):
            self._halted = event.status == "halted"
        self._book.apply(event)
        top = NO_QUOTE if self._halted else self._book.top()
        self._quoter.show(top, event.time_ns, event.record)
