"""The close as a mechanism: it claims closing orders and runs each step when its time comes."""

from typing import final

from ruletape.projections.auctions.close.auction import ClosingAuction
from ruletape.projections.auctions.close.information import Running
from ruletape.projections.auctions.close.orders import OFFSET_FLAG, ClosingOrders
from ruletape.projections.auctions.close.publication import Publication
from ruletape.projections.auctions.close.recorded import RecordedPublication
from ruletape.projections.auctions.close.reference import Reference
from ruletape.projections.auctions.close.schedule import Schedule
from ruletape.projections.auctions.steps import next_second
from ruletape.projections.book.orders import Home
from ruletape.projections.matching.mechanism import Mechanism
from ruletape.projections.matching.venue import Venue
from ruletape.projections.rules import calendar
from ruletape.schemas.base import Event
from ruletape.schemas.records import Order, RecordedImbalance


@final
class Closing(Mechanism):
    """A stream with no members' orders, such as a feed, gets the first running row and no more."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._schedule = schedule = Schedule(venue)
        self._orders = orders = ClosingOrders(venue, schedule)
        self._reference = venue.root.listener = Reference(venue, schedule, orders.d_orders)
        self._running = Running(venue, schedule, orders, self._reference)
        self._has_orders = False
        self._has_closing_orders = False
        self._has_recorded = False  # Whether the venue's own imbalances are in the stream.
        self._awaits_recorded = venue.rulebook["close.recorded.tested"].on
        self._is_tested = False
        self._awaits_change = False
        self._fired_ns = 0
        self._due_ns = schedule.next_ns()

    def home_for(self, entry: Order) -> Home | None:
        self._has_orders = True
        home = None if entry.series or entry.legs else self._closing_home(entry)
        if home is not None and not self._has_closing_orders:
            self._has_closing_orders = True
            self._check_calendar()
        return home

    def after(self, event: Event) -> None:
        """The first event since an update asks for another, on the next whole second."""
        if self._awaits_recorded and isinstance(event, RecordedImbalance):
            self._note_recorded(event)
        if self._awaits_change and self._has_orders:
            self._awaits_change = False
            update_ns = next_second(max(event.time_ns, self._fired_ns))
            self._due_ns = min(self._due_ns, update_ns)
            self._venue.wake_at(self._due_ns)

    def due_ns(self) -> int:
        return self._due_ns

    def fire(self) -> None:
        schedule, now_ns = self._schedule, self._due_ns
        schedule.reach(now_ns, self._venue.root.next_time())
        if now_ns == schedule.d_orders_count.time_ns:
            self._orders.d_orders.start_counting()
        if now_ns == schedule.freeze.time_ns:
            self._freeze()
        elif now_ns == schedule.close.time_ns:
            self._close()
        elif schedule.freeze.passed and self._has_orders and not self._is_tested:
            self._running.update("")
        self._awaits_change = schedule.freeze.passed and not schedule.close.passed
        self._fired_ns = now_ns
        self._due_ns = schedule.next_ns()

    def _closing_home(self, entry: Order) -> Home | None:
        if entry.discretion is not None:
            return self._orders.d_orders
        if entry.flags and OFFSET_FLAG in entry.flags:
            return self._orders.offsets
        return self._orders.on_close if entry.tif == "close" else None

    def _note_recorded(self, imbalance: RecordedImbalance) -> None:
        self._has_recorded = True
        if imbalance.kind == "close":
            self._awaits_recorded = False
            if not self._has_closing_orders:
                self._is_tested = True
                sign = RecordedPublication(self._venue, imbalance).publish()
                self._orders.on_close.published_sign = sign

    def _freeze(self) -> None:
        """Rule 7.35B(d), then (e). If nothing is published, the first running row says why."""
        if self._is_tested or (self._has_recorded and not self._has_closing_orders):
            return
        if self._orders.on_close.pool.parts:
            why_not = Publication(self._venue, self._orders, self._reference).publish()
            self._running.update(why_not)
        elif self._has_orders or self._venue.day.close is None:
            # A close recorded without its orders feeds later averages. Its imbalance is unknown.
            self._running.update("The log has no open MOC or LOC order at the freeze.")

    def _close(self) -> None:
        if self._orders.open_orders():
            auction = ClosingAuction(self._venue, self._schedule, self._orders, self._reference)
            auction.run(self._running.last_reference)

    def _check_calendar(self) -> None:
        day = self._venue.stream.day
        if not calendar.is_trading_day(day):
            kind, fault = "not-a-trading-day", f"NYSE has no session on {day}"
        elif not calendar.covers(day):
            kind, fault = "no-calendar", f"the calendar does not cover {day.year}"
        else:
            return
        self._venue.journal.finding("", "", kind, f"{fault}, so the close is taken to be at 16:00")
