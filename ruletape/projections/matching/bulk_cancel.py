"""Bulk cancels: one request for all of a firm's orders, or of a session's."""

from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.records import CancelAll


def cancel_all(venue: Venue, request: CancelAll) -> None:
    """All go before any book settles, so that none trades because another has gone."""
    rule = venue.rulebook["bulk_cancel"]
    chosen = [order for order in venue.orders.by_id.values() if _is_chosen(order, request)]
    for order in chosen:
        refusal = order.home.frozen(order)
        if refusal is not None:
            venue.journal.decide(refusal.rule, order.id)
            venue.journal.step(order, "kept", order.open, refusal.rule)
        elif order.open:
            venue.journal.step(order, "cancel", order.open, rule)
            order.home.shrink(order, order.open)
    for series in dict.fromkeys([order.home.series for order in chosen]):
        venue.matcher(series).settle()


def _is_chosen(order: LiveOrder, request: CancelAll) -> bool:
    entry, side = order.terms.entry, request.side
    owned = order.activity.firm == request.firm if request.firm else entry.sender == request.sender
    return (
        owned
        and order.open > 0
        and (side is None or (side == "buy") == (order.side_name == "buy"))
        and (request.tif is None or request.tif == entry.tif)
        and (not request.series or request.series == order.home.series)
    )
