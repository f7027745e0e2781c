"""Where complex orders live: they arrive, trade, rest, and trade again when their legs move."""

from typing import Final, final

from ruletape.projections.book.orders import Home, LiveOrder, Part, Side
from ruletape.projections.book.terms import Refusal, reserve_display
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.venue import Venue
from ruletape.projections.options.complex_book import ComplexBook
from ruletape.projections.options.interest import Customers, parts_from
from ruletape.projections.options.leg_moves import LegMoves
from ruletape.projections.options.strategy import Strategy, check_legs, leg_side, lot_of
from ruletape.projections.options.sweep import Match, Sweep, unit_limit
from ruletape.projections.order_types.admission import NOT_OFFERED
from ruletape.projections.rules import fees
from ruletape.schemas.records import Order
from ruletape.units import CENT

_FLAGS: Final = ("non-routable", "stp-any-firm")


@final
class ComplexOrders(Home):
    """An order has two parts: its `child`, as entered, and one on its strategy's book."""

    def __init__(self, venue: Venue) -> None:
        self.series = ""
        self.moves = LegMoves()
        self._venue = venue
        self._journal = venue.journal
        self._rules = venue.rulebook
        self._customers = Customers(venue.rulebook["professional_is_customer"], venue.journal)
        self._books: dict[str, ComplexBook] = {}  # Only those that hold an order.
        self._places: dict[LiveOrder, tuple[ComplexBook, Side]] = {}

    def book(self, strategy: Strategy) -> ComplexBook:
        return self._books.get(strategy.key) or ComplexBook(self._venue, strategy)

    def admit(self, entry: Order) -> LiveOrder | Refusal:
        refusal = check_legs(entry.legs, entry.qty, self._rules, self._journal)
        return refusal or self._check_terms(entry) or self._venue.root.build(entry, None, self)

    def _check_terms(self, entry: Order) -> Refusal | None:
        terms = self._rules["complex.terms"]
        if entry.tif in ("open", "close", "gtx") or entry.discretion is not None:
            return Refusal(NOT_OFFERED, terms)
        hides = entry.display == 0 or reserve_display(entry) != 0
        if entry.price is None or hides or any(flag not in _FLAGS for flag in entry.flags):
            return Refusal("complex-terms", terms)
        return Refusal("off-tick", terms) if entry.price % CENT else None

    def enter(self, order: LiveOrder) -> None:
        strategy = Strategy(order.terms.entry.legs)
        book = self.book(strategy)
        side = book.side(order.side.sign * strategy.sign)
        book.trace_dbbo(order.terms.entry, strategy)
        halted = book.halted()
        if not halted and order.limit >= strategy.lot * _nearest_contra(book, side):
            self._trade(book, order, side.sign)
        if not order.open:
            return
        if not order.terms.immediate:
            self._rest(book, side, order, strategy.lot)
            return
        rule = self._rules["halt" if halted else "immediate"]
        self._journal.cancel("", order, order.open, "halted" if halted else "unfilled", rule)
        self.shrink(order, order.open)

    def shrink(self, order: LiveOrder, qty: int) -> None:
        order.open -= qty
        if order.child is None:
            return
        order.child.qty = order.open
        book, side = self._places[order]
        if order.open:
            side.resize(book.parts[order], order.open * lot_of(order.terms.entry.legs))
            return
        side.remove(book.parts.pop(order))
        order.child = None
        del self._places[order]
        self._venue.orders.discard(order)
        if not book.parts:
            del self._books[book.key]
            self.moves.emptied(book)

    def follow_legs(self) -> None:
        """Trade the resting orders that can now, in the strategies whose legs have moved."""
        while (book := self.moves.next()) is not None:
            while book.parts and self._trade_resting(book):
                pass
            if book.parts and not _may_trade(book, 1) and not _may_trade(book, -1):
                self.moves.sleep(book)

    def _trade_resting(self, book: ComplexBook) -> bool:
        """Of the two sides' first orders the later takes, so the earlier sets the price."""
        bids, asks = self._leaders(book, book.book.bids), self._leaders(book, book.book.asks)
        if not (bids or asks) or book.halted():
            return False
        for part in asks + bids if bids and asks and asks[0].time > bids[0].time else bids + asks:
            if self._trade(book, part.order, self._places[part.order][1].sign):
                return True
        return False

    def _leaders(self, book: ComplexBook, side: Side) -> list[Part]:
        """If the first in line cannot trade, nobody behind can, unless lots differ."""
        level = side.best()
        if level is None or not _may_trade(book, side.sign):
            return []
        assert level.head is not None
        first = [self._venue.policies.allocation.shares_from(level.head, 1)[0][0]]
        return first + parts_from(side, _nearest_contra(book, side)) if book.has_lots else first

    def _rest(self, book: ComplexBook, side: Side, order: LiveOrder, lot: int) -> None:
        self._books[book.key] = book
        time, limit = self._venue.root.next_time(), unit_limit(order, lot)
        part = book.parts[order] = Part(order, order.open * lot, True, time)
        side.add(part, limit, limit)
        book.has_lots = book.has_lots or lot > 1
        self._places[order] = book, side
        self._venue.orders.add(order)
        child = order.child = Part(order, order.open, True, time)
        child.working = child.display = order.limit
        self._journal.placed(child, "rest", None)
        self.moves.rested(book, order)  # Its own trades may have refilled a leg.

    def _trade(self, book: ComplexBook, order: LiveOrder, sign: int) -> bool:
        sweep = Sweep(self._venue, book, self._customers, order, sign)
        filled = sweep.plan()
        if not filled or (filled < order.open and order.terms.entry.tif == "fok"):
            return False
        for match in sweep.matches:
            if match.leg is None:
                self._trade_complex(book, order, sign, match)
            else:
                self._trade_leg(match.leg, order, match)
        self.shrink(order, filled)
        for leg in book.legs:
            leg.settle()
        return True

    def _trade_complex(self, book: ComplexBook, order: LiveOrder, sign: int, match: Match) -> None:
        maker, rule = match.part.order, self._rules["complex.trade"]
        book.print_trade(order, maker, sign, match.qty, match.prices, fees.REMOVE, rule)
        self.shrink(maker, match.qty // lot_of(maker.terms.entry.legs))

    def _trade_leg(self, leg: Matcher, order: LiveOrder, match: Match) -> None:
        part, qty, rule = match.part, match.qty, self._rules["complex.legging"]
        maker, price, series = part.order, abs(part.working), leg.series
        side, shown = leg_side(maker.side.sign, -1), 0 if part.displayed else fees.NON_DISPLAYED
        self._journal.fill(order, maker, series, side, qty, price, fees.REMOVE + shown, rule)
        self._journal.fill(
            maker, order, series, maker.side_name, qty, price, fees.ADD + shown, rule
        )
        leg.deplete(part, qty)
        leg.printed(qty, price)


def _may_trade(book: ComplexBook, sign: int) -> bool:
    side = book.side(sign)
    level = side.best()
    return level is not None and level.price >= _nearest_contra(book, side)


def _nearest_contra(book: ComplexBook, side: Side) -> int:
    """Return the least that an order must reach to have any chance of trading."""
    return min(book.book.contra_working(side), book.legs_price(side.sign))
