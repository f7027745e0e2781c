"""Runs the real projections over a stream, and files what they say under the orders followed."""

from typing import Final, final

from ruletape.projections.book.journal import standing
from ruletape.projections.book.outcomes import Auction, Finding, Imbalance, Outcome, Reject
from ruletape.projections.flow.takers import INFERRED_PREFIX
from ruletape.projections.linking.events import LinkedTaker, Unlinked
from ruletape.projections.rematch import Rematch
from ruletape.replay.explain.finding import CONTRA, Trail, implies_order, named_id, new_id
from ruletape.replay.explain.lives import BookView, Life, Moment, refuses_entry
from ruletape.schemas.base import Event
from ruletape.schemas.records import Cross, FeedAdd, FeedReplace, Order, Replace

MOST_LIVES: Final = 100
_BOOK_LEVELS: Final = 5


@final
class _Version:
    """An id can mean different orders under two versions, if only one refused a duplicate."""

    def __init__(self, index: int, projection: Rematch) -> None:
        self.index = index
        self.projection = projection
        self.orders = projection.venue.orders
        self.lives: dict[str, Life] = {}
        self.open: dict[Life, None] = {}
        self.published: Imbalance | None = None


@final
class Tracer:
    """Say what is wanted through `asked`, `pins` and `book_at`, then `feed` it until `done`."""

    def __init__(self, projections: list[Rematch], trail: Trail, kept: int) -> None:
        self.asked = ""  # The first orders that bear this id go to `lives`; the rest are `untold`.
        self.pins: dict[int, list[str]] = {}  # What these ids mean at these events is `pinned`.
        self.book_at = (0, "")  # This series after this event goes to `books`.
        self.lives: list[Life] = []
        self.untold = 0
        self.pinned: dict[tuple[int, str], Life] = {}
        self.books: list[BookView] = []
        self._versions = [_Version(index, each) for index, each in enumerate(projections)]
        self._followed = trail.followed
        self._last = trail.last
        self._kept = kept
        self._number = 0
        self._taker: LinkedTaker | None = None
        self._arriving: dict[str, Life] = {}
        self._drafts: dict[tuple[Life, int], Moment] = {}

    def feed(self, events: list[Event]) -> None:
        for version in self._versions:
            version.projection.foresee(events)
        for event in events:
            self._number += 1
            self._fire_timers(event)
            self._apply(event)
            if self._number in self.pins or self._number == self.book_at[0]:
                self._look()
            if self._arriving:
                self._arriving.clear()

    def done(self) -> bool:
        """Whether no later event can add to what was asked."""
        needed = max([self._last, self.book_at[0], *self.pins])
        return self._number >= needed and not any(version.open for version in self._versions)

    def finish(self) -> None:
        for version in self._versions:
            for life in version.open:
                ending = life.endings[version.index]
                order = version.orders.live(ending.order_id)
                ending.open = True
                ending.resting = None if order is None else standing(order)

    def _fire_timers(self, event: Event) -> None:
        for version in self._versions:
            if event.time_ns >= version.projection.venue.due_ns:
                version.projection.journal.tracing = bool(version.open)
                version.projection.reach(event)
                self._collect(version, event, True)
        if self._drafts:
            self._commit("")

    def _apply(self, event: Event) -> None:
        order_id = named_id(event)
        if order_id:
            self._recognise(event, order_id)
        own = bool(self._drafts)
        for version in self._versions:
            journal = version.projection.journal
            journal.tracing = own or bool(version.open)
            version.projection.apply(event)
            if journal.outcomes:
                self._collect(version, event, False)
        if self._drafts:
            self._commit(new_id(event))

    # Which order an event is about

    def _recognise(self, event: Event, order_id: str) -> None:
        followed = self._followed
        if order_id in followed:
            if self._is_entry(event):
                self._arrive(event, order_id)
            else:
                self._request(event, order_id)
        elif new_id(event) in followed:
            self._hand_over(new_id(event), None)
        if isinstance(event, Cross) and order_id + CONTRA in followed:
            self._arrive(event, order_id + CONTRA)
        elif implies_order(event) and INFERRED_PREFIX + str(self._number) in followed:
            self._arrive(event, INFERRED_PREFIX + str(self._number))

    def _is_entry(self, event: Event) -> bool:
        """A linked order has arrived already when the feed adds what it left."""
        if isinstance(event, LinkedTaker):
            earlier, self._taker = self._taker, event
            return event.is_new or earlier is None or earlier.entry.id != event.entry.id
        if isinstance(event, FeedAdd):
            return self._taker is None or self._taker.rest is not event
        return isinstance(event, (Order, Cross, Unlinked))

    def _arrive(self, event: Event, order_id: str) -> None:
        life = self._arriving[order_id] = self._new_life(order_id, event)
        self._hand_over(order_id, life)
        for version in self._versions:
            self._note_market(version, life, event)

    def _request(self, event: Event, order_id: str) -> None:
        successor = new_id(event)
        unknown: Life | None = None
        for version in self._versions:
            life = version.lives.get(order_id)
            if life is None:
                life = unknown = unknown or self._new_life(order_id, None)
                version.lives[order_id] = life
            self._draft(life, event, event.time_ns, False).own = True
            if isinstance(event, (Replace, FeedReplace)):
                self._note_market(version, life, event)
            if successor and version.orders.live(successor) is None:
                self._followed.add(successor)
                version.lives[successor] = life
                self._name(life, successor)

    def _hand_over(self, order_id: str, life: Life | None) -> None:
        """An id passes to another order only where the one that has it is no longer open."""
        for version in self._versions:
            if version.orders.live(order_id) is None:
                version.lives.pop(order_id, None)
                if life is not None:
                    version.lives[order_id] = life

    def _new_life(self, order_id: str, entry: Event | None) -> Life:
        life = Life(order_id, entry, len(self._versions), self._kept)
        self._name(life, order_id)
        return life

    def _name(self, life: Life, order_id: str) -> None:
        life.ids[order_id] = None
        if order_id == self.asked and not life.asked:
            life.asked = True
            if len(self.lives) < MOST_LIVES:
                self.lives.append(life)
            else:
                self.untold += 1

    def _note_market(self, version: _Version, life: Life, event: Event) -> None:
        moment, entry = self._draft(life, event, event.time_ns, False), life.entry or event
        moment.own = True
        happened, venue = moment.versions[version.index], version.projection.venue
        legs = [leg.series for leg in entry.legs] if isinstance(entry, (Order, Cross)) else []
        happened.met = [BookView(venue, series, 1) for series in legs or [entry.series]]
        if isinstance(entry, Order) and (entry.tif == "close" or entry.discretion is not None):
            happened.for_the_close = venue.rulebook.get("auction.price") is None
            happened.published = version.published

    # What the engine made of it

    def _collect(self, version: _Version, event: Event, timer: bool) -> None:
        outcomes = version.projection.journal.outcomes
        auction: Auction | None = None
        for outcome in outcomes:
            if isinstance(outcome, Auction):
                auction = outcome
            elif isinstance(outcome, Imbalance) and outcome.kind != "running":
                version.published = outcome
            elif self._arriving or outcome.order_id in version.lives:
                for life in self._concerned(version, outcome):
                    moment = self._draft(life, event, outcome.time_ns, timer)
                    happened = moment.versions[version.index]
                    happened.outcomes.append(outcome)
                    if auction is not None and auction.time_ns == outcome.time_ns:
                        happened.auction = auction
                    life.endings[version.index].note(outcome)
        outcomes.clear()

    def _concerned(self, version: _Version, outcome: Outcome) -> list[Life]:
        """A refused duplicate is not the order that has the id; a refused cross is both sides."""
        if isinstance(outcome, Reject) and outcome.request == "cross" and self._arriving:
            return list(self._arriving.values())
        life = version.lives.get(outcome.order_id)
        if refuses_entry(outcome) or isinstance(outcome, Finding):
            life = self._arriving.get(outcome.order_id, life)
        return [] if life is None else [life]

    def _draft(self, life: Life, event: Event, time_ns: int, timer: bool) -> Moment:
        moment = self._drafts.get((life, time_ns))
        if moment is None:
            moment = Moment(event, self._number, time_ns, timer, len(self._versions))
            self._drafts[life, time_ns] = moment
        return moment

    def _commit(self, successor: str) -> None:
        pinned = self.pins.get(self._number, [])
        for key in sorted(self._drafts, key=lambda key: key[1]):
            life = key[0]
            life.add(self._drafts[key], any(order_id in life.ids for order_id in pinned))
            for version in self._versions:
                if _still_open(version, life, successor):
                    version.open[life] = None
                else:
                    version.open.pop(life, None)
        self._drafts.clear()

    def _look(self) -> None:
        for order_id in self.pins.get(self._number, []):
            life = self._arriving.get(order_id)
            for version in self._versions:
                life = life or version.lives.get(order_id)
            if life is not None:
                self.pinned[self._number, order_id] = life
        if self._number == self.book_at[0]:
            venues = [version.projection.venue for version in self._versions]
            self.books = [BookView(venue, self.book_at[1], _BOOK_LEVELS) for venue in venues]


def _still_open(version: _Version, life: Life, successor: str) -> bool:
    ending = life.endings[version.index]
    if ending.delayed:
        return True
    for order_id in [successor, ending.order_id]:
        if version.lives.get(order_id) is life and version.orders.live(order_id) is not None:
            ending.order_id = order_id
            return True
    # A cross in its auction is open without being among the venue's orders.
    return isinstance(life.entry, Cross) and ending.last is None
