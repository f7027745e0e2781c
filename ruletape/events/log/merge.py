"""Merges a stream's sources by time, keeping each source's own order."""

import heapq
from collections.abc import Iterator
from typing import Final, final

from ruletape.schemas.base import Event
from ruletape.schemas.records import Bands, Close, Instrument, Quote, ShortSales, Status

_RUN_EVENTS: Final = 1000


def rank(event: Event) -> int:
    """On equal times, reference data goes first, then quotes, then the rest."""
    if isinstance(event, Quote):
        return 1
    return 0 if isinstance(event, (Instrument, Close, Status, Bands, ShortSales)) else 2


@final
class _Cursor:
    def __init__(self, batches: Iterator[list[Event]]) -> None:
        self.batches = batches
        self.events: list[Event] = []
        self.index = 0

    def refill(self) -> bool:
        """Return whether the source has another event, reading a batch if need be."""
        while self.index == len(self.events):
            batch = next(self.batches, None)
            self.events, self.index = batch or [], 0
            if batch is None:
                return False
        return True


def merge(sources: list[tuple[int, Iterator[list[Event]]]]) -> Iterator[list[Event]]:
    """Yield runs of events from (time of first event, batches) pairs given in source order.

    A source is not read until its first event is due, so memory follows the sources that overlap.
    """
    if len(sources) == 1:
        yield from sources[0][1]
        return
    cursors = [_Cursor(source[1]) for source in sources]
    # A rank of -1 stands for an unread source: it sorts before whatever its first event is.
    heap = [(source[0], -1, order) for order, source in enumerate(sources)]
    heapq.heapify(heap)
    run: list[Event] = []
    while heap:
        order = heapq.heappop(heap)[2]
        cursor = cursors[order]
        while cursor.refill():
            event = cursor.events[cursor.index]
            if heap and event.time_ns >= heap[0][0]:
                key = (event.time_ns, rank(event), order)
                if key > heap[0]:
                    heapq.heappush(heap, key)
                    break
            run.append(event)
            cursor.index += 1
            if len(run) == _RUN_EVENTS:
                yield run
                run = []
    if run:
        yield run
