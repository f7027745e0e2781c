"""Measures both versions' markets over the same time, five minutes at a time.

A spread is weighed only while both versions quote both sides. Otherwise a version that loses its
quote when the market is widest would seem the tighter for it.
"""

from typing import Final, final

from ruletape.projections.book.activity import Activity
from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.outcomes import Fill
from ruletape.projections.book.quality import UNQUOTED, Quality, Touch
from ruletape.projections.matching.venue import Venue
from ruletape.replay.results.tables import PERIOD_NS

_NO_TOUCHES: Final[list[Touch]] = []


@final
class Period:
    """One version's exact sums. A sum named for a measure is that measure times nanoseconds."""

    def __init__(self) -> None:
        self.quoted_ns = 0  # Both versions displayed a bid and an offer.
        self.spread_ns = 0
        self.depth_ns = 0
        self.round_lot_ns = 0  # Both displayed a round lot on each side.
        self.round_lot_spread_ns = 0
        self.two_sided_ns = 0  # This version displayed both, whatever the other did.
        self.round_lots_shown_ns = 0  # Likewise, a round lot on each side.
        self.measured_qty = 0  # Traded while the NBBO had a middle.
        self.effective = 0  # Twice what arriving orders paid beyond that middle, times quantity.
        self.filled = 0  # Each side of a trade.

    def weigh(self, own: Touch, other: Touch, elapsed: int) -> None:
        self.two_sided_ns += elapsed
        if own.round_lot_spread != NO_PRICE:
            self.round_lots_shown_ns += elapsed
        if other.depth:
            self.quoted_ns += elapsed
            self.spread_ns += own.spread * elapsed
            self.depth_ns += own.depth * elapsed
            if own.round_lot_spread != NO_PRICE and other.round_lot_spread != NO_PRICE:
                self.round_lot_ns += elapsed
                self.round_lot_spread_ns += own.round_lot_spread * elapsed


@final
class Measured:
    """One version's periods, by their starts, and its fills of the whole day by role."""

    def __init__(self, venue: Venue, start_ns: int, end_ns: int) -> None:
        self.venue = venue
        self.periods: dict[int, Period] = {}
        self.roles = Activity("", "")
        self._latest = Period()
        self._latest_ns = -PERIOD_NS  # Its start.
        self._multiplier = venue.rulebook["multiplier"].number
        self._start_ns = start_ns
        self._end_ns = end_ns

    def period(self, time_ns: int) -> Period:
        if 0 <= time_ns - self._latest_ns < PERIOD_NS:
            return self._latest
        start_ns = time_ns - (time_ns - self._start_ns) % PERIOD_NS
        period = self.periods.get(start_ns)
        if period is None:
            period = self.periods[start_ns] = Period()
        self._latest, self._latest_ns = period, start_ns
        return period

    def count(self, fill: Fill) -> None:
        notional = fill.qty * fill.price * (self._multiplier if fill.series else 1)
        self.roles.count_fill(fill.role, fill.qty, notional, fill.fee)
        # A closing auction is held at the very instant at which the hours end.
        at_close = fill.time_ns == self._end_ns and fill.role == "auction"
        time_ns = fill.time_ns - 1 if at_close else fill.time_ns
        if self._start_ns <= time_ns < self._end_ns:
            self.period(time_ns).filled += fill.qty

    def quality(self, series: str) -> Quality | None:
        matcher = self.venue.matchers.get(series)
        return None if matcher is None else matcher.quality

    def take_trades(self, quality: Quality) -> None:
        for time_ns, qty, effective in quality.trades:
            if self._start_ns <= time_ns < self._end_ns:
                period = self.period(time_ns)
                period.measured_qty += qty
                period.effective += effective * qty
        quality.trades.clear()


@final
class _Books:
    """How one series has stood in each version since some time."""

    def __init__(self, since_ns: int) -> None:
        self.since_ns = since_ns
        self.old = UNQUOTED
        self.new = UNQUOTED


@final
class Measures:
    """Give the same venue twice where both versions have the same rules."""

    def __init__(self, old: Venue, new: Venue, start_ns: int, end_ns: int) -> None:
        self.old = Measured(old, start_ns, end_ns)
        self.new = self.old if new is old else Measured(new, start_ns, end_ns)
        self._start_ns = start_ns
        self._end_ns = end_ns
        self._books: dict[str, _Books] = {}

    def catch_up(self) -> None:
        """Weigh what the books have noted. Both versions must have had the same events."""
        for series in dict.fromkeys([*self.old.venue.matchers, *self.new.venue.matchers]):
            old, new = self.old.quality(series), self.new.quality(series)
            before = _NO_TOUCHES if old is None else old.touches
            after = _NO_TOUCHES if new is None else new.touches
            if before or after:
                self._merge(series, before, after)
                before.clear()
                after.clear()
            if old is not None:
                self.old.take_trades(old)
            if new is not None:
                self.new.take_trades(new)

    def finish(self, last_ns: int) -> None:
        """Nothing is known of a book after its stream's last event."""
        self.catch_up()
        for books in self._books.values():
            self._weigh(books, last_ns)

    def _merge(self, series: str, old: list[Touch], new: list[Touch]) -> None:
        books = self._books.get(series)
        if books is None:
            books = self._books[series] = _Books(self._start_ns)
        taken = 0
        for touch in old:
            while taken < len(new) and new[taken].time_ns < touch.time_ns:
                self._weigh(books, new[taken].time_ns)
                books.new = new[taken]
                taken += 1
            self._weigh(books, touch.time_ns)
            books.old = touch
        for touch in new[taken:]:
            self._weigh(books, touch.time_ns)
            books.new = touch

    def _weigh(self, books: _Books, until_ns: int) -> None:
        since_ns, until_ns = books.since_ns, min(until_ns, self._end_ns)
        if until_ns <= since_ns:
            return
        books.since_ns = until_ns
        old, new = books.old, books.new
        while since_ns < until_ns and (old.depth or new.depth):
            left_of_period = PERIOD_NS - (since_ns - self._start_ns) % PERIOD_NS
            elapsed = min(until_ns - since_ns, left_of_period)
            if old.depth:
                self.old.period(since_ns).weigh(old, new, elapsed)
            if new.depth and self.new is not self.old:
                self.new.period(since_ns).weigh(new, old, elapsed)
            since_ns += elapsed
