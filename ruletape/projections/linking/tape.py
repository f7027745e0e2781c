"""What a feed shows that could be a member's: orders coming to rest, and executions."""

from bisect import bisect_left
from typing import final

from ruletape.events.log.venue_events import continues, is_feed_record
from ruletape.projections.book.ladder import UNBOUNDED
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
class Showing:
    """An order at one place in a queue. Numbers count the feed's records from 1.

    `root` is the number of the add from which it came, through any replaces.
    """

    def __init__(self, event: FeedAdd | FeedReplace, number: int, sign: int, root: int) -> None:
        self.id = event.id if isinstance(event, FeedAdd) else event.new_id or event.id
        self.series = event.series
        self.time_ns = event.time_ns
        self.price = event.price
        self.qty = event.qty
        self.snapshot = isinstance(event, FeedAdd) and event.snapshot
        self.number = number
        self.sign = sign
        self.root = root
        self.run = 0
        self.open = event.qty
        self.gone_ns = 0
        self.is_kept = False
        self.is_placed = False  # Whether it is known which entry or replace put it there.


@final
class Print:
    """One execution. It has no `showing` if it touched no order that the feed displayed.

    Those of one `run` have no other kind of record between them. Each side has its own count of
    the quantity that no report has accounted for.
    """

    def __init__(
        self, event: FeedExecute | FeedTrade, number: int, showing: Showing | None, run: int
    ) -> None:
        self.series = event.series
        self.time_ns = event.time_ns
        self.qty = self.maker_left = self.taker_left = event.qty
        self.price: int = event.price or (0 if showing is None else showing.price)
        self.auction = event.auction
        self.trade_id = plain_id(event.trade_id)
        self.number = number
        self.showing = showing
        self.run = run


@final
class Burst:
    """A venue event's executions on one side, and the `rest` that its taker may have left.

    `sign` is the taker's side, and `next_price` the best that it did not take, signed for it.
    """

    def __init__(self, first: Print) -> None:
        self.series = first.series
        self.time_ns = first.time_ns
        self.prints: list[Print] = []
        self.sign = 0
        self.rest: Showing | None = None
        self.next_price = -UNBOUNDED
        self.next_qty = 0


@final
class Tape:
    """It keeps only the orders that trade, or that have an id or a price which a member names."""

    def __init__(self, ids: set[str], prices: set[int], times: list[int], window_ns: int) -> None:
        self.by_id: dict[str, list[Showing]] = {}
        self.by_price: dict[int, list[Showing]] = {}  # Signed.
        self.chains: dict[int, list[Showing]] = {}  # By root.
        self.prints: list[Print] = []
        self.prints_of: dict[int, list[Print]] = {}  # By root.
        self.bursts: list[Burst] = []
        self.first_ns = self.last_ns = 0
        self.has_orders = False
        self._ids = ids
        self._prices = prices
        self._times = times
        self._window_ns = window_ns
        self._live: dict[str, Showing] = {}
        self._levels: dict[tuple[str, int], dict[int, int]] = {}
        self._burst: Burst | None = None
        self._previous: Event | None = None
        self._number = 0
        self._run = 0

    def read(self, events: list[Event]) -> None:
        for event in events:
            if is_feed_record(event):
                self._record(event)
            elif isinstance(event, FeedClear):
                for showing in list(self._live.values()):
                    if showing.series == event.series:
                        self._reduce(showing, showing.open, event.time_ns)

    def finish(self) -> None:
        self._end_burst()
        self.prints.sort(key=lambda each: each.time_ns)
        self.bursts.sort(key=lambda each: each.time_ns)
        for showings in self.by_price.values():
            showings.sort(key=lambda each: each.time_ns)

    def _record(self, event: Event) -> None:
        self._number += 1
        self.first_ns = self.first_ns or event.time_ns
        self.last_ns = max(self.last_ns, event.time_ns)
        if self._previous is not None and not continues(self._previous, event):
            self._end_burst()
            self._run += 1
        self._previous = event
        if isinstance(event, FeedTrade):
            self._print(Print(event, self._number, None, self._run))
        elif isinstance(event, FeedExecute):
            showing = self._live.get(event.id)
            self._print(Print(event, self._number, showing, self._run))
            if showing is not None:
                self._reduce(showing, event.qty, event.time_ns)
        else:
            self._change(event)
            self._run += 1

    def _change(self, event: Event) -> None:
        if isinstance(event, FeedAdd):
            if event.id not in self._live:
                sign = 1 if event.side == "buy" else -1
                self._show(Showing(event, self._number, sign, self._number))
        elif isinstance(event, (FeedCancel, FeedReplace)) and event.id in self._live:
            old = self._live[event.id]
            if isinstance(event, FeedCancel):
                self._reduce(old, event.qty or old.open, event.time_ns)
                return
            new = Showing(event, self._number, old.sign, old.root)
            if new.id == old.id and new.price == old.price and new.qty <= old.open:
                self._reduce(old, old.open - new.qty, event.time_ns)
            else:
                self._reduce(old, old.open, event.time_ns)
                if new.id not in self._live:
                    self._show(new)

    def _show(self, showing: Showing) -> None:
        showing.run, self.has_orders = self._run, True
        self._live[showing.id] = showing
        levels = self._levels.setdefault((showing.series, showing.sign), {})
        levels[showing.price] = levels.get(showing.price, 0) + showing.qty
        burst = self._burst
        is_rest = burst is not None and (burst.sign, burst.series) == (showing.sign, showing.series)
        if burst is not None and is_rest:
            burst.rest = showing
            self._end_burst()
        named = plain_id(showing.id) in self._ids or showing.sign * showing.price in self._prices
        if named or is_rest or showing.root in self.chains:
            self._keep(showing)

    def _keep(self, showing: Showing) -> None:
        if not showing.is_kept:
            showing.is_kept = True
            self.by_id.setdefault(plain_id(showing.id), []).append(showing)
            self.by_price.setdefault(showing.sign * showing.price, []).append(showing)
            self.chains.setdefault(showing.root, []).append(showing)

    def _reduce(self, showing: Showing, qty: int, time_ns: int) -> None:
        levels, qty = self._levels[showing.series, showing.sign], min(qty, showing.open)
        showing.open -= qty
        levels[showing.price] = levels.get(showing.price, 0) - qty
        if not levels[showing.price]:
            del levels[showing.price]
        if not showing.open:
            showing.gone_ns = time_ns
            del self._live[showing.id]

    def _print(self, each: Print) -> None:
        self.prints.append(each)
        showing, burst = each.showing, self._burst
        if showing is not None:
            self._keep(showing)
            self.prints_of.setdefault(showing.root, []).append(each)
        if each.auction:
            return
        sign = 0 if showing is None else -showing.sign
        if burst is None or burst.series != each.series or burst.sign * sign < 0:
            self._end_burst()
            burst = self._burst = Burst(each)
        burst.sign = burst.sign or sign
        burst.prints.append(each)

    def _end_burst(self) -> None:
        burst, self._burst = self._burst, None
        if burst is None or not burst.sign:
            return
        self.bursts.append(burst)
        at = bisect_left(self._times, burst.time_ns - self._window_ns)
        if at < len(self._times) and self._times[at] <= burst.time_ns + self._window_ns:
            prices = self._levels[burst.series, -burst.sign]
            burst.next_price = min([burst.sign * price for price in prices] + [UNBOUNDED])
            burst.next_qty = prices.get(abs(burst.next_price), 0)


def plain_id(name: str) -> str:
    """FIX may pad with zeros a number that a binary feed does not."""
    return name.lstrip("0") if name.startswith("0") else name
