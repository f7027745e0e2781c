"""The day as a mechanism: it keeps orders to their sessions, and calls each auction in its turn."""

from typing import final

from ruletape.projections.auctions.sessions.hours import CORE, EARLY, LATE, NAMES, Hours
from ruletape.projections.auctions.sessions.waiting import Waiting, skips_core
from ruletape.projections.auctions.single_price.programme import Programme
from ruletape.projections.auctions.steps import cancel_orders, next_second
from ruletape.projections.book.orders import Home, LiveOrder
from ruletape.projections.book.terms import Refusal
from ruletape.projections.matching.mechanism import Mechanism
from ruletape.projections.matching.venue import NEVER, Venue
from ruletape.schemas.base import Event
from ruletape.schemas.records import Order, Status


def needs_the_day(entry: Order) -> bool:
    """Until an order does, or there is a halt, a stream does without this mechanism."""
    return bool(entry.sessions) or entry.tif == "open" or entry.tif == "close"


def trading_day(venue: Venue) -> Mechanism:
    return TradingDay(venue) if venue.rulebook.get("session.waiting") else AllHours(venue)


@final
class _NoOpeningAuction(Home):
    def __init__(self, venue: Venue) -> None:
        self.series = ""
        self._refusal = Refusal("not-modelled", venue.rulebook["not_modelled"])

    def admit(self, entry: Order) -> LiveOrder | Refusal:
        return self._refusal


@final
class AllHours(Mechanism):
    """A venue whose sessions and opening are not modelled."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._no_auction = _NoOpeningAuction(venue)
        self._reported = False

    def home_for(self, entry: Order) -> Home | None:
        return self._no_auction if entry.tif == "open" else None

    def after(self, event: Event) -> None:
        if not self._reported and isinstance(event, Order) and event.sessions:
            self._reported = True
            detail = "this venue's hours are not modelled, so orders trade outside their sessions"
            self._venue.journal.finding(event.series, event.id, "sessions-ignored", detail)


@final
class TradingDay(Mechanism):
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._hours = hours = Hours(venue)
        self._waiting = waiting = Waiting(venue, hours)
        self._no_auction = _NoOpeningAuction(venue)
        has_auctions = venue.rulebook.get("auction.price") is not None
        self._auctions = Programme(venue, hours, waiting) if has_auctions else None
        self._halted = venue.halted
        self._awaits_change = has_auctions
        self._update_ns = NEVER
        self._fired_ns = 0

    def home_for(self, entry: Order) -> Home | None:
        if entry.series:
            return None
        hours, auctions = self._hours, self._auctions
        if entry.tif == "open" or entry.tif == "close":
            home = None if auctions is None else auctions.home_for(entry)
            return self._no_auction if home is None and entry.tif == "open" else home
        if entry.sessions:
            self._venue.journal.consult(hours.early)
            self._venue.journal.consult(hours.late)
            if not hours.allows(entry, hours.phase) or skips_core(entry):
                return self._waiting
        return self._waiting if self._is_put_off() and _is_market(entry) else None

    def before(self, event: Event) -> None:
        if self._halted and isinstance(event, Status) and self._auctions is not None:
            reopens = event.status == "open" and not event.series
            if reopens and self._auctions.awaits_reopening():
                self._auctions.reopen()

    def after(self, event: Event) -> None:
        if self._venue.halted != self._halted:
            self._halted = self._venue.halted
            self._begin()
        if self._awaits_change:
            self._inform_at(next_second(max(event.time_ns, self._fired_ns)))

    def due_ns(self) -> int:
        return min(self._hours.next_ns(), self._update_ns)

    def fire(self) -> None:
        self._fired_ns = self.due_ns()
        if self._fired_ns == self._hours.next_ns():
            self._next_phase()
            self._inform_at(next_second(self._fired_ns))
        else:
            self._inform()

    def unfinished(self) -> str:
        names = [] if self._auctions is None else self._auctions.awaited()
        if names[:1] == ["reopening"]:
            return "a halt that no `status` of open ends, before the reopening auction"
        if names:
            return f"the wait for the {names[0]} auction"
        firsts = [self._hours.first(o.terms.entry) for o in self._waiting.times if o.open]
        later = [first for first in firsts if first > self._hours.phase]
        return f"the wait for the {NAMES[min(later)]} session" if later else ""

    # Sessions

    def _next_phase(self) -> None:
        """The closing auction is the core session's last act, and an opening one its first.

        The book settles only at the end, so that nothing trades between the two sessions.
        """
        hours, auctions = self._hours, self._auctions
        if auctions is not None and hours.phase == CORE:
            auctions.hold(auctions.close)
            auctions.end_core()
        hours.phase += 1
        self._expire()
        if auctions is not None and hours.phase <= CORE:
            auctions.hold(auctions.early_open if hours.phase == EARLY else auctions.core_open)
        self._venue.root.settle()
        self._begin()

    def _expire(self) -> None:
        venue, hours = self._venue, self._hours
        ended = [
            order
            for order in venue.orders.by_id.values()
            if hours.last(order.terms.entry) < hours.phase
            and (order.home is venue.root or order.home is self._waiting)
        ]
        rule = hours.late if hours.phase > LATE else venue.rulebook["session.ending"]
        cancel_orders(venue, ended, "session-ended", rule)

    def _begin(self) -> None:
        """Start a session, a halt or the trading after one."""
        if self._auctions is not None:
            self._auctions.turn()
            self._awaits_change, self._update_ns = True, NEVER
        if not self._is_put_off():
            self._waiting.release()

    def _is_put_off(self) -> bool:
        return self._auctions is not None and self._auctions.awaits_reopening()

    # Imbalance information

    def _inform_at(self, time_ns: int) -> None:
        """Ask for the next update, which is not before the auction's information begins."""
        call = None if self._auctions is None else self._auctions.next_call()
        self._awaits_change = False
        if call is not None:
            self._update_ns = min(self._update_ns, max(time_ns, call.informs_ns))
            self._venue.wake_at(self._update_ns)

    def _inform(self) -> None:
        """The figures also change, with no event, when reserves begin to count."""
        assert self._auctions is not None
        call, self._update_ns = self._auctions.next_call(), NEVER
        if call is not None:
            self._auctions.inform(call)
            self._awaits_change = True
            if self._fired_ns < call.reserves_ns:
                self._update_ns = call.reserves_ns


def _is_market(entry: Order) -> bool:
    pegged = "midpoint" in entry.flags or "primary-peg" in entry.flags
    return entry.price is None and not pegged and entry.tif in ("day", "gtc")
