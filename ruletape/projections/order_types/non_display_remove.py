"""Non-Display Remove: a non-displayed order takes from the ALO that would lock it."""

from ruletape.projections.book.orders import Part


def removes(part: Part) -> bool:
    """An order that works at a price it does not show is non-displayed there."""
    return not part.displayed and "non-display-remove" in part.order.terms.entry.flags
