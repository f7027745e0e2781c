"""Finds the parts that a price move concerns, without looking at any other.

A part that may need repricing says which price must pass which threshold first. So a quote costs in
proportion to the parts that it reprices, whatever the size of the book.
"""

from __future__ import annotations

from typing import cast, final

from mypy_extensions import mypyc_attr

from ruletape.projections.book.book import Book
from ruletape.projections.book.ladder import NO_PRICE, UNBOUNDED, Ladder, Rung
from ruletape.projections.book.orders import Part, Side


@final
class Threshold(Rung):
    """The watches that wait for one value, as a linked list."""

    def __init__(self, alarm: Alarm, price: int) -> None:
        self.alarm = alarm
        self.price = price
        self.first: Watch | None = None


@final
@mypyc_attr(free_list_len=1)
class Watch:
    """One part's place at one threshold. `also` is that part's next watch."""

    def __init__(self, part: Part, threshold: Threshold) -> None:
        self.part = part
        self.threshold = threshold
        self.also = cast("Watch | None", part.watch)
        self.before: Watch | None = None
        self.after = threshold.first


@final
class Alarm:
    """The parts that wake when one price passes their thresholds in one direction.

    A rise is kept as a fall of the negated price, so the next to wake is always the highest.
    """

    def __init__(self, rising: bool) -> None:
        self._rising = rising
        self._ladder = Ladder()
        self._next = NO_PRICE
        self.is_set = False

    def add(self, part: Part, threshold: int) -> None:
        price = -threshold if self._rising else threshold
        index = self._ladder.index(price)
        rungs = self._ladder.rungs
        if index == len(rungs) or rungs[index].price != price:
            rungs.insert(index, Threshold(self, price))
            self._note_next()
        watch = Watch(part, cast(Threshold, rungs[index]))
        if watch.after is not None:
            watch.after.before = watch
        part.watch = watch.threshold.first = watch

    def rings(self, price: int) -> bool:
        return (-price if self._rising else price) < self._next

    def wake(self, price: int, woken: list[Part]) -> None:
        while self.rings(price):
            watch = cast(Threshold, self._ladder.rungs[-1]).first
            assert watch is not None, "a threshold goes with its last watch"
            woken.append(watch.part)
            forget(watch.part)

    def remove(self, watch: Watch) -> None:
        before, after = watch.before, watch.after
        if after is not None:
            after.before = before
        if before is not None:
            before.after = after
        else:
            watch.threshold.first = after
            if after is None:
                self._ladder.remove(watch.threshold)
                self._note_next()

    def _note_next(self) -> None:
        rungs = self._ladder.rungs
        self.is_set = bool(rungs)
        self._next = rungs[-1].price if rungs else NO_PRICE


def forget(part: Part) -> None:
    """End all of a part's watches."""
    watch = cast("Watch | None", part.watch)
    part.watch = None
    while watch is not None:
        watch.threshold.alarm.remove(watch)
        watch = watch.also


class Gauge:
    """Some other price that parts wait on, such as a peg. It is read only while one does."""

    def __init__(self) -> None:
        self.falls = Alarm(False)
        self.rises = Alarm(True)

    def price(self) -> int:
        raise NotImplementedError


@final
class Watches:
    """One side's alarms for one direction. Each price is signed as for that side."""

    def __init__(self, book: Book, side: Side, rising: bool) -> None:
        self._book = book
        self._side = side
        self.away = Alarm(rising)
        self.contra_shown = Alarm(rising)
        self.contra_working = Alarm(rising)

    def ringing(self) -> bool:
        book, side = self._book, self._side
        return (
            self.away.rings(side.away)
            or (self.contra_shown.is_set and self.contra_shown.rings(book.contra_shown(side)))
            or (self.contra_working.is_set and self.contra_working.rings(book.contra_working(side)))
        )

    def wake(self, woken: list[Part]) -> None:
        """Move the parts whose thresholds have been passed to `woken`, in no particular order."""
        book, side = self._book, self._side
        self.away.wake(side.away, woken)
        if self.contra_shown.is_set:
            self.contra_shown.wake(book.contra_shown(side), woken)
        if self.contra_working.is_set:
            self.contra_working.wake(book.contra_working(side), woken)


@final
class Moves:
    """Both sides' watches for one direction."""

    def __init__(self, book: Book, rising: bool) -> None:
        self.gauges: list[Gauge] = []
        self._rising = rising
        self._bid_side = book.bids
        self._bids = Watches(book, book.bids, rising)
        self._asks = Watches(book, book.asks, rising)

    def of(self, side: Side) -> Watches:
        return self._bids if side is self._bid_side else self._asks

    def ringing(self) -> bool:
        for gauge in self.gauges:
            alarm = gauge.rises if self._rising else gauge.falls
            if alarm.is_set and alarm.rings(gauge.price()):
                return True
        return self._bids.ringing() or self._asks.ringing()

    def wake(self) -> list[Part]:
        """Return the parts to reprice. They go by working time, so that they keep their order."""
        woken: list[Part] = []
        self._bids.wake(woken)
        self._asks.wake(woken)
        for gauge in self.gauges:
            alarm = gauge.rises if self._rising else gauge.falls
            if alarm.is_set:
                alarm.wake(gauge.price(), woken)
        if len(woken) > 1:
            woken.sort(key=turn)
        return woken


def turn(part: Part) -> int:
    """Return where a woken part comes among those to be repriced."""
    order_type = part.order.terms.order_type
    return part.time + (UNBOUNDED if order_type is not None and order_type.moves_last else 0)
