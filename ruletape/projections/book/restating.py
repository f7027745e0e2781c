"""What a replace that restates an order's instructions makes of them."""

from copy import copy

from ruletape.schemas.records import Order, Replace


def restated(entry: Order, request: Replace) -> Order:
    """Return the order with the replace's instructions. Its id, size and price are as they were."""
    new = copy(entry)
    new.side = request.side or entry.side
    new.tif = request.tif or entry.tif
    new.capacity = request.capacity or entry.capacity
    new.display, new.flags, new.discretion = request.display, request.flags, request.discretion
    new.stp, new.stp_group = request.stp, request.stp_group
    new.min_qty, new.sessions = request.min_qty or None, request.sessions
    return new


def differ(old: Order, new: Order) -> bool:
    """Whether more differs than the marking of a sale as long, short or short exempt."""
    return _instructions(old) != _instructions(new)


def _instructions(entry: Order) -> list[object]:
    return [
        entry.tif,
        entry.capacity,
        entry.display,
        {flag for flag in entry.flags if flag != "short-exempt"},
        entry.discretion,
        entry.stp,
        entry.stp_group,
        entry.min_qty or None,
        set(entry.sessions),
    ]
