"""The Derived BBO of a strategy: Rule 6.91P-O(a)(5), and 980NYP(a)(5)."""

from typing import final

from ruletape.projections.book.book import Book
from ruletape.projections.book.journal import Journal
from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.orders import Side
from ruletape.projections.options.interest import Customers, shown_at
from ruletape.projections.options.leg_prices import LegRange, leg_prices
from ruletape.projections.rules.rulebook import Rule, Rulebook
from ruletape.units import CENT, DOLLAR


def floor_to_cent(price: int) -> int:
    return price - price % CENT


@final
class LegQuote:
    """The bid and offer that one leg contributes, in whole cents."""

    def __init__(self, book: Book, rulebook: Rulebook) -> None:
        self._rulebook = rulebook
        self.book = book
        self.rules: list[Rule] = []  # The values that had a say in it.
        ask, bid = self._quoted(book.bids), self._quoted(book.asks)
        self.has_market = ask != UNBOUNDED or bid != UNBOUNDED
        self.locked = ask != UNBOUNDED and bid != UNBOUNDED and ask <= -bid
        if ask == UNBOUNDED and self.has_market:
            ask = self._collar(-bid) - bid
        elif bid == UNBOUNDED and self.has_market:
            bid = self._collar(ask) - ask
        self.ask = floor_to_cent(ask)
        self.bid = max(CENT, -floor_to_cent(bid))

    def worst(self, side: Side) -> int:
        """Return the worst price at which this side may trade the leg, signed as for it."""
        return self.ask if side.sign > 0 else -self.bid

    def is_exchanges(self, side: Side) -> bool:
        """Return whether that price is the exchange's own best."""
        return self.book.contra_shown(side) == self.worst(side)

    def _quoted(self, side: Side) -> int:
        """The exchange's price, bound by the Away Market Deviation; without one, the away price."""
        shown, away = self.book.contra_shown(side), side.away
        if shown == UNBOUNDED or shown <= away:
            return min(shown, away)
        share = self._share("dbbo.deviation_percent", abs(away))
        return min(shown, away + max(self._value("dbbo.deviation"), share))

    def _collar(self, price: int) -> int:
        if price <= self._value("dbbo.collar_break"):
            return self._value("dbbo.collar")
        return min(self._value("dbbo.collar_most"), self._share("dbbo.collar_percent", price))

    def _share(self, key: str, price: int) -> int:
        return floor_to_cent(price * self._value(key) // DOLLAR)

    def _value(self, key: str) -> int:
        rule = self._rulebook[key]
        self.rules.append(rule)
        return rule.number


@final
class Dbbo:
    """A `sign` is 1 for a buyer of the strategy and -1 for a seller, and signs the net price.

    Prices mean nothing unless every leg `has_market`, (a)(5)(B). While a leg is `locked` or
    crossed, complex orders may not trade with each other, (a)(5)(C).
    """

    def __init__(self, books: list[Book], ratios: list[int], rulebook: Rulebook) -> None:
        self.ratios = ratios
        self.legs = [LegQuote(book, rulebook) for book in books]
        self.has_market = all(leg.has_market for leg in self.legs)
        self.locked = any(leg.locked for leg in self.legs)

    def leg_side(self, index: int, sign: int) -> Side:
        book = self.legs[index].book
        return book.bids if sign * self.ratios[index] > 0 else book.asks

    def worst(self, sign: int) -> int:
        """Return the DBO for a buyer, and the negated DBB for a seller."""
        total = 0
        for index, leg in enumerate(self.legs):
            total += abs(self.ratios[index]) * leg.worst(self.leg_side(index, sign))
        return total

    def has_customer(self, sign: int, customers: Customers, subject: str) -> bool:
        """Return whether that price includes displayed Customer interest."""
        for index, leg in enumerate(self.legs):
            side = self.leg_side(index, sign)
            if leg.is_exchanges(side) and _customer_faces(leg.book, side, customers, subject):
                return True
        return False

    def has_customer_on_either_side(self, customers: Customers, subject: str) -> bool:
        """Return whether it uses the exchange's BBO, and a Customer shows at that in any leg."""
        sides = [(leg, side) for leg in self.legs for side in [leg.book.bids, leg.book.asks]]
        return any(leg.is_exchanges(side) for leg, side in sides) and any(
            _customer_faces(leg.book, side, customers, subject) for leg, side in sides
        )

    def divide(self, net: int) -> list[int] | None:
        """Return the legs' prices for a net price, each within that leg's own bid and offer."""
        ranges = [
            LegRange(self.ratios[index], leg.bid // CENT, leg.ask // CENT)
            for index, leg in enumerate(self.legs)
        ]
        return divided(ranges, net)

    def note_rules(self, journal: Journal, subject: str) -> None:
        if journal.studying:
            for leg in self.legs:
                for rule in leg.rules:
                    journal.decide(rule, subject)


def divided(ranges: list[LegRange], net: int) -> list[int] | None:
    """As `leg_prices`, with the net and the prices returned in billionths of a dollar."""
    cents = None if net % CENT else leg_prices(ranges, net // CENT)
    return None if cents is None else [price * CENT for price in cents]


def _customer_faces(book: Book, side: Side, customers: Customers, subject: str) -> bool:
    best = book.contra(side).best_shown()
    return best is not None and customers.among(shown_at(book.contra(side), best.price), subject)
