"""Keeps resting orders' parts on the book: it places, moves and shrinks them, and never trades."""

from ruletape.projections.book.index import OrderIndex
from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import Home, LiveOrder, Part
from ruletape.projections.book.watches import forget
from ruletape.projections.matching.peg_groups import PegGroups, group_of
from ruletape.projections.matching.policies import Policies
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.order_types.pegs import PegPricing
from ruletape.projections.order_types.placement import ROUTED, Placement, leaving
from ruletape.projections.rules.rulebook import Rule


class Listener:
    """Told what happens on a continuous book."""

    def traded(self, qty: int, price: int) -> None:
        """The venue printed a trade."""

    def shrunk(self, order: LiveOrder, qty: int) -> None:
        """An order's open quantity has just fallen by this much, for any reason."""

    def placed(self, order: LiveOrder) -> None:
        """An order's parts have been priced by a policy, or have come off a halt's hold.

        Pegs that move as a group are not reported, but only the book's own orders ever do.
        """

    def settled(self) -> None:
        """The book, the away quote or the trading status may have changed, and is now at rest."""


class Anchor:
    """Holds a book to a venue's record, by trying out each taking and undoing it if need be."""

    def take(self, order: LiveOrder, woken: Part | None) -> None:
        """Stand in for `Matcher.take`."""

    def keep(self, order: LiveOrder) -> None:
        """The order is about to lose quantity, which may have to be put back."""


