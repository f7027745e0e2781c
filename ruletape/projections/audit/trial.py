"""Asks the matcher what an order would take, and can then put the book back as it was."""

from typing import final

from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.book.outcomes import Outcome
from ruletape.projections.book.watches import forget
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.resting import Anchor, pricing_of
from ruletape.projections.matching.venue import Venue


@final
class _KeptPart:
    def __init__(self, part: Part) -> None:
        self.part = part
        self.qty = part.qty
        self.time = part.time
        self.working = part.working
        self.display = part.display


@final
class Kept:
    """An order as it stood before it lost any quantity."""

    def __init__(self, order: LiveOrder) -> None:
        self.order = order
        self.open = order.open
        self.listed = order.listed
        self.child = _kept(order.child)
        self.later_child = _kept(order.later_child)
        self.reserve = _kept(order.reserve)


def _kept(part: Part | None) -> _KeptPart | None:
    return None if part is None else _KeptPart(part)


class Trial(Anchor):
    """While it is `keeping`, each order that loses quantity is kept, so that it can be restored."""

    def __init__(self, venue: Venue) -> None:
        self.venue = venue
        self.keeping = False
        self.kept: dict[str, Kept] = {}
        self._last_sale = 0

    def keep(self, order: LiveOrder) -> None:
        if self.keeping and order.id not in self.kept:
            self.kept[order.id] = Kept(order)

    def ask(self, matcher: Matcher, order: LiveOrder, woken: Part | None) -> list[Outcome]:
        """Let the order take by the rules, unheard by any listener, and return what came of it."""
        journal, listener = self.venue.journal, matcher.listener
        outcomes, was_keeping = journal.outcomes, self.keeping
        answer: list[Outcome] = []
        self.kept.clear()
        self._last_sale = matcher.market.last_sale
        self.keeping, journal.outcomes, matcher.listener = True, answer, None
        matcher.take(order, woken)
        self.keeping, journal.outcomes, matcher.listener = was_keeping, outcomes, listener
        return answer

    def undo(self, matcher: Matcher) -> None:
        matcher.market.last_sale = self._last_sale
        for kept in self.kept.values():
            self.restore(matcher, kept)

    def restore(self, matcher: Matcher, kept: Kept) -> None:
        order = kept.order
        for part in [order.child, order.later_child, order.reserve]:
            if part is not None:
                order.side.remove(part)
                part.qty = 0
                forget(part)
        order.open = kept.open
        order.child = _put_back(kept.child)
        order.later_child = _put_back(kept.later_child)
        order.reserve = _put_back(kept.reserve)
        for part in [order.child, order.later_child, order.reserve]:
            if part is not None:
                matcher.watch(part, pricing_of(order))
        if kept.listed:
            self.venue.orders.add(order)


def _put_back(kept: _KeptPart | None) -> Part | None:
    if kept is None:
        return None
    part = kept.part
    part.qty, part.time = kept.qty, kept.time
    part.order.side.add(part, kept.working, kept.display)
    return part


def execute(venue: Venue, order: LiveOrder, qty: int) -> None:
    """Take what the venue recorded from an order, wherever it lives, as far as it has that much."""
    home, left = order.home, min(qty, order.open)
    while left:
        part = order.best_part()
        if part is None or not isinstance(home, Matcher):
            home.shrink(order, left)
            return
        taken = min(left, part.qty)
        home.deplete(part, taken)
        left -= taken
