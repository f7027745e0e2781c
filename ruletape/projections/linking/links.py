"""Links one stream, and says of each member's order that is left over why it is."""

from collections.abc import Iterable
from typing import Final, final

from ruletape.projections.linking.by_id import link_fills_by_id, link_orders_by_id
from ruletape.projections.linking.by_terms import TermsLinker
from ruletape.projections.linking.claims import Claims
from ruletape.projections.linking.fills import link_lone_fills, link_makers_fills, link_refills
from ruletape.projections.linking.members import Members, Sent
from ruletape.projections.linking.tape import Tape, plain_id
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.schemas.base import Event

AMBIGUOUS: Final = "ambiguous"
NOT_FOUND: Final = "not-found"
OUTSIDE_FEED: Final = "outside-feed"
NEVER_SHOWN: Final = "never-shown"
ADDED: Final = "added"
ROUTED: Final = "routed"

REASONS: Final = {
    AMBIGUOUS: "more than one record fits its side, price, size and time",
    NOT_FOUND: "the feed has nothing with its id, or with its side, price, size and time",
    OUTSIDE_FEED: "it falls outside the hours that the feed covers",
    NEVER_SHOWN: "it neither displayed nor traded here, so no feed would show it",
    ADDED: "neither it nor any order of its file or firm is known to have reached the venue",
    ROUTED: "it traded on another market",
}

_MILLISECOND: Final = 1_000_000


@final
class Links:
    """An order with no reason to be `unlinked` is the feed's own."""

    def __init__(self, members: Members, claims: Claims) -> None:
        self.orders = [sent for sent in members.orders if sent.entry is not None or sent.reports]
        self.owners = members.owners
        self.claims = claims
        self.reporting_firms = {sent.firm for sent in self.orders if sent.reports}
        self.real_sources: set[int] = set()
        self.real_firms: set[str] = set()

    def is_outside(self, time_ns: int) -> bool:
        tape, window_ns = self.claims.tape, self.claims.window_ns
        return not tape.first_ns - window_ns <= time_ns <= tape.last_ns + window_ns


def link_stream(
    rulebook: Rulebook, own: Iterable[list[Event]], feed: Iterable[list[Event]]
) -> Links | None:
    """`own` must have every member's event, and `feed` every record of the feed's.

    Return None if there is no member's event, or if the feed has only trades, which no replay
    enters. In the first case the feed is not read.
    """
    members = Members()
    for events in own:
        members.read(events)
    if not members.owners:
        return None
    window_ns = rulebook["feed.link_milliseconds"].number * _MILLISECOND
    tape = _tape_for(members.orders, window_ns)
    for events in feed:
        tape.read(events)
    tape.finish()
    if not tape.has_orders:
        return None
    links = Links(members, Claims(tape, window_ns))
    _link(links.claims, links.orders)
    _account(links)
    return links


def _tape_for(orders: list[Sent], window_ns: int) -> Tape:
    placings = [placing for sent in orders for placing in sent.placings]
    reports = [report for sent in orders for report in sent.reports]
    ids = {placing.venue_id for placing in placings} | {report.venue_id for report in reports}
    ids |= {plain_id(placing.id) for placing in placings} | {plain_id(sent.id) for sent in orders}
    times = sorted([placing.time_ns for placing in placings])
    return Tape(ids, {placing.limit for placing in placings}, times, window_ns)


def _link(claims: Claims, orders: list[Sent]) -> None:
    """The surest evidence goes first, and narrows what the rest could be."""
    for sent in orders:
        link_orders_by_id(claims, sent)
    link_fills_by_id(claims, orders)
    TermsLinker(claims, orders).link()
    for sent in orders:
        link_refills(claims, sent)
        link_makers_fills(claims, sent)
    link_lone_fills(claims, orders)


def _account(links: Links) -> None:
    """Whatever a real order did is on the feed already. Only a made-up one may be added to it."""
    for sent in links.orders:
        if sent.how or sent.reports or any(p.venue_id or p.is_ambiguous for p in sent.placings):
            links.real_sources.add(sent.first.source)
            links.real_firms.add(sent.firm)
    links.real_firms.discard("")
    for sent in links.orders:
        if not sent.how:
            sent.unlinked = _why_not(links, sent)


def _why_not(links: Links, sent: Sent) -> str:
    if sent.first.source not in links.real_sources and sent.firm not in links.real_firms:
        return ADDED
    if any(p.is_ambiguous for p in sent.placings) or any(r.is_ambiguous for r in sent.reports):
        return AMBIGUOUS
    if links.is_outside(sent.first.time_ns):
        return OUTSIDE_FEED
    routed = sum([each.execution.qty for each in sent.reports if each.execution.routed])
    rests = sent.may_show() and routed < sent.placings[0].qty
    traded = any(not each.execution.routed for each in sent.reports)
    return NOT_FOUND if rests or traded else NEVER_SHOWN
