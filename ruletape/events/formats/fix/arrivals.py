"""When each request reached the venue.

A request has its sender's clock, which may be seconds out. The venue's answer gives it the venue's
time, and the answer's place in the log. No order's events ever change places with each other.
"""

from collections import deque
from typing import Final, final

from ruletape.events.formats.fix.chain import Draft, OrderChain

_IN_FLIGHT: Final = 10_000


@final
class Arrivals:
    def __init__(self) -> None:
        self._position = 0
        self._in_flight: dict[str, deque[Draft]] = {}

    def position(self) -> int:
        self._position += 1
        return self._position

    def sent(self, member: str, draft: Draft) -> None:
        queue = self._in_flight.get(member)
        if queue is None:
            queue = self._in_flight[member] = deque()
        queue.append(draft)
        while len(queue) > _IN_FLIGHT or queue[0].released:
            queue.popleft()

    def numbered(self, member: str, number: str) -> Draft | None:
        """Return the unanswered request that had this sequence number."""
        drafts = reversed(self._in_flight.get(member, ()))
        return next((d for d in drafts if d.number == number and not d.timed), None)

    def follows(self, chain: OrderChain, draft: Draft) -> None:
        """Keep a request behind all that the log has so far of its order."""
        waiting = chain.waiting
        if waiting and waiting[0].released:
            chain.waiting = waiting = [other for other in waiting if not other.released]
        draft.time_ns = max(draft.time_ns, chain.reported_ns, waiting[-1].time_ns if waiting else 0)
        waiting.append(draft)

    def answered(self, chain: OrderChain, draft: Draft, time_ns: int) -> None:
        """The venue took the request at this time."""
        if draft.timed or draft.released:
            self.happened_by(chain, draft, time_ns)
            return
        asked = draft.position
        draft.time_ns, draft.position = max(time_ns, chain.changed_ns), self.position()
        self._settle(chain, draft)
        # A session is a queue, so what was sent earlier had arrived by now.
        queue = self._in_flight.get(chain.member)
        while queue and (queue[0].position < asked or queue[0].timed):
            earlier = queue.popleft()
            if not earlier.timed:
                earlier.time_ns = min(earlier.time_ns, time_ns)

    def happened_by(self, chain: OrderChain, draft: Draft, time_ns: int) -> None:
        """The venue had taken the request by this time, as when it reports a fill."""
        if draft.released or (draft.timed and draft.time_ns <= time_ns):
            return
        if not draft.timed:
            draft.time_ns = max(min(draft.time_ns, time_ns), chain.changed_ns)
            self._settle(chain, draft)
        elif draft is chain.entry:
            draft.time_ns = time_ns

    def _settle(self, chain: OrderChain, draft: Draft) -> None:
        draft.timed = True
        chain.changed_ns = draft.time_ns
        chain.reported_ns = max(chain.reported_ns, draft.time_ns)
        waiting = chain.waiting
        if draft not in waiting:
            return
        while (earlier := waiting.pop(0)) is not draft:
            earlier.time_ns, earlier.timed = min(earlier.time_ns, draft.time_ns), True
        for later in waiting:
            if not later.timed and later.time_ns <= draft.time_ns:
                later.time_ns, later.position = draft.time_ns, self.position()
