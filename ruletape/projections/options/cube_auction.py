"""One running CUBE auction: the order, the contra order that guarantees it, and the responses."""

from typing import final

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.orders import Home, LiveOrder, Part
from ruletape.projections.book.terms import Refusal, reserve_display
from ruletape.projections.matching.allocation import customer_capacities
from ruletape.projections.matching.venue import Venue
from ruletape.projections.options.cube_allocation import Response, allocate, gather
from ruletape.projections.options.dbbo import floor_to_cent
from ruletape.projections.options.interest import Customers, parts_from, shown_at
from ruletape.projections.options.pairs import accept_pair
from ruletape.projections.order_types.admission import NOT_OFFERED
from ruletape.projections.rules import fees
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.records import Cross, Order
from ruletape.units import CENT, DOLLAR, SECOND


@final
class CubeAuction(Home):
    """Each of its orders has one part, which is on no book and shows nowhere."""

    def __init__(self, venue: Venue, entry: Cross, customers: Customers) -> None:
        self.series = entry.series
        self._venue = venue
        self._journal = venue.journal
        self._rules = venue.rulebook
        self._customers = customers
        self._matcher = venue.matcher(entry.series)
        self._responses: dict[LiveOrder, Part] = {}
        duration, stop = self._rules["cube.duration_ms"], self._rules["cube.stop"]
        self.due_ns = entry.time_ns + duration.number * (SECOND // 1000)
        order, contra = accept_pair(venue, entry, self, stop)
        self.order = order
        self._contra = contra
        self._best = order.limit  # The best price that the order may get, signed as for it.
        self._hold(order, duration)
        self._hold(contra, stop)
        self.follow_market()

    # Responses

    def admit(self, entry: Order) -> LiveOrder | Refusal:
        rule, alo = self._rules["cube.response"], self._rules["alo.offered"]
        if "alo" in entry.flags and not alo.on:
            return Refusal(NOT_OFFERED, alo)
        plain = all(flag in ("alo", "non-routable", "stp-any-firm") for flag in entry.flags)
        if entry.price is None or not plain or entry.discretion or reserve_display(entry):
            return Refusal("response-terms", rule)
        if entry.price <= 0:
            return Refusal("price-not-positive", self._rules["terms"])
        if entry.price % CENT:
            return Refusal("off-tick", rule)
        if self._matcher.book.side(entry.side) is self.order.side:
            return Refusal("response-same-side", rule)
        return self._matcher.build(entry, None, self)

    def enter(self, order: LiveOrder) -> None:
        self._responses[order] = self._hold(order, self._rules["cube.response"])

    def shrink(self, order: LiveOrder, qty: int) -> None:
        assert order.reserve is not None
        order.open -= qty
        order.reserve.qty = order.open
        if not order.open:
            order.reserve = None
            self._responses.pop(order, None)
            self._venue.orders.discard(order)

    def frozen(self, order: LiveOrder) -> Refusal | None:
        return None if order in self._responses else Refusal("in-auction", self._rules["cube.stop"])

    def _hold(self, order: LiveOrder, rule: Rule) -> Part:
        part = order.reserve = Part(order, order.open, False, self._matcher.next_time())
        part.working = order.limit
        self._venue.orders.add(order)
        self._journal.placed(part, "rest", rule)
        return part

    # Ending

    def follow_market(self) -> bool:
        """Keep the order from trading through its own side of the NBBO, or ahead of a Customer.

        Return False, and keep the last bound, once the exchange shows a price beyond the stop.
        """
        book, order = self._matcher.book, self.order
        contra = book.contra(order.side)
        shown = -book.contra_shown(contra)
        if shown > order.limit:
            return False
        best = -floor_to_cent(book.national(contra))
        if shown == best and self._customers.among(shown_at(order.side, shown), order.id):
            best += CENT
        self._best = min(best, order.limit)
        return True

    def conclude(self, rule: Rule) -> None:
        """Fill the order. `rule` is what ended the auction."""
        order = self.order
        self._journal.decide(rule, order.id)
        # An ALO may be working beyond the stop with its limit inside it.
        reach = NO_PRICE if self._rules["alo.offered"].on else self._contra.limit
        resting = parts_from(self._contra.side, reach)
        responses = gather([*resting, *self._responses.values()], self._best, order.limit)
        count = len({response.order for response in responses})
        guarantee = self._rules["cube.guarantee_single" if count == 1 else "cube.guarantee"]
        guaranteed = max(1, order.open * guarantee.number // DOLLAR) if guarantee.number else 0
        note = f"of whatever reaches the stop after Customers; responses: {count}"
        self._journal.step(self._contra, "guarantee", guaranteed, guarantee, note)
        for response, qty in self._allocate(responses, guarantee, guaranteed):
            self._fill(response, qty)
        if order.open:
            qty = order.open
            self._print(self._contra, qty, order.limit, guarantee)
            self.shrink(self._contra, qty)
        self.cancel_all("auction-ended", rule)
        self._matcher.settle()

    def cancel_all(self, reason: str, rule: Rule) -> None:
        for order in [self.order, self._contra, *self._responses]:
            if order.open:
                self._journal.cancel(self.series, order, order.open, reason, rule)
                self.shrink(order, order.open)

    def _allocate(
        self, responses: list[Response], guarantee: Rule, guaranteed: int
    ) -> list[tuple[Response, int]]:
        size, stop, professional = self.order.open, self.order.limit, self._customers.rule
        shares = allocate(responses, size, stop, guaranteed, customer_capacities(professional.on))
        if self._journal.studying:
            customers = customer_capacities(not professional.on)
            if any(response.order.activity.capacity == "professional" for response in responses):
                otherwise = allocate(responses, size, stop, guaranteed, customers)
                self._note(professional, responses, otherwise != shares)
            self._note(guarantee, responses, any(r.price == stop for r in responses))
        return shares

    def _note(self, rule: Rule, responses: list[Response], decisive: bool) -> None:
        """A rule that changed the allocation decided it for everyone in the auction."""
        self._journal.consult(rule)
        if decisive:
            for order in [self.order, self._contra, *[response.order for response in responses]]:
                self._journal.decide(rule, order.id)

    def _fill(self, response: Response, qty: int) -> None:
        order = response.order
        rule = self._rules["cube.allocation"]
        if "alo" in order.terms.entry.flags:
            rule = self._rules["alo.auction"]
        elif order.activity.capacity == "professional":
            rule = self._customers.rule
        self._print(order, qty, response.price, rule)
        if order.home is self:
            self.shrink(order, qty)
            return
        for part in sorted(response.parts, key=_is_reserve):
            taken = min(qty, part.qty)
            if taken:
                self._matcher.deplete(part, taken)
                qty -= taken

    def _print(self, contra: LiveOrder, qty: int, signed_price: int, rule: Rule) -> None:
        order, series, price = self.order, self.series, abs(signed_price)
        self._journal.fill(order, contra, series, order.side_name, qty, price, fees.AUCTION, rule)
        self._journal.fill(contra, order, series, contra.side_name, qty, price, fees.AUCTION, rule)
        self._matcher.printed(qty, price)
        self.shrink(order, qty)


def _is_reserve(part: Part) -> bool:
    return not part.shows
