"""Applies new price bands, and the start or end of Rule 201's restriction, to a book."""

from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.matching.resting import pricing_of
from ruletape.projections.matching.venue import Venue
from ruletape.projections.order_types.bands import band_ceiling, set_bands
from ruletape.projections.order_types.ceilings import ceiling_gauge
from ruletape.projections.order_types.short_sale import is_tested
from ruletape.schemas.records import Bands, ShortSales


def apply_bands(venue: Venue, event: Bands) -> None:
    """Only the parts that a band has passed are looked at, so resting costs nothing meanwhile."""
    rule, matcher = venue.rulebook["bands"], venue.matcher(event.series)
    market = matcher.market
    venue.journal.consult(rule)
    if not rule.on:
        return
    matcher.restrain()
    set_bands(market, event.lower, event.upper)
    for side in [market.book.bids, market.book.asks]:
        for depth in range(side.depth()):
            level = side.level(depth)
            if level.price <= band_ceiling(market, side):
                break
            for part in level.parts():
                if not pricing_of(part.order).pegged:
                    ceiling_gauge(market, part.order).falls.add(part, part.working)
    matcher.settle()


def apply_short_sales(venue: Venue, event: ShortSales) -> None:
    rule, matcher = venue.rulebook["short_sale"], venue.matcher(event.series)
    market, restricted = matcher.market, event.status == "restricted"
    venue.journal.consult(rule)
    if not rule.on or restricted == market.short_sales_restricted:
        return
    matcher.restrain()
    market.short_sales_restricted = restricted
    if restricted:
        tested = [o for o in venue.orders.by_id.values() if o.home is matcher and is_tested(o)]
        for part in [part for order in tested for part in _parts(order)]:
            pricing = pricing_of(part.order)
            if pricing.pegged:
                matcher.watch(part, pricing)
            elif not part.displayed:
                ceiling_gauge(market, part.order).falls.add(part, part.working)
    matcher.settle()


def _parts(order: LiveOrder) -> list[Part]:
    return [part for part in [order.child, order.later_child, order.reserve] if part is not None]
