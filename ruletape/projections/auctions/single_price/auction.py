"""Holds one auction: its price, and who trades at it."""

from typing import NamedTuple, final

from ruletape.projections.auctions.sessions.waiting import OffBook
from ruletape.projections.auctions.single_price.call import CLOSE, Frame
from ruletape.projections.auctions.single_price.interest import Interest, shown_qty
from ruletape.projections.auctions.single_price.price import (
    Match,
    fills_better_priced,
    match,
    quantities,
)
from ruletape.projections.auctions.steps import record_fill
from ruletape.projections.book.journal import CLOSING_AUCTION
from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.book.outcomes import Auction
from ruletape.projections.matching.venue import Venue
from ruletape.units import format_money


class _Claim(NamedTuple):
    """Some of an order, and its rank: by price, then reserves last, then by time."""

    rank: tuple[int, bool, int]
    order: LiveOrder
    qty: int
    part: Part | None


@final
class SinglePrice:
    def __init__(self, venue: Venue, interest: Interest) -> None:
        self._venue = venue
        self._journal = venue.journal
        self._interest = interest
        self._call = interest.call

    def hold(self) -> None:
        """Trade all that can. The book must then settle."""
        interest, rules = self._interest, self._venue.rulebook
        interest.refresh()
        frame = self._call.frame()
        found = match(interest, frame, self._venue.ticks)
        if frame.reference is None:
            self._report_no_reference()
        for rule in [self._call.held, *frame.rules]:
            self._journal.consult(rule)
        is_collared = self._is_collared(frame, found)
        if is_collared:
            for rule in frame.rules:
                self._journal.decide(rule, CLOSING_AUCTION)
        if found.price is None:
            self.announce(None, 0, f"{frame.workings} No orders pair off.", is_collared)
            return
        price, why = self._choose(frame, found)
        self.announce(price, found.qty, f"{frame.workings} {why}", is_collared)
        shares = self._allocate(1, price, found.qty) + self._allocate(-1, -price, found.qty)
        filled: dict[LiveOrder, int] = {}
        for claim, qty in shares:
            filled[claim.order] = filled.get(claim.order, 0) + qty
        for order, qty in filled.items():
            record_fill(self._venue, order, qty, price, rules["auction.allocation"])
        for claim, qty in shares:
            if claim.part is None:
                claim.order.home.shrink(claim.order, qty)
            else:
                self._venue.root.deplete(claim.part, qty)
        self._venue.root.printed(found.qty, price)

    def announce(self, price: int | None, qty: int, workings: str, collared: bool = False) -> None:
        name, rule = self._call.name, self._venue.rulebook["auction.price"]
        if collared:
            workings += " More would trade at a price that is not allowed."
        auction = Auction(price, qty, f"The {name} auction. {workings}", rule, name)
        auction.collared = collared
        self._journal.emit(auction)

    def _is_collared(self, frame: Frame, found: Match) -> bool:
        free = Frame(frame.reference, 1, UNBOUNDED, "", [])
        return match(self._interest, free, self._venue.ticks).qty > found.qty

    def _choose(self, frame: Frame, found: Match) -> tuple[int, str]:
        """The close's real reference is the last sale on any venue, which the log lacks."""
        assert found.price is not None
        close = self._venue.day.close if self._call.kind == CLOSE else None
        if close is not None and close.price != found.price and self._may_be(close.price, found):
            return close.price, "The recorded close is one of the prices that trade the most."
        buying, selling = quantities(self._interest, found.price, True)
        why = f"At {format_money(found.price)}, {buying:,} would buy and {selling:,} would sell."
        if found.spares_book:
            why += " A price nearer the reference would trade through an order on the book."
        elif found.low < found.high:
            nearest = "the middle" if frame.reference is None else "the nearest to the reference"
            why += f" It is {nearest} of the prices that trade as much."
        return found.price, why

    def _may_be(self, price: int, found: Match) -> bool:
        frame = self._call.frame()
        is_valid = frame.low <= price <= frame.high and self._venue.ticks.allows(price)
        return is_valid and fills_better_priced(self._interest, price, found.qty)

    def _allocate(self, sign: int, price: int, volume: int) -> list[tuple[_Claim, int]]:
        claims: list[_Claim] = []
        for order, size in self._interest.orders.items():
            if order.side.sign == sign and size.price >= price:
                claims += _claims(order, size.price)
        shares = []
        for claim in sorted(claims, key=_rank):
            if volume:
                shares.append((claim, min(claim.qty, volume)))
                volume -= shares[-1][1]
        assert not volume, "both sides have the auction's volume"
        return shares

    def _report_no_reference(self) -> None:
        detail = (
            f"the {self._call.name} auction has no reference price, so it has no collars, and "
            "market orders alone cannot be priced. Import an instrument event with prior_close"
        )
        self._journal.finding("", "", "no-prior-close", detail)


def _claims(order: LiveOrder, price: int) -> list[_Claim]:
    home = order.home
    if isinstance(home, OffBook):
        shown, time = shown_qty(order), home.times[order]
        claims = [
            _Claim((-price, False, time), order, shown, None),
            _Claim((-price, True, time), order, order.open - shown, None),
        ]
        return [claim for claim in claims if claim.qty]
    parts = [part for part in [order.child, order.later_child, order.reserve] if part is not None]
    return [_Claim((-price, not part.shows, part.time), order, part.qty, part) for part in parts]


def _rank(claim: _Claim) -> tuple[int, bool, int]:
    return claim.rank
