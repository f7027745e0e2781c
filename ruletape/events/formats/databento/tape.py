"""Takes one root symbol's records in order, and writes its stream for each New York day."""

from collections.abc import Callable
from typing import Final, final

from ruletape.events.formats.databento.away import AwayMarket
from ruletape.events.formats.databento.notices import Notices
from ruletape.events.formats.databento.orders import Orders
from ruletape.events.formats.databento.publishers import OPRA
from ruletape.events.formats.databento.record import (
    DEFINITION,
    IMBALANCE,
    LAST,
    MBO,
    MBP_10,
    NOTICE_TYPES,
    TRADES,
    Record,
)
from ruletape.events.formats.feeds.book import NO_QUOTE, Top
from ruletape.events.formats.feeds.event_ends import EventWriter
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
        self.has_best_prices = False


@final
class _Day:
    """One stream. Away prices do not outlive it."""

    def __init__(self, writer: EventWriter) -> None:
        self.writer = writer
        self.away: dict[str, AwayMarket] = {}
        self.quoted: dict[str, Top] = {}
        self.notices: dict[Listing, Notices] = {}
        self.has_orders = False


@final
class Tape:
    """Each schema keeps its own day, since a live session may replay one and not another."""

    def __init__(
        self, venue: str, root: str, as_quotes: bool, place: Callable[[int], str], sink: Sink
    ) -> None:
        self.venue = venue
        self.has_quotes = False
        self.has_bare_trades = False
        self._root = root
        self._as_quotes = as_quotes
        self._place = place
        self._sink = sink
        self._days: dict[Stream, _Day] = {}
        self._today: dict[int, _Day] = {}  # By record type.
        self._listings: dict[tuple[str, str], Listing] = {}
        self._feed_publisher = ""
        self._notice_publisher = ""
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
            self._flush()
        self._latest = record
        day = self._today.get(record.rtype)
        if day is None or not day.writer.start_ns <= record.time_ns < day.writer.end_ns:
            day = self._change_day(day, record)
        if record.has_best_prices():
            self._add_best_prices(day, listing, record)
        elif record.rtype in NOTICE_TYPES:
            self._add_notice(day, listing, record)
        elif record.action in ("T", "F") and self._trades_elsewhere(listing, record):
            self._warn("other venues' trades were skipped", record)
        else:
            self._add_order_record(day, listing, record)

    def finish(self) -> None:
        self._flush()
        for day in self._days.values():
            day.writer.end_event()

    def _add_best_prices(self, day: _Day, listing: Listing, record: Record) -> None:
        listing.has_best_prices = True
        if day.has_orders and listing.publisher == self._feed_publisher:
            self._warn("a venue's own best prices were left out of its away market", record)
        elif record.rtype != MBO:
            self._away_market(day, listing).tops[listing.publisher] = record.top
            self._quote(day, listing, record, record.rtype != MBP_10)
        else:
            self._away_market(day, listing).set_side(listing.publisher, record)
            if record.flags & LAST:
                self._quote(day, listing, record, False)

    def _add_notice(self, day: _Day, listing: Listing, record: Record) -> None:
        if self._as_quotes:
            self._warn("records with no best prices were skipped", record)
            return
        if record.rtype == TRADES and day.has_orders:
            self._warn("the trades schema was skipped where MBO has the same trades", record)
            return
        if self._notice_publisher not in ("", listing.publisher):
            raise ValueError(
                f"{self._root} has trades, statuses or auctions of both {self._notice_publisher} "
                f"and {listing.publisher}, which cannot share a stream; leave out --venue"
            )
        if record.rtype != DEFINITION and self.venue != OPRA:
            self._notice_publisher = listing.publisher
        self.has_bare_trades |= record.rtype == TRADES
        self._flush()
        if listing not in day.notices:
            day.notices[listing] = Notices(listing.series, listing.publisher)
        events = day.notices[listing].convert(record)
        if not events and record.rtype in (TRADES, IMBALANCE):
            self._warn("trades of no size and imbalances of other auctions were skipped", record)
        for event in events:
            day.writer.add(event)

    def _trades_elsewhere(self, listing: Listing, record: Record) -> bool:
        if self._as_quotes or listing.publisher == self._feed_publisher:
            return False
        if self._feed_publisher:
            return True
        return listing.publisher != self.venue and (listing.has_best_prices or record.is_top_only())

    def _add_order_record(self, day: _Day, listing: Listing, record: Record) -> None:
        if record.action in ("A", "M") and not self._as_quotes:
            if listing.publisher != self._feed_publisher:
                self._check_one_publisher(listing)
            if not day.has_orders:
                self._begin_orders(day, record)
        if listing.held or record.action in ("T", "F"):
            if not listing.held:
                self._holding.append(listing)
            listing.held.append(record)
            if len(listing.held) >= _MAX_HELD:
                self._flush()
        else:
            self._convert(listing, [record])

    def _begin_orders(self, day: _Day, record: Record) -> None:
        """Take the venue's own best prices, if they came first, out of its away market."""
        day.has_orders = True
        for series, market in day.away.items():
            if market.tops.pop(self._feed_publisher, None) is not None:
                self._quote(day, self.listing(series, self._feed_publisher), record, False)

    def _flush(self) -> None:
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

    def _change_day(self, old: _Day | None, record: Record) -> _Day:
        if old is not None and record.time_ns < old.writer.start_ns:
            if max(record.time_ns, record.ts_recv) < old.writer.start_ns - MINUTE:
                raise ValueError(
                    f"it goes back a day or more, to {trading_date(record.time_ns)}; "
                    "import each day as its own file, or put the days in order"
                )
            # Stamped before midnight, but sent after a later record.
            record.time_ns = old.writer.start_ns
            return old
        self._flush()
        stream = Stream(self.venue, trading_date(record.time_ns), self._root)
        day = self._days.get(stream)
        if day is None:
            day = self._days[stream] = _Day(EventWriter(self._sink.writer(stream)))
        self._today[record.rtype] = day
        if record.rtype == MBO and not self._as_quotes:
            for listing in self._listings.values():
                if listing.orders is not None:
                    for event in listing.orders.restate(day.writer.start_ns, record.number):
                        day.writer.add(event)
        return day

    def _convert(self, listing: Listing, records: list[Record]) -> None:
        day, last = self._today[MBO], records[-1]
        orders = listing.orders
        if orders is None:
            orders = listing.orders = Orders(listing.series)
        events = orders.convert(records)
        while orders.oddities:
            message, number = orders.oddities.pop(0)
            self._sink.warn(message, self._place(number))
        # A clear from a publisher of best prices empties its quote, and not the venue's book.
        is_away = listing.publisher != (self._feed_publisher or listing.publisher) or (
            listing.publisher != self.venue and (listing.has_best_prices or last.is_top_only())
        )
        if not self._as_quotes and not is_away:
            for event in events:
                day.writer.add(event)
            if last.flags & LAST:
                day.writer.end_event()
        market = day.away.get(listing.series)
        has_book = not listing.has_best_prices and bool(events or orders.book.orders)
        if market is not None and last.action == "R" and listing.publisher in market.tops:
            market.tops[listing.publisher] = NO_QUOTE
            self._quote(day, listing, last, False)
        elif self._as_quotes and last.flags & LAST and has_book:
            self._away_market(day, listing).tops[listing.publisher] = orders.book.top()
            self._quote(day, listing, last, False)

    def _check_one_publisher(self, listing: Listing) -> None:
        if self._feed_publisher:
            raise ValueError(
                f"{self._root} has orders on both {self._feed_publisher} and {listing.publisher}, "
                "which cannot share a book; leave out --venue, or give --as quotes"
            )
        self._feed_publisher = listing.publisher

    def _away_market(self, day: _Day, listing: Listing) -> AwayMarket:
        market = day.away.get(listing.series)
        if market is None:
            market = day.away[listing.series] = AwayMarket(self.venue)
        return market

    def _quote(self, day: _Day, listing: Listing, record: Record, even_if_same: bool) -> None:
        series = listing.series
        top = day.away[series].best()
        if even_if_same or top != day.quoted.get(series, NO_QUOTE):
            day.quoted[series] = top
            self.has_quotes = True
            bid, ask, bid_qty, ask_qty = top
            day.writer.add(Quote(record.time_ns, bid, ask, bid_qty, ask_qty, series, record.number))

    def _warn(self, message: str, record: Record) -> None:
        self._sink.warn(message, self._place(record.number))
