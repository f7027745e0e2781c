"""Who fills a CUBE order. Prices here are signed as for that order, so the lowest is the best."""

from typing import final

from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.matching.allocation import pro_rata
from ruletape.projections.options.dbbo import floor_to_cent


@final
class Response:
    """One order's interest at one price: a GTX order, or what a resting order has there."""

    def __init__(self, order: LiveOrder, price: int) -> None:
        self.order = order
        self.price = price
        self.parts: list[Part] = []
        self.qty = 0


def gather(parts: list[Part], best: int, stop: int) -> list[Response]:
    """Return the responses by time. One priced through the best permitted price counts there."""
    found: dict[tuple[LiveOrder, int], Response] = {}
    for part in sorted(parts, key=_working_time):
        # Rule 6.62P-O(e)(2)(F): what held an ALO back from its limit does not hold it here.
        working = part.order.limit if "alo" in part.order.terms.entry.flags else part.working
        price = max(best, -floor_to_cent(working))
        if price <= stop:
            response = found.setdefault((part.order, price), Response(part.order, price))
            response.parts.append(part)
            response.qty += part.qty
    return list(found.values())


def allocate(
    responses: list[Response], size: int, stop: int, guarantee: int, customers: tuple[str, ...]
) -> list[tuple[Response, int]]:
    """Return the responses that trade, in order. The contra order takes the rest, at the stop."""
    by_price: dict[int, list[Response]] = {}
    for response in responses:
        by_price.setdefault(response.price, []).append(response)
    shares: list[tuple[Response, int]] = []
    left = size
    for price in sorted(by_price):
        others = []
        for response in by_price[price]:
            if response.order.activity.capacity in customers:
                shares.append((response, min(left, response.qty)))
                left -= shares[-1][1]
            else:
                others.append(response)
        if price == stop:
            left -= min(left, guarantee)
        for index, share in enumerate(pro_rata([min(size, r.qty) for r in others], left)):
            shares.append((others[index], share))
            left -= share
    return [share for share in shares if share[1]]


def _working_time(part: Part) -> int:
    return part.time
