"""Reads a stream as its rules have it: with members' orders linked to its feed."""

from collections.abc import Iterator, Sequence

from ruletape.errors import InputError
from ruletape.events.log.log import StreamPlan, StreamReader
from ruletape.projections.linking.links import Links, link_stream
from ruletape.projections.linking.rewriting import rewritten
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.schemas.base import Event

_KEYS = ("feed.link", "feed.link_milliseconds")


def may_link(plan: StreamPlan, rulebooks: Sequence[Rulebook]) -> bool:
    has_both = plan.is_feed and bool(plan.order_links)
    return has_both and any(book["feed.link"].on for book in rulebooks)


def links_of(reader: StreamReader, plan: StreamPlan, rulebooks: Sequence[Rulebook]) -> Links | None:
    """Return None if there is nothing to link, which costs a feed alone no reading."""
    if not may_link(plan, rulebooks):
        return None
    own = plan.part(plan.order_links)
    own.inferred = plan.inferred
    feed = plan.part([link for link in plan.links if link.chain.feed_events])
    links = link_stream(rulebooks[0], reader.events(own), reader.stored_events(feed))
    for key in _KEYS if links is not None else ():
        if rulebooks[0][key].value != rulebooks[-1][key].value:
            raise InputError(
                f"{plan.stream}: the two versions differ in {key}, so they would not be replaying "
                "the same orders. Give both the same value."
            )
    return links


def linked_events(
    reader: StreamReader, plan: StreamPlan, links: Links | None
) -> Iterator[list[Event]]:
    events = reader.events(plan)
    return events if links is None else rewritten(links, events)
