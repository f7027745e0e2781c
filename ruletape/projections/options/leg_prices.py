"""Divides a net price among legs, in whole cents, or proves that it cannot be done.

The search starts with every leg the same share of the way across its range, which misses the net
by less than a cent a leg, and looks ever further from there. The sums that the legs can reach are
the bits of one integer, so the work grows with the distance and not with the combinations.
"""

from math import gcd
from typing import final


@final
class LegRange:
    """A leg's ratio, and the cents at which it may trade: `low` to `high`, but for `barred`."""

    def __init__(self, ratio: int, low: int, high: int, barred: tuple[int, ...] = ()) -> None:
        self.ratio = ratio
        self.low = low
        self.high = high
        self.barred = barred


def leg_prices(legs: list[LegRange], net: int) -> list[int] | None:
    """Return a price for each leg such that ratios times prices add up to `net`, if any exist."""
    bought = [leg if leg.ratio > 0 else _as_bought(leg) for leg in legs]
    prices = _search(bought, net)
    if prices is None:
        return None
    return [price if legs[index].ratio > 0 else -price for index, price in enumerate(prices)]


def _as_bought(leg: LegRange) -> LegRange:
    return LegRange(-leg.ratio, -leg.high, -leg.low, tuple([-price for price in leg.barred]))


def _search(legs: list[LegRange], net: int) -> list[int] | None:
    above = net - sum([leg.ratio * leg.low for leg in legs])
    below = sum([leg.ratio * leg.high for leg in legs]) - net
    if above < 0 or below < 0 or any(leg.low > leg.high for leg in legs):
        return None
    if above % max(1, gcd(*[leg.ratio for leg in legs if leg.low < leg.high])):
        return None
    start = [leg.low + (leg.high - leg.low) * above // max(1, above + below) for leg in legs]
    # No one leg can use more room than the net leaves to all of them.
    legs = [_within(g, g.high - below // g.ratio, g.low + above // g.ratio) for g in legs]
    furthest = min(_furthest(legs), max([leg.high - leg.low for leg in legs]) + 1)
    distance = 1
    while True:
        near = [_within(g, start[i] - distance, start[i] + distance) for i, g in enumerate(legs)]
        prices = _solve(near, start, net)
        if prices is not None or distance >= furthest:
            return prices
        distance = min(4 * distance, furthest)


def _furthest(legs: list[LegRange]) -> int:
    """Return a distance from the start within which there is a solution, if there is any.

    Two legs that have moved `swap` cents in opposite directions can both move back, each by some
    multiple of the other's ratio that lands on no barred price. So in the nearest solution all the
    moves in one direction are shorter than that, and those in the other only make up for them.
    """
    ratios = [leg.ratio for leg in legs]
    swap = (1 + sum([len(leg.barred) for leg in legs])) * max(ratios)
    return sum(ratios) * (swap + 1) // min(ratios)


def _within(leg: LegRange, low: int, high: int) -> LegRange:
    return LegRange(leg.ratio, max(leg.low, low), min(leg.high, high), leg.barred)


def _solve(legs: list[LegRange], start: list[int], net: int) -> list[int] | None:
    """Bit n of `sums[i]` says whether the first i legs can add up to n more than their lows."""
    sums = [1]
    for leg in legs:
        sums.append(_with_leg(sums[-1], leg))
    left = net - sum([leg.ratio * leg.low for leg in legs])
    if not _has(sums[-1], left):
        return None
    prices = start.copy()
    for index in range(len(legs) - 1, -1, -1):
        leg = legs[index]
        prices[index] = _nearest(leg, start[index], sums[index], left)
        left -= leg.ratio * (prices[index] - leg.low)
    return prices


def _with_leg(sums: int, leg: LegRange) -> int:
    reached, first = 0, leg.low
    for end in [*sorted([p for p in leg.barred if leg.low <= p <= leg.high]), leg.high + 1]:
        if end > first:
            reached |= _spread(sums, leg.ratio, end - first) << (leg.ratio * (first - leg.low))
        first = end + 1
    return reached


def _spread(sums: int, step: int, count: int) -> int:
    """Return each sum plus each of the first `count` multiples of `step`, from zero."""
    done = 1
    while done < count:
        more = min(done, count - done)
        sums |= sums << (step * more)
        done += more
    return sums


def _nearest(leg: LegRange, start: int, earlier: int, left: int) -> int:
    for distance in range(max(start - leg.low, leg.high - start) + 1):
        for price in [start + distance, start - distance]:
            allowed = leg.low <= price <= leg.high and price not in leg.barred
            if allowed and _has(earlier, left - leg.ratio * (price - leg.low)):
                return price
    raise AssertionError("a sum that was reached has no way back")


def _has(sums: int, total: int) -> bool:
    return total >= 0 and (sums >> total) & 1 == 1
