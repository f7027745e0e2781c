"""Round lots that depend on the share price."""

from ruletape.schemas.base import Event
from ruletape.schemas.records import Execution, FeedAdd, FeedTrade, Order, Quote
from ruletape.units import parse_money


def tiered_lot(tiers: str, price: int) -> int:
    """Look a price up in tiers such as `100 to 250.00, 40 to 1000.00, then 1`."""
    *bounded, last = tiers.split(", ")
    for tier in bounded:
        lot, highest = tier.split(" to ")
        if price <= parse_money(highest):
            return int(lot)
    return int(last.removeprefix("then "))


def price_in(event: Event) -> int:
    """Return the share price that an event states, or 0."""
    if event.series:
        return 0
    if isinstance(event, (FeedAdd, FeedTrade, Execution)):
        return event.price
    if isinstance(event, Order):
        return event.price or 0
    if isinstance(event, Quote):
        return event.bid or event.ask or 0
    return 0
