"""Where closing orders wait, and when they may be entered, changed and cancelled."""

from typing import Final, final

from ruletape.projections.auctions.close.interest import Interest
from ruletape.projections.auctions.close.schedule import Schedule
from ruletape.projections.auctions.close.sources import BookLess, Pool, Source
from ruletape.projections.book.orders import Home, LiveOrder
from ruletape.projections.book.outcomes import Step
from ruletape.projections.book.terms import Refusal, reserve_display
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.records import Order

OFFSET_FLAG: Final = "imbalance-offset"
_AUCTION_ONLY_FLAGS: Final = (OFFSET_FLAG, "non-routable", "short-exempt", "stp-any-firm")


@final
class AuctionOnly(Home):
    """MOC and LOC orders, or Closing IO orders. Neither meets the continuous book."""

    def __init__(self, venue: Venue, schedule: Schedule, only_offsets: bool) -> None:
        self.series = ""
        self.pool = Pool()
        self.published_sign = 0  # The side of the Regulatory or Significant Closing Imbalance.
        self._venue = venue
        self._schedule = schedule
        self._only_offsets = only_offsets
        self._rule = venue.rulebook["close.io_orders" if only_offsets else "close.orders"]

    def admit(self, entry: Order) -> LiveOrder | Refusal:
        venue = self._venue
        refusal = (
            self._check_terms(entry)
            or venue.policies.admission.check_price(venue.root.market, entry.price)
            or self._check_time(entry)
        )
        return refusal or venue.root.build(entry, None, self)

    def enter(self, order: LiveOrder) -> None:
        venue = self._venue
        venue.orders.add(order)
        part = self.pool.add(order, order.limit, venue.root.next_time())
        if order.price() is None:
            venue.journal.step(order, "rest", order.open, self._rule)
        else:
            order.reserve = part  # So that it is described as standing, unshown, at its limit.
            venue.journal.placed(part, "rest", self._rule)

    def shrink(self, order: LiveOrder, qty: int) -> None:
        self.pool.shrink(order, qty)
        order.open -= qty
        if not order.open:
            self._venue.orders.discard(order)

    def frozen(self, order: LiveOrder) -> Refusal | None:
        if not self._schedule.freeze.passed:
            return None
        return self._after_freeze(order.id, "frozen", "close.frozen")

    def _check_terms(self, entry: Order) -> Refusal | None:
        fits = (
            entry.tif in ("close", "day")
            and not reserve_display(entry)
            and not entry.min_qty
            and all(flag in _AUCTION_ONLY_FLAGS for flag in entry.flags)
        )
        return None if fits else Refusal("closing-terms", self._venue.rulebook["close.terms"])

    def _check_time(self, entry: Order) -> Refusal | None:
        if self._schedule.close.passed:
            return Refusal("after-close", self._venue.rulebook["close.over"])
        if self._only_offsets or not self._schedule.freeze.passed:
            return None
        if self.published_sign == -self._venue.root.book.side(entry.side).sign:
            return None
        return self._after_freeze(entry.id, "not-offsetting", "close.entry")

    def _after_freeze(self, order_id: str, reason: str, key: str) -> Refusal:
        rules = self._venue.rulebook
        self._venue.journal.decide(rules["close.freeze_minutes"], order_id)
        return Refusal(reason, rules[key])


