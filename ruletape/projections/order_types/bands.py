"""Limit up-limit down price bands, which are input: nothing trades or rests outside them."""

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Side


def set_bands(market: Market, lower: int | None, upper: int | None) -> None:
    """As in a quote, a price of zero means that there is none."""
    market.book.bids.band = upper if upper is not None and upper > 0 else UNBOUNDED
    market.book.asks.band = -lower if lower is not None and lower > 0 else UNBOUNDED


def band_ceiling(market: Market, side: Side) -> int:
    """Return the most aggressive valid price within the band."""
    return UNBOUNDED if side.band == UNBOUNDED else market.ticks.floor(side.band)


def cancels_at_band(market: Market, order: LiveOrder, working: int) -> bool:
    """Whether the band is what keeps from its limit an order that asked to be cancelled then."""
    if "cancel-at-band" not in order.terms.entry.flags:
        return False
    return order.limit > working >= band_ceiling(market, order.side)
