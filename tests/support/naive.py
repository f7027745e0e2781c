"""A slow, obvious equities matcher, for checking the real one. It shares no logic with it.

It takes only orders whose instructions fit together, and looks at every order after every event.
"""

from itertools import count

from ruletape.schemas.records import Cancel, Order, Quote, Reduce, Replace
from ruletape.units import DOLLAR

from support.naive_book import (
    OTHER,
    NaiveBook,
    Slice,
    Ticket,
    beyond,
    on_tick,
    reaches,
    share_pro_rata,
    tamest,
    tick_behind,
)


def kind(order):
    if "post-only" in order.flags and order.limit >= DOLLAR:
        return "post-only"
    for flag in ("alo", "midpoint"):
        if flag in order.flags:
            return flag
    return "non-routable" if {"non-routable", "iso", "post-only"} & {*order.flags} else "routable"


class NaiveMatcher(NaiveBook):
    def __init__(self, refill_below, pro_rata, sum_of_fees):
        """`sum_of_fees(price, displayed)` is what taking costs a share, beside posting."""
        super().__init__()
        self.refill_below, self.pro_rata, self.sum_of_fees = refill_below, pro_rata, sum_of_fees
        self.orders, self.held, self.hit, self.waiting, self.outcomes = [], [], [], [], []
        self.clock = count()
        self.halted = False

    def apply(self, event):
        self.outcomes = []
        self.handle(event)
        self.settle()
        while self.held and not self.halted:
            self.arrive(self.held.pop(0))
            self.settle()
        self.orders = [order for order in self.orders if order.open]
        return self.outcomes

    def handle(self, event):
        if isinstance(event, Order):
            if self.accepts(event.id, "order", event.id, event.price):
                self.arrive(self.ticket(event, event.id, event.price, event.qty))
        elif isinstance(event, Quote):
            self.away = {"buy": event.ask, "sell": event.bid}
        elif isinstance(event, Cancel | Reduce | Replace):
            self.change(event, type(event).__name__.lower())
        else:
            self.halted = event.status == "halted"

    # Requests

    def ticket(self, entry, order_id, price, qty):
        terms = entry.tif, entry.display, entry.flags
        return Ticket(order_id, entry.side, price, qty, *terms, entry)

    def reduce(self, order, qty):
        self.shrink(order, order.open - qty)

    def find(self, order_id):
        return next((order for order in self.orders if order.id == order_id), None)

    def accepts(self, order_id, request, new_id, price):
        if self.find(new_id):
            self.outcomes.append(("reject", order_id, request, "duplicate-id"))
        elif price is not None and not on_tick(price):
            self.outcomes.append(("reject", order_id, request, "off-tick"))
        return not self.outcomes

    def change(self, event, request):
        order = self.find(event.id)
        if order is None:
            self.outcomes.append(("reject", event.id, request, "unknown-id"))
        elif request == "cancel":
            self.shrink(order, order.open)
        elif request == "replace":
            self.replace(order, event)
        elif event.qty > order.open:
            self.outcomes.append(("reject", event.id, request, "not-smaller"))
        else:
            self.reduce(order, event.qty)

    def replace(self, old, event):
        qty, price = event.qty or old.open, event.price or old.stated
        if not self.accepts(old.id, "replace", event.new_id, price):
            return
        if qty <= old.open and price == old.stated:
            self.reduce(old, qty)
            old.id = event.new_id or old.id
            return
        was = [s for s in self.slices if s.order is old and qty <= old.open and not old.reserve]
        self.shrink(old, old.open)
        new = self.ticket(old.entry, event.new_id or old.id, price, qty)
        self.arrive(new)
        now = self.children(new) or [self.unshown(new)]
        if was and now[0] and now[0].working == was[0].working:
            now[0].time = was[0].time

    def cancel(self, order, qty, reason):
        self.outcomes.append(("cancel", order.id, qty, reason))
        self.shrink(order, qty)

    # Arriving and trading

    def arrive(self, order):
        if order not in self.orders:
            self.orders.append(order)
        is_market = order.limit is None and kind(order) != "midpoint"
        immediate = is_market or order.tif in ("ioc", "fok")
        if self.halted and immediate:
            self.cancel(order, order.open, "halted")
        elif self.halted and self.could_trade_or_route(order):
            self.held.append(order)
        else:
            enough = sum(piece.qty for piece in self.within_reach(order)) >= order.open
            if not self.halted and (enough or order.tif != "fok"):
                self.take(order)
            if order.open and immediate:
                self.cancel(order, order.open, "unfilled")
            self.rest(order)

    def routes(self, order):
        return kind(order) == "routable" and not order.hidden

    def could_trade_or_route(self, order):
        away = self.away[order.side] if self.routes(order) else None
        nearest = tamest(order.side, away, self.contra_working(order.side))
        return order.limit is None or reaches(order.side, order.limit, nearest)

    def rest(self, order):
        shown = 0 if order.hidden else min(order.display or order.open, order.open)
        for qty, shows in ((shown, True), (order.open - shown, False)):
            if qty and order.open:
                self.slices.append(Slice(order, qty, shows, next(self.clock)))
                self.place(self.slices[-1])
        order.arriving = False

    def binding_away(self, order):
        return None if order.arriving and "iso" in order.flags else self.away[order.side]

    def within_reach(self, order):
        side = order.side
        bound = self.midpoint() if kind(order) == "midpoint" else self.binding_away(order)
        if kind(order) == "midpoint" and bound is None:
            return []
        worst = tamest(side, order.limit, bound)
        return [s for s in self.ranked(OTHER[side]) if not beyond(side, s.working, worst)]

    def take(self, order):
        if kind(order) == "post-only" and not order.arriving:
            return
        contra = []
        while order.open and (contra := [s for s in contra if s.qty] or self.within_reach(order)):
            best = contra[0]
            peers = [
                s for s in contra if (s.working, s.displayed) == (best.working, best.displayed)
            ]
            if self.worth_taking(order, best):
                for piece, qty in share_pro_rata(peers if self.pro_rata else [best], order.open):
                    self.trade(order, piece, qty, (order.id, piece.order.id))
                continue
            eager = [s for s in peers if not s.shows and "trade-now" in s.order.flags]
            if kind(order) != "post-only" or not eager:
                return
            self.trade(
                order, eager[0], min(order.open, eager[0].qty), (eager[0].order.id, order.id)
            )

    def worth_taking(self, order, piece):
        if kind(order) == "post-only":
            posted = tamest(order.side, order.limit, self.binding_away(order))
            return abs(posted - piece.working) >= self.sum_of_fees(piece.working, piece.displayed)
        return kind(order) != "alo" or piece.working != order.limit

    def trade(self, order, piece, qty, taker_and_maker, price=None):
        self.outcomes.append(("trade", *taker_and_maker, qty, price or piece.working))
        self.cut(piece, qty)
        piece.order.open -= qty
        self.shrink(order, qty)
        if piece.shows:
            self.hit.append(piece.order)

    # Pricing

    def wanted(self, piece):
        """Return the working price, display price and what holds it back, as things stand."""
        order = piece.order
        side, limit, away = order.side, order.limit, self.away[order.side]
        if kind(order) == "midpoint":
            return self.midpoint() and tamest(side, limit, self.midpoint()), None, "midpoint"
        if kind(order) == "post-only":
            return self.wanted_post_only(piece)
        if piece.shows and reaches(side, piece.display, away):
            return piece.display, piece.display, "away"
        locks = limit == self.contra_display(side) and not beyond(
            side, limit, self.binding_away(order)
        )
        if kind(order) == "alo" and locks:
            price = tick_behind(side, limit)
            return price, price if piece.shows else None, "book"
        if not piece.shows:
            return tamest(side, limit, away), None, "away" if beyond(side, limit, away) else ""
        if reaches(side, limit, self.binding_away(order)):
            return away, tick_behind(side, away), "away"
        return limit, limit, ""

    def wanted_post_only(self, piece):
        order, side = piece.order, piece.order.side
        if not piece.shows:
            cap = (self.children(order) or [piece])[0].working
            away = self.away[side]
            return tamest(side, cap, away), None, "away" if beyond(side, cap, away) else ""
        price = order.limit
        while (
            reaches(side, price, self.binding_away(order))
            or reaches(side, price, self.contra_display(side))
            or beyond(side, price, self.contra_working(side))
        ):
            price = tick_behind(side, price)
        return price, price, ""

    def place(self, piece):
        order = piece.order
        is_new = piece.working is None
        working, display, piece.held_by = self.wanted(piece)
        if piece.shows and display != order.limit:
            if kind(order) == "routable":
                odd_lot = sum(s.qty for s in self.children(order) if s is not piece and is_new)
                self.outcomes.append(("cancel", order.id, order.open - odd_lot, "routed"))
                return self.shrink(order, order.open - odd_lot)
            if "cancel-if-repriced" in order.flags:
                return self.cancel(order, order.open, "would-reprice")
        if working != piece.working:
            piece.time = next(self.clock)
        piece.working, piece.display = working, display
        if piece.shows and kind(order) == "post-only" and self.unshown(order):
            self.place(self.unshown(order))

    def must_retreat(self, piece):
        side = piece.order.side
        if piece.held_by == "midpoint":
            wanted = self.wanted(piece)[0]
            return piece.working and (not wanted or beyond(side, piece.working, wanted))
        return not piece.displayed and beyond(side, piece.working, self.away[side])

    def may_advance(self, piece):
        side = piece.order.side
        if piece.held_by == "midpoint":
            wanted = self.wanted(piece)[0]
            return wanted and (not piece.working or beyond(side, wanted, piece.working))
        if piece.held_by == "book":
            return not reaches(side, piece.order.limit, self.contra_display(side))
        return piece.held_by == "away" and not reaches(side, piece.working, self.away[side])

    def settle(self):
        if self.halted:
            return
        self.retreat_and_refill()
        while freed := [piece for piece in self.in_turn() if self.may_advance(piece)]:
            self.waiting = freed
            while self.waiting:
                piece = self.waiting.pop(0)
                if piece.qty:
                    self.advance(piece)
                if piece.qty:
                    self.place(piece)
                self.retreat_and_refill()

    def in_turn(self):
        return self.by_time()

    def advance(self, piece):
        self.take(piece.order)

    def take_at_refill(self, order):
        self.take(order)

    def retreat_and_refill(self):
        while True:
            stale = [s for s in self.in_turn() if s not in self.waiting and self.must_retreat(s)]
            for piece in stale:
                if piece.qty:
                    self.place(piece)
            if not stale and not self.hit:
                return
            if not stale:
                self.refill(self.hit.pop(0))

    def refill(self, order):
        if not self.unshown(order) or sum(s.qty for s in self.children(order)) >= self.refill_below:
            return
        self.take_at_refill(order)
        reserve = self.unshown(order)
        if reserve is None:
            return
        for later in self.children(order)[1:]:
            reserve.qty += later.qty
            self.cut(later, later.qty)
        self.slices.append(Slice(order, min(order.display, reserve.qty), True, next(self.clock)))
        child = self.slices[-1]
        self.cut(reserve, child.qty)
        self.place(child)
