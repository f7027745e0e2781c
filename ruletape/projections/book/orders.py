"""Open orders, and the queues in which their parts rest. They point at one another.

Prices on the book are signed: a buy's as they are, a sell's negated. Higher is then more
aggressive on both sides, so every rule is written once, for a buy, and its mirror is exact.
"""

from __future__ import annotations

from typing import cast, final

from mypy_extensions import mypyc_attr

from ruletape.projections.book.activity import Activity
from ruletape.projections.book.ladder import NO_PRICE, UNBOUNDED, Ladder, Rung
from ruletape.projections.book.terms import Refusal, Terms
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.records import Order


@final
@mypyc_attr(free_list_len=1)
class LiveOrder:
    """An accepted order. `open` is the sum of its parts once it rests on the continuous book."""

    def __init__(
        self,
        id: str,
        side_name: str,
        side: Side,
        limit: int,
        qty: int,
        terms: Terms,
        activity: Activity,
        home: Home,
    ) -> None:
        self.id = id
        self.side_name = side_name
        self.side = side
        self.limit = limit  # Signed, as on the book.
        self.bound = limit  # Its limit, or the ceiling that holds it short of that.
        self.bound_by: Rule | None = None
        self.open = qty
        self.terms = terms
        self.activity = activity
        self.home = home
        self.child: Part | None = None  # What shows: all of a plain order.
        self.later_child: Part | None = None
        self.reserve: Part | None = None  # What does not show: all of a hidden order.
        self.feed_qty = 0  # What the feed says is open, which re-matching may not agree with.
        self.feed_limit = NO_PRICE  # Its limit as the feed shows it, before any flow assumption.
        self.recorded_at: object = None  # Which only `leftovers` looks into.
        self.by_reference = False  # Whether its id, as a number, says when it was entered.
        self.moves = 0  # Times its display price has advanced, where rules limit that.
        self.arriving = True
        self.listed = False

    def on_feed(self) -> bool:
        return self.feed_limit != NO_PRICE

    def price(self) -> int | None:
        """Return its true limit price, if it has one."""
        return None if self.limit == UNBOUNDED else self.side.signed(self.limit)

    def away(self) -> int:
        """Return the away quote that binds it. An ISO's sender has swept that, on arrival only."""
        return UNBOUNDED if self.arriving and self.terms.iso else self.side.away

    def shown_qty(self) -> int:
        child, later = self.child, self.later_child
        return (0 if child is None else child.qty) + (0 if later is None else later.qty)

    def best_part(self) -> Part | None:
        """Return its best-ranked shown part, else its hidden part."""
        child, later = self.child, self.later_child
        if child is None or later is None:
            return child or later or self.reserve
        first = (child.working, child.displayed, -child.time)
        return child if first > (later.working, later.displayed, -later.time) else later

    def latest_child(self) -> Part | None:
        child, later = self.child, self.later_child
        if child is None or later is None:
            return child or later
        return later if later.time > child.time else child


@final
@mypyc_attr(free_list_len=1)
class Part:
    """A quantity with one place in a queue: a whole order, a reserve, or a reserve's child."""

    def __init__(self, order: LiveOrder, qty: int, shows: bool, time: int) -> None:
        self.order = order
        self.qty = qty
        self.shows = shows
        self._time = time
        self._working = NO_PRICE
        self._display = NO_PRICE
        self.group: Group | None = None  # If it has one, that holds its prices and its level.
        self.level: Level | None = None
        self.display_level: Level | None = None
        self.ahead: Part | None = None
        self.behind: Part | None = None
        self.watch: object = None  # Its first watch, which only `watches` looks into.

    @property
    def displayed(self) -> bool:
        """Whether it ranks as displayed: working at a price that it does not show is not."""
        return self._display == self._working

    @property
    def time(self) -> int:
        """Its working time, as a sequence number."""
        return self._time if self.group is None else self._time + self.group.time

    @time.setter
    def time(self, time: int) -> None:
        self._time = time if self.group is None else time - self.group.time

    @property
    def working(self) -> int:
        return self._working if self.group is None else self.group.working

    @working.setter
    def working(self, price: int) -> None:
        self._working = price

    @property
    def display(self) -> int:
        return self._display if self.group is None or not self.shows else self.group.working

    @display.setter
    def display(self, price: int) -> None:
        self._display = price

    def join(self, group: Group) -> None:
        if self.level is not None:
            self.level.index = None
        self._time -= group.time
        self._working = 0  # With the next line, only so that `displayed` holds at any price.
        self._display = 0 if self.shows else NO_PRICE
        self.level = self.display_level = None
        self.group = group

    def leave(self, group: Group) -> None:
        self._time, self._working, self._display = self.time, self.working, self.display
        self.level = group.level
        self.display_level = group.level if self.shows else None
        self.group = None


