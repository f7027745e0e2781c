"""What every equities auction does alike: its last resort for a price, its fills, its leftovers."""

from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.matching.venue import Venue
from ruletape.projections.rules import fees
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.records import Order
from ruletape.units import SECOND


def side_name(sign: int) -> str:
    return "buy" if sign > 0 else "sell" if sign else ""


def next_second(time_ns: int) -> int:
    """Return when imbalance information next goes out, after a change at this time."""
    return (time_ns // SECOND + 1) * SECOND


def prior_close(venue: Venue) -> int | None:
    """Return the one that an instrument event gave today, else the latest earlier day's close."""
    earlier = venue.day.earlier_closes
    price = venue.prior_close or (earlier[0][1].price if earlier else 0)
    return price if price > 0 else None


def describe_prior_close(venue: Venue) -> str:
    if venue.prior_close:
        return "the prior close"
    return f"the close of {venue.day.earlier_closes[0][0]}"


def record_fill(venue: Venue, order: LiveOrder, qty: int, price: int, rule: Rule) -> None:
    """Everyone trades with the auction.

    Pairing orders off would be arbitrary, and one more order would change every later contra.
    """
    nobody = venue.root.build(Order(0, "", "buy", qty), None, venue.root)
    venue.journal.fill(order, nobody, "", order.side_name, qty, price, fees.AUCTION, rule)


def cancel_orders(venue: Venue, orders: list[LiveOrder], reason: str, rule: Rule) -> None:
    """Cancel what is left of each, wherever it lives. The book must then settle."""
    for order in orders:
        if order.open:
            venue.journal.cancel("", order, order.open, reason, rule)
            order.home.shrink(order, order.open)
