"""Sets an open order under one version against itself under the other."""

from ruletape.projections.book.journal import standing
from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.orders import LiveOrder
from ruletape.replay.compare.changes import Change, describe
from ruletape.replay.compare.figures import NO_QTY, figures_of
from ruletape.units import format_money


def placed_differently(old: LiveOrder | None, new: LiveOrder | None) -> Change | None:
    """Return how an order stands differently, if it does. The caller says when."""
    before, after = standing(old) if old else None, standing(new) if new else None
    either = before or after
    if either is None:
        return None
    was, now = describe(before) if before else "", describe(after) if after else ""
    if was == now:
        was, now = was + _reserve(old), now + _reserve(new)
    if was == now:
        return None
    change = Change("order", either, was, now)
    change.old_figures = NO_QTY if before is None else figures_of(before, NO_QTY)
    change.new_figures = NO_QTY if after is None else figures_of(after, NO_QTY)
    return change


def _reserve(order: LiveOrder | None) -> str:
    if order is None or order.reserve is None or order.reserve.working == NO_PRICE:
        return ""
    return f", its reserve working at {format_money(abs(order.reserve.working))}"
