"""Inside Limit Orders, which trade and route at the national best price alone."""

from typing import Final, final

from ruletape.projections.book.book import Book
from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.book.terms import Refusal
from ruletape.projections.book.watches import Gauge
from ruletape.projections.order_types.ceilings import OwnCeiling
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.records import Order

_NEVER_ROUTE: Final = ("alo", "post-only", "non-routable", "iso", "midpoint", "d-limit")


def check_inside_limit(entry: Order, rule: Rule) -> Refusal | None:
    """It is a displayed, routable limit order."""
    never_routes = entry.display == 0 or any(flag in _NEVER_ROUTE for flag in entry.flags)
    return Refusal("inside-limit-terms", rule) if never_routes or entry.price is None else None


@final
class QuoteCount(Gauge):
    """Rises with every away quote, whatever its prices."""

    def __init__(self, book: Book) -> None:
        super().__init__()
        self._book = book

    def price(self) -> int:
        return self._book.quotes


@final
class InsideLimit(OwnCeiling):
    """The national best price as the order found it. Only the next quote raises it."""

    def __init__(self, rule: Rule) -> None:
        super().__init__(rule)
        self._price = NO_PRICE
        self._quotes = -1

    def price(self, market: Market, order: LiveOrder) -> int:
        book = market.book
        if self._quotes != book.quotes:
            self._quotes = book.quotes
            self._price = max(self._price, book.national(order.side))
        return self._price

    def watch(self, market: Market, part: Part) -> None:
        if self._price < part.order.limit:
            key = ("quotes", 0, False)
            gauge = market.gauges.get(key) or market.keep(key, QuoteCount(market.book))
            gauge.rises.add(part, self._quotes)
