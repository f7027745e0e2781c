"""What tracing keeps of an order: the engine's own outcomes, moment by moment."""

from collections import deque
from typing import final

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.orders import Side
from ruletape.projections.book.outcomes import (
    Altered,
    Auction,
    Cancelled,
    Fill,
    Finding,
    Imbalance,
    Outcome,
    Reject,
    Resting,
    Step,
)
from ruletape.projections.matching.venue import Venue
from ruletape.replay.compare.changes import describe
from ruletape.schemas.base import Event


@final
class BookView:
    """One series' displayed levels, the best prices that work unseen, and the away quote."""

    def __init__(self, venue: Venue, series: str, levels: int) -> None:
        self.series = series
        self.halted = venue.halted
        self.bids: list[tuple[int, int]] = []
        self.asks: list[tuple[int, int]] = []
        self.hidden_bid: int | None = None
        self.hidden_ask: int | None = None
        self.away_bid: int | None = None
        self.away_ask: int | None = None
        matcher = venue.matchers.get(series)  # Looking must not open a book.
        if matcher is not None:
            bids, asks = matcher.book.bids, matcher.book.asks
            self.halted = matcher.market.halted
            self.bids, self.asks = bids.shown(levels), asks.shown(levels)
            self.hidden_bid, self.hidden_ask = _ahead_of_display(bids), _ahead_of_display(asks)
            self.away_bid, self.away_ask = _away(asks), _away(bids)


def _ahead_of_display(side: Side) -> int | None:
    best = side.best()
    return None if best is None or best is side.best_shown() else side.signed(best.price)


def _away(side: Side) -> int | None:
    return None if side.away == UNBOUNDED else side.signed(side.away)


@final
class Happened:
    """One moment under one rule version."""

    def __init__(self) -> None:
        self.met: list[BookView] = []
        self.for_the_close = False
        self.published: Imbalance | None = None
        self.auction: Auction | None = None
        self.outcomes: list[Outcome] = []

    def facts(self) -> list[object]:
        """Return what must be equal for two versions to have treated the order alike."""
        altered: list[object] = [o.now for o in self.outcomes if isinstance(o, Altered)]
        return altered + [
            (o.kind, o.qty, o.working_price, o.display_price)
            if isinstance(o, Step)
            else describe(o)
            for o in self.outcomes
            if not isinstance(o, Finding)
        ]


@final
class Moment:
    """An event, or a timer that fired before it. `own` events name the order itself."""

    def __init__(self, event: Event, number: int, time_ns: int, timer: bool, versions: int) -> None:
        self.event = event
        self.number = number
        self.time_ns = time_ns
        self.timer = timer
        self.own = False
        self.position = 0  # Among all of its life's moments, kept or not.
        self.versions = [Happened() for _ in range(versions)]


@final
class Ending:
    """Where an order stands under one rule version. `last` is what last took from it."""

    def __init__(self, order_id: str) -> None:
        self.order_id = order_id
        self.filled = 0
        self.fees = 0
        self.unpriced = 0
        self.last: Outcome | None = None
        self.resting: Resting | None = None
        self.open = False
        self.delayed = False

    def note(self, outcome: Outcome) -> None:
        self.delayed = isinstance(outcome, Altered) and outcome.rule.key.startswith("delay.")
        if isinstance(outcome, Fill):
            self.filled += outcome.qty
            self.fees += outcome.fee or 0
            self.unpriced += outcome.qty if outcome.fee is None else 0
        if (
            isinstance(outcome, (Fill, Cancelled))
            or refuses_entry(outcome)
            or (isinstance(outcome, Step) and outcome.kind == "cancel")
        ):
            self.last = outcome


def refuses_entry(outcome: Outcome) -> bool:
    return isinstance(outcome, Reject) and outcome.request in ("order", "cross")


@final
class Life:
    """One order under all its ids. It has no `entry` if the stream names it but never enters it.

    Of a long life it keeps `kept` moments at each end, where the versions part, and those pinned.
    """

    def __init__(self, order_id: str, entry: Event | None, versions: int, kept: int) -> None:
        self.order_id = order_id
        self.ids = {order_id: None}
        self.entry = entry
        self.endings = [Ending(order_id) for _ in range(versions)]
        self.parting: Moment | None = None
        self.asked = False
        self._kept = kept
        self._count = 0
        self._certain: list[Moment] = []
        self._latest: deque[Moment] = deque(maxlen=kept)

    def add(self, moment: Moment, pinned: bool) -> None:
        self._count += 1
        moment.position = self._count
        versions = moment.versions
        together = self.parting is None and len(versions) > 1
        if together and versions[0].facts() != versions[1].facts():
            self.parting = moment
        if pinned or moment is self.parting or self._count <= self._kept:
            self._certain.append(moment)
        else:
            self._latest.append(moment)

    def moments(self) -> list[Moment]:
        return sorted([*self._certain, *self._latest], key=lambda moment: moment.position)
