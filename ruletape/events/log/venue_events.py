"""Which of a feed's records make up one venue event: all that one request set off."""

from collections.abc import Iterable, Iterator

from ruletape.schemas.base import Event
from ruletape.schemas.records import FeedAdd, FeedCancel, FeedExecute, FeedReplace, FeedTrade


def is_feed_record(event: Event) -> bool:
    return isinstance(event, (FeedAdd, FeedCancel, FeedExecute, FeedReplace, FeedTrade))


def says_more(event: Event) -> bool:
    """Return whether the feed itself says that more records of this venue event follow."""
    return (
        isinstance(event, (FeedAdd, FeedCancel, FeedExecute, FeedReplace, FeedTrade)) and event.more
    )


def continues(record: Event, following: Event) -> bool:
    """Return whether two neighbouring events are records of one venue event.

    Most feeds mark no boundaries, but stamp all that one request sets off with one time.
    """
    if record.time_ns != following.time_ns and not says_more(record):
        return False
    return is_feed_record(record) and is_feed_record(following)


def whole_batches(batches: Iterable[list[Event]]) -> Iterator[list[Event]]:
    """Yield the same events, in batches that never end inside a venue event."""
    held: list[Event] = []
    for batch in batches:
        if not batch:
            continue
        last = len(batch)
        if is_feed_record(batch[-1]):
            last -= 1
            while last and continues(batch[last - 1], batch[last]):
                last -= 1
        if last or (held and not continues(held[-1], batch[0])):
            yield held + batch[:last]
            held = []
        held += batch[last:]
    if held:
        yield held
