"""The prices at which a Customer Cross or a QCC may trade."""

from typing import Final, final

from ruletape.projections.book.book import Book
from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.orders import Part
from ruletape.projections.book.terms import Refusal
from ruletape.projections.matching.venue import Venue
from ruletape.projections.options.complex_book import ComplexBook
from ruletape.projections.options.dbbo import Dbbo, LegQuote, divided
from ruletape.projections.options.interest import Customers, parts_from, resting_at, shown_at
from ruletape.projections.options.leg_prices import LegRange
from ruletape.projections.rules.rulebook import Rule
from ruletape.units import CENT

CROSSED_MARKET: Final = "crossed-market"
OUTSIDE_NBBO: Final = "outside-nbbo"
_CUSTOMER_AT_PRICE: Final = "customer-at-price"
_CUSTOMER_COMPLEX_ORDER: Final = "customer-complex-order"
_OUTSIDE_COMPLEX_BOOK: Final = "outside-complex-book"
_NO_LEG_MARKET: Final = "no-leg-market"
_NO_LEG_PRICES: Final = "no-leg-prices"


def check_nbbo(book: Book, price: int, rule: Rule) -> Refusal | None:
    """A locked NBBO leaves one price, and a side with no quote sets no bound."""
    if is_crossed(book):
        return Refusal(CROSSED_MARKET, rule)
    within = -book.national(book.asks) <= price <= book.national(book.bids)
    return None if within else Refusal(OUTSIDE_NBBO, rule)


def is_crossed(book: Book) -> bool:
    return -book.national(book.asks) > book.national(book.bids)


def either_side_at(book: Book, price: int) -> list[Part]:
    return resting_at(book.bids, price) + resting_at(book.asks, -price)


class CrossPrices:
    """A complex cross's `net` is for one unit of its strategy's normal form."""

    no_leg_prices: Refusal

    def simple(self, book: Book, price: int, subject: str) -> Refusal | None:
        raise NotImplementedError

    def complex(self, book: ComplexBook, net: int, subject: str) -> list[int] | Refusal:
        """Return the legs' prices."""
        raise NotImplementedError


@final
class CustomerCrossPrices(CrossPrices):
    """Rule 6.62P-O(g)(2)(B) and (C), and 900.3NYP(g)(2)(B) and (C)."""

    def __init__(self, venue: Venue) -> None:
        self._rules = venue.rulebook
        self._journal = venue.journal
        professional = self._rules["customer_cross.professional_is_customer"]
        self._customers = Customers(professional, venue.journal)
        self.no_leg_prices = Refusal(_NO_LEG_PRICES, self._rules["customer_cross.legs"])

    def simple(self, book: Book, price: int, subject: str) -> Refusal | None:
        """The filings join (i) and (ii) with "and"; the Commission's note 42 has it right: "or"."""
        if is_crossed(book):
            return self._refusal(CROSSED_MARKET, "crossed")
        if not _within_bbo(book, price):
            return self._refusal("outside-bbo", "bbo")
        shown = shown_at(book.bids, price) + shown_at(book.asks, -price)
        if self._customers.among(shown, subject):
            return self._refusal(_CUSTOMER_AT_PRICE, "customer")
        return check_nbbo(book, price, self._rules["customer_cross.bbo"])

    def complex(self, book: ComplexBook, net: int, subject: str) -> list[int] | Refusal:
        dbbo, customers = book.dbbo(), self._customers
        if not dbbo.has_market:
            return self._refusal(_NO_LEG_MARKET, "no_market")
        dbbo.note_rules(self._journal, subject)
        if dbbo.locked:
            return self._refusal("leg-locked-or-crossed", "locked_leg")
        bid, ask = -dbbo.worst(-1), dbbo.worst(1)
        if not bid <= net <= ask:
            return self._refusal("outside-dbbo", "dbbo")
        if net in (bid, ask) and dbbo.has_customer_on_either_side(customers, subject):
            return self._refusal("customer-in-leg", "dbbo")
        if not _within_bbo(book.book, net):
            return self._refusal(_OUTSIDE_COMPLEX_BOOK, "complex_book")
        if customers.among(either_side_at(book.book, net), subject):
            return self._refusal(_CUSTOMER_COMPLEX_ORDER, "complex_book")
        return dbbo.divide(net) or self.no_leg_prices

    def _refusal(self, reason: str, key: str) -> Refusal:
        return Refusal(reason, self._rules["customer_cross." + key])


