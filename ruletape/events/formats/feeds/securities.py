"""Where an exchange's own feed puts each security's events, as a feed or as away quotes."""

from typing import Final, final

from ruletape.events.formats.checks import parse_symbol
from ruletape.events.formats.feeds.book import NO_QUOTE, FeedBook, Top
from ruletape.events.formats.feeds.event_ends import set_more
from ruletape.events.formats.feeds.notices import warn_of_quotes_venue
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log.sink import ChainWriter, Sink
from ruletape.events.streams import Stream
from ruletape.schemas.base import Event
from ruletape.schemas.records import FeedAdd, FeedCancel, FeedReplace, Quote, ShortSales, Status
from ruletape.units import MAX_TIME, MIN_TIME, trading_date

_EARLIEST: Final = 2 * MIN_TIME  # So that the whole New York day is in range.


@final
class Security:
    """Call `at` with each message's time and record number, and then say what it does.

    In an `atomic` feed, messages with one timestamp are one venue event. Nothing outlives its day.
    """

    def __init__(self, venue: str, root: str, as_quotes: bool, atomic: bool, sink: Sink) -> None:
        self.venue = venue
        self.root = root
        self.time_ns = 0
        self.record = 0
        self.book = FeedBook()
        self.has_quotes = False
        self._as_quotes = as_quotes
        self._atomic = atomic
        self._sink = sink
        self._writer: ChainWriter | None = None
        self._withheld: Event | None = None
        self._top = self._shown = NO_QUOTE
        self._halted = self._halted_here = self._withdrawn = self._restricted = False

    def at(self, time_ns: int, record: int) -> bool:
        """Return whether a new day begins. Raises ValueError for an impossible time."""
        if time_ns != self.time_ns:
            self.settle()
        self.time_ns, self.record = time_ns, record
        writer = self._writer
        if writer is not None and writer.start_ns <= time_ns < writer.end_ns:
            return False
        if not _EARLIEST <= time_ns < MAX_TIME - _EARLIEST:
            raise ValueError(f"time: {time_ns} nanoseconds since 1970 is not from 1970 to 2099")
        self._writer = self._sink.writer(Stream(self.venue, trading_date(time_ns), self.root))
        self.book = FeedBook()
        self._top = self._shown = NO_QUOTE
        self._halted = self._halted_here = self._withdrawn = self._restricted = False
        return True

    def change_book(self, event: Event) -> None:
        self.book.apply(event)
        if self._as_quotes:
            self.quote(self.book.top())
        elif self._atomic:
            if self._withheld is not None:
                set_more(self._withheld, True)
            self._withhold(event)
        else:
            self._write(event)

    def modify(self, id: str, qty: int, price: int, loses_place: bool) -> None:
        """A `feed-replace` keeps its place just when it shrinks, whatever the venue did."""
        time_ns, order = self.time_ns, self.book.orders.get(id)
        if not qty:
            self.change_book(FeedCancel(time_ns, id))
        elif order is None:
            self.change_book(FeedReplace(time_ns, id, id, qty, price))
        elif loses_place and price == order.price and qty <= order.qty:
            self.change_book(FeedCancel(time_ns, id, more=True))
            self.change_book(FeedAdd(time_ns, id, order.side, qty, price, order.firm))
        elif price != order.price or qty != order.qty:
            self.change_book(FeedReplace(time_ns, id, id, qty, price))

    def tell(self, event: Event) -> None:
        """Add an event that is not about the book. Away quotes come with none."""
        if not self._as_quotes:
            self.settle()
            self._write(event)

    def halt(self, halted: bool, even_if_same: bool = False) -> None:
        """A halt by the listing market, which holds on every venue."""
        changed, self._halted = halted != self._halted, halted
        if changed or even_if_same:
            self._tell_status()

    def halt_here(self, halted: bool, even_if_same: bool = False) -> None:
        """A halt of this venue alone. Trading resumes only when both kinds of halt are over."""
        changed, self._halted_here = halted != self._halted_here, halted
        if changed or even_if_same:
            self._tell_status()

    def withdraw_quote(self, withdrawn: bool) -> None:
        """What a halt of this venue alone means to others, for whom it is the away market."""
        self._withdrawn = withdrawn
        self.quote(self._top)

    def restrict_short_sales(self, restricted: bool, even_if_same: bool = False) -> None:
        changed, self._restricted = restricted != self._restricted, restricted
        if changed or even_if_same:
            self.tell(ShortSales(self.time_ns, "restricted" if restricted else "free"))

    def quote(self, top: Top) -> None:
        self._top = top
        shown = NO_QUOTE if self._halted or self._halted_here or self._withdrawn else top
        if self._atomic and self._as_quotes:
            self._withheld = None
            if shown != self._shown:
                self._withhold(Quote(self.time_ns, shown[0], shown[1], shown[2], shown[3]))
        elif shown != self._shown:
            self._write(Quote(self.time_ns, shown[0], shown[1], shown[2], shown[3]))

    def settle(self) -> None:
        """End the venue event."""
        event, self._withheld = self._withheld, None
        if event is not None:
            self._write(event)

    def _tell_status(self) -> None:
        halted = self._halted or self._halted_here
        self.tell(Status(self.time_ns, "halted" if halted else "open"))
        self.quote(self._top)

    def _withhold(self, event: Event) -> None:
        self.settle()
        event.record = self.record
        self._withheld = event

    def _write(self, event: Event) -> None:
        assert self._writer is not None, "`at` comes first"
        event.record = event.record or self.record
        if isinstance(event, Quote):
            self._shown = (event.bid, event.ask, event.bid_qty, event.ask_qty)
            self.has_quotes = True
        self._writer.add(event)


@final
class Securities:
    """Those of one reading, whichever feeds and files it has."""

    def __init__(self, options: ImportOptions, sink: Sink) -> None:
        self.wanted = Wanted(options.symbols)
        self._options = options
        self._sink = sink
        self._known: dict[tuple[str, str], tuple[str, Security]] = {}

    def get(self, feed: str, venue: str, symbol: str, atomic: bool = False) -> Security | None:
        """Return nothing if --symbol leaves it out. Raises ValueError if it can have no stream."""
        try:
            root = parse_symbol(symbol)[0]
        except ValueError as error:
            raise ValueError(f"symbol: {error}") from None
        if not self.wanted.includes(root):
            return None
        venue = self._options.venue or venue
        if (venue, root) not in self._known:
            security = Security(venue, root, self._options.as_quotes, atomic, self._sink)
            self._known[venue, root] = (feed, security)
        first_feed, security = self._known[venue, root]
        if feed != first_feed:
            raise ValueError(
                f"{root} is in both {first_feed} and {feed}, which cannot share a stream of "
                f"{venue}; {'leave out --venue, or ' if self._options.venue else ''}"
                "put each feed in a file of its own"
            )
        return security

    def finish(self) -> None:
        quoted: set[str] = set()
        for _, security in self._known.values():
            security.settle()
            if security.has_quotes:
                quoted.add(security.venue)
        for venue in sorted(quoted):
            warn_of_quotes_venue(self._options, venue, self._sink)
        self.wanted.warn_of_missing(self._sink)
