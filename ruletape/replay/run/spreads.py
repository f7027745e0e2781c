"""A stock's time-weighted quoted spread, on which its tick can depend."""

from collections.abc import Iterable
from datetime import time

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.rematch import Rematch
from ruletape.projections.rules import calendar
from ruletape.schemas.base import Event
from ruletape.units import new_york_ns


def quoted_spread(rematch: Rematch, batches: Iterable[list[Event]]) -> int | None:
    """Replay a stream, and average its NBBO's width over regular hours, or else over all of it.

    The average is rounded up, so it is within a limit only if the exact one is.
    """
    day, book = rematch.venue.stream.day, rematch.venue.root.book
    opens, closes = new_york_ns(day, time(9, 30)), new_york_ns(day, calendar.scheduled_close(day))
    regular, whole = [0, 0], [0, 0]  # Time, and time by spread.
    since, spread = 0, None
    for events in batches:
        rematch.foresee(events)
        for event in events:
            now = event.time_ns
            if spread is not None and now > since:
                spans = max(0, min(now, closes) - max(since, opens)), now - since
                for sums, span in zip((regular, whole), spans, strict=True):
                    sums[0] += span
                    sums[1] += span * spread
            since = max(since, now)
            rematch.apply(event)
            rematch.journal.outcomes.clear()
            offer, bid = book.national(book.bids), book.national(book.asks)
            spread = None if UNBOUNDED in (offer, bid) or offer + bid < 0 else offer + bid
    elapsed, weighted = regular if regular[0] else whole
    return -(-weighted // elapsed) if elapsed else spread
