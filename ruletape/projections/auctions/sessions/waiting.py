"""Where an order waits, off the book, for its first session or for a reopening auction."""

from typing import final

from ruletape.projections.auctions.sessions.hours import BEFORE, CORE, NAMES, Hours
from ruletape.projections.book.orders import Home, LiveOrder
from ruletape.projections.book.terms import Refusal, Terms
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.records import Order


def is_market(terms: Terms) -> bool:
    """Whether it is a market order that can wait: one that is neither IOC nor FOK."""
    return terms.immediate and terms.entry.tif != "ioc" and terms.entry.tif != "fok"


def skips_core(entry: Order) -> bool:
    names = entry.sessions
    return "early" in names and "late" in names and "core" not in names


class OffBook(Home):
    """Orders that have no place on the book, each with its time of entry."""

    def __init__(self, venue: Venue) -> None:
        self.series = ""
        self.times: dict[LiveOrder, int] = {}
        self._venue = venue

    def keep(self, order: LiveOrder, time: int) -> None:
        order.home = self
        self.times[order] = time
        self._venue.orders.add(order)

    def shrink(self, order: LiveOrder, qty: int) -> None:
        self._venue.root.shrink(order, qty)  # It has no parts there, but the book's listener hears.
        if not order.open:
            del self.times[order]


@final
class Waiting(OffBook):
    """An order is checked as the book would check it on arrival, and not again."""

    def __init__(self, venue: Venue, hours: Hours) -> None:
        super().__init__(venue)
        self._hours = hours

    def admit(self, entry: Order) -> LiveOrder | Refusal:
        root = self._venue.root
        pricing = self._venue.policies.admission.pricing(root.market, entry)
        if isinstance(pricing, Refusal):
            return pricing
        order = root.build(entry, pricing, self)
        return self._check_sessions(order.terms) or order

    def enter(self, order: LiveOrder) -> None:
        venue, first = self._venue, self._hours.first(order.terms.entry)
        self.keep(order, venue.root.next_time())
        if first > self._hours.phase:
            awaited, rule = f"the {NAMES[first]} session", venue.rulebook["session.waiting"]
        else:
            awaited, rule = "the reopening auction", venue.rulebook["auction.reopening.held"]
            venue.journal.decide(rule, order.id)
        venue.journal.step(order, "wait", order.open, rule, awaited)

    def due(self) -> list[LiveOrder]:
        """Return the orders whose session has begun, by time."""
        hours = self._hours
        due = [o for o in self.times if o.open and hours.first(o.terms.entry) <= hours.phase]
        return sorted(due, key=self.times.__getitem__)

    def release(self) -> None:
        """Those whose session has begun arrive at the book in turn."""
        root, journal = self._venue.root, self._venue.journal
        for order in self.due():
            if order.open:
                del self.times[order]
                order.home = root
                key = "session.waiting" if order.terms.entry.sessions else "halt"
                journal.step(order, "release", order.open, self._venue.rulebook[key])
                root.enter(order)
                root.settle()

    def _check_sessions(self, terms: Terms) -> Refusal | None:
        entry, hours, rules = terms.entry, self._hours, self._venue.rulebook
        first, last = hours.first(entry), hours.last(entry)
        if first > last or skips_core(entry):
            return Refusal("session-terms", rules["session.terms"])
        if hours.phase > last:
            return Refusal("session-over", hours.late if last > CORE else rules["session.ending"])
        if hours.phase >= first:
            return None
        if hours.phase == BEFORE and not rules["session.entry_before_hours"].on:
            return Refusal("before-hours", rules["session.entry_before_hours"])
        if terms.immediate and not is_market(terms):
            return Refusal("before-session", rules["session.terms"])
        if terms.immediate and not rules["session.market_orders_wait"].on:
            return Refusal("before-session", rules["session.market_orders_wait"])
        return None
