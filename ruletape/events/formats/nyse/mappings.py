"""What each symbol index of NYSE's binary feeds stands for: a stock, and its price scale."""

from typing import Final, final

from ruletape.events.formats.feeds.notices import counted, seal_late_start
from ruletape.events.formats.nyse.mapping_file import Listing
from ruletape.events.formats.nyse.stocks import MARKETS, Stock, Stocks
from ruletape.events.log.sink import Sink
from ruletape.units import MAX_PRICE

_OPTIONS_AND_BONDS: Final = (4, 5, 8)
_LISTED: Final = 5


@final
class Mapping:
    """A stock that is not wanted is None."""

    def __init__(self, stock: Stock | None, partition: int, scale: int) -> None:
        self.stock = stock
        self.partition = partition
        self.unit: int = 10 ** (9 - scale)

    def price(self, numerator: int) -> int:
        price = numerator * self.unit
        if price >= MAX_PRICE:
            raise ValueError(f"price: {numerator} at its scale is a billion dollars or more")
        return price


@final
class Mappings:
    """Both dictionaries are by symbol index, and then by market."""

    def __init__(self, stocks: Stocks, sink: Sink) -> None:
        self._stocks = stocks
        self._sink = sink
        self._known: dict[int, dict[int, Mapping]] = {}
        self._filed: dict[int, dict[int, Listing]] = {}
        self._unmapped = 0
        self._unmapped_indexes: list[int] = []

    def file(self, listing: Listing) -> None:
        """A row waits until it is needed, so that a stock with no messages gets no stream."""
        self._filed.setdefault(listing.symbol_index, {})[listing.market] = listing

    def has(self, index: int) -> bool:
        return index in self._known

    def add(self, listing: Listing, record: int) -> Mapping:
        """Raises ValueError for a mapping that NYSE would never send."""
        if listing.scale > 9:
            raise ValueError(f"price scale: {listing.scale} is more than nine decimal places")
        stock = None
        if listing.market in MARKETS:
            stock = self._stocks.get(MARKETS[listing.market], listing.symbol)
        elif listing.market in _OPTIONS_AND_BONDS:
            self._sink.warn("NYSE's options and bonds were skipped")
        else:
            raise ValueError(f"market id: {listing.market} is not one of NYSE's equity markets")
        mapping = Mapping(stock, listing.partition, listing.scale)
        self._known.setdefault(listing.symbol_index, {})[listing.market] = mapping
        if stock is not None:
            prior_close = mapping.price(listing.prior_close)
            stock.describe(listing.listing_code, listing.round_lot, prior_close, record)
        return mapping

    def borrow(self, index: int) -> Mapping | None:
        """Another channel's mapping will do, or a file's, unless two markets use the index."""
        known, filed = self._known.get(index, {}), self._filed.get(index, {})
        if len(known) == 1 and all(market in known for market in filed):
            return next(iter(known.values()))
        if not known and len(filed) == 1:
            return self.add(next(iter(filed.values())), 0)
        self._unmapped += 1
        if len(self._unmapped_indexes) <= _LISTED and index not in self._unmapped_indexes:
            self._unmapped_indexes.append(index)
        return None

    def finish(self) -> None:
        if not self._unmapped:
            return
        what = f"{counted(self._unmapped, 'message')} with no Symbol Index Mapping"
        seal_late_start(what, self._sink)
        indexes = self._unmapped_indexes
        listed = ", ".join([str(index) for index in indexes[:_LISTED]])
        if any(index in self._known or index in self._filed for index in indexes):
            remedy = "Two of NYSE's markets have one: import each market in a command of its own"
        else:
            remedy = (
                "In the same command, name the capture of the feed's start, or NYSE's mapping "
                "file for that market and day, such as NYSESymbolMapping_20240301.txt"
            )
        self._sink.warn(
            f"skipped {what} to give the symbol and price scale (symbol index {listed}"
            f"{' and others' if indexes[_LISTED:] else ''}). {remedy}"
        )
