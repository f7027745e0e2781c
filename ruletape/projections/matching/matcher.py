"""The matching core: one series' continuous book. Venues differ only through `Policies`."""

from typing import final

from ruletape.projections.book.index import OrderIndex
from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import Home, LiveOrder, Part
from ruletape.projections.book.terms import Refusal, Terms
from ruletape.projections.matching.peg_groups import group_of
from ruletape.projections.matching.policies import Policies
from ruletape.projections.matching.recheck import Recheck
from ruletape.projections.matching.resting import pricing_of
from ruletape.projections.matching.trading import Trading
from ruletape.projections.order_types.discretionary_peg import DiscretionPricing
from ruletape.projections.order_types.limit import Pricing
from ruletape.schemas.records import Order
from ruletape.units import format_dollars


@final
class Matcher(Trading):
    """Call `settle` after anything that changes the book or the away quote."""

    def __init__(self, market: Market, policies: Policies, orders: OrderIndex) -> None:
        super().__init__(market, policies, orders)
        self.held: dict[LiveOrder, int] = {}  # Kept off the book by a halt, with their times.
        self.halt_time = 0  # The last working time given before the latest halt.

    # Arrival

    def admit(self, entry: Order) -> LiveOrder | Refusal:
        pricing = self._policies.admission.pricing(self.market, entry)
        if isinstance(pricing, Refusal):
            return pricing
        return self.build(entry, pricing, self)

    def build(self, entry: Order, pricing: Pricing | None, home: Home) -> LiveOrder:
        side = self.book.side(entry.side)
        limit = UNBOUNDED if entry.price is None else side.signed(entry.price)
        activity = self._journal.activities.of(entry.firm, entry.capacity)
        terms = Terms(entry, pricing)
        if entry.flags:
            terms.own_ceiling = self._policies.admission.own_ceiling(entry)
        return LiveOrder(entry.id, entry.side, side, limit, entry.qty, terms, activity, home)

    def enter(self, order: LiveOrder) -> None:
        terms = order.terms
        if self.market.restrained or terms.own_ceiling is not None:
            self._find_bound(order)
        if self.market.halted:
            if terms.immediate or self._would_act(order):
                self._hold(order)
                return
        elif self._plans(order) or (
            order.bound >= self.book.contra_working(order.side) and self._may_start(order)
        ):
            self._take(order, None)
        if order.bound >= order.side.away and not terms.immediate:
            self._route(order, order.open, None)
        if not order.open:
            return
        if terms.immediate:
            self.cancel(order, order.open, "unfilled", self._policies.immediate)
            return
        if not terms.plain:
            self._note_for_recheck(order)
        self._rest(order)

    def _find_bound(self, order: LiveOrder) -> None:
        self.restrain()
        self._policies.admission.ceilings.refresh(self.market, order)
        if self._journal.tracing and order.bound < order.limit:
            price = format_dollars(abs(order.bound))
            self._journal.step(order, "bound", order.open, order.bound_by, price)

    def _note_for_recheck(self, order: LiveOrder) -> None:
        if order.terms.min_qty or isinstance(order.terms.order_type, DiscretionPricing):
            if self._recheck is None:
                self._recheck = Recheck(self.market)
            self._recheck.add(order)

    def replace(self, old: LiveOrder, new: LiveOrder) -> None:
        """An order that does not grow keeps its time if its working price stays the same."""
        before, keeps_time = old.best_part(), new.open <= old.open and not old.terms.display_size
        group = None if before is None else group_of(before)
        self.shrink(old, old.open)
        self.enter(new)
        after = new.best_part()
        if keeps_time and before and after and after.working == before.working:
            new.side.remove(after)
            after.time = before.time
            new.side.add(after, after.working, after.display)
            if pricing_of(new).pegged:
                self._groups.put_back(after, group)

    # Refilling and repricing

    def settle(self) -> None:
        """Refill reserve orders and reprice what must move, until nothing more does."""
        if self._watching and not self.market.halted:
            self._refill_and_reprice()
            while self._recheck is not None and self._take_in_place(self._recheck):
                self._refill_and_reprice()
        if self.quality is not None:
            self.quality.observe(self._journal.time_ns)
        if self.listener is not None:
            self.listener.settled()

    def _refill_and_reprice(self) -> None:
        """Parts retreat before any other advances, so that nothing trades at a stale price."""
        self._retreat_and_refill()
        rises = self.market.rises
        while rises.ringing():
            turns = self._groups.in_turn(rises.wake(), True)
            while turns:
                self._advance(turns.pop(), turns)
                self._retreat_and_refill()

    def _advance(self, part: Part, turns: list[Part]) -> None:
        group = group_of(part)
        if group is not None:
            self._time = self._groups.move(group, turns, True, self._time)
            return
        if part.qty:
            self._take(part.order, part)
        if part.qty and part.shows:
            self._route(part.order, part.order.open, part)
        if part.qty:
            self._place(part, "reprice")

    def _take_in_place(self, recheck: Recheck) -> bool:
        """Let those that can now trade where they rest do so. Return whether any did."""
        changed = False
        for part in recheck.takers():
            before = (part.qty, len(self._orders.by_id))
            if part.qty:
                self._take(part.order, None)
                changed = changed or before != (part.qty, len(self._orders.by_id))
                self._retreat_and_refill()
        return changed

    def _retreat_and_refill(self) -> None:
        """Each taker, arriving or woken, leaves the displays refilled for the next."""
        self._retreat()
        while self._refills:
            self._refill(self._refills.pop(0))
            self._retreat()

    def _retreat(self) -> None:
        falls = self.market.falls
        while falls.ringing():
            turns = self._groups.in_turn(falls.wake(), False)
            while turns:
                part = turns.pop()
                group = group_of(part)
                if group is not None:
                    self._time = self._groups.move(group, turns, False, self._time)
                elif part.qty:
                    self._place(part, "reprice")

    def _refill(self, order: LiveOrder) -> None:
        if not self._policies.admission.reserve.needs_refill(self.market, order):
            return
        self._take(order, None)
        if order.reserve is not None:
            self._route(order, order.reserve.qty, None)
        if order.reserve is not None:
            self._show_child(order, order.reserve)

    # Halts

    def _would_act(self, order: LiveOrder) -> bool:
        routes = pricing_of(order).routes and not order.terms.hidden
        return order.bound >= self.book.contra_working(order.side) or (
            routes and order.bound >= order.away()
        )

    def _hold(self, order: LiveOrder) -> None:
        rule = self._policies.rulebook["halt"]
        if order.terms.immediate:
            self.cancel(order, order.open, "halted", rule)
        else:
            self._orders.add(order)
            self.held[order] = self.next_time()
            self._journal.step(order, "hold", order.open, rule)

    def set_halted(self, halted: bool) -> None:
        """On reopening, the held orders arrive in turn, unless an auction has taken them."""
        if halted and not self.market.halted:
            self.halt_time = self._time
        self.market.halted = halted
        if halted:
            if self.quality is not None:
                self.quality.observe(self._journal.time_ns)
            return
        held, self.held = self.held, {}
        self.settle()
        for order in held:
            if order.open:
                self.enter(order)
                if self.listener is not None:
                    self.listener.placed(order)
                self.settle()
