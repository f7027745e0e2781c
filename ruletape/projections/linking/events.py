"""The two events that linking adds to a stream. No log stores them."""

from typing import Final, final

from ruletape.schemas.base import Event
from ruletape.schemas.records import FeedAdd, FeedExecute, Order

# Kinds of finding.
NOT_LINKED: Final = "not-linked"
NOT_SHOWN: Final = "not-shown"
ADDED_TO_FEED: Final = "added-to-feed"


@final
class LinkedTaker(Event):
    """A member's order that made the `executions` which follow, and left the `rest` after them.

    Those records stay in the stream, for whatever reads the feed as recorded.
    """

    def __init__(
        self, entry: Order, executions: list[FeedExecute], rest: FeedAdd | None, is_new: bool
    ) -> None:
        self.time_ns = executions[0].time_ns
        self.series = entry.series
        self.record = entry.record
        self.source = entry.source
        self.entry = entry
        self.executions = executions
        self.rest = rest
        self.has_limit = True  # Or else its price is only the worst that it paid.
        self.is_new = is_new  # Or else the order is counted elsewhere.


@final
class Unlinked(Event):
    """A member's order that was not found on the feed, and what became of it."""

    def __init__(self, entry: Order, kind: str, detail: str, is_left_out: bool) -> None:
        self.time_ns = entry.time_ns
        self.series = entry.series
        self.record = entry.record
        self.source = entry.source
        self.entry = entry
        self.kind = kind
        self.detail = detail
        self.is_left_out = is_left_out
