"""Works out what a complex order would trade, with other complex orders and with the legs."""

from math import lcm
from typing import final

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.orders import Level, LiveOrder, Part, Side
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.venue import Venue
from ruletape.projections.options.complex_book import ComplexBook
from ruletape.projections.options.dbbo import Dbbo
from ruletape.projections.options.interest import Customers
from ruletape.projections.options.strategy import lot_of
from ruletape.units import CENT


@final
class Match:
    """Contracts of a part in one `leg`; or, with none, units of a complex order at `prices`."""

    def __init__(self, part: Part, qty: int, leg: Matcher | None, prices: list[int]) -> None:
        self.part = part
        self.qty = qty
        self.leg = leg
        self.prices = prices


@final
class Sweep:
    """Each match moves the DBBO for the next, so the books are drawn down as it goes.

    They are put back before `plan` returns, which lets a FOK order find out without trading.
    """

    def __init__(
        self, venue: Venue, book: ComplexBook, customers: Customers, order: LiveOrder, sign: int
    ) -> None:
        self._venue = venue
        self._book = book
        self._customers = customers
        self._id = order.id
        self._sign = sign
        self._lot = lot_of(order.terms.entry.legs)
        self._limit = unit_limit(order, self._lot)
        self._left = order.open * self._lot
        self._drawn: list[tuple[Side, Part, int]] = []
        self.matches: list[Match] = []

    def plan(self) -> int:
        """List the matches, and return how much of the order, as entered, they fill."""
        wanted = self._left
        while self._left and (units := self._next()):
            self._left -= units
        for side, part, qty in reversed(self._drawn):
            if part.level is None:
                side.add(part, part.working, part.display)
            else:
                side.resize(part, qty)
        return (wanted - self._left) // self._lot

    def _next(self) -> int:
        """The legs go first at an equal price, so no complex order gets ahead of a Customer."""
        dbbo = self._book.dbbo()
        if not dbbo.has_market:
            return 0
        dbbo.note_rules(self._venue.journal, self._id)
        in_legs = self._units_in_legs(dbbo)
        legs_price = self._book.legs_price(self._sign) if in_legs else UNBOUNDED
        if not dbbo.locked:
            units = self._take_complex(dbbo, min(self._limit, legs_price - CENT))
            if units:
                return units
        if legs_price > self._limit:
            return 0
        for index, leg in enumerate(self._book.legs):
            contra = dbbo.leg_side(index, -self._sign)
            self._take_leg(leg, contra, in_legs * abs(dbbo.ratios[index]))
        return in_legs

    def _units_in_legs(self, dbbo: Dbbo) -> int:
        """Return what the best level of every leg can fill, in ratio and within its DBBO price."""
        units = self._left
        for index, leg in enumerate(dbbo.legs):
            side = dbbo.leg_side(index, self._sign)
            level = leg.book.contra(side).best()
            if level is None or -level.price > leg.worst(side) or level.price % CENT:
                return 0
            units = min(units, level.working_qty // abs(dbbo.ratios[index]))
        return units - units % self._lot

    def _take_leg(self, leg: Matcher, contra: Side, qty: int) -> None:
        while qty:
            level = contra.best()
            assert level is not None and level.head is not None
            for part, share in leg.shares(self._id, level.head, qty):
                self._draw(contra, Match(part, share, leg, []))
                qty -= share

    def _take_complex(self, dbbo: Dbbo, limit: int) -> int:
        contra = self._book.side(-self._sign)
        for depth in range(contra.depth()):
            level = contra.level(depth)
            prices = self._prices(dbbo, -level.price, limit)
            if prices is None:
                break
            shares = self._shares(level)
            for part, units in shares:
                self._draw(contra, Match(part, units, None, prices))
            if shares:
                return sum([share[1] for share in shares])
        return 0

    def _prices(self, dbbo: Dbbo, resting: int, limit: int) -> list[int] | None:
        """Return leg prices for the permitted net that is nearest to the resting order's."""
        sign = self._sign
        best, worst = -dbbo.worst(-sign), dbbo.worst(sign)
        net = max(resting, best)
        while net <= min(limit, worst):
            protected = (net == best and dbbo.has_customer(-sign, self._customers, self._id)) or (
                net == worst and dbbo.has_customer(sign, self._customers, self._id)
            )
            prices = None if protected else dbbo.divide(sign * net)
            if prices is not None:
                return prices
            net += CENT
        return None

    def _shares(self, level: Level) -> list[tuple[Part, int]]:
        """Allocate as the venue does. Whoever cannot trade a whole lot is passed over."""
        assert level.head is not None
        allotted = self._venue.root.shares(self._id, level.head, self._left)
        shares = self._in_lots(allotted)
        return shares or self._in_lots([(p, min(p.qty, self._left)) for p in level.parts()])[:1]

    def _in_lots(self, shares: list[tuple[Part, int]]) -> list[tuple[Part, int]]:
        whole = []
        for part, units in shares:
            lot = lcm(self._lot, lot_of(part.order.terms.entry.legs))
            if units >= lot:
                whole.append((part, units - units % lot))
        return whole

    def _draw(self, side: Side, match: Match) -> None:
        part = match.part
        self.matches.append(match)
        self._drawn.append((side, part, part.qty))
        if match.qty < part.qty:
            side.resize(part, part.qty - match.qty)
        else:
            side.remove(part)


def unit_limit(order: LiveOrder, lot: int) -> int:
    """Return its signed limit for one unit of the normal form. Legs trade only in whole cents."""
    return order.limit // (lot * CENT) * CENT
