"""Finds the strategies that a move in a leg may let trade, without looking at any other.

Each time a leg's book settles, every strategy with that leg is due a turn, in the order in which
they came to hold orders. A strategy that is too far from its legs' prices to trade sleeps through
its turns, until one leg has moved by its share of the distance.
"""

from heapq import heappop, heappush
from typing import final

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.book.watches import Alarm, forget
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.resting import Listener
from ruletape.projections.options.complex_book import ComplexBook
from ruletape.projections.options.strategy import leg_side


@final
class _Leg(Listener):
    """Its alarms ring when the price that a buyer, or a seller, would meet has improved."""

    def __init__(self, moves: "LegMoves", matcher: Matcher) -> None:
        self._moves = moves
        self.book = matcher.book
        self.strategies = 0
        self.awake: dict[_Follower, None] = {}
        self.buyers = Alarm(False)
        self.sellers = Alarm(False)

    def settled(self) -> None:
        if self.strategies:
            woken: list[Part] = []
            self.buyers.wake(self.book.contra_working(self.book.bids), woken)
            self.sellers.wake(self.book.contra_working(self.book.asks), woken)
            self._moves.settled(self, woken)


@final
class _Follower:
    """A strategy, for as long as it holds an order. `token` stands for it in the legs' alarms."""

    def __init__(self, book: ComplexBook, legs: list[_Leg], order: LiveOrder, since: int) -> None:
        self.book = book
        self.legs = legs
        self.since = since
        self.token = Part(order, 0, False, 0)


@final
class _Round:
    """The turns that one series of calls has made due. A turn is (its call, `_Follower.since`)."""

    def __init__(self) -> None:
        self.legs: dict[_Leg, int] = {}  # Each with its first call.
        self.books: dict[ComplexBook, tuple[int, int]] = {}  # Those called for themselves.
        self._waiting: list[tuple[int, int]] = []
        self._whose: dict[tuple[int, int], ComplexBook] = {}
        self._now = (0, 0)

    def turn_of(self, follower: _Follower) -> tuple[int, int]:
        """Return its first turn, whose call is `UNBOUNDED` if it has none."""
        first = self.books.get(follower.book, (UNBOUNDED, 0))
        for leg in follower.legs:
            call = self.legs.get(leg, 0)
            if follower.since < call < first[0]:
                first = call, follower.since
        return first

    def queue(self, follower: _Follower) -> None:
        turn = self.turn_of(follower)
        if turn[0] != UNBOUNDED and turn > self._now and turn not in self._whose:
            self._whose[turn] = follower.book
            heappush(self._waiting, turn)

    def next(self) -> ComplexBook | None:
        if not self._waiting:
            return None
        self._now = heappop(self._waiting)
        return self._whose[self._now]


@final
class LegMoves:
    def __init__(self) -> None:
        self._legs: dict[str, _Leg] = {}
        self._followers: dict[ComplexBook, _Follower] = {}
        self._by_token: dict[Part, _Follower] = {}
        self._calls = 0
        self._coming = _Round()
        self._running: _Round | None = None

    def any_due(self) -> bool:
        return bool(self._coming.legs) or bool(self._coming.books)

    def rested(self, book: ComplexBook, order: LiveOrder) -> None:
        """An order has come to rest in a strategy, which is then due a turn."""
        self._calls += 1
        follower = self._followers.get(book)
        if follower is None:
            legs = [self._leg(matcher) for matcher in book.legs]
            follower = self._followers[book] = _Follower(book, legs, order, self._calls)
            self._by_token[follower.token] = follower
            for leg in legs:
                leg.strategies += 1
        self._wake(follower)
        if book not in self._coming.books:
            self._coming.books[book] = self._calls, follower.since

    def emptied(self, book: ComplexBook) -> None:
        """A strategy's last order has gone. It keeps a turn that is due, should another come."""
        follower = self._followers.pop(book)
        turn = self._coming.turn_of(follower)
        if turn[0] != UNBOUNDED:
            self._coming.books[book] = turn
        del self._by_token[follower.token]
        forget(follower.token)
        for leg in follower.legs:
            leg.strategies -= 1
            leg.awake.pop(follower, None)

    def settled(self, leg: _Leg, woken: list[Part]) -> None:
        self._calls += 1
        if leg not in self._coming.legs:
            self._coming.legs[leg] = self._calls
        for token in woken:
            self._wake(self._by_token[token])

    def next(self) -> ComplexBook | None:
        """Return the next strategy that is awake for its turn."""
        while True:
            book = None if self._running is None else self._running.next()
            if book is not None:
                return book
            self._running = None
            if not self.any_due():
                return None
            self._start_round()

    def sleep(self, book: ComplexBook) -> None:
        """Let a strategy sleep, none of whose orders reaches its legs' prices or each other."""
        follower = self._followers[book]
        for leg in follower.legs:
            leg.awake.pop(follower, None)
        forget(follower.token)
        for sign in (1, -1):
            level = book.side(sign).best()
            if level is not None:
                _set_alarms(follower, sign, level.price)

    def _start_round(self) -> None:
        running = self._running = self._coming
        self._coming = _Round()
        for book in running.books:
            if book in self._followers:
                running.queue(self._followers[book])
        for leg in running.legs:
            for follower in leg.awake:
                running.queue(follower)

    def _wake(self, follower: _Follower) -> None:
        for leg in follower.legs:
            leg.awake[follower] = None
        if self._running is not None:
            self._running.queue(follower)

    def _leg(self, matcher: Matcher) -> _Leg:
        leg = self._legs.get(matcher.series)
        if leg is None:
            leg = matcher.listener = self._legs[matcher.series] = _Leg(self, matcher)
        return leg


def _set_alarms(follower: _Follower, sign: int, limit: int) -> None:
    """The net cannot reach the limit while a leg has no price, or until some leg's alarm rings."""
    book = follower.book
    net = book.legs_price(sign)
    for index, leg in enumerate(follower.legs):
        ratio = book.ratios[index]
        side = leg.book.side(leg_side(sign, ratio))
        alarm = leg.buyers if side.sign > 0 else leg.sellers
        price = leg.book.contra_working(side)
        if price == UNBOUNDED:
            alarm.add(follower.token, UNBOUNDED)
            return
        if net != UNBOUNDED:
            share = (net - limit - 1) // (len(follower.legs) * abs(ratio))
            alarm.add(follower.token, price - share)
