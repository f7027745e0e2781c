"""Finds the streams that hold an order id, and the ids that the same order had before."""

import re
from collections.abc import Iterable
from typing import Final, final

from librt.strings import BytesWriter

from ruletape.events.log import chains
from ruletape.events.log.log import StreamPlan, StreamReader
from ruletape.projections.flow.takers import INFERRED_PREFIX
from ruletape.projections.linking.events import LinkedTaker, Unlinked
from ruletape.schemas.base import Event
from ruletape.schemas.records import (
    Cancel,
    Cross,
    Execution,
    FeedAdd,
    FeedCancel,
    FeedExecute,
    FeedReplace,
    Order,
    Reduce,
    Replace,
)
from ruletape.schemas.wire import write_string

CONTRA: Final = "/contra"
_INFERRED: Final = re.compile(INFERRED_PREFIX + "([1-9][0-9]{0,17})")


def may_hold(reader: StreamReader, plan: StreamPlan, order_id: str) -> bool:
    """Search a stream's records without decoding them. Only a no is certain, and it is checked."""
    if plan.is_feed and 0 < inferred_from(order_id) <= plan.events:
        return True
    needles = _as_stored(order_id)
    for link in plan.links:
        for record in chains.records(reader.batches, link):
            for needle in needles:
                if needle in record:
                    return True
    return False


def _as_stored(order_id: str) -> list[bytes]:
    """Replay adds `/contra` to an id, and `SENDER:` before it; the log holds neither."""
    needles = []
    for name in dict.fromkeys([order_id, order_id.removesuffix(CONTRA)]):
        for start in [0] + [index + 1 for index, letter in enumerate(name) if letter == ":"]:
            out = BytesWriter()
            write_string(out, name[start:])
            needles.append(out.getvalue())
    return needles


def inferred_from(order_id: str) -> int:
    """Return the number of the event that an order of this id would be inferred from, or 0."""
    match = _INFERRED.fullmatch(order_id)
    return 0 if match is None else int(match[1])


def named_id(event: Event) -> str:
    """Return the id of the order that an event enters, changes or reports on, if any."""
    if isinstance(event, (FeedAdd, FeedCancel, FeedExecute, FeedReplace)):
        return event.id
    if isinstance(event, (Order, Cancel, Reduce, Replace, Cross, Execution)):
        return event.id
    if isinstance(event, LinkedTaker) or (isinstance(event, Unlinked) and event.is_left_out):
        return event.entry.id
    return ""


def new_id(event: Event) -> str:
    """Return the other id that a replace asks for, if any."""
    if isinstance(event, (Replace, FeedReplace)) and event.new_id != event.id:
        return event.new_id
    return ""


@final
class Trail:
    """What the events alone say of some ids: which to follow, and until when.

    `last` is the number of the last event that names one of them or its successor; 0 if none does.
    """

    def __init__(self, wanted: set[str]) -> None:
        self.followed = set(wanted)
        self.last = 0
        self._related = set(wanted)
        self._inferred = {inferred_from(order_id) for order_id in wanted}
        self._first_ids: dict[str, str] = {}
        self._number = 0

    def feed(self, events: list[Event]) -> None:
        for event in events:
            self._number += 1
            order_id = named_id(event)
            if order_id:
                self._note(event, order_id)

    def _note(self, event: Event, order_id: str) -> None:
        related, successor = self._related, new_id(event)
        if successor:
            first = self._first_ids[successor] = self._first_ids.get(order_id, order_id)
            if order_id in related:
                related.add(successor)
            if successor in related:
                self.followed.add(first)
                self.last = self._number
        # A member's replace or cancel may be rejected, but what a feed removes is gone.
        replaced = isinstance(event, FeedReplace) and successor != ""
        if replaced or (isinstance(event, FeedCancel) and not event.qty):
            self._first_ids.pop(order_id, None)
        if (
            order_id in related
            or (isinstance(event, Cross) and order_id + CONTRA in related)
            or (implies_order(event) and self._number in self._inferred)
        ):
            self.last = self._number


def implies_order(event: Event) -> bool:
    return isinstance(event, FeedExecute) and not event.auction


def find_trail(batches: Iterable[list[Event]], wanted: set[str]) -> Trail:
    """Read the whole stream, which checks its hashes before anything is said of it."""
    trail = Trail(wanted)
    for events in batches:
        trail.feed(events)
    return trail
