"""Who is bidding or offering at a price. Prices here are signed as for the side in question."""

from typing import final

from ruletape.projections.book.journal import Journal
from ruletape.projections.book.orders import Part, Side
from ruletape.projections.rules.rulebook import Rule


def parts_from(side: Side, price: int) -> list[Part]:
    """Return the parts that work at this price or a better one, so all that show at it too."""
    parts: list[Part] = []
    for depth in range(side.depth()):
        level = side.level(depth)
        if level.price < price:
            break
        parts += level.parts()
    return parts


def shown_at(side: Side, price: int) -> list[Part]:
    return [part for part in parts_from(side, price) if part.display == price]


def resting_at(side: Side, price: int) -> list[Part]:
    """Return the parts that work or show at this price."""
    return [p for p in parts_from(side, price) if p.working == price or p.display == price]


@final
class Customers:
    """Tells Customers from others, for a purpose for which a rule says what a Professional is."""

    def __init__(self, professional: Rule, journal: Journal) -> None:
        self.rule = professional
        self._journal = journal

    def include(self, capacity: str, subject: str) -> bool:
        """`subject` is the id of the order whose fate turns on the answer."""
        if capacity != "professional":
            return capacity == "customer"
        self._journal.decide(self.rule, subject)
        return self.rule.on

    def among(self, parts: list[Part], subject: str) -> bool:
        return any(self.include(part.order.activity.capacity, subject) for part in parts)
