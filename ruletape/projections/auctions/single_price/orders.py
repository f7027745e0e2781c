"""Orders for an auction alone: MOO and LOO, or MOC and LOC. When they may be sent and cancelled."""

from collections.abc import Callable
from typing import Final, final

from ruletape.projections.auctions.sessions.hours import CORE, Hours
from ruletape.projections.auctions.sessions.waiting import OffBook
from ruletape.projections.auctions.single_price.call import CORE_OPEN, Call
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.book.terms import Refusal, reserve_display
from ruletape.projections.matching.venue import Venue
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.records import Order
from ruletape.units import SECOND

_FLAGS: Final = ("non-routable", "short-exempt", "stp-any-firm")


@final
class AuctionOrders(OffBook):
    def __init__(
        self, venue: Venue, hours: Hours, call: Call, imbalance: Callable[[], int]
    ) -> None:
        """`imbalance` returns the side of the auction's imbalance, as a sign."""
        super().__init__(venue)
        self._hours = hours
        self._call = call
        self._imbalance = imbalance
        self._opens = call.kind == CORE_OPEN
        self._freeze = venue.rulebook[f"auction.{call.kind}.freeze_seconds"]
        self._cutoff = venue.rulebook[f"auction.{call.kind}.cancel_seconds"]

    def admit(self, entry: Order) -> LiveOrder | Refusal:
        venue = self._venue
        refusal = (
            self._check_terms(entry)
            or venue.policies.admission.check_price(venue.root.market, entry.price)
            or self._check_time(entry)
        )
        return refusal or venue.root.build(entry, None, self)

    def enter(self, order: LiveOrder) -> None:
        venue = self._venue
        self.keep(order, venue.root.next_time())
        venue.journal.decide(self._call.held, order.id)
        awaited = f"the {'reopening' if self._is_past() else self._call.name} auction"
        venue.journal.step(order, "wait", order.open, venue.rulebook["auction.orders"], awaited)

    def frozen(self, order: LiveOrder) -> Refusal | None:
        return Refusal("frozen", self._cutoff) if self._is_within(self._cutoff) else None

    def _check_terms(self, entry: Order) -> Refusal | None:
        rules = self._venue.rulebook
        if entry.discretion is not None or "imbalance-offset" in entry.flags:
            return Refusal("not-modelled", rules["not_modelled"])
        fits = (
            all(flag in _FLAGS for flag in entry.flags)
            and not (reserve_display(entry) or entry.min_qty or entry.legs)
            and self._hours.allows(entry, CORE)
        )
        return None if fits else Refusal("auction-terms", rules["auction.orders"])

    def _check_time(self, entry: Order) -> Refusal | None:
        venue = self._venue
        if self._is_past():
            reopens = venue.halted and venue.rulebook["auction.reopening.held"].on
            if self._opens and reopens and self._hours.phase == CORE:
                return None
            reason = "after-open" if self._opens else "after-close"
            return Refusal(reason, venue.rulebook["auction.orders"])
        sign = venue.root.book.side(entry.side).sign
        is_known = not venue.has_feed  # A feed hides the other auction orders.
        if is_known and self._is_within(self._freeze) and self._imbalance() != -sign:
            return Refusal("not-offsetting", self._freeze)
        return None

    def _is_past(self) -> bool:
        return self._hours.phase >= CORE if self._opens else self._hours.phase > CORE

    def _is_within(self, seconds: Rule) -> bool:
        """A halt puts the open off to no set time, so nothing is frozen for it."""
        journal = self._venue.journal
        if self._is_past() or (self._opens and self._venue.halted):
            return False
        journal.consult(seconds)
        return journal.time_ns >= self._call.time_ns - seconds.number * SECOND
