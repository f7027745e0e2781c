"""One strategy's resting complex orders, and the markets of its legs."""

from typing import final

from ruletape.projections.book.book import Book
from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.orders import LiveOrder, Part, Side
from ruletape.projections.book.outcomes import Step
from ruletape.projections.matching.venue import Venue
from ruletape.projections.options.dbbo import Dbbo
from ruletape.projections.options.strategy import Strategy, leg_side
from ruletape.projections.rules import fees
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.records import Cross, Order
from ruletape.units import format_money


@final
class ComplexBook:
    """Its sides, prices and quantities are those of the strategy's normal form."""

    def __init__(self, venue: Venue, strategy: Strategy) -> None:
        self._venue = venue
        self.key = strategy.key
        self.ratios = strategy.ratios
        self.legs = [venue.matcher(series) for series in strategy.series]
        self.book = Book("")
        self.parts: dict[LiveOrder, Part] = {}
        self.has_lots = False  # Whether an order here was entered with a common factor.

    def side(self, sign: int) -> Side:
        return self.book.bids if sign > 0 else self.book.asks

    def halted(self) -> bool:
        return any(leg.market.halted for leg in self.legs)

    def dbbo(self) -> Dbbo:
        return Dbbo([leg.book for leg in self.legs], self.ratios, self._venue.rulebook)

    def trace_dbbo(self, entry: Order | Cross, strategy: Strategy) -> None:
        """Give `explain` the DBBO that an arrival meets, for the legs as it wrote them."""
        journal = self._venue.journal
        if not journal.tracing:
            return
        dbbo = self.dbbo()
        if dbbo.has_market:
            bid = format_money(-dbbo.worst(-strategy.sign) * strategy.lot)
            ask = format_money(dbbo.worst(strategy.sign) * strategy.lot)
            note, rule = f"the DBBO is {bid} by {ask}", self._venue.rulebook["complex.dbbo"]
            journal.emit(Step("", entry.id, entry.firm, "units", entry.qty, None, None, note, rule))

    def legs_price(self, sign: int) -> int:
        """Return the signed net of the best working prices in the legs, whatever their sizes."""
        total = 0
        for index, leg in enumerate(self.legs):
            ratio = self.ratios[index]
            price = leg.book.contra_working(leg.book.side(leg_side(sign, ratio)))
            if price == UNBOUNDED:
                return UNBOUNDED
            total += abs(ratio) * price
        return total

    def print_trade(
        self,
        order: LiveOrder,
        contra: LiveOrder,
        sign: int,
        qty: int,
        prices: list[int],
        liquidity: int,
        rule: Rule,
    ) -> None:
        """Record both sides of each leg. `sign` and `liquidity` are the first order's."""
        journal = self._venue.journal
        other = fees.ADD if liquidity == fees.REMOVE else liquidity
        for index, leg in enumerate(self.legs):
            ratio, price = self.ratios[index], prices[index]
            size, series = qty * abs(ratio), leg.series
            journal.fill(order, contra, series, leg_side(sign, ratio), size, price, liquidity, rule)
            journal.fill(contra, order, series, leg_side(-sign, ratio), size, price, other, rule)
            leg.printed(size, price)
