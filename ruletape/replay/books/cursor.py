"""Steps books through a stream: one series', as recorded or under rules, or all as recorded."""

from typing import final

from ruletape.events.log.sink import is_feed
from ruletape.events.log.venue_events import says_more
from ruletape.projections.book.rebuild import Rebuild
from ruletape.projections.book.survivors import Survivors
from ruletape.projections.rematch import Rematch
from ruletape.schemas.base import Event
from ruletape.schemas.records import Clock, FeedAdd, FeedCancel


@final
class BookCursor:
    def __init__(self, series: str, rematch: Rematch | None) -> None:
        self._series = series
        self._rematch = rematch
        self._rebuild = Rebuild(series)
        self.book = self._rebuild.book if rematch is None else rematch.venue.matcher(series).book
        self.time_ns = 0
        self.in_snapshot = False
        self.has_series = False
        self.some_series = ""

    def foresee(self, events: list[Event]) -> None:
        if self._rematch is not None:
            self._rematch.foresee(events)

    def apply(self, event: Event) -> bool:
        """Return whether the event is worth a line.

        It must concern the book and be no snapshot. Nor is a book that is locked only partway
        through a venue event one that anybody met.
        """
        self._note(event)
        self.time_ns = event.time_ns
        if self._rematch is None:
            self._rebuild.apply(event)
        else:
            self._rematch.apply(event)
            self._rematch.journal.outcomes.clear()
        if event.series and event.series != self._series:
            return False
        self.in_snapshot = isinstance(event, (FeedAdd, FeedCancel)) and event.snapshot
        return not self.in_snapshot and not (says_more(event) and self._is_locked())

    def _is_locked(self) -> bool:
        bid = self.book.bids.best_shown()
        return bid is not None and bid.price >= self.book.contra_shown(self.book.bids)

    def apply_until(self, events: list[Event], time_ns: int) -> None:
        """Apply those stamped at or before this time, even where stamps step back."""
        self.foresee([event for event in events if event.time_ns <= time_ns])
        for event in events:
            if event.time_ns <= time_ns:
                self.apply(event)
            else:
                self._note(event)

    def reach(self, time_ns: int) -> None:
        """Fire the timers due by this time."""
        self.apply(Clock(time_ns))

    def release(self) -> None:
        self._rebuild.release()

    def unapplied(self) -> int:
        return self._rebuild.unknown_ids + self._rebuild.duplicate_ids

    def _note(self, event: Event) -> None:
        if event.series:
            self.some_series = event.series
            self.has_series = self.has_series or event.series == self._series


@final
class SeriesOrders:
    """The orders left in every series of a stream. The root's are under the empty name."""

    def __init__(self) -> None:
        self.by_series: dict[str, Survivors] = {}

    def apply_until(self, events: list[Event], time_ns: int) -> None:
        """Apply those stamped at or before this time, even where stamps step back."""
        orders: Survivors | None = None
        for event in events:
            if orders is None or orders.series != event.series:
                if not is_feed(event):
                    continue
                orders = self.by_series.get(event.series)
                if orders is None:
                    orders = self.by_series[event.series] = Survivors(event.series)
            if event.time_ns <= time_ns:
                orders.apply(event)
