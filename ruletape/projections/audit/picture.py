"""The book at the moment of an incident, as plain data."""

from typing import Final

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import Side
from ruletape.units import format_money

_FIRST_PLACES: Final = 6
_FURTHEST_PLACE: Final = 2000


def picture(market: Market, involved: list[str]) -> dict[str, object]:
    """Return the first few places of each side, and those of the orders involved."""
    book = market.book
    return {
        "bids": _queue(book.bids, involved),
        "asks": _queue(book.asks, involved),
        "away_bid": None if book.asks.away == UNBOUNDED else format_money(-book.asks.away),
        "away_ask": None if book.bids.away == UNBOUNDED else format_money(book.bids.away),
        "halted": market.halted,
    }


def required(order_id: str, contra_id: str, qty: int, price: int) -> dict[str, object]:
    """Describe a trade that the rules call for."""
    return {
        "order_id": order_id or None,
        "contra_id": contra_id or None,
        "qty": qty,
        "price": format_money(price),
    }


def _queue(side: Side, involved: list[str]) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = []
    place = 0
    for depth in range(side.depth()):
        part = side.level(depth).head
        while part is not None:
            place += 1
            if place > _FURTHEST_PLACE:
                return rows
            order = part.order
            if place <= _FIRST_PLACES or order.id in involved:
                rows.append(
                    {
                        "place": place,
                        "order_id": order.id,
                        "firm": order.activity.firm or None,
                        "qty": part.qty,
                        "price": format_money(abs(part.working)),
                        "displayed": part.displayed,
                    }
                )
            part = part.behind
    return rows
