"""A stock that falls a tenth at noon, traded with every instruction that its venue offers."""

from ruletape.replay.demo.equities import PILLAR, POST_ONLY, Stock, Style
from ruletape.replay.demo.tape import FIRMS, Tape
from ruletape.schemas.records import Bands, Cancel, CancelAll, Order, ShortSales, Signal
from ruletape.units import CENT

_PILLAR = (
    *PILLAR,
    Style(3, FIRMS[:3], ("alo", "iso"), reach=4),
    Style(3, FIRMS[:3], ("alo", "midpoint"), reach=4),
    Style(4, FIRMS[4:], ("non-display-remove",), 0, 3),
    Style(4, FIRMS[3:], ("primary-peg",), reach=4),
    Style(3, FIRMS[3:], ("inside-limit",), 100, 6),
)
_IEX = (
    *POST_ONLY,
    Style(8, FIRMS[3:], ("primary-peg",), reach=4),
    Style(12, FIRMS[3:], ("discretionary-peg",), reach=4),
    Style(15, FIRMS[:3], ("d-limit",)),
)
_ROUNDS = 8  # In each half of the day.
_EVENTS = 25  # Of ordinary trading in each round.


def falling_day(tape: Tape, price_cents: int, is_iex: bool) -> None:
    """The fall brings in Rule 201's restriction, and puts the price at the lower band."""
    tape.now = tape.at(9, 30)
    stock = Stock(tape, price_cents, _IEX if is_iex else _PILLAR)
    stock.move_quote()
    _set_bands(stock)
    _trade(stock, tape.at(12, 0), is_iex)

    tape.add(CancelAll(tape.now, FIRMS[0]))
    _send(tape, "sell", 2_000, stock.bid * 9 // 10 // CENT * CENT)
    tape.now = tape.at(12, 5)
    tape.add(Bands(tape.now))
    tape.add(ShortSales(tape.now, "restricted"))
    stock.gap(-price_cents // 10)
    _set_bands(stock)
    _trade(stock, tape.at(15, 55), is_iex)


def _set_bands(stock: Stock) -> None:
    width = stock.bid // 20 // CENT * CENT
    stock.tape.add(Bands(stock.tape.now, stock.bid - width, stock.bid + width))


def _trade(stock: Stock, until_ns: int, is_iex: bool) -> None:
    tape = stock.tape
    for left in range(_ROUNDS, 0, -1):
        stock.trade(tape.now + (until_ns - tape.now) // left, _EVENTS)
        stock.move_quote()
        _meet_itself(stock, is_iex)
        _send(tape, "buy", 500, None, flags=("midpoint",), min_qty=200)
        _send(tape, "sell", tape.one_of((100, 300)), stock.bid + CENT, tif="ioc")
        _send(tape, "short", 200, stock.bid - CENT, flags=("non-routable",))
        if tape.chance(40):
            _send(tape, "buy", 2_500, stock.ask, flags=() if is_iex else ("inside-limit",))
        if is_iex:
            _send(tape, "buy", 100, stock.bid + CENT, flags=("d-limit",))
            tape.add(Signal(tape.now, "buy"))
        elif tape.chance(40):
            _lock_with_alos(stock)
        stock.move_quote()


def _lock_with_alos(stock: Stock) -> None:
    """One ALO meets a hidden order that takes from it, and another has swept the away offer."""
    tape, inside = stock.tape, stock.bid + CENT
    _send(tape, "sell", 100, inside, flags=("non-display-remove",), display=0)
    _send(tape, "buy", 100, inside, flags=("alo",))
    _send(tape, "buy", 3_000, stock.ask + CENT, flags=("alo", "iso"))
    swept = tape.resting.pop()
    if tape.limit_of(swept) is not None:
        tape.add(Cancel(tape.now, swept))


def _meet_itself(stock: Stock, is_iex: bool) -> None:
    """Two desks of one firm, both marked, want opposite things inside the quote."""
    tape, price = stock.tape, stock.bid + CENT
    mode = tape.one_of(("newest", "oldest", "both", "smaller" if is_iex else "decrement"))
    for side, qty in (("buy", 300), ("sell", 2_000)):
        tif = "day" if side == "buy" else "ioc"
        order = Order(tape.now, tape.new_id(), side, qty, price, FIRMS[1], tif, stp=mode)
        tape.add(order)
        tape.resting.append(order.id)


def _send(
    tape: Tape,
    side: str,
    qty: int,
    price: int | None,
    *,
    tif: str = "day",
    flags: tuple[str, ...] = (),
    display: int | None = None,
    min_qty: int | None = None,
) -> None:
    firm = tape.one_of(FIRMS[3:])
    order = Order(tape.now, tape.new_id(), side, qty, price, firm, tif, display, flags)
    order.min_qty = min_qty
    tape.add(order)
    tape.resting.append(order.id)
