"""A listed stock's month of closes, and its last day's closing auction."""

from collections.abc import Callable
from datetime import time, timedelta
from typing import NamedTuple

from ruletape.events.streams import Stream
from ruletape.replay.demo.equities import PILLAR, Stock
from ruletape.replay.demo.tape import FIRMS, Tape
from ruletape.schemas.base import Event
from ruletape.schemas.records import Clock, Close, Instrument, Order
from ruletape.units import CENT, MINUTE, SECOND, new_york_ns

_EARLIER_DAYS = 31
_PIECES = 5


class Listing(NamedTuple):
    """`imbalance` is the closing orders' excess at the freeze: positive to buy."""

    symbol: str
    tier: str
    price_cents: int
    usual_close: int
    imbalance: int
    gaps: bool = False
    """Whether the market moves away from its last sale just before the freeze."""


# Chosen to fall on each side of the old test, 500 round lots, and of the new one.
LISTINGS = (
    Listing("XMPH", "SP500", 18_250, 900_000, 80_000),  # Regulatory only.
    Listing("XMPI", "SP500", 6_410, 100_000, -42_000),  # Significant only.
    Listing("XMPJ", "SP400", 4_275, 60_000, 36_000),  # Significant only.
    Listing("XMPK", "SP600", 2_130, 90_000, -65_000, gaps=True),  # Both.
    Listing("XMPL", "none", 1_180, 120_000, 55_000),  # Regulatory only.
)


def earlier_closes(tape: Tape, listing: Listing, write: Callable[[Stream, Event], None]) -> None:
    for back in range(_EARLIER_DAYS, 0, -1):
        day = tape.stream.day - timedelta(back)
        if day.weekday() < 5:
            qty = listing.usual_close * tape.between(85, 115) // 10_000 * 100
            price = (listing.price_cents + tape.between(-back, back)) * CENT
            write(tape.stream._replace(day=day), Close(new_york_ns(day, time(16)), qty, price))


def listed_day(tape: Tape, listing: Listing, events: int) -> None:
    tape.add(Instrument(tape.now, index=listing.tier))
    tape.now = tape.at(9, 30)
    stock = Stock(tape, listing.price_cents, PILLAR)
    stock.move_quote()
    stock.trade(tape.at(15, 30), events)
    heavy, light = ("buy", "sell") if listing.imbalance > 0 else ("sell", "buy")
    piece = listing.usual_close // 2 // _PIECES // 100 * 100
    excess = abs(listing.imbalance) // _PIECES
    for step in range(_PIECES):
        stock.trade(tape.at(15, 33 + 4 * step), events // 50)
        _closing_order(stock, heavy, piece + excess, None)
        _closing_order(stock, light, piece, -20 if step % 2 else None)
        _closing_order(stock, light, excess // 2, 2 + 2 * step)
        _d_order(stock, light, excess // 4)
    _closing_order(stock, light, excess, -10, ("imbalance-offset",))
    if listing.gaps:
        tape.now = tape.at(15, 49) + 30 * SECOND
        stock.gap(5)
    for step in range(_PIECES):
        tape.now = max(tape.now, tape.at(15, 50) + SECOND)
        stock.trade(tape.at(15, 51) + 2 * step * MINUTE, events // 50)
        _closing_order(stock, light, excess // 4, None)  # Accepted only after a publication.
        _d_order(stock, tape.one_of((light, light, heavy)), excess // 8)
    tape.add(Clock(tape.at(16, 0) + SECOND))


def _price(stock: Stock, side: str, cents_behind: int) -> int:
    return stock.bid - cents_behind * CENT if side == "buy" else stock.ask + cents_behind * CENT


def _closing_order(
    stock: Stock, side: str, qty: int, cents_behind: int | None, flags: tuple[str, ...] = ()
) -> None:
    tape = stock.tape
    price = None if cents_behind is None else _price(stock, side, cents_behind)
    firm = tape.one_of(FIRMS)
    tape.add(Order(tape.now, tape.new_id(), side, qty, price, firm, "close", flags=flags))


def _d_order(stock: Stock, side: str, qty: int) -> None:
    tape = stock.tape
    limit, discretion = _price(stock, side, 40), _price(stock, side, -tape.between(5, 15))
    firm = tape.one_of(FIRMS[5:])
    tape.add(Order(tape.now, tape.new_id(), side, qty, limit, firm, discretion=discretion))