@final
class QccPrices(CrossPrices):
    """Each leg is within its NBBO, and not where a Customer order rests, displayed or not."""

    def __init__(self, venue: Venue) -> None:
        self._rule = venue.rulebook["qcc.price"]
        self._bounded = venue.rulebook["qcc.complex_book"]
        self._journal = venue.journal
        self._customers = Customers(venue.rulebook["professional_is_customer"], venue.journal)
        self.no_leg_prices = Refusal(_NO_LEG_PRICES, self._rule)

    def simple(self, book: Book, price: int, subject: str) -> Refusal | None:
        refusal = check_nbbo(book, price, self._rule)
        if refusal is None and self._customers.among(either_side_at(book, price), subject):
            return Refusal(_CUSTOMER_AT_PRICE, self._rule)
        return refusal

    def complex(self, book: ComplexBook, net: int, subject: str) -> list[int] | Refusal:
        dbbo, rule = book.dbbo(), self._rule
        if not dbbo.has_market:
            return Refusal(_NO_LEG_MARKET, rule)
        if any(is_crossed(leg.book) for leg in dbbo.legs):
            return Refusal(CROSSED_MARKET, rule)
        dbbo.note_rules(self._journal, subject)
        ranges = [_national_range(dbbo.ratios[i], leg) for i, leg in enumerate(dbbo.legs)]
        ends = [(leg.ratio * leg.low * CENT, leg.ratio * leg.high * CENT) for leg in ranges]
        if not sum([min(pair) for pair in ends]) <= net <= sum([max(pair) for pair in ends]):
            return Refusal(OUTSIDE_NBBO, rule)
        if not _within_bbo(book.book, net):
            self._journal.decide(self._bounded, subject)
            if self._bounded.on:
                return Refusal(_OUTSIDE_COMPLEX_BOOK, self._bounded)
        if self._customers.among(either_side_at(book.book, net), subject):
            return Refusal(_CUSTOMER_COMPLEX_ORDER, rule)
        if divided(ranges, net) is None:
            return self.no_leg_prices
        self._bar_customers(dbbo, ranges, subject)
        return divided(ranges, net) or Refusal(_CUSTOMER_AT_PRICE, rule)

    def leg_ranges(self, dbbo: Dbbo, subject: str) -> list[LegRange]:
        """Return the prices among which the venue may choose for each leg."""
        ranges = [_national_range(dbbo.ratios[i], leg) for i, leg in enumerate(dbbo.legs)]
        self._bar_customers(dbbo, ranges, subject)
        return ranges

    def _bar_customers(self, dbbo: Dbbo, ranges: list[LegRange], subject: str) -> None:
        for index, leg in enumerate(ranges):
            book, barred = dbbo.legs[index].book, set()
            parts = parts_from(book.bids, leg.low * CENT) + parts_from(book.asks, -leg.high * CENT)
            for part in parts:
                if self._customers.include(part.order.activity.capacity, subject):
                    barred.add(abs(part.working))
                    barred.add(abs(part.display if part.shows else part.working))
            leg.barred = tuple(sorted([price // CENT for price in barred if not price % CENT]))


def _national_range(ratio: int, leg: LegQuote) -> LegRange:
    """A side that nobody quotes is bounded as in the DBBO."""
    bid, ask = leg.book.national(leg.book.asks), leg.book.national(leg.book.bids)
    low = leg.bid // CENT if bid == UNBOUNDED else -(bid // CENT)
    return LegRange(ratio, low, (leg.ask if ask == UNBOUNDED else ask) // CENT)


def _within_bbo(book: Book, price: int) -> bool:
    return -book.contra_shown(book.asks) <= price <= book.contra_shown(book.bids)
