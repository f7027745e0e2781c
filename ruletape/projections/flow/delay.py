"""A speed bump: takers wait, so that what is sent after them can overtake."""

from collections import deque
from collections.abc import Callable
from typing import final

from ruletape.projections.book.quality import Quality
from ruletape.projections.matching.mechanism import Mechanism
from ruletape.projections.matching.venue import NEVER, Venue
from ruletape.schemas.records import Clock


@final
class _Waiting:
    def __init__(self, due_ns: int, order_id: str, arrive: Callable[[], None]) -> None:
        self.due_ns = due_ns
        self.order_id = order_id
        self.arrive = arrive


@final
class Delay(Mechanism):
    """All wait equally long, so they arrive in the order in which they were sent."""

    def __init__(self, venue: Venue, others: list[Mechanism]) -> None:
        self._venue = venue
        self._others = others
        self._rule = venue.rulebook["delay.taker_microseconds"]
        self._queue: deque[_Waiting] = deque()
        self._waiting: dict[str, int] = {}

    def hold(
        self, series: str, order_id: str, firm: str, arrive: Callable[[], None], new_id: str = ""
    ) -> None:
        """Delay a taker. `arrive` sends it on, under `new_id` if it is a replace that gives one."""
        later = f"arrives {self._rule.number:,} microseconds later"
        self._venue.journal.alter(series, order_id, firm, self._rule, "arrives at once", later)
        quality = self._venue.matcher(series).quality
        if quality is not None:
            arrive = _measured_as_sent(quality, new_id or order_id, arrive)
        self.follow(order_id, arrive)

    def follow(self, order_id: str, arrive: Callable[[], None]) -> None:
        """Delay a request about a waiting order, which cannot overtake the order itself."""
        due_ns = self._venue.journal.time_ns + self._rule.number * 1000
        self._queue.append(_Waiting(due_ns, order_id, arrive))
        self._waiting[order_id] = self._waiting.get(order_id, 0) + 1
        self._venue.wake_at(due_ns)

    def holds(self, order_id: str) -> bool:
        return order_id in self._waiting

    def due_ns(self) -> int:
        return self._queue[0].due_ns if self._queue else NEVER

    def fire(self) -> None:
        waiting = self._queue.popleft()
        self._waiting[waiting.order_id] -= 1
        if not self._waiting[waiting.order_id]:
            del self._waiting[waiting.order_id]
        self._venue.journal.decide(self._rule, waiting.order_id)
        waiting.arrive()
        for mechanism in self._others:
            mechanism.after(Clock(waiting.due_ns))

    def unfinished(self) -> str:
        return "a taker's delay" if self._queue else ""


def _measured_as_sent(
    quality: Quality, order_id: str, arrive: Callable[[], None]
) -> Callable[[], None]:
    """What the market does during the delay is part of what the taker pays."""
    midpoints = quality.midpoints()

    def measured() -> None:
        quality.late(order_id, midpoints)
        arrive()
        quality.on_time()

    return measured