@final
class DOrders(Home):
    """Limit orders on the continuous book, each also pooled at its discretionary price."""

    def __init__(self, venue: Venue, schedule: Schedule) -> None:
        self.series = ""
        self.pool = Pool()
        self.counting_rule = venue.rulebook["close.d_order_minutes"]
        self._other_bids = BookLess(venue.root.book, 1)
        self._other_offers = BookLess(venue.root.book, -1)
        self._cutoff = venue.rulebook["close.d_order_cutoff"]
        self._venue = venue
        self._schedule = schedule

    def admit(self, entry: Order) -> LiveOrder | Refusal:
        matcher, admission = self._venue.root, self._venue.policies.admission
        if self._schedule.close.passed:
            return Refusal("after-close", self._venue.rulebook["close.over"])
        self._venue.journal.consult(self._cutoff)
        if self._schedule.d_order_cutoff.passed:
            return Refusal("d-order-cutoff", self._cutoff)
        refusal = self._check_terms(entry) or admission.check_price(
            matcher.market, entry.discretion
        )
        pricing = refusal or admission.pricing(matcher.market, _as_limit_order(entry))
        return pricing if isinstance(pricing, Refusal) else matcher.build(entry, pricing, self)

    def enter(self, order: LiveOrder) -> None:
        self._venue.root.enter(order)
        self._keep(order)

    def replace(self, old: LiveOrder, new: LiveOrder) -> None:
        self._venue.root.replace(old, new)
        self._keep(new)

    def shrink(self, order: LiveOrder, qty: int) -> None:
        self._venue.root.shrink(order, qty)

    def shrunk(self, order: LiveOrder, qty: int) -> None:
        """Follow the continuous book. An order that is still arriving is not yet pooled."""
        if order in self.pool.parts:
            self.pool.shrink(order, qty)
            self.placed(order)

    def placed(self, order: LiveOrder) -> None:
        self.others(order.side.sign).leave_out(order)

    def others(self, sign: int) -> BookLess:
        """Return one side of the continuous book without its D Orders."""
        return self._other_bids if sign > 0 else self._other_offers

    def frozen(self, order: LiveOrder) -> Refusal | None:
        if not self._schedule.d_order_cutoff.passed:
            return None
        self._venue.journal.decide(self._cutoff, order.id)
        return Refusal("frozen", self._venue.rulebook["close.d_order_frozen"])

    def start_counting(self) -> None:
        for order in self.pool.parts:
            self._count(order)

    def _keep(self, order: LiveOrder) -> None:
        discretion = order.terms.entry.discretion
        assert discretion is not None
        self.placed(order)
        if order.open:
            self.pool.add(order, order.side.signed(discretion), self._venue.root.next_time())
            if self._schedule.d_orders_count.passed:
                self._count(order)

    def _count(self, order: LiveOrder) -> None:
        journal, rule = self._venue.journal, self.counting_rule
        journal.consult(rule)
        if journal.tracing:
            firm, price = order.activity.firm, order.terms.entry.discretion
            journal.emit(Step("", order.id, firm, "rank", order.open, price, None, "", rule))

    def _check_terms(self, entry: Order) -> Refusal | None:
        side = self._venue.root.book.side(entry.side)
        price, discretion = entry.price, entry.discretion
        assert discretion is not None
        fits = (
            price is not None
            and side.signed(discretion) >= side.signed(price)
            and entry.tif in ("day", "gtc", "close")
            and "midpoint" not in entry.flags
            and not entry.min_qty
            and OFFSET_FLAG not in entry.flags
        )
        return None if fits else Refusal("d-order-terms", self._venue.rulebook["close.terms"])


@final
class ClosingOrders:
    """The three homes, and the interest that each calculation counts."""

    def __init__(self, venue: Venue, schedule: Schedule) -> None:
        self.on_close = AuctionOnly(venue, schedule, only_offsets=False)
        self.offsets = AuctionOnly(venue, schedule, only_offsets=True)
        self.d_orders = DOrders(venue, schedule)
        self._book = venue.root.book

    def open_orders(self) -> list[LiveOrder]:
        return [*self.on_close.pool.parts, *self.d_orders.pool.parts, *self.offsets.pool.parts]

    def closing_imbalance(self) -> Interest:
        """Rule 7.35(a)(4)(A)(ii): MOC and LOC orders alone."""
        return Interest(_sides(self.on_close.pool), offsetting=[])

    def total_imbalance(self, with_d_orders: bool) -> Interest:
        """Rule 7.35(a)(4)(A)(i) and (B)(ii): every closing order, but not the continuous book."""
        return Interest(self._pooled(with_d_orders), _sides(self.offsets.pool))

    def eligible(self, with_d_orders: bool) -> Interest:
        """All that can trade in the auction. A D Order that does not yet count is a limit order."""
        book: list[Source]
        if with_d_orders:
            book = [self.d_orders.others(1), self.d_orders.others(-1)]
        else:
            book = [Source(self._book.bids), Source(self._book.asks)]
        return Interest(self._pooled(with_d_orders) + book, _sides(self.offsets.pool))

    def _pooled(self, with_d_orders: bool) -> list[Source]:
        return _sides(self.on_close.pool) + (_sides(self.d_orders.pool) if with_d_orders else [])


def _sides(pool: Pool) -> list[Source]:
    return [pool.source(1), pool.source(-1)]


def _as_limit_order(entry: Order) -> Order:
    """Rule 7.31(c)(2)(C): what a Closing D Order is until the close, even if marked `close`."""
    return Order(
        entry.time_ns,
        entry.id,
        entry.side,
        entry.qty,
        entry.price,
        tif="day" if entry.tif == "close" else entry.tif,
        display=entry.display,
        flags=entry.flags,
    )
