"""Takes one root symbol's records in order, and writes its stream for each New York day."""

from typing import Final, final

from ruletape.events.formats.databento.away import AwayMarket
from ruletape.events.formats.databento.orders import Orders
from ruletape.events.formats.databento.record import LAST, MBO, MBP_10, TOP_OF_BOOK, Record
from ruletape.events.formats.feeds.book import NO_QUOTE, Top
from ruletape.events.log.sink import Sink
from ruletape.events.streams import Stream
from ruletape.schemas.records import Quote
from ruletape.units import MINUTE, trading_date

_MAX_HELD: Final = 200_000  # Records of one venue event; a large auction has a few thousand.


@final
class Listing:
    """One series as one publisher shows it."""

    def __init__(self, tape: "Tape", series: str, publisher: str) -> None:
        self.tape = tape
        self.series = series
        self.publisher = publisher
        self.orders: Orders | None = None
        self.held: list[Record] = []


@final
class Tape:
    def __init__(
        self, venue: str, root: str, first_ns: int, as_quotes: bool, unit: str, sink: Sink
    ) -> None:
        self.venue = venue
        self.has_quotes = False
        self._root = root
        self._as_quotes = as_quotes
        self._unit = unit
        self._sink = sink
        self._writer = sink.writer(Stream(venue, trading_date(first_ns), root))
        self._listings: dict[tuple[str, str], Listing] = {}
        self._feed_publisher = ""
        self._away: dict[str, AwayMarket] = {}
        self._quoted: dict[str, Top] = {}
        self._holding: list[Listing] = []
        self._latest: Record | None = None

    def listing(self, series: str, publisher: str) -> Listing:
        key = (series, publisher)
        if key not in self._listings:
            self._listings[key] = Listing(self, series, publisher)
        return self._listings[key]

    def add(self, listing: Listing, record: Record) -> None:
        """Raises ValueError if the record cannot follow those before it."""
        if self._holding and self._starts_another_event(record):
            self.flush()
        self._latest = record
        if not self._writer.start_ns <= record.time_ns < self._writer.end_ns:
            self._change_day(record)
        if record.rtype != MBO:
            self._away_market(listing).tops[listing.publisher] = record.top
            self._quote(listing, record, record.rtype != MBP_10)
        elif record.flags & TOP_OF_BOOK and record.action == "A":
            self._away_market(listing).set_side(listing.publisher, record)
            if record.flags & LAST:
                self._quote(listing, record, False)
        else:
            self._add_order_record(listing, record)

    def _add_order_record(self, listing: Listing, record: Record) -> None:
        rests = record.action in ("A", "M") and not self._as_quotes
        if rests and listing.publisher != self._feed_publisher:
            self._check_one_publisher(listing)
        if listing.held or record.action in ("T", "F"):
            if not listing.held:
                self._holding.append(listing)
            listing.held.append(record)
            if len(listing.held) >= _MAX_HELD:
                self.flush()
        else:
            self._convert(listing, [record])

    def flush(self) -> None:
        """Write the trades that were held until their effect on the book was known."""
        for listing in self._holding:
            records, listing.held = listing.held, []
            self._convert(listing, records)
        self._holding = []

    def _starts_another_event(self, record: Record) -> bool:
        # The last-record flag alone will not do: Nasdaq's files set it on trades and fills too.
        latest = self._latest
        if latest is None or latest.ts_event == record.ts_event:
            return False
        return bool(latest.flags & LAST) or latest.action not in ("T", "F")

    def _change_day(self, record: Record) -> None:
        start_ns = self._writer.start_ns
        if record.time_ns < start_ns:
            if max(record.time_ns, record.ts_recv) < start_ns - MINUTE:
                raise ValueError(
                    f"it goes back a day or more, to {trading_date(record.time_ns)}; "
                    "import each day as its own file, or put the days in order"
                )
            record.time_ns = start_ns  # Stamped before midnight, but sent after a later record.
            return
        self.flush()
        writer = self._sink.writer(Stream(self.venue, trading_date(record.time_ns), self._root))
        self._writer = writer
        self._quoted.clear()
        for listing in self._listings.values():
            if listing.orders is not None and not self._as_quotes:
                for event in listing.orders.restate(writer.start_ns, record.number):
                    writer.add(event)

    def _convert(self, listing: Listing, records: list[Record]) -> None:
        orders = listing.orders
        if orders is None:
            orders = listing.orders = Orders(listing.series)
        events = orders.convert(records)
        while orders.oddities:
            message, number = orders.oddities.pop(0)
            self._sink.warn(message, f"{self._unit} {number}")
        if not self._as_quotes:
            for event in events:
                self._writer.add(event)
        last = records[-1]
        market = self._away.get(listing.series)
        if market is not None and last.action == "R" and listing.publisher in market.tops:
            market.tops[listing.publisher] = NO_QUOTE
            self._quote(listing, last, False)
        elif self._as_quotes and last.flags & LAST and (events or orders.book.orders):
            self._away_market(listing).tops[listing.publisher] = orders.book.top()
            self._quote(listing, last, False)

    def _check_one_publisher(self, listing: Listing) -> None:
        if self._feed_publisher:
            raise ValueError(
                f"{self._root} has orders on both {self._feed_publisher} and {listing.publisher}, "
                "which cannot share a book; leave out --venue, or give --as quotes"
            )
        self._feed_publisher = listing.publisher

    def _away_market(self, listing: Listing) -> AwayMarket:
        market = self._away.get(listing.series)
        if market is None:
            market = self._away[listing.series] = AwayMarket(self.venue)
        return market

    def _quote(self, listing: Listing, record: Record, even_if_same: bool) -> None:
        series = listing.series
        top = self._away[series].best()
        if even_if_same or top != self._quoted.get(series, NO_QUOTE):
            self._quoted[series] = top
            self.has_quotes = True
            bid, ask, bid_qty, ask_qty = top
            self._writer.add(
                Quote(record.time_ns, bid, ask, bid_qty, ask_qty, series, record.number)
            )
