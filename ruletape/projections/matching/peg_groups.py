"""Moves pegged orders as groups, so that a quote costs the same however many follow it.

A group's move gives just what moving its parts in turn would. Wherever that is in doubt, or each
part's move must be reported, the group is disbanded and its parts go one by one.
"""

from typing import final

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import Part
from ruletape.projections.book.peg_group import PegGroup
from ruletape.projections.book.watches import Gauge, forget, turn
from ruletape.projections.order_types.pegs import PegPricing


@final
class PegGroups:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._latest: Part | None = None  # The peg, or group's token, last given a working time.
        self._met_limit = NO_PRICE  # The limit that it has just left, if it is a peg.

    # Forming

    def placed(self, part: Part, was: int) -> None:
        """A peg has a new working time. It joins the one before, if nothing came between them.

        Pegs that come off one limit keep to themselves, so that they can stop there again as one.
        """
        latest, gauge = self._latest, self._gauge(part)
        met_limit = was if was == part.order.limit else NO_PRICE
        if latest is None or not self._follows(latest, part, gauge, met_limit):
            self._latest, self._met_limit = part, met_limit
            return
        group = group_of(latest) or PegGroup(latest, gauge, met_limit)
        group.end = part.time
        group.admit(part)
        group.watch()
        self._latest = group.token

    def put_back(self, part: Part, group: PegGroup | None) -> None:
        """A peg has been given the working time of one that it replaces, which was in `group`."""
        forget(part)
        if group is not None and group.parts and group.gauge is self._gauge(part):
            group.admit(part)
            group.watch()
            return
        self._watch(part)
        if group is not None:
            self.disband(group)

    def disband(self, group: PegGroup) -> None:
        for part in group.disband():
            self._watch(part)

    # Moving

    def in_turn(self, woken: list[Part], rising: bool) -> list[Part]:
        """Return what was woken, the first to move last.

        A rise does not wake a part at its limit, which must be free to retreat while the others
        wait their turn. So a group that has one waits for nothing.
        """
        self._latest = None
        turns: list[Part] = []
        regrouped = False
        for part in woken:
            group = group_of(part)
            if group is None:
                turns.append(part)
            elif group.parts and rising and turns and group.has_part_at_limit():
                turns += self._scatter(group, True)
                regrouped = True
            elif group.parts:
                turns.append(part)
        if regrouped:
            turns.sort(key=turn)
        turns.reverse()
        return turns

    def move(self, group: PegGroup, turns: list[Part], rising: bool, now: int) -> int:
        """Move a woken group, or put parts of it in `turns`. Return the last working time given."""
        if not group.parts:
            return now
        strays: list[Part] = []  # Former parts, left at their limits with times among the group's.
        while turns and group.token.time <= turns[-1].time <= group.end:
            strays.append(turns.pop())
        price = min(group.gauge.price(), group.highest_limit())
        may_trade = rising and price >= self._market.book.contra_working(group.side)
        rejoin = all(not rising and self._rejoins(part, group, price) for part in strays)
        if self._market.journal.tracing or not rejoin or (may_trade and group.has_part_at_limit()):
            turns += sorted(self._scatter(group, rising) + strays, key=turn, reverse=True)
        elif may_trade:
            first = group.parts[0]
            group.release(first)
            turns += [group.token, first]
            if group.parts:
                group.token.time = group.parts[0].time
        elif price == group.working:
            group.watch()
        else:
            return self._move_whole(group, strays, price, now)
        return now

    def _move_whole(self, group: PegGroup, strays: list[Part], price: int, now: int) -> int:
        side, was = group.side, group.working
        side.lift(group)
        for part in strays:
            side.remove(part)
            group.admit(part)
        limited = sorted(group.limited_below(price), key=turn)
        times = [part.time for part in limited]
        group.shift(now + 1)
        for part in limited:
            group.release(part)
        side.set_down(group, price)
        for index, part in enumerate(limited):
            limit = part.order.limit
            if limit == was:
                part.time = times[index]
            side.add(part, limit, limit if part.shows else NO_PRICE)
            self._watch(part)
        end = group.end
        self._join_latest(group)
        return end

    def _join_latest(self, group: PegGroup) -> None:
        latest = self._latest
        if latest is not None and self._follows(latest, group.token, group.gauge, group.met_limit):
            other = group_of(latest) or PegGroup(latest, group.gauge, group.met_limit)
            if len(other.parts) > len(group.parts):
                group, other = other, group
            group.absorb(other)
        group.watch()
        self._latest = group.token

    def _follows(self, latest: Part, part: Part, gauge: Gauge, met_limit: int) -> bool:
        if latest.working != part.working:
            return False
        group = group_of(latest)
        if group is not None:
            alike = group.gauge is gauge and group.met_limit == met_limit
            return alike and bool(group.parts) and group.end + 1 == part.time
        alike = self._met_limit == met_limit and self._gauge(latest) is gauge
        return alike and latest.qty > 0 and latest.time + 1 == part.time

    def _rejoins(self, part: Part, group: PegGroup, price: int) -> bool:
        moves = price < part.working and price < group.working
        return moves and part.qty > 0 and self._gauge(part) is group.gauge

    def _scatter(self, group: PegGroup, rising: bool) -> list[Part]:
        """Disband a woken group, and return those of its parts that would have been woken."""
        woken = []
        for part in group.disband():
            if rising and part.order.limit == part.working:
                self._watch(part)
            else:
                woken.append(part)
        return woken

    def _gauge(self, part: Part) -> Gauge:
        return _pricing(part).gauge(self._market, part.order)

    def _watch(self, part: Part) -> None:
        _pricing(part).watch(self._market, part)


def group_of(part: Part) -> PegGroup | None:
    group = part.group
    return group if isinstance(group, PegGroup) else None


def _pricing(part: Part) -> PegPricing:
    pricing = part.order.terms.order_type
    assert isinstance(pricing, PegPricing), "only a peg has a working time among a group's"
    return pricing
