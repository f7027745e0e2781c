"""The Closing Auction: its price, who trades, and what is cancelled."""

from typing import final

from ruletape.projections.auctions.close.interest import Interest
from ruletape.projections.auctions.close.orders import ClosingOrders
from ruletape.projections.auctions.close.reference import Reference
from ruletape.projections.auctions.close.schedule import Schedule
from ruletape.projections.auctions.steps import cancel_orders, record_fill
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.book.outcomes import Auction
from ruletape.projections.matching.allocation import by_time
from ruletape.projections.matching.venue import Venue
from ruletape.projections.order_types.bands import band_ceiling
from ruletape.projections.order_types.short_sale import is_tested, permitted_price
from ruletape.units import format_dollars, format_money


@final
class ClosingAuction:
    def __init__(
        self, venue: Venue, schedule: Schedule, orders: ClosingOrders, reference: Reference
    ) -> None:
        self._venue = venue
        self._journal = venue.journal
        self._schedule = schedule
        self._orders = orders
        self._reference = reference
        close = venue.day.close
        usable = close is not None and not close.flags and close.price > 0
        self._recorded = close.price if close is not None and usable else None

    def run(self, last_published_reference: int | None) -> None:
        reference = self._reference.bounded()
        if self._venue.halted:
            self._call_off("halted", "close.halted", "The security is halted.")
        elif reference is not None:
            self._hold(reference, last_published_reference, self._reference.describe(reference))
        else:
            self._reference.report_missing()
            if self._recorded is None:
                self._call_off("no-reference-price", "close.price", "There is no reference price.")
            else:
                self._hold(self._recorded, None, "The recorded close stands in as reference price.")
        self._venue.root.settle()

    def _call_off(self, reason: str, key: str, workings: str) -> None:
        self._journal.emit(Auction(None, 0, workings, self._venue.rulebook[key]))
        self._cancel_leftovers(reason, key)

    def _hold(self, reference: int, published: int | None, source: str) -> None:
        self._restrict()
        eligible = self._orders.eligible(with_d_orders=True)
        chosen, choice = self._price(eligible, reference, published or reference)
        price = self._within_bands(chosen)
        if price != chosen:
            choice += f" A price band holds it at {format_money(price)}."
        volume, rule = eligible.figures(price).paired, self._venue.rulebook["close.price"]
        if volume:
            self._journal.emit(Auction(price, volume, f"{source} {choice}", rule))
            self._trade(price, volume)
            self._compare_with_recorded(price)
        else:
            self._journal.emit(Auction(None, 0, f"{source} No orders pair off.", rule))
        self._cancel_leftovers("unfilled-at-close", "close.leftovers")

    # Restrictions

    def _restrict(self) -> None:
        """Leave out the orders with a minimum, and hold short sales to Rule 201."""
        orders, rule = self._orders, self._venue.rulebook["close.restrictions"]
        permitted = permitted_price(self._venue.root.market)
        for order in self._venue.orders.by_id.values():
            if order.terms.min_qty:
                orders.d_orders.others(order.side.sign).leave_out(order)
        for pool in [orders.on_close.pool, orders.offsets.pool, orders.d_orders.pool]:
            for order, part in pool.parts.items():
                if is_tested(order) and part.working > permitted:
                    self._journal.step(order, "bound", order.open, rule, format_dollars(-permitted))
                    pool.hold_at(order, permitted)

    def _within_bands(self, price: int) -> int:
        market = self._venue.root.market
        lower = -band_ceiling(market, market.book.asks)
        return max(lower, min(price, band_ceiling(market, market.book.bids)))

    # Price

    def _price(self, eligible: Interest, reference: int, published: int) -> tuple[int, str]:
        """Return the closing price and why.

        No price short of the clearing price fills every better-priced order. So a recorded close
        that differs from it is usable only if the reference has moved since it was last published.
        """
        clearing, clears = eligible.search(reference)
        if not clears:
            self._report_no_clearing_price()
            return clearing, "No price fills every market order; this is the nearest to trade most."
        recorded = self._recorded
        choice = f"The clearing price is {format_money(clearing)}."
        if recorded is None:
            return clearing, choice
        choice += f" The recorded close, {format_money(recorded)}, "
        if not min(published, clearing) <= recorded <= max(published, clearing):
            band = f"the last published reference price, {format_money(published)}"
            return clearing, f"{choice}is not between that and {band}."
        if eligible.figures(recorded).qty:
            return clearing, f"{choice}would leave better-priced orders unfilled."
        return recorded, f"{choice}is used."

    def _report_no_clearing_price(self) -> None:
        detail = (
            "market orders exceed all that the log has on the other side. No DMM makes up the "
            "rest, so the closing price and volume are unlikely to be the real ones"
        )
        self._journal.finding("", "", "no-clearing-price", detail)

    def _compare_with_recorded(self, price: int) -> None:
        if self._recorded is not None and self._recorded != price:
            detail = (
                f"the auction is replayed at {format_money(price)}, but the recorded close is "
                f"{format_money(self._recorded)}. Under the rules of that day, the log probably "
                "lacks some interest, such as the DMM's"
            )
            self._journal.finding("", "", "close-not-as-recorded", detail)

    # Allocation

    def _trade(self, price: int, volume: int) -> None:
        shares = self._allocate(price, volume, self._schedule.d_orders_count.working_time)
        filled = _by_order(shares)
        if self._journal.studying and self._orders.d_orders.pool.parts:
            self._attribute(price, volume, filled)
        for order in self._venue.orders.by_id.values():
            if order in filled:
                is_offset = order.home is self._orders.offsets
                rule = self._venue.rulebook["close.io_orders" if is_offset else "close.allocation"]
                record_fill(self._venue, order, filled[order], price, rule)
        for part, qty in shares:
            if part.order.home is self._venue.root:
                self._venue.root.deplete(part, qty)
            else:
                part.order.home.shrink(part.order, qty)

    def _allocate(self, price: int, volume: int, d_time: int) -> list[tuple[Part, int]]:
        buys = by_time(self._queue(1, price, d_time), volume)
        return buys + by_time(self._queue(-1, -price, d_time), volume)

    def _queue(self, sign: int, price: int, d_time: int) -> list[Part]:
        """Rank by price, then displayed and D Orders, hidden, MOC or LOC. Closing IO is last."""
        orders = self._orders
        ranks: dict[Part, tuple[int, int, int, int]] = {}
        for part in orders.d_orders.others(sign).parts(price):
            ranks[part] = (-part.working, 0 if part.displayed else 1, part.time, part.time)
        for part in orders.d_orders.pool.source(sign).parts(price):
            ranks[part] = (-part.working, 0, max(part.time, d_time), part.time)  # Rule 7.35(b)(2)
        for part in orders.on_close.pool.source(sign).parts(price):
            ranks[part] = (-part.working, 2, part.time, part.time)
        for part in orders.offsets.pool.source(sign).parts(price):
            ranks[part] = (-price, 3, part.time, part.time)
        return sorted(ranks, key=ranks.__getitem__)

    def _attribute(self, price: int, volume: int, filled: dict[LiveOrder, int]) -> None:
        """The D Orders' working time decides each fill that counting from the freeze would move."""
        otherwise = _by_order(self._allocate(price, volume, self._schedule.freeze.working_time))
        for order in filled | otherwise:
            if filled.get(order, 0) != otherwise.get(order, 0):
                self._journal.decide(self._orders.d_orders.counting_rule, order.id)

    def _cancel_leftovers(self, reason: str, key: str) -> None:
        cancel_orders(self._venue, self._orders.open_orders(), reason, self._venue.rulebook[key])


def _by_order(shares: list[tuple[Part, int]]) -> dict[LiveOrder, int]:
    filled: dict[LiveOrder, int] = {}
    for part, qty in shares:
        filled[part.order] = filled.get(part.order, 0) + qty
    return filled
