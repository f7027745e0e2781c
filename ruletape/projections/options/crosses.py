"""Customer Crosses and QCCs, which trade in full at once or are rejected."""

from typing import final

from ruletape.projections.book.terms import Refusal
from ruletape.projections.matching.venue import Venue
from ruletape.projections.options.complex_orders import ComplexOrders
from ruletape.projections.options.cross_prices import (
    CrossPrices,
    CustomerCrossPrices,
    QccPrices,
    either_side_at,
)
from ruletape.projections.options.pairs import accept_pair, check_pair, reject_pair
from ruletape.projections.options.strategy import Strategy, check_legs
from ruletape.projections.order_types.admission import NOT_OFFERED
from ruletape.projections.rules import fees
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.records import Cross
from ruletape.units import CENT, format_money


@final
class Crosses:
    def __init__(self, venue: Venue, complex_orders: ComplexOrders) -> None:
        self._venue = venue
        self._journal = venue.journal
        self._rules = venue.rulebook
        self._complex_orders = complex_orders
        self._customer_prices = CustomerCrossPrices(venue)
        self._qcc_prices = QccPrices(venue)

    def customer_cross(self, entry: Cross) -> None:
        terms = self._rules["customer_cross.terms"]
        refusal = (
            self._check(entry, "", self._rules["customer_cross.offered"], terms)
            or _check_customers(entry, terms)
            or self._trade(entry, self._customer_prices, terms)
        )
        if refusal is None:
            self._flag_own_price(entry)
        else:
            reject_pair(self._venue, entry, refusal)

    def qcc(self, entry: Cross) -> None:
        terms = self._rules["qcc.price"]
        refusal = (
            self._check(entry, "qcc", self._rules["qcc.offered"], terms)
            or self._check_size(entry)
            or self._trade(entry, self._qcc_prices, terms)
        )
        if refusal is not None:
            reject_pair(self._venue, entry, refusal)

    def _check(self, entry: Cross, flag: str, offered: Rule, terms: Rule) -> Refusal | None:
        if not offered.on:
            return Refusal(NOT_OFFERED, offered)
        self._journal.consult(offered)
        refusal = check_pair(self._venue, entry, flag, terms)
        if refusal is None and entry.legs:
            return check_legs(entry.legs, entry.qty, self._rules, self._journal)
        return refusal

    def _check_size(self, entry: Cross) -> Refusal | None:
        minimum = self._rules["qcc.minimum"]
        smallest = entry.qty * min([abs(leg.ratio) for leg in entry.legs] or [1])
        if smallest < minimum.number:
            return Refusal("qcc-too-small", minimum)
        self._journal.consult(minimum)
        return None

    def _trade(self, entry: Cross, prices: CrossPrices, rule: Rule) -> Refusal | None:
        if entry.legs:
            return self._trade_complex(entry, prices, rule)
        matcher = self._venue.matcher(entry.series)
        if matcher.market.halted:
            return Refusal("halted", self._rules["halt"])
        series, qty, price = entry.series, entry.qty, entry.price
        refusal = prices.simple(matcher.book, price, entry.id)
        if refusal is None:
            own, contra = accept_pair(self._venue, entry, matcher, rule)
            self._journal.fill(own, contra, series, own.side_name, qty, price, fees.CROSS, rule)
            self._journal.fill(contra, own, series, contra.side_name, qty, price, fees.CROSS, rule)
            matcher.printed(qty, price)
        return refusal

    def _trade_complex(self, entry: Cross, prices: CrossPrices, rule: Rule) -> Refusal | None:
        strategy = Strategy(entry.legs)
        book = self._complex_orders.book(strategy)
        if book.halted():
            return Refusal("halted", self._rules["halt"])
        if "qcc" not in entry.flags:  # A QCC is bound by its legs' NBBOs instead.
            book.trace_dbbo(entry, strategy)
        if entry.price % (strategy.lot * CENT):
            return prices.no_leg_prices
        leg_prices = prices.complex(book, _unit_price(entry, strategy), entry.id)
        if isinstance(leg_prices, Refusal):
            return leg_prices
        own, contra = accept_pair(self._venue, entry, self._complex_orders, rule)
        sign, units = own.side.sign * strategy.sign, entry.qty * strategy.lot
        book.print_trade(own, contra, sign, units, leg_prices, fees.CROSS, rule)
        return None

    def _flag_own_price(self, entry: Cross) -> None:
        """Commentary .01 turns on the firm's purpose, which no log shows: this is only a lead."""
        book = self._venue.matcher(entry.series).book
        price = entry.price
        if entry.legs:
            strategy = Strategy(entry.legs)
            book, price = self._complex_orders.book(strategy).book, _unit_price(entry, strategy)
        parts = either_side_at(book, price) if entry.firm else []
        own = dict.fromkeys([p.order.id for p in parts if p.order.activity.firm == entry.firm])
        if own:
            detail = (
                f"{entry.firm} crossed Customers at {format_money(entry.price)} while bidding or "
                f"offering there ({', '.join(own)}): {self._rules['customer_cross.exposure'].label}"
            )
            self._journal.finding(entry.series, entry.id, "cross-at-own-price", detail, entry.firm)


def _check_customers(entry: Cross, rule: Rule) -> Refusal | None:
    """(g)(2)(A): a Professional is not eligible, even where it is otherwise a Customer."""
    capacities = [entry.capacity, entry.contra_capacity]
    if any(capacity not in ("customer", "professional") for capacity in capacities):
        return Refusal("not-customer", rule)
    return Refusal("professional", rule) if "professional" in capacities else None


def _unit_price(entry: Cross, strategy: Strategy) -> int:
    return entry.price * strategy.sign // strategy.lot
