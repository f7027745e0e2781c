"""The Indicative Match Price: the one that trades most, and of those the nearest the reference."""

from typing import NamedTuple

from ruletape.projections.auctions.single_price.call import CLOSE, Frame
from ruletape.projections.auctions.single_price.interest import Interest, Size
from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.rules.ticks import Ticks


class Match(NamedTuple):
    """With no `price` nothing can trade. Every price from `low` to `high` trades as much."""

    price: int | None
    qty: int = 0
    low: int = 0
    high: int = 0
    spares_book: bool = False
    """Whether a price nearer the reference would have traded through the book."""


def match(interest: Interest, frame: Frame, ticks: Ticks) -> Match:
    """What trades changes only at an order's price, so only those and the reference are tried."""
    limits = [abs(price) for price in [*interest.buys, *interest.sells] if price != UNBOUNDED]
    target = None if frame.reference is None else _nearest_tick(frame.reference, ticks)
    if target is not None:
        limits.append(target)
    prices = sorted({_within(price, frame.low, frame.high) for price in limits})
    if not prices or frame.low > frame.high:
        return Match(None)
    buying = _reaching(interest.buys, prices[::-1])[::-1]
    selling = _reaching(interest.sells, [-price for price in prices])
    volumes = [min(buying[at], selling[at]) for at in range(len(prices))]
    most = max(volumes)
    if not most:
        return Match(None)
    best = [prices[at] for at in range(len(prices)) if volumes[at] == most]
    low, high = best[0], best[-1]
    if target is None:
        target = _nearest_tick((low + high) // 2, ticks)
    nearest = price = _within(target, low, high)
    if interest.call.kind == CLOSE:
        bid, offer = _left_over(interest.buys, most, True), _left_over(interest.sells, most, True)
        price = _within(_within(price, bid, -offer), low, high)
    return Match(price, most, low, high, price != nearest)


def fills_better_priced(interest: Interest, price: int, qty: int) -> bool:
    """Return whether this much trades at the price, and no order priced better is left over."""
    buying, selling = quantities(interest, price, True)
    bid, offer = _left_over(interest.buys, qty, False), _left_over(interest.sells, qty, False)
    return min(buying, selling) == qty and bid <= price <= -offer


def quantities(interest: Interest, price: int | None, with_reserves: bool) -> tuple[int, int]:
    """Return how much would buy and sell at a price; with none, how much would at any price."""
    return (
        _at_or_ahead(interest.buys, UNBOUNDED if price is None else price, with_reserves),
        _at_or_ahead(interest.sells, UNBOUNDED if price is None else -price, with_reserves),
    )


def _at_or_ahead(sizes: dict[int, Size], price: int, with_reserves: bool) -> int:
    reaching = [size for size in sizes.values() if size.price >= price]
    return sum([size.total if with_reserves else size.shown for size in reaching])


def _reaching(sizes: dict[int, Size], prices: list[int]) -> list[int]:
    """Return the quantity at or ahead of each of these signed prices, which fall."""
    levels, total, totals = sorted(sizes), 0, []
    for price in prices:
        while levels and levels[-1] >= price:
            total += sizes[levels.pop()].total
        totals.append(total)
    return totals


def _left_over(sizes: dict[int, Size], qty: int, on_book: bool) -> int:
    """Return the best limit price that trading `qty` does not clear; or of those on the book."""
    for price in sorted(sizes, reverse=True):
        qty -= sizes[price].total
        if qty < 0 and price != UNBOUNDED and (sizes[price].on_book or not on_book):
            return price
    return -UNBOUNDED


def _nearest_tick(price: int, ticks: Ticks) -> int:
    """Half a tick rounds up."""
    below, above = ticks.floor(price), -ticks.floor(-price)
    return below if price - below < above - price else above


def _within(price: int, low: int, high: int) -> int:
    return max(low, min(price, high))
