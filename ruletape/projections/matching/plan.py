"""Works out a taking before any of it happens, where orders set conditions on whom they meet.

A minimum, or fill or kill, depends on the whole taking. Self-trade prevention, resting minimums and
discretion each change what that comes to. So one walk of the book serves to test it and to do it.
"""

from typing import final

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.matching.allocation import by_time, by_time_from, display_class
from ruletape.projections.matching.policies import Policies
from ruletape.projections.matching.recheck import Recheck
from ruletape.projections.matching.resting import pricing_of
from ruletape.projections.order_types.minimum_qty import in_total, least
from ruletape.projections.order_types.self_trade import cancelled, same_owner
from ruletape.projections.rules.rulebook import Rule


@final
class Meeting:
    """The taker meets one part: they trade, or self-trade prevention cancels quantity instead."""

    def __init__(self, part: Part, qty: int, price: int, rule: Rule | None) -> None:
        self.part = part
        self.qty = qty
        self.price = price  # Signed as for the part.
        self.rule = rule
        self.part_takes = False
        self.taker_loses = 0
        self.resting_loses = 0


@final
class Plan:
    def __init__(self, market: Market, policies: Policies, order: LiveOrder, reach: int) -> None:
        self.meetings: list[Meeting] = []
        self.filled = 0
        self.passed_over: list[LiveOrder] = []  # For their minimums.
        self.held_back: list[Part] = []  # Pegs that the signal keeps from it; only for `explain`.
        self._market = market
        self._policies = policies
        self._order = order
        self._pricing = pricing_of(order)
        self._reach = reach
        self._left = order.open  # Zero also once it can go no further.
        self._each = order.terms.min_qty > 0 and not in_total(order)
        self._used: set[Part] = set()
        self._cancelled: set[LiveOrder] = set()

    def meet_resting(self) -> None:
        contra = self._market.book.contra(self._order.side)
        allocation = self._policies.allocation
        for depth in range(contra.depth()):
            level = contra.level(depth)
            if not self._left or -level.price > self._reach:
                return
            part = level.head
            while part is not None and self._left:
                if part.behind is not None:
                    self._market.journal.consult(allocation.rule)
                if allocation.by_time or self._each:
                    self._meet([part], False)
                    part = part.behind
                else:
                    if not self._meet_crowd(part):
                        self._meet(display_class(part), False)
                    part = display_class(part)[-1].behind if self._left else None

    def meet_discretion(self, recheck: Recheck) -> None:
        """Pegs come only as far as they must, and so after every order that rests within reach."""
        market, order = self._market, self._order
        if not self._left or self._pricing.adds_only:
            return
        contra = market.book.contra(order.side)
        if contra.unstable != UNBOUNDED:
            market.journal.decide(self._policies.rulebook["signal.microseconds"], order.id)
            if market.journal.tracing:
                unstable, contra.unstable = contra.unstable, UNBOUNDED
                self.held_back = recheck.reaching(contra, -self._reach)
                contra.unstable = unstable
        part = recheck.first_peg(contra, -self._reach)
        while part is not None and self._left:
            if recheck.reaches(part, -self._reach):
                self._meet([part], True)
            part = part.behind

    def _meet(self, queue: list[Part], by_discretion: bool) -> None:
        """Where a self-trade would be among pro rata shares, it is settled before any of them."""
        order, allocation = self._order, self._policies.allocation
        while self._left:
            queue = [part for part in queue if self._is_willing(part, by_discretion)]
            if not queue:
                return
            if not self._pricing.takes(self._market, order, queue[0]):
                self._be_taken(queue[0])
                return
            shares = allocation.shares(queue, self._left)
            short = [part for part, qty in shares if qty < least(part.order, part.order.open)]
            if short:
                queue.remove(short[-1])
            elif self._each and shares[0][1] < least(order, self._left):
                self._left = 0
            elif not any(self._is_prevented(share[0]) for share in shares):
                self._trade(shares, shares == by_time(queue, self._left), by_discretion)
                return

    def _meet_crowd(self, head: Part) -> bool:
        """Do as `_meet` does without walking a long queue, if no condition can bear on it."""
        crowd = self._policies.allocation.crowd_of(head)
        if crowd is None or crowd.minimums or self._cancelled:
            return False
        shares, entry = crowd.shares(head.displayed, self._left), self._order.terms.entry
        if any(same_owner(entry, share[0].order.terms.entry) for share in shares):
            return False
        if self._pricing.takes(self._market, self._order, head):
            self._trade(shares, shares == by_time_from(head, self._left), False)
        else:
            self._be_taken(head)
        return True

    def _trade(self, shares: list[tuple[Part, int]], in_turn: bool, by_discretion: bool) -> None:
        rule = self._pricing.take_rule
        if not in_turn:
            self._market.journal.decide(self._policies.allocation.rule, self._order.id)
            rule = rule or self._policies.allocation.rule
        for part, qty in shares:
            if by_discretion:
                self._add(Meeting(part, qty, -self._reach, pricing_of(part.order).take_rule))
            else:
                self._add(Meeting(part, qty, self._price(part), rule))

    def _be_taken(self, head: Part) -> None:
        """The order would not take at this price. It goes on only if all here take from it."""
        part: Part | None = head
        blocked = head.displayed
        while part is not None and self._left and not head.displayed:
            if self._is_willing(part, False):
                if not self._pricing.taken_by(part):
                    blocked = True
                elif self._each and part.qty < least(self._order, self._left):
                    self._left = 0
                elif not self._is_prevented(part):
                    rule = self._pricing.taken_rule
                    self._add(Meeting(part, min(part.qty, self._left), part.working, rule))
                    self.meetings[-1].part_takes = True
            part = part.behind
        if blocked:
            self._left = 0

    def _add(self, meeting: Meeting) -> None:
        self.meetings.append(meeting)
        self._used.add(meeting.part)
        self._left -= meeting.qty
        self.filled += meeting.qty

    def _is_willing(self, part: Part, by_discretion: bool) -> bool:
        resting = part.order
        if part in self._used or resting in self._cancelled:
            return False
        if not resting.terms.min_qty:
            return True
        if self._left < least(resting, resting.open):
            self.passed_over.append(resting)
            return False
        price = self._price(part)
        if by_discretion or price == part.working:
            return True
        return -price <= self._reach and not self._pricing.adds_only

    def _price(self, part: Part) -> int:
        """One that its minimum leaves crossing a displayed order never trades through that."""
        if not part.order.terms.min_qty:
            return part.working
        return min(part.working, self._market.book.contra_shown(part.order.side))

    def _is_prevented(self, part: Part) -> bool:
        order, resting = self._order, part.order
        mode, self_trade = order.terms.entry.stp, self._policies.admission.self_trade
        if mode is None or not self_trade.prevents(self._market.journal, order, resting):
            return False
        meeting = Meeting(part, 0, part.working, self_trade.rule)
        meeting.taker_loses, meeting.resting_loses = cancelled(mode, self._left, resting.open)
        self.meetings.append(meeting)
        self._cancelled.add(resting)
        self._left -= meeting.taker_loses
        return True
