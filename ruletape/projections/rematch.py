"""Re-matching: one stream's events sent through a rulebook."""

from typing import final

from ruletape.events.streams import Stream
from ruletape.projections.auctions.trading_day import needs_the_day, trading_day
from ruletape.projections.book.journal import standing
from ruletape.projections.flow.adapt import Adapter, adapts
from ruletape.projections.flow.delay import Delay
from ruletape.projections.flow.feed import FeedRematch
from ruletape.projections.flow.sending import Sending
from ruletape.projections.linking.events import LinkedTaker, Unlinked
from ruletape.projections.matching.bulk_cancel import cancel_all
from ruletape.projections.matching.mechanism import Mechanism
from ruletape.projections.matching.policies import Policies
from ruletape.projections.matching.requests import Requests
from ruletape.projections.matching.restrictions import apply_bands, apply_short_sales
from ruletape.projections.matching.signal import Signals
from ruletape.projections.matching.unprotected import Unprotected
from ruletape.projections.matching.venue import NEVER, DayInput, Venue
from ruletape.projections.rules.round_lots import price_in
from ruletape.schemas.base import Event
from ruletape.schemas.records import (
    Bands,
    Cancel,
    CancelAll,
    Cross,
    FeedAdd,
    FeedCancel,
    FeedClear,
    FeedExecute,
    FeedReplace,
    FeedTrade,
    Instrument,
    Order,
    Quote,
    Reduce,
    Replace,
    ShortSales,
    Signal,
    Status,
)