class RestingOrders(Home):
    """The half of `Matcher` that holds the book, the index and the watches in step."""

    def __init__(self, market: Market, policies: Policies, orders: OrderIndex) -> None:
        self.series = market.book.series
        self.market = market
        self.book = market.book
        self.listener: Listener | None = None
        self.anchor: Anchor | None = None
        self._journal = market.journal
        self._policies = policies
        self._orders = orders
        self._time = 0
        self._watching = False  # Until a policy has placed a part, there is nothing to settle.
        self._groups = PegGroups(market)
        self._refills: list[LiveOrder] = []

    def next_time(self) -> int:
        """Return a working time later than every one given so far."""
        self._time += 1
        return self._time

    def restrain(self) -> None:
        """From now on a ceiling may hold an order short of its limit."""
        self.market.restrained = self._watching = True

    # Placing

    def _rest(self, order: LiveOrder) -> None:
        terms = order.terms
        self._orders.add(order)
        if terms.plain and order.limit < order.away() and order.bound == order.limit:
            part = order.child = Part(order, order.open, True, self.next_time())
            order.side.add(part, order.limit, order.limit)
            self._journal.placed(part, "rest", None)
        else:
            shown = 0 if terms.hidden else min(order.open, terms.display_size or order.open)
            if shown:
                order.child = Part(order, shown, True, self.next_time())
                self._place(order.child, "rest")
            if order.open > shown:
                order.reserve = Part(order, order.open - shown, False, self.next_time())
                self._place(order.reserve, "rest")
        order.arriving = False

    def _show_child(self, order: LiveOrder, reserve: Part) -> None:
        """Refill from the reserve. The later of two children rejoins it: Rule 7.31E(d)(1)(B)."""
        policies = self._policies
        later = order.latest_child()
        if later is not None and order.child is not None and order.later_child is not None:
            self._journal.step(order, "rejoin", later.qty, policies.rulebook["reserve.time"])
            order.side.resize(reserve, reserve.qty + later.qty)
            self._cut(later, later.qty)
        child = Part(order, min(order.terms.display_size, reserve.qty), True, self.next_time())
        placement = self._priced(child)
        if placement.leaves:
            assert placement.rule is not None
            qty = reserve.qty if placement.leaves == ROUTED else order.open
            self.cancel(order, qty, placement.leaves, placement.rule)
            return
        self._cut(reserve, child.qty)
        if order.child is None:
            order.child = child
        else:
            order.later_child = child
        placement.rule = placement.rule or policies.admission.reserve.refill
        self._move(child, placement, "refill")

    def _place(self, part: Part, kind: str) -> None:
        order = part.order
        placement = self._priced(part)
        if placement.leaves:
            assert placement.rule is not None
            self.cancel(order, order.open, placement.leaves, placement.rule)
        else:
            self._move(part, placement, kind)

    def _priced(self, part: Part) -> Placement:
        market, pricing = self.market, pricing_of(part.order)
        roundings = market.ticks.roundings
        if market.restrained:
            placement = self._policies.admission.ceilings.place(market, part, pricing)
        else:
            placement = pricing.place(market, part)
        if self._journal.studying and market.ticks.roundings != roundings:
            self._note_tick(part.order, placement)
        if placement.display == 0 or placement.working == 0:
            return leaving("no-valid-price", self.market.ticks.rule(0))
        return placement

    def _note_tick(self, order: LiveOrder, placement: Placement) -> None:
        """A price found by stepping or rounding to a tick is decided by the tick's size."""
        price = placement.working if placement.display == NO_PRICE else placement.display
        if price != NO_PRICE and price != order.limit:
            self._journal.decide(self.market.ticks.rule(price), order.id)

    def _move(self, part: Part, placement: Placement, kind: str) -> None:
        order, side = part.order, part.order.side
        is_new = kind != "reprice"
        pricing = pricing_of(order)
        was = part.working
        is_latest = is_new or placement.working != was
        if is_latest or placement.display != part.display:
            side.remove(part)
            if is_latest and not is_new:
                part.time = self.next_time()
            side.add(part, placement.working, placement.display)
            self._journal.placed(part, kind, placement.rule)
            if self.listener is not None:
                self.listener.placed(order)
        self.watch(part, pricing)
        if is_latest and isinstance(pricing, PegPricing) and self._may_group(order, pricing):
            self._groups.placed(part, was)
        if part.shows and pricing.caps_reserve and order.reserve is not None:
            self._place(order.reserve, "reprice")

    def watch(self, part: Part, pricing: Pricing) -> None:
        """Have a part that is on the book woken by the price moves that concern it."""
        group = group_of(part)
        if group is not None:
            self._groups.disband(group)
        forget(part)
        pricing.watch(self.market, part)
        if self.market.restrained and not pricing.pegged:
            self._policies.admission.ceilings.watch(self.market, part)
        self._watching = True

    def _may_group(self, order: LiveOrder, pricing: PegPricing) -> bool:
        """Not where each move is reported, or where parts are lifted off the book and put back."""
        journal, ceilings = self._journal, self._policies.admission.ceilings
        if journal.tracing or self.anchor is not None or self.series:
            return False
        if journal.studying and any(
            journal.studies(rule) for rule in [pricing.rule, ceilings.bands, ceilings.short_sale]
        ):
            return False
        return order.home is self and not order.terms.display_size

    # Shrinking

    def deplete(self, part: Part, qty: int) -> None:
        """Take traded quantity from one resting part."""
        order = part.order
        if self.anchor is not None:
            self.anchor.keep(order)
        self._cut(part, qty)
        if part.shows and order.reserve is not None:
            self._refills.append(order)
        self._lose(order, qty)

    def shrink(self, order: LiveOrder, qty: int) -> None:
        """The reserve goes first, then the latest child: Rule 7.31E(d)(1)(E)."""
        if self.anchor is not None:
            self.anchor.keep(order)
        left = qty
        while left:
            part = order.reserve or order.latest_child()
            if part is None:
                break
            cut = min(left, part.qty)
            self._cut(part, cut)
            left -= cut
        self._lose(order, qty)

    def cancel(self, order: LiveOrder, qty: int, reason: str, rule: Rule) -> None:
        """Take quantity off an order that did not ask for it."""
        self._journal.cancel(self.series, order, qty, reason, rule)
        self.shrink(order, qty)

    def _cut(self, part: Part, qty: int) -> None:
        order = part.order
        if qty < part.qty:
            order.side.resize(part, part.qty - qty)
            return
        order.side.remove(part)
        part.qty = 0
        forget(part)
        if part is order.child:
            order.child = None
        elif part is order.reserve:
            order.reserve = None
        else:
            order.later_child = None

    def _lose(self, order: LiveOrder, qty: int) -> None:
        assert 0 < qty <= order.open, "an order lost more than it had"
        order.open -= qty
        if not order.open and not order.feed_qty:
            self._orders.discard(order)
        if self.listener is not None:
            self.listener.shrunk(order, qty)


def pricing_of(order: LiveOrder) -> Pricing:
    pricing = order.terms.order_type
    assert isinstance(pricing, Pricing), "an order on the continuous book has a pricing policy"
    return pricing
