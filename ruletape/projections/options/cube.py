"""Single-leg CUBE auctions, at most one at a time in a series: Rule 971.1NYP."""

from typing import final

from ruletape.projections.book.terms import Refusal
from ruletape.projections.matching.venue import NEVER, Venue
from ruletape.projections.options.cross_prices import check_nbbo
from ruletape.projections.options.cube_auction import CubeAuction
from ruletape.projections.options.interest import Customers
from ruletape.projections.options.pairs import check_pair, reject_pair
from ruletape.schemas.records import Cross


@final
class Cube:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._rules = venue.rulebook
        self._customers = Customers(self._rules["cube.professional_is_customer"], venue.journal)
        self.running: dict[str, CubeAuction] = {}  # By series.

    def start(self, entry: Cross) -> None:
        refusal = self._check(entry)
        if refusal is not None:
            reject_pair(self._venue, entry, refusal)
            return
        if entry.series in self.running:
            self.running.pop(entry.series).conclude(self._rules["cube.early_end"])
        auction = self.running[entry.series] = CubeAuction(self._venue, entry, self._customers)
        self._venue.wake_at(auction.due_ns)

    def _check(self, entry: Cross) -> Refusal | None:
        rules = self._rules
        if entry.legs:
            return Refusal("not-modelled", rules["not_modelled"])
        refusal = check_pair(self._venue, entry, "cube", rules["cube.stop"])
        if refusal is not None:
            return refusal
        if self._customers.include(entry.contra_capacity, entry.id):
            return Refusal("contra-is-customer", rules["cube.contra"])
        matcher = self._venue.matcher(entry.series)
        if matcher.market.halted:
            return Refusal("halted", rules["halt"])
        return check_nbbo(matcher.book, entry.price, rules["cube.stop"])

    def due_ns(self) -> int:
        return min([auction.due_ns for auction in self.running.values()] or [NEVER])

    def fire(self) -> None:
        due_ns = self.due_ns()
        first = next(series for series, a in self.running.items() if a.due_ns == due_ns)
        self.running.pop(first).conclude(self._rules["cube.duration_ms"])

    def follow_markets(self) -> None:
        for series, auction in list(self.running.items()):
            if not auction.follow_market():
                self.running.pop(series).conclude(self._rules["cube.early_end"])

    def halting(self, series: str) -> None:
        """End the auctions that a halt is about to stop: all of them, if it is the root's."""
        rule = self._rules["cube.halt"]
        for halted in [name for name in self.running if not series or name == series]:
            auction = self.running.pop(halted)
            if rule.value == "conclude":
                auction.conclude(rule)
            else:
                auction.cancel_all("halted", rule)
