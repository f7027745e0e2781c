"""Holds events back for a while, because the venue's answer comes later in the log."""

from collections import deque

from ruletape.events.formats.fix.orders import Draft, OrderChain, OrderEvent
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log.sink import Sink
from ruletape.schemas.records import Cancel, Execution, Reduce, Replace

HELD_EVENTS = 50_000


class Outbox:
    """Sends events to the sink in the file's order, naming each order as the replay will know it.

    Ids are settled only on release, so a withdrawn replace leaves no trace in what follows it.
    """

    def __init__(self, sink: Sink, wanted: Wanted) -> None:
        self._sink = sink
        self._wanted = wanted
        self._held: deque[tuple[OrderChain, Draft]] = deque()

    def hold(self, chain: OrderChain, draft: Draft) -> None:
        self._held.append((chain, draft))
        if len(self._held) > HELD_EVENTS:
            self._release(*self._held.popleft())

    def flush(self) -> None:
        while self._held:
            self._release(*self._held.popleft())
        self._wanted.warn_of_missing(self._sink)

    def _release(self, chain: OrderChain, draft: Draft) -> None:
        event, draft.event, draft.released = draft.event, None, True
        if event is None or not self._wanted.includes(chain.product.root):
            return
        event.sender = chain.sender
        _name(chain, event)
        self._sink.add(chain.venue, chain.product.root, event)


def _name(chain: OrderChain, event: OrderEvent) -> None:
    if isinstance(event, Execution):
        # A fill that crossed a replace on the wire keeps the id that it traded under.
        if event.id not in reversed(chain.names):
            event.id = chain.names[-1]
    elif isinstance(event, (Cancel, Reduce, Replace)):
        event.id = chain.names[-1]
        if isinstance(event, Replace) and event.new_id:
            chain.names.append(event.new_id)
