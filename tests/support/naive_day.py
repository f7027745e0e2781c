"""The naive matcher, with the rest of a day's instructions: pegs, ceilings, minimums and the like.

An order's `limit` here is whatever holds it back for now, and `stated` is the price that it gave.
A minimum in total is tested by trying the taking out on a copy of everything.
"""

from copy import copy

from ruletape.schemas.records import Bands, CancelAll, Quote, ShortSales, Signal

from support.naive import NaiveMatcher, kind
from support.naive_book import OTHER, Ticket, beyond, reaches, share_pro_rata, tamest, tick_behind

SIGNAL_NS = 2_000_000
PEGS = ("midpoint", "primary-peg", "discretionary-peg")


def peg_of(order):
    return next((flag for flag in PEGS if flag in order.flags), None)


def on_a_tick(side, price):
    return tick_behind(side, price + (1 if side == "buy" else -1))


def adds_only(order):
    return "alo" in order.flags or kind(order) == "post-only"


def least(order):
    cancels = "min-each-cancel" in order.flags
    return order.min_qty if cancels else min(order.min_qty, order.open)


def same_owner(one, other):
    def owner(order):
        across = "stp-any-firm" in order.flags
        return across, order.entry.stp_group, "" if across else order.entry.firm

    return one.entry.stp and other.entry.stp and owner(one) == owner(other)