class Group:
    """Parts that are next to each other in a queue, and share their prices. See `peg_group`."""

    def __init__(self, first: Part) -> None:
        self.parts: list[Part] = []
        self.qty = 0
        self.shows = first.shows
        self.working = first.working
        self.level = first.level
        self.time = 0  # What its parts' working times are counted from.

    def release(self, part: Part) -> None:
        """Let a part stand alone, where it is."""
        raise NotImplementedError


class QueueIndex:
    """Follows a level's parts as they come and go. A level drops it on any other change."""

    def add(self, part: Part) -> None:
        raise NotImplementedError

    def discard(self, part: Part) -> None:
        raise NotImplementedError


@final
@mypyc_attr(free_list_len=1)
class Level(Rung):
    """One price. Its queue holds the displayed parts and then the others, each by working time."""

    def __init__(self, price: int) -> None:
        self.price = price
        self.working_qty = 0
        self.shown_qty = 0  # Includes parts that show here and work at a better price.
        self.head: Part | None = None
        self.tail: Part | None = None
        self.last_displayed: Part | None = None
        self.index: QueueIndex | None = None

    def link(self, part: Part) -> None:
        displayed = part.displayed
        ahead = self.last_displayed if displayed else self.tail
        while ahead is not None and ahead.time > part.time and ahead.displayed == displayed:
            ahead = ahead.ahead
        if displayed and ahead is self.last_displayed:
            self.last_displayed = part
        behind = self.head if ahead is None else ahead.behind
        part.ahead = ahead
        part.behind = behind
        self._join(ahead, part)
        self._join(part, behind)
        if self.index is not None:
            self.index.add(part)

    def unlink(self, part: Part) -> None:
        if self.index is not None:
            self.index.discard(part)
        if part is self.last_displayed:
            self.last_displayed = part.ahead
        self._join(part.ahead, part.behind)
        part.ahead = None
        part.behind = None

    def link_last(self, group: Group) -> None:
        """Put a group at the back of its display class."""
        self.index = None
        ahead = self.last_displayed if group.shows else self.tail
        self._join(group.parts[-1], self.head if ahead is None else ahead.behind)
        self._join(ahead, group.parts[0])
        if group.shows:
            self.last_displayed = group.parts[-1]

    def unlink_all(self, group: Group) -> None:
        first, last = group.parts[0], group.parts[-1]
        if last is self.last_displayed:
            self.last_displayed = first.ahead
        self._join(first.ahead, last.behind)
        first.ahead = None
        last.behind = None

    def _join(self, ahead: Part | None, behind: Part | None) -> None:
        if ahead is None:
            self.head = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.tail = ahead
        else:
            behind.ahead = ahead

    def parts(self) -> list[Part]:
        """Return the queue, best ranked first."""
        queue = []
        part = self.head
        while part is not None:
            queue.append(part)
            part = part.behind
        return queue


