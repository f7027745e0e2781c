"""Rule 201 of Regulation SHO: while a stock is restricted, short sales stay above the bid."""

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder


def is_tested(order: LiveOrder) -> bool:
    """Whether the price test applies to it whenever the stock is restricted."""
    return order.side_name == "short" and "short-exempt" not in order.terms.entry.flags


def permitted_price(market: Market) -> int:
    """Return a tick above the national bid, signed as for a sell.

    An away bid that a routed order is taken to have filled counts until the next quote, since the
    bid behind it is not known.
    """
    book = market.book
    if not market.short_sales_restricted:
        return UNBOUNDED
    bid = min(book.asks.last_quoted, book.contra_shown(book.asks))
    return UNBOUNDED if bid == UNBOUNDED else market.ticks.behind(bid)
