"""Finds each record's venue and symbol, and hands it to their tape."""

from collections.abc import Callable
from typing import final

from ruletape.events.formats.checks import parse_symbol
from ruletape.events.formats.databento.publishers import CONSOLIDATED, OPRA, OPRA_VENUES, VENUES
from ruletape.events.formats.databento.record import (
    CONSOLIDATED_TYPES,
    MAYBE_BAD_BOOK,
    NOTICE_TYPES,
    PRICE_LEVEL,
    Record,
)
from ruletape.events.formats.databento.tape import Listing, Tape
from ruletape.events.formats.feeds.notices import warn_of_quotes_venue
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log.sink import Sink


@final
class Router:
    """Publishers with no orders of their own are the away market of the `order_publishers`."""

    def __init__(self, options: ImportOptions, place: Callable[[int], str], sink: Sink) -> None:
        self.order_publishers: set[int] = set()
        self._options = options
        self._place = place
        self._sink = sink
        self._wanted = Wanted(options.symbols)
        self._tapes: dict[tuple[str, str], Tape] = {}
        self._listings: dict[tuple[int, str, bool], list[Listing]] = {}
        self._order_venues: set[str] = set()
        self._has_symbols = False
        self._unnamed: dict[int, str] = {}

    def add(self, record: Record) -> None:
        """Raises ValueError if the record has no place."""
        symbol = record.symbol
        if symbol:
            self._has_symbols = True
        else:
            symbol = self._unnamed.get(record.instrument) or self._name(record)
        # A consolidated record's publisher is that of its trade, and not of its prices.
        publisher = -1 if record.rtype in CONSOLIDATED_TYPES else record.publisher
        key = (publisher, symbol, record.rtype in NOTICE_TYPES)
        if key not in self._listings:
            self._listings[key] = self._find_listings(record, symbol, record.dataset)
        listings = self._listings[key]
        if not listings:
            return
        if record.flags & MAYBE_BAD_BOOK:
            self._sink.details.setdefault("gaps", f"flagged at {self._place(record.number)}")
            self._warn("Databento saw a gap in the feed, so the book may be wrong", record)
        if record.flags & PRICE_LEVEL and record.action == "A":
            self._warn("the feed shows whole price levels, which are read as single orders", record)
        for listing in listings:
            listing.tape.add(listing, record)

    def finish(self) -> None:
        for tape in self._tapes.values():
            tape.finish()
        for venue in sorted({tape.venue for tape in self._tapes.values() if tape.has_quotes}):
            if venue not in self._order_venues:
                warn_of_quotes_venue(self._options, venue, self._sink)
        if any(tape.has_bare_trades for tape in self._tapes.values()):
            self._sink.warn(
                "the trades schema names no orders, so each trade is stored as if it touched no "
                "displayed one. Beside MBO of the same day, its volume would be counted twice"
            )
        self._wanted.warn_of_missing(self._sink)

    def _name(self, record: Record) -> str:
        """Name an instrument that the file does not: from --symbol, or else by its id."""
        given = self._options.symbols
        if self._has_symbols or not given or all(symbol.isdigit() for symbol in given):
            symbol = str(record.instrument)
            self._warn(
                "instruments with no symbol in the file are named by their instrument_id; "
                "--symbol names one, or ask Databento to map symbols",
                record,
            )
        elif len(given) == 1 and not self._unnamed:
            symbol = given[0]
        else:
            raise ValueError(
                "the file has no symbols, and --symbol can name only one instrument; "
                "select by instrument_id instead, or ask Databento to map symbols"
            )
        self._unnamed[record.instrument] = symbol
        return symbol

    def _find_listings(self, record: Record, symbol: str, dataset: str) -> list[Listing]:
        try:
            root, series = parse_symbol(symbol)
        except ValueError as error:
            raise ValueError(f"symbol: {error}") from None
        if not self._wanted.includes(root):
            return []
        publisher = VENUES.get(record.publisher) or _venue_in(dataset)
        venue = self._options.venue or _venue_of(record.publisher, dataset)
        if not venue:
            raise ValueError(f"publisher_id: {record.publisher} is not a known venue; give --venue")
        if record.rtype in CONSOLIDATED_TYPES:
            publisher = CONSOLIDATED
        venues = [venue]
        with_orders = {_venue_of(id, dataset) for id in self.order_publishers} - {""}
        is_away = record.has_best_prices() or record.is_top_only()
        if is_away and with_orders and (publisher == CONSOLIDATED or venue not in with_orders):
            venues = sorted(with_orders)
            self._order_venues = with_orders
        publisher = publisher or f"publisher {record.publisher}"
        return [self._tape(venue, root).listing(series, publisher) for venue in venues]

    def _tape(self, venue: str, root: str) -> Tape:
        if (venue, root) not in self._tapes:
            as_quotes = self._options.as_quotes
            self._tapes[venue, root] = Tape(venue, root, as_quotes, self._place, self._sink)
        return self._tapes[venue, root]

    def _warn(self, message: str, record: Record) -> None:
        self._sink.warn(message, self._place(record.number))


def _venue_of(publisher: int, dataset: str) -> str:
    return OPRA if publisher in OPRA_VENUES else VENUES.get(publisher) or _venue_in(dataset)


def _venue_in(dataset: str) -> str:
    """A dataset is named VENUE.FEED."""
    venue = dataset.partition(".")[0].upper()
    return venue if len(venue) == 4 and venue.isascii() and venue.isalnum() else ""
