"""A day of continuous trading in a stock: a moving away quote, and orders that mostly cancel."""

from typing import NamedTuple

from ruletape.replay.demo.tape import FIRMS, Tape
from ruletape.schemas.records import Order, Quote, Replace
from ruletape.units import CENT

_LOTS = (100, 100, 100, 200, 200, 300, 500)
_RESTING_ORDERS = 30
_MOVE_PERCENT = 12  # Of quotes. The others change only the spread and the sizes.


class Style(NamedTuple):
    """A kind of resting order, who sends it, and how many cents inside the quote it may reach."""

    weight: int
    firms: tuple[str, ...]
    flags: tuple[str, ...] = ()
    display: int | None = None
    reach: int = 1


_EVERY_VENUE = (
    Style(30, FIRMS),
    Style(3, FIRMS[4:], display=0, reach=2),
    Style(2, FIRMS[5:], ("midpoint",), 0, 4),
    Style(3, FIRMS[3:], display=100),
)
PILLAR = (
    *_EVERY_VENUE,
    Style(8, FIRMS[:3], ("alo",), reach=4),
    Style(3, FIRMS[2:5], ("non-routable",), reach=4),
    Style(1, FIRMS[1:3], ("alo", "cancel-if-repriced"), reach=4),
    Style(1, FIRMS[2:3], ("alo",), 0, 3),
    Style(2, FIRMS[:2], ("alo",), 100, 3),
)
POST_ONLY = (
    *_EVERY_VENUE,
    Style(5, FIRMS[:3], ("post-only",), reach=4),
    Style(2, FIRMS[5:], ("trade-now",), 0, 2),
)


class Stock:
    def __init__(self, tape: Tape, price_cents: int, styles: tuple[Style, ...]) -> None:
        self.tape = tape
        self.bid = price_cents * CENT
        self.ask = self.bid + 3 * CENT
        self._home = self.bid
        self._styles = [style for style in styles for _ in range(style.weight)]

    def trade(self, until_ns: int, events: int, quote_percent: int = 20) -> None:
        tape = self.tape
        for left in range(events, 0, -1):
            tape.wait(until_ns, left)
            if tape.chance(quote_percent):
                self.move_quote()
            elif tape.chance(4):
                self._take()
            elif tape.chance(5):
                self._replace()
            elif tape.between(0, 2 * _RESTING_ORDERS) < len(tape.resting):
                tape.cancel_one()
            else:
                self._post()

    def move_quote(self) -> None:
        """The price wanders, leaning back once it is a fiftieth away from where it began."""
        tape = self.tape
        lean = (self._home - self.bid) * 50 // self._home + (self.bid > self._home)
        if tape.chance(_MOVE_PERCENT):
            self.bid += CENT * tape.one_of((-1, 1, -1, 1, max(-1, min(1, lean))))
        self.ask = self.bid + CENT * tape.one_of((2, 3, 3, 3, 4))
        sizes = tape.one_of(_LOTS) * 3, tape.one_of(_LOTS) * 3
        tape.add(Quote(tape.now, self.bid, self.ask, *sizes))

    def gap(self, cents: int) -> None:
        """Every firm pulls its orders, and the market reopens this much higher with no trade."""
        tape = self.tape
        while tape.resting:
            tape.cancel_one()
        self.bid += cents * CENT
        self.move_quote()
        for side, price in (("buy", self.bid), ("sell", self.ask)):
            order = Order(tape.now, tape.new_id(), side, 500, price, tape.one_of(FIRMS))
            tape.add(order)
            tape.resting.append(order.id)

    def _post(self) -> None:
        tape, style = self.tape, self.tape.one_of(self._styles)
        side = tape.one_of(("buy", "sell"))
        inside = CENT * (tape.between(1, style.reach) if tape.chance(10) else -tape.between(0, 6))
        price = self.bid + inside if side == "buy" else self.ask - inside
        qty = tape.one_of(_LOTS) * (5 if style.display else 1)
        order_id, firm = tape.new_id(), tape.one_of(style.firms)
        tape.add(
            Order(tape.now, order_id, side, qty, price, firm, "day", style.display, style.flags)
        )
        tape.resting.append(order_id)

    def _take(self) -> None:
        tape = self.tape
        side = tape.one_of(("buy", "buy", "sell", "short"))
        qty = tape.one_of(_LOTS) if tape.chance(75) else tape.between(1, 99)
        price = self.ask if side == "buy" else self.bid
        capacity = tape.one_of(("customer", "firm", "broker"))
        firm = tape.one_of(FIRMS[3:])
        tape.add(Order(tape.now, tape.new_id(), side, qty, price, firm, "ioc", capacity=capacity))

    def _replace(self) -> None:
        tape = self.tape
        order_id = tape.take_resting()
        if order_id is not None:
            price = (tape.limit_of(order_id) or 0) + CENT * tape.one_of((-1, 1))
            tape.add(Replace(tape.now, order_id, price=price))
            tape.resting.append(order_id)
