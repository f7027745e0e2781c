"""Turns the records that are neither orders nor best prices into events."""

from typing import Final, final

from ruletape.events.formats.databento.record import (
    DEFINITION,
    IMBALANCE,
    STATISTICS,
    STATUS,
    Record,
)
from ruletape.events.formats.feeds.imbalances import IEX_KINDS, NASDAQ_KINDS, imbalance, nyse_kind
from ruletape.schemas.base import Event
from ruletape.schemas.records import Bands, Close, FeedTrade, Instrument, ShortSales, Status

_NYSE_MARKETS: Final = ("XNYS", "ARCX", "XASE", "XCHI", "XCIS")
# Actions of the status schema.
_HALTS: Final = (3, 8, 9, 10)  # Quoting without trading, halt, pause and suspension.
_TRADING: Final = 7
_SHORT_SALE_CHANGE: Final = 14
# Types of statistic.
_CLOSE: Final = 11
_UPPER_LIMIT: Final = 17
_LOWER_LIMIT: Final = 18
_SIDE_LETTERS: Final = {"buy": "B", "sell": "S", "": "N"}


@final
class Notices:
    """Those of one listing and day."""

    def __init__(self, series: str, publisher: str) -> None:
        self._series = series
        self._publisher = publisher
        self._halted: bool | None = None
        self._restricted = False
        self._lower: int | None = None
        self._upper: int | None = None

    def convert(self, record: Record) -> list[Event]:
        """Raises ValueError for what Databento would never write."""
        if record.rtype == STATUS:
            events = self._status(record)
        elif record.rtype == DEFINITION:
            events = self._definition(record)
        elif record.rtype == IMBALANCE:
            events = self._imbalance(record)
        elif record.rtype == STATISTICS:
            events = self._statistic(record)
        else:
            events = _trade(record)
        for event in events:
            event.series, event.record = self._series, record.number
        return events

    def _status(self, record: Record) -> list[Event]:
        """The open and the close are no halts: when a venue trades is for its rules to say."""
        events: list[Event] = []
        halted = self._halted
        if record.code in _HALTS:
            halted = True
        elif record.code == _TRADING or (halted and record.is_trading):
            halted = False
        if halted != self._halted:
            self._halted = halted
            events.append(Status(record.time_ns, "halted" if halted else "open"))
        restricted = record.is_restricted
        if restricted is not None and (
            restricted != self._restricted or record.code == _SHORT_SALE_CHANGE
        ):
            self._restricted = restricted
            events.append(ShortSales(record.time_ns, "restricted" if restricted else "free"))
        return events

    def _definition(self, record: Record) -> list[Event]:
        if self._series or record.is_deletion:
            return []
        events: list[Event] = []
        if record.qty or record.price:
            events.append(Instrument(record.time_ns, record.qty or None, record.price or None))
        return events + self._bands(record.lower, record.upper, record)

    def _imbalance(self, record: Record) -> list[Event]:
        if self._publisher in _NYSE_MARKETS:
            kind = nyse_kind(record.auction, record.time_ns)
        else:
            kind = (IEX_KINDS if self._publisher == "IEXG" else NASDAQ_KINDS).get(record.auction)
        if kind is None:
            return []
        side, qty = _SIDE_LETTERS[record.side], record.qty if record.side else 0
        return [imbalance(record.time_ns, kind, side, qty, record.paired, record.price)]

    def _statistic(self, record: Record) -> list[Event]:
        price = None if record.is_deletion else record.price
        if record.code == _UPPER_LIMIT:
            return self._bands(self._lower, price, record)
        if record.code == _LOWER_LIMIT:
            return self._bands(price, self._upper, record)
        if record.code == _CLOSE and price:
            return [Close(record.time_ns, record.qty, price)]
        return []

    def _bands(self, lower: int | None, upper: int | None, record: Record) -> list[Event]:
        lower, upper = lower or None, upper or None
        if (lower, upper) == (self._lower, self._upper):
            return []
        self._lower, self._upper = lower, upper
        if lower is not None and upper is not None and lower > upper:
            return []  # One limit has moved past the other, whose own record is still to come.
        return [Bands(record.time_ns, lower, upper)]


def _trade(record: Record) -> list[Event]:
    if record.price is None or not record.qty:
        return []
    resting = None if not record.side else "sell" if record.side == "buy" else "buy"
    return [FeedTrade(record.time_ns, record.qty, record.price, resting)]
