"""Marks which of a feed's records belong to one venue event, with `more`."""

from typing import Final, final

from ruletape.events.log.sink import ChainWriter
from ruletape.events.log.venue_events import says_more
from ruletape.schemas.base import Event
from ruletape.schemas.records import FeedAdd, FeedCancel, FeedExecute, FeedReplace, FeedTrade

_LONGEST_EVENT_NS: Final = 1_000_000


def set_more(event: Event, more: bool) -> None:
    if isinstance(event, (FeedAdd, FeedCancel, FeedExecute, FeedReplace, FeedTrade)):
        event.more = more


@final
class EventWriter:
    """Withholds an event that promises more until it is known that more does follow.

    The record that closes a venue event may give no event, or be missing from an extract.
    """

    def __init__(self, writer: ChainWriter) -> None:
        self.start_ns = writer.start_ns
        self.end_ns = writer.end_ns
        self._writer = writer
        self._open: Event | None = None

    def add(self, event: Event) -> None:
        earlier = self._open
        if earlier is not None:
            if event.time_ns - earlier.time_ns > _LONGEST_EVENT_NS:
                set_more(earlier, False)
            self._writer.add(earlier)
            self._open = None
        if says_more(event):
            self._open = event
        else:
            self._writer.add(event)

    def end_event(self) -> None:
        if self._open is not None:
            set_more(self._open, False)
            self._writer.add(self._open)
            self._open = None
