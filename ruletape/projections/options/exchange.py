"""Sends an options stream's orders and crosses to the part of the exchange that handles them."""

from typing import final

from ruletape.projections.book.orders import Home, LiveOrder
from ruletape.projections.book.terms import Refusal
from ruletape.projections.matching.mechanism import Mechanism
from ruletape.projections.matching.venue import NEVER, Venue
from ruletape.projections.options.complex_orders import ComplexOrders
from ruletape.projections.options.crosses import Crosses
from ruletape.projections.options.cube import Cube
from ruletape.schemas.base import Event
from ruletape.schemas.records import Cross, Order, Status


@final
class _Refusing(Home):
    def __init__(self, refusal: Refusal) -> None:
        self.series = ""
        self._refusal = refusal

    def admit(self, entry: Order) -> LiveOrder | Refusal:
        return self._refusal


@final
class OptionsExchange(Mechanism):
    def __init__(self, venue: Venue) -> None:
        self._rules = venue.rulebook
        self._journal = venue.journal
        self._customer_orders = venue.journal.customer_orders
        self._complex_orders = ComplexOrders(venue)
        self._crosses = Crosses(venue, self._complex_orders)
        self._cube = Cube(venue) if venue.rulebook.get("cube.duration_ms") else None

    def home_for(self, entry: Order) -> Home | None:
        if entry.min_qty and (entry.legs or entry.tif == "gtx"):
            return _Refusing(Refusal("not-offered", self._rules["min_qty.terms"]))
        if entry.legs:
            return self._complex_orders
        if not entry.series:
            return _Refusing(Refusal("not-an-option", self._rules["series"]))
        if entry.tif != "gtx" or self._cube is None:
            return None
        auction = self._cube.running.get(entry.series)
        if auction is None:
            return _Refusing(Refusal("no-auction", self._rules["cube.response"]))
        return auction

    def cross(self, entry: Cross) -> bool:
        if "qcc" in entry.flags:
            self._crosses.qcc(entry)
        elif "cube" not in entry.flags:
            self._crosses.customer_cross(entry)
        elif self._cube is not None:
            self._cube.start(entry)
        else:
            return False
        return True

    def before(self, event: Event) -> None:
        if isinstance(event, Order):
            self._count(event.capacity, event.account)
            if event.stp is not None and (event.legs or event.tif == "gtx"):
                detail = "self-trade prevention is not applied to complex orders or responses"
                self._journal.finding(event.series, event.id, "not-modelled", detail, event.firm)
        elif isinstance(event, Cross):
            self._count(event.capacity, event.account)
            self._count(event.contra_capacity, event.contra_account)
        elif isinstance(event, Status) and event.status == "halted" and self._cube is not None:
            self._cube.halting(event.series)

    def after(self, event: Event) -> None:
        self._react()

    def due_ns(self) -> int:
        return NEVER if self._cube is None else self._cube.due_ns()

    def fire(self) -> None:
        assert self._cube is not None
        self._cube.fire()
        self._react()

    def unfinished(self) -> str:
        return "a CUBE auction" if self._cube is not None and self._cube.running else ""

    def _react(self) -> None:
        """Complex orders and auctions both follow the series books, and both can move them."""
        while True:
            self._complex_orders.follow_legs()
            if self._cube is not None and self._cube.running:
                self._cube.follow_markets()
            if not self._complex_orders.moves.any_due():
                return

    def _count(self, capacity: str, account: str) -> None:
        """Orders count as placed, accepted or not, so that no rule version changes the count."""
        if account and capacity == "customer":
            self._customer_orders[account] = self._customer_orders.get(account, 0) + 1
