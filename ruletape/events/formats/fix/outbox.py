"""Holds events back for a while, because the venue's answer comes later in the log."""

from collections.abc import Callable
from operator import attrgetter
from typing import Final, final

from ruletape.events.formats.fix.chain import Draft, OrderChain, OrderEvent
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log.sink import Sink
from ruletape.schemas.records import Cancel, Execution, Reduce, Replace

HELD_EVENTS = 50_000
SORTED_EVENTS = 2_000
_IN_TURN: Final = attrgetter("time_ns", "position")


@final
class Outbox:
    """Sends events to the sink in the venue's order, naming each order as the replay will know it.

    A draft waits for its answer, and then among others to be sorted. Ids are settled only on
    release, so a withdrawn replace leaves no trace in what follows it.
    """

    def __init__(self, sink: Sink, wanted: Wanted, idle: Callable[[OrderChain], None]) -> None:
        """`idle` is told of each order that has no more drafts here."""
        self._sink = sink
        self._wanted = wanted
        self._idle = idle
        self._held: list[Draft] = []
        self._sorting: list[Draft] = []

    def hold(self, chain: OrderChain, draft: Draft) -> None:
        draft.chain = chain
        chain.held += 1
        self._held.append(draft)

    def release_oldest(self) -> None:
        if len(self._held) < HELD_EVENTS + SORTED_EVENTS:
            return
        drafts = sorted(self._sorting + self._held[:-HELD_EVENTS], key=_IN_TURN)
        self._held = self._held[-HELD_EVENTS:]
        self._sorting = drafts[-SORTED_EVENTS:]
        for draft in drafts[:-SORTED_EVENTS]:
            chain = self._release(draft)
            if not chain.held:
                self._idle(chain)

    def flush(self) -> None:
        for draft in sorted(self._sorting + self._held, key=_IN_TURN):
            self._release(draft)
        self._held, self._sorting = [], []
        self._wanted.warn_of_missing(self._sink)

    def _release(self, draft: Draft) -> OrderChain:
        event, chain = draft.event, draft.chain
        assert chain is not None
        draft.event, draft.chain, draft.released = None, None, True
        chain.held -= 1
        root = chain.product.root
        if event is not None and self._wanted.includes(root):
            event.time_ns, event.record, event.sender = draft.time_ns, draft.record, chain.sender
            _name(chain, event)
            self._sink.add(chain.venue, root, event)
        return chain


def _name(chain: OrderChain, event: OrderEvent) -> None:
    if isinstance(event, Execution):
        # A fill that crossed a replace on the wire keeps the id that it traded under.
        if event.id not in reversed(chain.names):
            event.id = chain.names[-1]
    elif isinstance(event, (Cancel, Reduce, Replace)):
        event.id = chain.names[-1]
        if isinstance(event, Replace) and event.new_id:
            chain.names.append(event.new_id)