@final
class Side:
    """The bids or the offers of one series."""

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.away = UNBOUNDED  # The away quote that this side must not trade through.
        self.protected = True  # Whether an away quote binds at all.
        self.away_qty = 0  # What is left of its size, if the quote gave one.
        self.quoted = UNBOUNDED  # That quote as part of the NBBO, whether or not it binds.
        self.last_quoted = UNBOUNDED  # The same, even once routed orders have filled it.
        self.band = UNBOUNDED  # The price band that it must not pass.
        self.unstable = UNBOUNDED  # Its own best price, while a signal says that will give way.
        self._ladder = Ladder()
        self._best_shown: Level | None = None
        self._best_shown_known = True

    def signed(self, price: int) -> int:
        """Turn a true price into this side's signed one, or back."""
        return price if self.sign > 0 else -price

    def set_away(self, price: int, qty: int) -> None:
        self.quoted = self.last_quoted = price
        self.away = price if self.protected else UNBOUNDED
        self.away_qty = qty

    def fill_away(self, qty: int) -> None:
        """Take routed quantity to have traded there. Once it is all gone, so is the price."""
        self.away_qty -= qty
        if not self.away_qty:
            self.away = self.quoted = UNBOUNDED

    def depth(self) -> int:
        return len(self._ladder.rungs)

    def level(self, depth: int) -> Level:
        """Return the level at this distance from the best, counted from 0."""
        return cast(Level, self._ladder.rungs[-1 - depth])

    def best(self) -> Level | None:
        """Return the best working price's level. Nothing shows ahead of where it works."""
        rungs = self._ladder.rungs
        return cast(Level, rungs[-1]) if rungs else None

    def best_shown(self) -> Level | None:
        if not self._best_shown_known:
            self._best_shown = None
            self._best_shown_known = True
            for depth in range(self.depth()):
                if self.level(depth).shown_qty:
                    self._best_shown = self.level(depth)
                    break
        return self._best_shown

    def find(self, price: int) -> Level | None:
        index = self._ladder.index(price)
        rungs = self._ladder.rungs
        found = index < len(rungs) and rungs[index].price == price
        return cast(Level, rungs[index]) if found else None

    def add(self, part: Part, working: int, display: int) -> None:
        """Put a part on the book. With no working price it is parked, outside every queue."""
        part.working = working
        part.display = display
        if working == NO_PRICE:
            return
        level = part.level = self._level_at(working)
        level.working_qty += part.qty
        level.link(part)
        if display != NO_PRICE:
            if display != working:
                level = self._level_at(display)
            part.display_level = level
            self._show(level, part.qty)

    def remove(self, part: Part) -> None:
        """Take a part off the book, leaving its quantity and prices as they were."""
        level = part.level
        if level is None:
            if part.group is not None:
                part.group.release(part)
                self.remove(part)
            return
        level.unlink(part)
        level.working_qty -= part.qty
        shown_at = part.display_level
        if shown_at is not None:
            self._withdraw(shown_at, part.qty)
            if shown_at is not level:
                self._drop_if_empty(shown_at)
        self._drop_if_empty(level)
        part.level = None
        part.display_level = None

    def resize(self, part: Part, qty: int) -> None:
        """Give a part a new quantity, above zero, in its place."""
        change = qty - part.qty
        part.qty = qty
        if (level := part.level) is not None:
            level.working_qty += change
            if level.index is not None:
                level.index.discard(part)
                level.index.add(part)
        elif (group := part.group) is not None:
            group.qty += change
            if group.level is not None:
                group.level.working_qty += change
                group.level.shown_qty += change if group.shows else 0
        if part.display_level is not None:
            part.display_level.shown_qty += change

    def lift(self, group: Group) -> None:
        """Take a group off the book."""
        level = group.level
        if level is not None:
            level.unlink_all(group)
            level.working_qty -= group.qty
            if group.shows:
                self._withdraw(level, group.qty)
            self._drop_if_empty(level)
            group.level = None

    def set_down(self, group: Group, price: int) -> None:
        """Put a group behind all that is at a price. With no price it is parked."""
        group.working = price
        if price != NO_PRICE:
            level = group.level = self._level_at(price)
            level.working_qty += group.qty
            level.link_last(group)
            if group.shows:
                self._show(level, group.qty)

    def shown(self, levels: int) -> list[tuple[int, int]]:
        """Return the best displayed (price, quantity) pairs, with true prices."""
        found: list[tuple[int, int]] = []
        for depth in range(self.depth()):
            if len(found) == levels:
                break
            level = self.level(depth)
            if level.shown_qty:
                found.append((self.signed(level.price), level.shown_qty))
        return found

    def _show(self, level: Level, qty: int) -> None:
        level.shown_qty += qty
        best = self._best_shown
        if self._best_shown_known and (best is None or level.price > best.price):
            self._best_shown = level

    def _withdraw(self, level: Level, qty: int) -> None:
        level.shown_qty -= qty
        if not level.shown_qty and level is self._best_shown:
            self._best_shown_known = False

    def _level_at(self, price: int) -> Level:
        index = self._ladder.index(price)
        rungs = self._ladder.rungs
        if index < len(rungs) and rungs[index].price == price:
            return cast(Level, rungs[index])
        level = Level(price)
        rungs.insert(index, level)
        return level

    def _drop_if_empty(self, level: Level) -> None:
        if level.head is None and not level.shown_qty:
            self._ladder.remove(level)


class Home:
    """Where orders of one kind live: the continuous book, an auction, a complex order book.

    Ids, cancels, reductions and replaces are handled alike for all, through these methods.
    """

    series: str
    """The series that its orders are for; empty for the root, and for complex orders."""

    def admit(self, entry: Order) -> LiveOrder | Refusal:
        """Validate an order and build it, changing nothing: a replace may yet be refused."""
        raise NotImplementedError

    def enter(self, order: LiveOrder) -> None:
        """Trade an admitted order or keep it. One that is kept must be added to the index."""
        raise NotImplementedError

    def shrink(self, order: LiveOrder, qty: int) -> None:
        """Take this much off an order, which keeps its place, and leaves the index at zero."""
        raise NotImplementedError

    def frozen(self, order: LiveOrder) -> Refusal | None:
        """Return why its owner may not cancel or change the order now, if that is so."""
        return None

    def replace(self, old: LiveOrder, new: LiveOrder) -> None:
        """Put an admitted order in the place of one that is larger or differently priced."""
        self.shrink(old, old.open)
        self.enter(new)
