"""Rewrites a linked stream so that each order is in it once. The log is never altered.

The feed's records all stay, and gain their firms. The members' own requests go.
"""

from collections.abc import Iterable, Iterator
from typing import Final, final

from ruletape.events.log.venue_events import continues, is_feed_record, whole_batches
from ruletape.projections.linking import links as why
from ruletape.projections.linking.events import (
    ADDED_TO_FEED,
    NOT_LINKED,
    NOT_SHOWN,
    LinkedTaker,
    Unlinked,
)
from ruletape.projections.linking.links import Links
from ruletape.projections.linking.members import Sent, is_member_event
from ruletape.projections.linking.takers import Taking, name_of, own_name, takings_of
from ruletape.schemas.base import Event
from ruletape.schemas.records import CancelAll, Execution, FeedAdd, FeedExecute, Order

_KINDS: Final = {why.ADDED: ADDED_TO_FEED, why.NEVER_SHOWN: NOT_SHOWN}


def rewritten(links: Links, batches: Iterable[list[Event]]) -> Iterator[list[Event]]:
    return whole_batches(_Rewriter(links).batches(batches))


def replayed_name(links: Links, order_id: str) -> str:
    """Return the id under which a replay knows the member's order that has this one."""
    for sent in links.orders:
        if sent.how and order_id in [sent.id] + [placing.id for placing in sent.placings]:
            return _name(links, sent, order_id)
    return order_id


def _name(links: Links, sent: Sent, order_id: str) -> str:
    for placing in reversed(sent.placings):
        if placing.id == order_id:
            return name_of(links, sent, placing)
    return sent.showings[0].id if sent.showings else own_name(links, sent, order_id)


@final
class Labeller:
    """Gives a feed's orders their firms. It must be shown each of the feed's records, in turn."""

    def __init__(self, links: Links) -> None:
        self.number = 0
        self._owners = links.claims.owners

    def label(self, record: Event) -> None:
        self.number += 1
        if isinstance(record, FeedAdd) and self.number in self._owners:
            record.firm = self._owners[self.number].firm or record.firm


@final
class _Rewriter:
    """A venue event is held until it is whole, and whatever else falls within it comes after."""

    def __init__(self, links: Links) -> None:
        self._links = links
        self._labeller = Labeller(links)
        self._owners = iter(links.owners)
        self._takings: dict[int, Taking] = {
            taking.prints[0].number: taking
            for sent in links.orders
            for placing in sent.placings
            for taking in takings_of(links, sent, placing)
        }
        self._records: list[Event] = []
        self._after: list[Event] = []
        self._has_taking = False
        self._out: list[Event] = []

    def batches(self, batches: Iterable[list[Event]]) -> Iterator[list[Event]]:
        for events in batches:
            for event in events:
                self._take(event)
            out, self._out = self._out, []
            yield out
        self._flush()
        yield self._out

    def _take(self, event: Event) -> None:
        if is_feed_record(event):
            if self._records and not continues(self._records[-1], event):
                self._flush()
            self._labeller.label(event)
            self._records.append(event)
            self._has_taking = self._has_taking or self._labeller.number in self._takings
        elif is_member_event(event):
            self._member(event, next(self._owners))
        else:
            if self._records and not self._has_taking:
                self._flush()
            (self._after if self._records else self._out).append(event)

    def _flush(self) -> None:
        records, first = self._records, self._labeller.number - len(self._records) + 1
        if self._has_taking:
            for index, record in enumerate(records):
                taking = self._takings.get(first + index)
                if taking is not None:
                    self._out.append(_taker(taking, records, first))
                self._out.append(record)
        else:
            self._out += records
        self._out += self._after
        self._records, self._after, self._has_taking = [], [], False

    def _member(self, event: Event, sent: Sent | None) -> None:
        links = self._links
        kept = self._after if self._records else self._out
        if sent is None:
            is_real = isinstance(event, CancelAll) and event.firm in links.real_firms
            if not is_real and event.source not in links.real_sources:
                kept.append(event)
            return
        if isinstance(event, Order) and (note := _note(event, sent)):
            kept.append(note)
        if sent.unlinked == why.ADDED:
            kept.append(event)
        elif isinstance(event, Execution):
            event.id = _name(links, sent, event.id)
            kept.append(event)


def _note(entry: Order, sent: Sent) -> Unlinked | None:
    if sent.unlinked:
        fate = "replayed on top of the feed" if sent.unlinked == why.ADDED else "left out"
        detail = f"it is {fate}: {why.REASONS[sent.unlinked]}"
        return Unlinked(
            entry, _KINDS.get(sent.unlinked, NOT_LINKED), detail, sent.unlinked != why.ADDED
        )
    if any(placing.is_ambiguous and not placing.took for placing in sent.placings):
        detail = f"it is linked only in part: {why.REASONS[why.AMBIGUOUS]}"
        return Unlinked(entry, NOT_LINKED, detail, False)
    return None


def _taker(taking: Taking, records: list[Event], first: int) -> LinkedTaker:
    made = [records[each.number - first] for each in taking.prints]
    rest = None if taking.rest is None else records[taking.rest.number - first]
    assert rest is None or isinstance(rest, FeedAdd)
    executions = [each for each in made if isinstance(each, FeedExecute)]
    taker = LinkedTaker(taking.entry, executions, rest, taking.is_new)
    taker.has_limit = taking.has_limit
    return taker
