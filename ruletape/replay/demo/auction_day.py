"""A stock's whole day on a venue with auctions: three sessions, two opens, a halt and a close."""

from ruletape.replay.demo.equities import PILLAR, Stock
from ruletape.replay.demo.tape import FIRMS, Tape
from ruletape.schemas.records import Clock, Instrument, Order, Status
from ruletape.units import CENT, MINUTE

_ORDERS = 8  # Of each kind, before each auction.
_EVENTS = 60  # Of ordinary trading in each stretch.


def auction_day(tape: Tape, price_cents: int, early_hour: int) -> None:
    """`early_hour` is when the venue's early session begins."""
    tape.now = tape.at(early_hour - 1, 30)
    tape.add(Instrument(tape.now, prior_close=price_cents * CENT, index="none"))
    stock = Stock(tape, price_cents, PILLAR)
    _gather(stock, tape.at(early_hour, 0), "day", ("early",))

    tape.now = tape.at(9, 0)
    stock.move_quote()
    _gather(stock, tape.at(9, 15), "day", ("core", "late"))
    _gather(stock, tape.at(9, 28), "open")
    tape.now = tape.at(9, 30)
    stock.trade(tape.at(12, 0), _EVENTS)

    tape.add(Status(tape.now, "halted"))
    _gather(stock, tape.now + 3 * MINUTE, "day", ("core",))
    _gather(stock, tape.now + 2 * MINUTE, "open")
    tape.now += MINUTE
    tape.add(Status(tape.now, "open"))
    stock.trade(tape.at(15, 30), _EVENTS)

    _gather(stock, tape.at(15, 45), "day", ("late",))
    _gather(stock, tape.at(15, 58), "close")
    tape.add(Clock(tape.at(20, 0)))


def _gather(stock: Stock, until_ns: int, tif: str, sessions: tuple[str, ...] = ()) -> None:
    """Send orders priced across the quote, so that some pair off. A few are at the market."""
    tape = stock.tape
    for left in range(_ORDERS, 0, -1):
        tape.wait(until_ns, left)
        side, qty = tape.one_of(("buy", "sell")), 100 * tape.between(1, 8)
        price = None if tif != "day" and tape.chance(40) else stock.bid + CENT * tape.between(-2, 5)
        firm = tape.one_of(FIRMS)
        tape.add(Order(tape.now, tape.new_id(), side, qty, price, firm, tif, sessions=sessions))
