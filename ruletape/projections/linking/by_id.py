"""Links by the venue's own ids.

On Pillar, FIX's OrderID (37) is the feed's order id, and tag 9483 holds its trade id. Nasdaq's
order reference and match numbers are taken to be ITCH's. Elsewhere two numbers may agree by
chance, so an id counts only where the side, price and time bear it out.
"""

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.linking.claims import LATEST_REPORT_NS, Claims, room
from ruletape.projections.linking.members import (
    BY_ORDER_ID,
    BY_TRADE_ID,
    MAKER,
    TAKER,
    Reported,
    Sent,
)
from ruletape.projections.linking.tape import Print, Showing


def link_orders_by_id(claims: Claims, sent: Sent) -> None:
    """A replace or a refill may have a new id, which only the order's fills then name."""
    for placing in sent.placings:
        found = [
            showing
            for showing in _named(claims, sent, placing.venue_id)
            if showing.sign * showing.price == placing.limit
            or (
                showing.sign * showing.price < placing.limit
                and claims.is_near(showing.time_ns, placing.time_ns)
            )
        ]
        shown = _own_nearest(claims, sent, found, placing.time_ns)
        if shown is not None and not shown.is_placed:
            placing.rest_as(shown)
    reach = max([placing.limit for placing in sent.placings] or [UNBOUNDED])
    for report in sent.reports:
        found = [
            showing
            for showing in _named(claims, sent, report.venue_id)
            if showing.sign * showing.price <= reach and _traded_so(claims, showing, report)
        ]
        _own_nearest(claims, sent, found, report.time_ns)


def _named(claims: Claims, sent: Sent, venue_id: str) -> list[Showing]:
    showings = claims.tape.by_id.get(venue_id, []) if venue_id else []
    return [each for each in showings if each.series == sent.series and each.sign != -sent.sign]


def _traded_so(claims: Claims, showing: Showing, report: Reported) -> bool:
    prints = claims.tape.prints_of.get(showing.root, [])
    return any(each.price == report.price and _in_time(each, report) for each in prints)


def _own_nearest(claims: Claims, sent: Sent, found: list[Showing], time_ns: int) -> Showing | None:
    """A feed may use an id again."""
    if not found:
        return None
    showing = min(found, key=lambda each: abs(each.time_ns - time_ns))
    if not claims.own(sent, showing, BY_ORDER_ID):
        return None
    claims.order_ids_hold = True
    return showing


def link_fills_by_id(claims: Claims, orders: list[Sent]) -> None:
    by_trade: dict[str, list[Print]] = {}
    for each in claims.tape.prints:
        if each.trade_id:
            by_trade.setdefault(each.trade_id, []).append(each)
    for sent in orders:
        for report in sent.reports:
            for each in [] if report.execution.routed else by_trade.get(report.trade_id, []):
                if report.left and _could_be(claims, report, each):
                    _attach(claims, sent, report, each)


def _could_be(claims: Claims, report: Reported, each: Print) -> bool:
    """One that differs in price or in size is still linked, so that an audit can ask why."""
    if each.series != report.execution.series and report.execution.series:
        return False
    if each.price == report.price and (each.qty == report.left or each.auction):
        return _in_time(each, report)
    alike = each.price == report.price or each.qty == report.left
    return alike and claims.is_near(each.time_ns, report.time_ns)


def _attach(claims: Claims, sent: Sent, report: Reported, each: Print) -> None:
    role, showing = role_in(claims, sent, report, each), each.showing
    if not room(each, role) or (role == TAKER and each.auction and showing is not None):
        return
    if role == MAKER and showing is not None and not claims.own(sent, showing, BY_TRADE_ID):
        return
    claims.attach(sent, report, each, role, BY_TRADE_ID)
    claims.trade_ids_hold = True


def role_in(claims: Claims, sent: Sent, report: Reported, each: Print) -> str:
    """Return which side of an execution a report would be of; or nothing, if that is unknown."""
    showing = each.showing
    if showing is None:
        burst = claims.burst_of(each)
        if burst is None or not sent.sign:
            return ""
        return TAKER if burst.sign == sent.sign else MAKER
    if sent.sign:
        return MAKER if showing.sign == sent.sign else TAKER
    return TAKER if claims.order_ids_hold and report.venue_id else ""


def _in_time(each: Print, report: Reported) -> bool:
    return abs(report.time_ns - each.time_ns) <= LATEST_REPORT_NS
