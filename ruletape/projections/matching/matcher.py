"""The matching core: one series' continuous book. Venues differ only through `Policies`."""

from typing import final

from ruletape.projections.book.index import OrderIndex
from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import Home, LiveOrder, Part
from ruletape.projections.book.quality import Quality
from ruletape.projections.book.terms import Refusal, Terms
from ruletape.projections.matching.allocation import by_time, display_class
from ruletape.projections.matching.policies import Policies
from ruletape.projections.matching.resting import RestingOrders, pricing_of
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.rules import fees
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.records import Order


@final
class Matcher(RestingOrders):
    """Call `settle` after anything that changes the book or the away quote."""

    def __init__(self, market: Market, policies: Policies, orders: OrderIndex) -> None:
        super().__init__(market, policies, orders)
        self.quality: Quality | None = None
        self.allocation_rule: Rule | None = None  # Set if the last `shares` departed from time.
        self._held: list[LiveOrder] = []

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
        return LiveOrder(entry.id, entry.side, side, limit, entry.qty, terms, activity, home)

    def enter(self, order: LiveOrder) -> None:
        terms = order.terms
        if self.market.halted:
            if terms.immediate or self._would_act(order):
                self._hold(order)
                return
        elif order.limit >= self.book.contra_working(order.side):
            if terms.entry.tif != "fok" or self._can_fill(order):
                self._take(order, None)
            if not order.open:
                return
        if terms.immediate:
            self.cancel(order, order.open, "unfilled", self._policies.immediate)
        else:
            self._rest(order)

    def replace(self, old: LiveOrder, new: LiveOrder) -> None:
        """An order that does not grow keeps its time if its working price stays the same."""
        before, keeps_time = old.best_part(), new.open <= old.open and not old.terms.display_size
        self.shrink(old, old.open)
        self.enter(new)
        after = new.best_part()
        if keeps_time and before and after and after.working == before.working:
            new.side.remove(after)
            after.time = before.time
            new.side.add(after, after.working, after.display)

    # Trading

    def _take(self, order: LiveOrder, woken: Part | None) -> None:
        if self.anchor is None:
            self.take(order, woken)
        else:
            self.anchor.take(order, woken)

    def take(self, order: LiveOrder, woken: Part | None) -> None:
        """Trade by the rules. An audit may undo it, so it only fills, depletes and cancels."""
        pricing, market = pricing_of(order), self.market
        reach = pricing.reach(market, order, woken)
        contra = self.book.contra(order.side)
        if self.quality is not None:
            self.quality.arriving(order.side)
        while order.open:
            level = contra.best()
            if level is None:
                return
            if -level.price > reach:
                # Taking the best displayed price moves the midpoint, and a pegged order with it.
                reach = pricing.reach(market, order, woken)
                if -level.price > reach:
                    return
            head = level.head
            assert head is not None, "the best level always has a queue"
            if pricing.takes(market, order, head):
                self._allocate(order, head, pricing)
                continue
            taker = pricing.taken_by(level)
            if taker is None:
                return
            self._trade_now(order, taker, pricing)

    def _allocate(self, order: LiveOrder, head: Part, pricing: Pricing) -> None:
        rule = pricing.take_rule
        for part, qty in self.shares(order.id, head, order.open):
            self._trade(order, part, qty, pricing.fee_modifier, rule or self.allocation_rule)
            self.shrink(order, qty)

    def _trade_now(self, order: LiveOrder, taker: Part, pricing: Pricing) -> None:
        """The resting order removes, and the incoming one adds displayed liquidity."""
        qty, price, series = min(order.open, taker.qty), abs(taker.working), self.series
        resting, rule = taker.order, self._policies.rulebook["trade_now.take"]
        removing, adding = fees.REMOVE + fees.TRADE_NOW, fees.ADD + pricing.fee_modifier
        self._journal.fill(resting, order, series, resting.side_name, qty, price, removing, rule)
        self._journal.fill(order, resting, series, order.side_name, qty, price, adding, rule)
        if self.quality is not None:
            self.quality.traded(qty, -taker.working)
        self.deplete(taker, qty)
        self.shrink(order, qty)
        self.printed(qty, price)

    def shares(self, taker_id: str, head: Part, qty: int) -> list[tuple[Part, int]]:
        """Return who trades next, and how much, when `qty` meets the queue that `head` leads."""
        allocation = self._policies.allocation
        self.allocation_rule = None
        if head.behind is None:
            return [(head, min(qty, head.qty))]
        self._journal.consult(allocation.rule)
        if allocation.by_time:
            return [(head, min(qty, head.qty))]
        queue = display_class(head)
        shares = allocation.shares(queue, qty)
        if shares != by_time(queue, qty):
            self.allocation_rule = allocation.rule
            self._journal.decide(allocation.rule, taker_id)
        return shares

    def _trade(
        self, taker: LiveOrder, part: Part, qty: int, modifier: int, rule: Rule | None
    ) -> None:
        maker, price, series = part.order, abs(part.working), self.series
        shown = 0 if part.displayed else fees.NON_DISPLAYED
        removing = fees.REMOVE + shown + modifier
        self._journal.fill(taker, maker, series, taker.side_name, qty, price, removing, rule)
        self._journal.fill(
            maker, taker, series, maker.side_name, qty, price, fees.ADD + shown, rule
        )
        if self.quality is not None:
            self.quality.traded(qty, -part.working)
        self.deplete(part, qty)
        self.printed(qty, price)

    def printed(self, qty: int, price: int) -> None:
        if self.listener is not None:
            self.listener.traded(qty, price)

    def _can_fill(self, order: LiveOrder) -> bool:
        reach = pricing_of(order).reach(self.market, order, None)
        contra, wanted = self.book.contra(order.side), order.open
        for depth in range(contra.depth()):
            level = contra.level(depth)
            if wanted <= 0 or -level.price > reach:
                break
            wanted -= level.working_qty
        return wanted <= 0

    # Refilling and repricing

    def settle(self) -> None:
        """Refill reserve orders and reprice what must move, until nothing more does."""
        if self._watching and not self.market.halted:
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
            for part in rises.wake():
                if part.qty:
                    self._take(part.order, part)
                if part.qty:
                    self._place(part, "reprice")
                self._retreat_and_refill()

    def _retreat_and_refill(self) -> None:
        """Each taker, arriving or woken, leaves the displays refilled for the next."""
        self._retreat()
        while self._refills:
            self._refill(self._refills.pop(0))
            self._retreat()

    def _retreat(self) -> None:
        falls = self.market.falls
        while falls.ringing():
            for part in falls.wake():
                if part.qty:
                    self._place(part, "reprice")

    def _refill(self, order: LiveOrder) -> None:
        if not self._policies.admission.reserve.needs_refill(self.market, order):
            return
        self._take(order, None)
        if order.reserve is not None:
            self._show_child(order, order.reserve)

    # Halts

    def _would_act(self, order: LiveOrder) -> bool:
        routes = pricing_of(order).routes and not order.terms.hidden
        return order.limit >= self.book.contra_working(order.side) or (
            routes and order.limit >= order.away()
        )

    def _hold(self, order: LiveOrder) -> None:
        rule = self._policies.rulebook["halt"]
        if order.terms.immediate:
            self.cancel(order, order.open, "halted", rule)
        else:
            self._orders.add(order)
            self._held.append(order)
            self._journal.step(order, "hold", order.open, rule)

    def set_halted(self, halted: bool) -> None:
        """On reopening, the held orders arrive in turn: halt auctions are not modelled."""
        self.market.halted = halted
        if halted:
            if self.quality is not None:
                self.quality.observe(self._journal.time_ns)
            return
        held, self._held = self._held, []
        self.settle()
        for order in held:
            if order.open:
                self.enter(order)
                if self.listener is not None:
                    self.listener.placed(order)
                self.settle()
