"""Takes what is within an order's reach, and routes what the away quote has."""

from ruletape.projections.book.index import OrderIndex
from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.book.quality import Quality
from ruletape.projections.matching.allocation import by_time_from
from ruletape.projections.matching.plan import Meeting, Plan
from ruletape.projections.matching.policies import Policies
from ruletape.projections.matching.recheck import Recheck
from ruletape.projections.matching.resting import RestingOrders, pricing_of
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.order_types.minimum_qty import cancels_remainder, in_total, least
from ruletape.projections.order_types.placement import ROUTED
from ruletape.projections.rules import fees
from ruletape.projections.rules.rulebook import Rule


class Trading(RestingOrders):
    """The part of `Matcher` that trades."""

    def __init__(self, market: Market, policies: Policies, orders: OrderIndex) -> None:
        super().__init__(market, policies, orders)
        self.quality: Quality | None = None
        self.allocation_rule: Rule | None = None  # Set if the last `shares` departed from time.
        self._recheck: Recheck | None = None  # Once an order has rested that may need one.

    def _take(self, order: LiveOrder, woken: Part | None) -> None:
        if self.anchor is None:
            self.take(order, woken)
        else:
            self.anchor.take(order, woken)

    def take(self, order: LiveOrder, woken: Part | None) -> None:
        """Trade by the rules. An audit may undo it, so it only fills, depletes and cancels."""
        pricing, market = pricing_of(order), self.market
        reach = self._reach(order, woken)
        contra = self.book.contra(order.side)
        if self.quality is not None:
            self.quality.arriving(order.id, order.side)
        if self._plans(order):
            self._take_by_plan(order, woken, reach)
            return
        while order.open:
            level = contra.best()
            if level is None:
                return
            if -level.price > reach:
                # Taking the best displayed price moves the midpoint, and a pegged order with it.
                reach = self._reach(order, woken)
                if -level.price > reach:
                    return
            head = level.head
            assert head is not None, "the best level always has a queue"
            if pricing.takes(market, order, head):
                self._allocate(order, head, pricing)
                continue
            taker = _first_taker(pricing, head)
            if taker is None:
                return
            self._be_taken(order, taker, min(order.open, taker.qty), pricing)

    def _reach(self, order: LiveOrder, woken: Part | None) -> int:
        if self.market.restrained:
            self._policies.admission.ceilings.refresh(self.market, order)
        return pricing_of(order).reach(self.market, order, woken)

    def _allocate(self, order: LiveOrder, head: Part, pricing: Pricing) -> None:
        for part, qty in self.shares(order.id, head, order.open):
            rule = pricing.take_rule or self.allocation_rule
            self._trade(order, part, qty, part.working, pricing.fee_modifier, rule)
            self.shrink(order, qty)

    def _be_taken(self, order: LiveOrder, taker: Part, qty: int, pricing: Pricing) -> None:
        """The resting order removes, and the incoming one adds liquidity as if it had rested."""
        price, series, resting, rule = (
            abs(taker.working),
            self.series,
            taker.order,
            pricing.taken_rule,
        )
        shown = fees.NON_DISPLAYED if order.terms.hidden else 0
        removing, adding = (
            fees.REMOVE + fees.TRADE_NOW + shown,
            fees.ADD + pricing.fee_modifier + shown,
        )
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
        shares = allocation.shares_from(head, qty)
        if shares != by_time_from(head, qty):
            self.allocation_rule = allocation.rule
            self._journal.decide(allocation.rule, taker_id)
        return shares

    def _trade(
        self, taker: LiveOrder, part: Part, qty: int, at: int, modifier: int, rule: Rule | None
    ) -> None:
        """The price, `at`, is signed as for the part."""
        maker, price, series = part.order, abs(at), self.series
        shown = 0 if part.displayed else fees.NON_DISPLAYED
        removing = fees.REMOVE + shown + modifier
        self._journal.fill(taker, maker, series, taker.side_name, qty, price, removing, rule)
        self._journal.fill(
            maker, taker, series, maker.side_name, qty, price, fees.ADD + shown, rule
        )
        if self.quality is not None:
            self.quality.traded(qty, -at)
        self.deplete(part, qty)
        self.printed(qty, price)

    def printed(self, qty: int, price: int) -> None:
        if qty >= self.market.round_lot:
            self.market.last_sale = price
        if self.listener is not None:
            self.listener.traded(qty, price)

    def _may_start(self, order: LiveOrder) -> bool:
        """A fill-or-kill order starts only if it can finish."""
        if order.terms.entry.tif != "fok":
            return True
        reach = pricing_of(order).reach(self.market, order, None)
        contra, wanted = self.book.contra(order.side), order.open
        for depth in range(contra.depth()):
            level = contra.level(depth)
            if wanted <= 0 or -level.price > reach:
                break
            wanted -= level.working_qty
        return wanted <= 0

    # Taking on conditions

    def _plans(self, order: LiveOrder) -> bool:
        return order.terms.conditional or self._recheck is not None

    def _take_by_plan(self, order: LiveOrder, woken: Part | None, reach: int) -> None:
        plan = self._plan(order, woken, reach)
        if order.arriving and plan.filled < self._needed(order):
            if order.terms.min_qty and plan.filled:
                rule = self._policies.admission.minimum_qty.rule
                self._journal.decide(rule, order.id)
                self._journal.step(order, "under-minimum", plan.filled, rule)
            self._note_signal(order, plan)
            return
        while True:
            for resting in dict.fromkeys(plan.passed_over):
                rule = self._policies.admission.minimum_qty.rule
                self._journal.decide(rule, order.id)
                self._journal.step(resting, "passed-over", resting.open, rule, order.id)
            for meeting in plan.meetings:
                self._meet(order, meeting)
            self._note_signal(order, plan)
            further = self._reach(order, woken) if order.open else reach
            if further <= reach:
                break
            reach = further
            plan = self._plan(order, woken, reach)
        self.cancel_under_minimum(order)

    def _note_signal(self, order: LiveOrder, plan: Plan) -> None:
        for part in plan.held_back:
            rule = self._policies.rulebook["signal.microseconds"]
            self._journal.step(part.order, "held-back", part.qty, rule, order.id)
            self._journal.step(order, "out-of-reach", part.qty, rule, part.order.id)

    def _plan(self, order: LiveOrder, woken: Part | None, reach: int) -> Plan:
        plan = Plan(self.market, self._policies, order, reach)
        plan.meet_resting()
        if self._recheck is not None and woken is None:
            plan.meet_discretion(self._recheck)
        return plan

    def _needed(self, order: LiveOrder) -> int:
        """Return how much an arriving order must fill in all, or else trade nothing."""
        if order.terms.entry.tif == "fok":
            return order.open
        return least(order, order.open) if in_total(order) else 0

    def _meet(self, order: LiveOrder, meeting: Meeting) -> None:
        part, pricing = meeting.part, pricing_of(order)
        if not meeting.qty:
            rule = self._policies.admission.self_trade.rule
            for loser, other, qty in [
                (part.order, order, meeting.resting_loses),
                (order, part.order, meeting.taker_loses),
            ]:
                self._journal.step(loser, "self-trade", qty, rule, other.id)
                if qty:
                    self.cancel(loser, qty, "self-trade", rule)
            return
        if meeting.part_takes:
            self._be_taken(order, part, meeting.qty, pricing)
        else:
            self._trade(order, part, meeting.qty, meeting.price, pricing.fee_modifier, meeting.rule)
            self.shrink(order, meeting.qty)
        self.cancel_under_minimum(part.order)

    def cancel_under_minimum(self, order: LiveOrder) -> None:
        if 0 < order.open < order.terms.min_qty and cancels_remainder(order):
            rule = self._policies.admission.minimum_qty.each
            self.cancel(order, order.open, "under-minimum", rule)

    # Routing

    def _route(self, order: LiveOrder, most: int, woken: Part | None) -> None:
        """Route no more than the away quote's size, and go on taking if that empties it.

        Where it has no size, the order's placement routes all of it.
        """
        side, pricing = order.side, pricing_of(order)
        if not side.away_qty or order.bound < order.away() or not most:
            return
        if not pricing.routes or order.terms.hidden or order.away() == UNBOUNDED:
            return
        by_size = self._policies.rulebook["routing.by_size"]
        self._journal.decide(by_size, order.id)
        if not by_size.on:
            return
        qty = min(most, side.away_qty)
        self._journal.step(order, "route", side.away_qty, by_size)
        self.cancel(order, qty, ROUTED, pricing.routing_rule(order))
        side.fill_away(qty)
        if qty < most:
            self._take(order, woken)


def _first_taker(pricing: Pricing, head: Part) -> Part | None:
    """A displayed order at the price keeps its priority; other hidden orders give theirs up."""
    part: Part | None = head
    while part is not None and not part.displayed:
        if pricing.taken_by(part):
            return part
        part = part.behind
    return None
