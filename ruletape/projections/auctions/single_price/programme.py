"""A day's auctions: which comes next, whether anyone waits for it, and calling it or not."""

from typing import final

from ruletape.projections.auctions.sessions.hours import BEFORE, CORE, EARLY, LATE, Hours
from ruletape.projections.auctions.sessions.waiting import Waiting
from ruletape.projections.auctions.single_price.auction import SinglePrice
from ruletape.projections.auctions.single_price.call import (
    CLOSE,
    CORE_OPEN,
    EARLY_OPEN,
    REOPENING,
    Call,
)
from ruletape.projections.auctions.single_price.information import Information, indicate
from ruletape.projections.auctions.single_price.interest import Interest
from ruletape.projections.auctions.single_price.orders import AuctionOrders
from ruletape.projections.auctions.steps import cancel_orders
from ruletape.projections.book.orders import Home
from ruletape.projections.matching.venue import NEVER, Venue
from ruletape.schemas.records import Order


@final
class Programme:
    """An auction is held only if some order waits for it, and never on a feed's book."""

    def __init__(self, venue: Venue, hours: Hours, waiting: Waiting) -> None:
        self.early_open = Call(venue, EARLY_OPEN, EARLY, hours.start_ns(EARLY))
        self.core_open = Call(venue, CORE_OPEN, CORE, hours.start_ns(CORE))
        self.close = Call(venue, CLOSE, CORE, hours.start_ns(LATE))
        self._venue = venue
        self._hours = hours
        self._waiting = waiting
        self._reopening = Call(venue, REOPENING, hours.phase, NEVER)
        self._on_open = AuctionOrders(venue, hours, self.core_open, self._open_imbalance)
        self._on_close = AuctionOrders(venue, hours, self.close, self._close_imbalance)
        self._followed: Interest | None = None
        self._information = Information(venue)

    def home_for(self, entry: Order) -> Home | None:
        if entry.tif == "open" and self.core_open.held.on:
            return self._on_open
        if entry.tif == "close":
            self._venue.journal.decide(self.close.held, entry.id)
            return self._on_close if self.close.held.on else None
        return None

    def awaits_reopening(self) -> bool:
        venue = self._venue
        return venue.halted and self._reopening.held.on and not venue.has_feed

    def next_call(self) -> Call | None:
        if self.awaits_reopening():
            return self._reopening
        calls = [] if self._venue.has_feed else self._still_to_come()
        return calls[0] if calls and calls[0].held.on else None

    def awaited(self) -> list[str]:
        """Name the auctions still to come that some order waits for."""
        calls = [self._reopening] if self.awaits_reopening() else []
        calls += self._still_to_come()
        return [call.name for call in calls if call.held.on and self._is_awaited(call)]

    def turn(self) -> None:
        """The phase or the trading status has changed, and with it what is being counted."""
        self._followed = self._venue.root.listener = None
        self._information.last = None
        self._reopening.session = self._hours.phase

    def inform(self, call: Call) -> None:
        if self._information.last is not None or self._is_awaited(call):
            self._information.update(self._follow(call))

    def hold(self, call: Call) -> None:
        """Hold a scheduled auction. A halt puts an open off, and calls a close off.

        The book must then settle.
        """
        venue = self._venue
        if not call.held.on or not self._is_awaited(call):
            return
        if not venue.halted or venue.has_feed:
            self._run(call)
        elif call is self.close or not self.awaits_reopening():
            SinglePrice(venue, self._interest(call)).announce(None, 0, "The security is halted.")
            self._cancel_own(call, "halted", "auction.halted")

    def end_core(self) -> None:
        """MOO and LOO orders may still be waiting for a halt to end."""
        self._cancel_own(self.core_open, "halted", "auction.halted")

    def reopen(self) -> None:
        """What the halt held joins the orders that wait, for the auction and then for the book."""
        root = self._venue.root
        for order, time in root.held.items():
            if order.open:
                self._waiting.keep(order, time)
        root.held.clear()
        if self._is_awaited(self._reopening):
            self._run(self._reopening)

    def _still_to_come(self) -> list[Call]:
        """Each phase of the day, up to the core session, ends with an auction."""
        return [self.early_open, self.core_open, self.close][self._hours.phase - BEFORE :]

    def _run(self, call: Call) -> None:
        venue = self._venue
        if venue.has_feed:
            detail = (
                f"orders wait for the {call.name} auction, but the stream has a feed, which "
                "records the real one. No second one is held, so their fills in it are missing"
            )
            venue.journal.finding("", "", "auction-in-feed", detail)
            self._cancel_own(call, "auction-in-feed", "auction.feeds")
        else:
            SinglePrice(venue, self._interest(call)).hold()
            reason = "unfilled-at-close" if call is self.close else "unfilled-at-open"
            self._cancel_own(call, reason, "auction.leftovers")

    def _cancel_own(self, call: Call, reason: str, key: str) -> None:
        own = self._own(call)
        if own is not None:
            cancel_orders(self._venue, list(own.times), reason, self._venue.rulebook[key])

    def _own(self, call: Call) -> AuctionOrders | None:
        if call is self.close:
            return self._on_close
        return self._on_open if call.session == CORE else None

    def _interest(self, call: Call) -> Interest:
        return Interest(self._venue, self._hours, call, self._own(call))

    def _follow(self, call: Call) -> Interest:
        """Keep up with one auction's interest, by listening to the book."""
        if self._followed is None or self._followed.call is not call:
            self._followed = self._venue.root.listener = self._interest(call)
        return self._followed

    def _is_awaited(self, call: Call) -> bool:
        own = self._own(call)
        if own is not None and own.times:
            return True
        if call is self.close:
            return False
        interest, hours = self._interest(call), self._hours
        if call is self._reopening:
            held = self._venue.root.held
            return any(o.open and interest.takes(o) for o in held) or any(
                interest.takes(o) for o in self._waiting.times
            )
        return any(
            hours.first(order.terms.entry) == call.session and interest.takes(order)
            for order in self._waiting.times
        )

    def _open_imbalance(self) -> int:
        return indicate(self._venue, self._follow(self.core_open))[0].sign

    def _close_imbalance(self) -> int:
        return indicate(self._venue, self._follow(self.close))[0].sign