class NaiveDay(NaiveMatcher):
    def __init__(self, refill_below, pro_rata, sum_of_fees, iex):
        super().__init__(refill_below, pro_rata, sum_of_fees)
        self.iex = iex
        self.sizes, self.bands, self.signals = {}, {}, {}
        self.last_bid, self.restricted, self.quotes = None, False, 0

    # Events

    def apply(self, event):
        self.outcomes = []
        while due := [until for _, until in self.signals.values() if until <= event.time_ns]:
            self.signals = {s: on for s, on in self.signals.items() if on[1] != min(due)}
            self.settle()
            self.end_signals()
        earlier = self.outcomes
        self.orders = [order for order in self.orders if order.open]
        super().apply(event)
        self.end_signals()
        self.orders = [order for order in self.orders if order.open]
        return earlier + self.outcomes

    def handle(self, event):
        if isinstance(event, Bands):
            self.bands = {"buy": event.upper, "sell": event.lower}
        elif isinstance(event, ShortSales):
            self.restricted = event.status == "restricted"
        elif isinstance(event, Signal):
            if self.best(event.side):
                self.signals[event.side] = self.best(event.side), event.time_ns + SIGNAL_NS
        elif isinstance(event, CancelAll):
            for order in self.orders:
                if order.entry.firm == event.firm and event.side in (None, order.side):
                    self.shrink(order, order.open)
        else:
            if isinstance(event, Quote):
                self.sizes = {"buy": event.ask_qty, "sell": event.bid_qty}
                self.last_bid, self.quotes = event.bid, self.quotes + 1
            super().handle(event)

    def end_signals(self):
        while any(self.best(side) != price for side, (price, _) in self.signals.items()):
            self.signals = {s: on for s, on in self.signals.items() if self.best(s) == on[0]}
            self.settle()

    def ticket(self, entry, order_id, price, qty):
        side = "buy" if entry.side == "buy" else "sell"
        flags = entry.flags + ("non-routable",) * ("d-limit" in entry.flags)
        order = Ticket(order_id, side, price, qty, entry.tif, entry.display, flags, entry)
        order.hidden |= self.iex and peg_of(order) is not None
        order.min_qty = entry.min_qty or 0
        if "min-each-cancel" not in flags:
            order.min_qty = min(order.min_qty, qty)
        order.tested = entry.side == "short" and "short-exempt" not in flags
        order.own = order.quotes = None
        return order

    def change(self, event, request):
        order = self.find(event.id)
        qty = getattr(event, "qty", None)
        regrows = request == "replace" and order and event.price not in (None, order.stated)
        if regrows and "min-each-cancel" in order.flags and (qty or order.open) < order.min_qty:
            if self.accepts(order.id, "replace", event.new_id, event.price):
                self.outcomes.append(("reject", order.id, request, "min-qty-terms"))
        else:
            super().change(event, request)

    def reduce(self, order, qty):
        super().reduce(order, qty)
        self.drop_remainder(order)

    def drop_remainder(self, order):
        if "min-each-cancel" in order.flags and 0 < order.open < order.min_qty:
            self.cancel(order, order.open, "under-minimum")

    # Prices

    def best(self, side):
        """Return the national best price on this side."""
        return tamest(OTHER[side], self.away[OTHER[side]], self.contra_display(OTHER[side]))

    def ceiling(self, order):
        bid = tamest("sell", self.last_bid, self.contra_display("sell"))
        permitted = tick_behind("sell", bid) if order.tested and self.restricted and bid else None
        return tamest(order.side, self.bands.get(order.side), permitted)

    def stable(self, order):
        on = self.signals.get(order.side)
        return tick_behind(order.side, on[0]) if on and "d-limit" in order.flags else None

    def refresh(self, order):
        side = order.side
        order.own = tamest(side, order.own, self.stable(order))
        if "inside-limit" in order.flags and order.quotes != self.quotes:
            price = self.best(OTHER[side])
            stays = order.quotes is not None and order.own is None
            order.own = None if stays or not price else tamest(OTHER[side], order.own, price)
            order.quotes = self.quotes
        order.limit = tamest(side, order.stated, self.ceiling(order), order.own)

    def pegged(self, order):
        side, away = order.side, self.away[order.side]
        if peg_of(order) == "midpoint":
            price = self.midpoint()
        elif self.iex:
            price = self.best(side) and tamest(side, tick_behind(side, self.best(side)), away)
        else:
            price = self.away[OTHER[side]]
            price = price and tamest(side, price, away and tick_behind(side, away))
            price = price and on_a_tick(side, price)
        return price and tamest(side, price, order.stated, self.ceiling(order))

    def discretion(self, order):
        side = order.side
        if not self.iex or peg_of(order) in (None, "midpoint") or side in self.signals:
            return None
        if beyond("buy", self.best("buy"), self.best("sell")):
            return None
        price = self.best(side) if peg_of(order) == "primary-peg" else self.midpoint()
        return price and tamest(side, price, order.stated, self.ceiling(order))

    def reach(self, order, woken):
        """Return whether it can take at all, and how far: None is without bound."""
        self.refresh(order)
        if not peg_of(order):
            takes = order.arriving or kind(order) != "post-only"
            return takes, tamest(order.side, order.limit, self.binding_away(order))
        further = None if woken else self.discretion(order)
        price = tamest(OTHER[order.side], self.pegged(order), further)
        return price is not None, price

    # Arriving and trading

    def arrive(self, order):
        if not order.open:
            return
        if order not in self.orders:
            self.orders.append(order)
        self.refresh(order)
        immediate = order.tif in ("ioc", "fok") or not (order.stated or peg_of(order))
        if self.halted and immediate:
            return self.cancel(order, order.open, "halted")
        if self.halted and self.could_trade_or_route(order):
            return self.held.append(order)
        if not self.halted:
            self.take(order)
        if order.open and immediate:
            self.cancel(order, order.open, "unfilled")
        self.route(order, order.open)
        self.rest(order)

    def routes(self, order):
        return super().routes(order) and not peg_of(order)

    def route(self, order, most, woken=False):
        side, size = order.side, self.sizes.get(order.side)
        if size and most and self.routes(order) and reaches(side, order.limit, self.away[side]):
            self.cancel(order, min(most, size), "routed")
            self.sizes[side] -= min(most, size)
            if not self.sizes[side]:
                self.away[side] = None
            if size < most:
                self.take(order, woken)

    def advance(self, piece):
        if piece.shows or kind(piece.order) != "post-only":
            self.take(piece.order, woken=True)
        if piece.qty and piece.shows:
            self.route(piece.order, piece.order.open, woken=True)

    def take_at_refill(self, order):
        self.take(order)
        if self.unshown(order):
            self.route(order, self.unshown(order).qty)

    def take(self, order, woken=False):
        takes, reach = self.reach(order, woken)
        each = {"min-each-cancel", "min-each-aon"} & {*order.flags} or not order.arriving
        needed = order.open if order.tif == "fok" else 0 if each else least(order)
        if takes and needed and self.would_fill(order, reach) < needed:
            return
        while takes and order.open:
            self.sweep(order, reach, woken, each)
            if order.open:
                before, (takes, reach) = reach, self.reach(order, woken)
                takes = takes and before and (not reach or beyond(order.side, reach, before))
        self.drop_remainder(order)

    def would_fill(self, order, reach):
        trial, orders = copy(self), {one: copy(one) for one in self.orders}
        trial.slices, trial.outcomes, trial.hit = [copy(s) for s in self.slices], [], []
        for piece in trial.slices:
            piece.order = orders[piece.order]
        trial.sweep(orders[order], reach, False, False)
        return sum(outcome[3] for outcome in trial.outcomes if outcome[0] == "trade")

    def offers(self, order, reach, woken):
        """Return each (slice, price, is a peg reaching out) that the order meets, in turn."""
        side, contra = order.side, self.ranked(OTHER[order.side])
        found = []
        for piece in (s for s in contra if not beyond(side, s.working, reach)):
            shown = self.contra_display(OTHER[side]) if piece.order.min_qty else None
            price = tamest(OTHER[side], piece.working, shown)
            if price == piece.working or not (adds_only(order) or beyond(side, price, reach)):
                found.append((piece, price, False))
        for piece in contra * (not woken and not adds_only(order)):
            covers = reaches(OTHER[side], self.discretion(piece.order), reach)
            if covers and beyond(side, piece.working, reach) and self.is_at_its_peg(piece):
                found.append((piece, reach, True))
        return found

    def is_at_its_peg(self, piece):
        side = piece.order.side
        return piece.working == tamest(side, tick_behind(side, self.best(side)), self.away[side])

    def sweep(self, order, reach, woken, each):
        offers, smallest = self.offers(order, reach, woken), least if each else lambda _: 0
        prices = {piece: price for piece, price, _ in offers}
        while order.open:
            offers = [o for o in offers if o[0].qty and least(o[0].order) <= order.open]
            if not offers:
                return
            best, _, reaching = offers[0]
            rank = best.working, best.displayed
            peers = [s for s, _, out in offers if (s.working, s.displayed) == rank and not out]
            if not reaching and not self.is_worth(order, best, reach):
                eager = [s for s in peers if not s.displayed and self.takes_from(order, s)]
                if not eager or eager[0].qty < smallest(order):
                    return
                self.meet(order, [(eager[0], min(order.open, eager[0].qty))], prices, False)
                continue
            shared = self.pro_rata and not reaching and not smallest(order)
            queue = peers if shared else [best]
            while short := [s for s, n in share_pro_rata(queue, order.open) if n < least(s.order)]:
                queue.remove(short[-1])
                offers = [offer for offer in offers if offer[0] is not short[-1]]
            if queue[0].qty < smallest(order) or order.open < smallest(order):
                return
            self.meet(order, share_pro_rata(queue, order.open), prices, True)

    def is_worth(self, order, piece, reach):
        if peg_of(order) == "midpoint" and "alo" in order.flags:
            return beyond(order.side, reach, piece.working)
        return self.worth_taking(order, piece)

    def takes_from(self, order, piece):
        if "alo" in order.flags:
            return "non-display-remove" in piece.order.flags
        return not piece.shows and "trade-now" in piece.order.flags

    def meet(self, order, shares, prices, order_takes):
        own = [piece.order for piece, _ in shares if same_owner(order, piece.order)]
        if own:
            return self.prevent(order, own[0])
        for piece, qty in shares:
            ids = order.id, piece.order.id
            self.trade(order, piece, qty, ids if order_takes else ids[::-1], prices[piece])
            self.drop_remainder(piece.order)

    def prevent(self, order, resting):
        mode, smaller = order.entry.stp, min(order.open, resting.open)
        for one, named in ((resting, "oldest"), (order, "newest")):
            if mode in (named, "both") or (mode == "smaller" and one.open == smaller):
                self.cancel(one, one.open, "self-trade")
            elif mode == "decrement":
                self.cancel(one, smaller, "self-trade")

    # Resting

    def wanted(self, piece):
        order, side = piece.order, piece.order.side
        if peg_of(order):
            price = self.pegged(order)
            return price, price if piece.shows else None, "midpoint"
        if piece.shows and beyond(side, piece.working, order.limit):
            price = tamest(side, piece.display, self.bands.get(side), order.own)
            stands = beyond(side, order.limit, price) and kind(order) not in (
                "routable",
                "post-only",
            )
            return price, price, "away" if stands else ""
        if piece.shows and self.routes(order):
            locks = reaches(side, order.limit, self.away[side])
            price = None if locks else on_a_tick(side, order.limit)
            return price, price, ""
        working, display, held_by = super().wanted(piece)
        if not piece.shows and kind(order) == "post-only":
            working = tamest(side, working, order.limit)
            held_by = held_by if working != order.limit else ""
        return working, display, "" if display == order.limit else held_by

    def place(self, piece):
        order, side = piece.order, piece.order.side
        self.refresh(order)
        working, display, _ = self.wanted(piece)
        if not peg_of(order) and order.limit != order.stated and working:
            at_band = (
                reaches(side, working, self.bands.get(side)) and "cancel-at-band" in order.flags
            )
            if at_band or (piece.shows and "cancel-if-repriced" in order.flags):
                return self.cancel(order, order.open, "would-reprice")
        if peg_of(order) or (self.routes(order) and working):
            piece.time = piece.time if working == piece.working else next(self.clock)
            piece.working, piece.display, piece.held_by = self.wanted(piece)
        else:
            super().place(piece)
        ceiling = tamest(OTHER[side], self.ceiling(order), piece.working)
        held = self.ceiling(order) and not peg_of(order) and beyond(side, order.stated, ceiling)
        piece.ceiling = ceiling if held else None
        waits = "inside-limit" in order.flags and beyond(side, order.stated, order.own)
        piece.quotes = order.quotes if waits else None

    def must_retreat(self, piece):
        order, side = piece.order, piece.order.side
        if peg_of(order):
            return super().must_retreat(piece)
        ceiling = self.bands.get(side) if piece.displayed else self.ceiling(order)
        passed = beyond(side, piece.working, tamest(side, ceiling, self.stable(order)))
        return passed or super().must_retreat(piece)

    def may_advance(self, piece):
        now = self.ceiling(piece.order)
        lifted = piece.ceiling and (not now or beyond(piece.order.side, now, piece.ceiling))
        return lifted or piece.quotes not in (None, self.quotes) or super().may_advance(piece)

    def in_turn(self):
        def is_last(piece):
            return peg_of(piece.order) not in (None, "midpoint")

        return sorted(self.by_time(), key=is_last)

    def settle(self):
        super().settle()
        while not self.halted and self.recheck():
            super().settle()

    def recheck(self):
        before = len(self.outcomes)
        for piece in [piece for piece in self.by_time() if self.may_take_in_place(piece)]:
            if piece.qty:
                self.take(piece.order)
                self.retreat_and_refill()
        return len(self.outcomes) > before

    def may_take_in_place(self, piece):
        order, side = piece.order, piece.order.side
        if order.min_qty and reaches(side, piece.working, self.contra_working(side)):
            return True
        if self.discretion(order) is None:
            return False
        others = [self.discretion(s.order) for s in self.slices if s.order.side != side]
        nearest = tamest(side, self.contra_working(side), *others)
        return reaches(side, self.discretion(order), nearest) and beyond(
            side, nearest, piece.working
        )