@final
class Rematch:
    """`apply` adds each event's outcomes to `journal.outcomes`. It has no other input or effect."""

    def __init__(
        self,
        stream: Stream,
        policies: Policies,
        day: DayInput,
        measuring: bool = False,
        adapting: bool = True,
    ) -> None:
        """With `measuring`, each book also keeps its market quality.

        Without `adapting`, orders go in as recorded, whatever flow assumptions the rules have.
        """
        self.venue = Venue(stream, policies, day, measuring)
        self.journal = self.venue.journal
        self._mechanisms = mechanisms_for(self.venue)
        self._signals: Signals | None = None
        self._requests = Requests(self.venue, self._mechanisms)
        rulebook, delay = policies.rulebook, None
        rewrites = adapting and adapts(rulebook)
        delays = adapting and rulebook["delay.taker_microseconds"].number > 0
        self._has_day = False
        if rewrites or delays:
            self._add_day()
        adapter = Adapter(self.venue, self._mechanisms.copy())
        if delays:
            delay = Delay(self.venue, self._mechanisms.copy())
            self._mechanisms.append(delay)
        self._sending: Sending | None = None
        if rewrites or delay is not None:
            self._sending = Sending(self.venue, self._requests, adapter, delay)
        self._feed = FeedRematch(self.venue, adapter if rewrites else None, delay)
        self._next_due()

    def foresee(self, events: list[Event]) -> None:
        """Show the events to be applied next, so that each venue event can be taken whole."""
        self._feed.ahead.show(events, self.journal.event + 1)

    def apply(self, event: Event) -> None:
        journal = self.journal
        journal.event += 1
        journal.source = event.source
        journal.record = event.record
        if event.time_ns >= self.venue.due_ns:
            self._fire_timers(event.time_ns)
        journal.time_ns = event.time_ns
        if self.venue.awaits_price:
            self.venue.note_price(price_in(event))
        for mechanism in self._mechanisms:
            mechanism.before(event)
        self._dispatch(event)
        for mechanism in self._mechanisms:
            mechanism.after(event)

    def reach(self, event: Event) -> None:
        """Fire the timers that `apply` would, so that their outcomes can be told from its own."""
        journal = self.journal
        journal.event += 1
        journal.source = event.source
        journal.record = event.record
        self._fire_timers(event.time_ns)
        journal.event -= 1

    def list_resting(self) -> None:
        """Add a row for each open order. More events may still be applied afterwards."""
        for order in self.venue.orders.by_id.values():
            if order.open:
                self.journal.emit(standing(order))

    def unfinished(self) -> list[str]:
        """Name what the stream would cut short if it ended here."""
        return [name for mechanism in self._mechanisms if (name := mechanism.unfinished())]

    def _dispatch(self, event: Event) -> None:
        """Executions, closes and clock ticks are not matched; they only move time."""
        if isinstance(event, FeedAdd):
            self._feed.add(event)
        elif isinstance(event, FeedCancel):
            self._feed.cancel(event)
        elif self._sending is not None and self._sending.send(event):
            return
        elif isinstance(event, Order):
            if not self._has_day and needs_the_day(event):
                self._add_day()
            self._requests.order(event)
        elif isinstance(event, Cancel):
            self._requests.cancel(event)
        elif isinstance(event, Quote):
            matcher = self.venue.matcher(event.series)
            matcher.book.set_away(event.bid, event.ask, event.bid_qty, event.ask_qty)
            matcher.settle()
        elif isinstance(event, FeedExecute):
            self._feed.execute(event)
        elif isinstance(event, FeedReplace):
            self._feed.replace(event)
        elif isinstance(event, FeedTrade):
            self._feed.trade(event)
        elif isinstance(event, Replace):
            if event.restates and not self._has_day and _may_need_the_day(event):
                self._add_day()
            self._requests.replace(event)
        elif isinstance(event, Reduce):
            self._requests.reduce(event)
        elif isinstance(event, Cross):
            self._requests.cross(event)
        elif isinstance(event, FeedClear):
            self._feed.clear(event.series)
        elif isinstance(event, Instrument):
            self.venue.describe(event)
        elif isinstance(event, Status):
            self.venue.set_halted(event.series, event.status == "halted")
            if not self._has_day and self.venue.halted and not self.venue.has_feed:
                self._add_day()
        elif isinstance(event, CancelAll):
            cancel_all(self.venue, event)
        elif isinstance(event, Bands):
            apply_bands(self.venue, event)
        elif isinstance(event, ShortSales):
            apply_short_sales(self.venue, event)
        elif isinstance(event, Signal):
            self._signal(event)
        elif isinstance(event, LinkedTaker):
            self._feed.take(event)
        elif isinstance(event, Unlinked):
            entry = event.entry
            self.journal.finding(event.series, entry.id, event.kind, event.detail, entry.firm)

    def _add_day(self) -> None:
        """A stream with no sessions, auction orders or halts never has the mechanism."""
        self._has_day = True
        self._mechanisms.append(trading_day(self.venue))
        self._next_due()

    def _signal(self, signal: Signal) -> None:
        """A stream with no signal never has the mechanism."""
        if self._signals is None:
            self._signals = Signals(self.venue)
            self._mechanisms.append(self._signals)
        self._signals.start(signal)

    def _fire_timers(self, time_ns: int) -> None:
        """A timer due at T fires before any event stamped T or later."""
        while (mechanism := self._next_due()) is not None and self.venue.due_ns <= time_ns:
            self.journal.time_ns = self.venue.due_ns
            mechanism.fire()

    def _next_due(self) -> Mechanism | None:
        first: Mechanism | None = None
        self.venue.due_ns = NEVER
        for mechanism in self._mechanisms:
            if mechanism.due_ns() < self.venue.due_ns:
                first, self.venue.due_ns = mechanism, mechanism.due_ns()
        return first


def mechanisms_for(venue: Venue) -> list[Mechanism]:
    """Choose a venue's mechanisms from what its rulebook has. The large ones load only then."""
    mechanisms: list[Mechanism] = []
    if venue.rulebook.get("close.imbalance"):
        from ruletape.projections.auctions.close.mechanism import Closing

        mechanisms.append(Closing(venue))
    if venue.rulebook.get("series"):
        from ruletape.projections.options.exchange import OptionsExchange

        mechanisms.append(OptionsExchange(venue))
    if not venue.rulebook["away_quote.protected"].on:
        mechanisms.append(Unprotected(venue))
    return mechanisms


def _may_need_the_day(request: Replace) -> bool:
    return bool(request.sessions) or request.tif == "open" or request.tif == "close"
