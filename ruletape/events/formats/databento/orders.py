"""Turns one instrument's MBO records into feed events.

Only add, cancel, modify and clear records change the vendor's book. A trade record is followed by a
fill for each order that took part, and then by the cancels and modifies that show the result.
"""

from typing import final

from ruletape.events.formats.databento.record import LAST, SNAPSHOT, Record
from ruletape.events.formats.feeds.book import FeedBook
from ruletape.events.formats.feeds.event_ends import set_more
from ruletape.schemas.base import Event
from ruletape.schemas.records import (
    FeedAdd,
    FeedCancel,
    FeedClear,
    FeedExecute,
    FeedReplace,
    FeedTrade,
)


@final
class Orders:
    """After each call of `convert`, `book` equals the vendor's."""

    def __init__(self, series: str) -> None:
        self.book = FeedBook()
        self.oddities: list[tuple[str, int]] = []
        self._series = series
        self._events: list[Event] = []
        self._in_snapshot = False
        self._trade: Record | None = None
        self._unseen_qty = 0  # Of that trade, what no displayed order accounts for.
        self._executed: dict[str, int] = {}  # Taken off our book, and not yet off the vendor's.

    def restate(self, time_ns: int, record: int) -> list[Event]:
        return [
            FeedAdd(time_ns, id, order.side, order.qty, order.price, "", True, self._series, record)
            for id, order in self.book.orders.items()
        ]

    def convert(self, records: list[Record]) -> list[Event]:
        """Take the records of one or more whole venue events.

        An execution goes where its fill was. That keeps the order in which the venue matched, and
        puts it before the add of an aggressor's remainder, which would otherwise cross the book.
        """
        self._events = []
        shown = _fills_that_show(records)
        for index, record in enumerate(records):
            if record.action == "F":
                self._fill(record, record.number in shown)
            else:
                self._end_trade()
                if record.action == "T":
                    self._trade, self._unseen_qty = record, record.qty
                elif record.action != "N":
                    self._change_book(record)
            if _ends_event(records, index):
                self._end_trade()
                if self._events:
                    set_more(self._events[-1], False)
        self._end_trade()
        self._executed.clear()
        return self._events

    def _fill(self, fill: Record, shows: bool) -> None:
        trade = self._trade
        if trade is not None and fill.side and (trade.id, trade.side) == (fill.id, fill.side):
            return  # A resting order that was repriced and so became the aggressor.
        if not shows:
            if trade is None:
                self._odd("fills with no trade and no change to the book were skipped", fill)
            return
        order = self.book.orders.get(fill.id)
        if order is not None:
            qty = min(fill.qty, order.qty)  # An iceberg fills beyond what it shows.
        else:
            qty = 0 if fill.id in self._executed else fill.qty
        if qty:
            self._executed[fill.id] = self._executed.get(fill.id, 0) + qty
            self._unseen_qty -= qty
            # CME's auction fills have no side. Nasdaq's have no trade: the cross prints in bulk.
            auction = trade is None or not fill.side
            self._emit(FeedExecute(fill.time_ns, fill.id, qty, fill.price, auction), fill)

    def _end_trade(self) -> None:
        trade, self._trade = self._trade, None
        if trade is None or self._unseen_qty <= 0:
            return
        if trade.price is None:
            self._odd("trades with no price were skipped", trade)
            return
        resting = None if not trade.side else "sell" if trade.side == "buy" else "buy"
        self._emit(FeedTrade(trade.time_ns, self._unseen_qty, trade.price, resting), trade)

    def _change_book(self, record: Record) -> None:
        snapshot = bool(record.flags & SNAPSHOT)
        # A snapshot replaces the book, even in older files where no clear comes before it.
        if record.action == "R" or (snapshot and not self._in_snapshot):
            self._emit(FeedClear(record.time_ns), record)
            self._executed.clear()
        self._in_snapshot = snapshot or record.action == "R"
        if record.action == "A":
            self._add(record, record.qty)
        elif record.action == "C":
            self._cancel(record)
        elif record.action == "M":
            self._modify(record)

    def _add(self, record: Record, qty: int) -> None:
        if record.price is None or not record.side or not qty:
            self._odd("orders with no price, side or size were skipped", record)
            return
        snapshot = bool(record.flags & SNAPSHOT)
        event = FeedAdd(record.time_ns, record.id, record.side, qty, record.price, "", snapshot)
        self._emit(event, record)

    def _cancel(self, record: Record) -> None:
        qty = record.qty - self._executed.pop(record.id, 0)
        order = self.book.orders.get(record.id)
        if qty > 0:
            everything = order is not None and qty >= order.qty
            self._emit(FeedCancel(record.time_ns, record.id, 0 if everything else qty), record)
        elif qty < 0 and order is None:
            self._add(record, -qty)
        elif qty < 0 and order is not None:
            id = record.id
            self._emit(FeedReplace(record.time_ns, id, id, order.qty - qty, order.price), record)

    def _modify(self, record: Record) -> None:
        id, price = record.id, record.price
        self._executed.pop(id, 0)
        order = self.book.orders.get(id)
        if order is not None:
            if record.qty and price is not None and record.side in ("", order.side):
                if (record.qty, price) != (order.qty, order.price):
                    self._emit(FeedReplace(record.time_ns, id, id, record.qty, price), record)
                return
            self._emit(FeedCancel(record.time_ns, id), record)
        if record.qty:  # An iceberg's refill, or an order from before the file began.
            self._add(record, record.qty)

    def _emit(self, event: Event, record: Record) -> None:
        event.series = self._series
        event.record = record.number
        set_more(event, not record.flags & SNAPSHOT)
        self.book.apply(event)
        self._events.append(event)

    def _odd(self, message: str, record: Record) -> None:
        self.oddities.append((message, record.number))


def _ends_event(records: list[Record], index: int) -> bool:
    """A trade, its fills and their cancels are one event, though some feeds flag each as last."""
    record = records[index]
    if not record.flags & LAST:
        return False
    if index + 1 == len(records):
        return True
    if record.action == "T":
        return records[index + 1].action != "F"
    return record.action != "F"


def _fills_that_show(records: list[Record]) -> set[int]:
    """Return the numbers of the fills whose order is cancelled or modified afterwards."""
    changed: set[str] = set()
    shown: set[int] = set()
    for record in reversed(records):
        if record.action in ("C", "M"):
            changed.add(record.id)
        elif record.action == "F" and record.id in changed:
            shown.add(record.number)
    return shown
