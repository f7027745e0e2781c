"""Ranks a feed's orders by reference number, where references rise with the time of entry.

An order entered before the open reaches the feed late, and keeps the place that it had.
"""

from ruletape.projections.book.orders import Part


def rank_by_reference(part: Part) -> None:
    """Move a part that has just come to rest ahead of those at its price that were entered later.

    It takes the working time of the first that it passes, and each of those takes the next one's.
    """
    if not _entered_later(part.ahead, part):
        return
    side = part.order.side
    ahead = part.ahead
    side.remove(part)
    while ahead is not None and _entered_later(ahead, part):
        ahead.time, part.time = part.time, ahead.time
        if ahead.level is not None:
            ahead.level.index = None
        ahead = ahead.ahead
    side.add(part, part.working, part.display)


def _entered_later(other: Part | None, part: Part) -> bool:
    if other is None or other.displayed != part.displayed:
        return False
    theirs, ours = other.order.id, part.order.id
    later = theirs > ours if len(theirs) == len(ours) else len(theirs) > len(ours)
    return later and theirs.isdecimal() and ours.isdecimal() and other.order.by_reference
