"""Looks ahead through a message file for what happened to its orders out of its sight."""

from collections.abc import Iterator
from typing import Final, final

from ruletape.events.formats.lobster.messages import ADD, DELETE, EXECUTE, Message
from ruletape.units import MAX_QTY

_AFTER_EVERY_ID: Final = 1 << 64
_MAX_LOOKAHEAD: Final = 100_000


@final
class Unadded:
    """An order known only from the messages that use it up. `row` is the first of them."""

    def __init__(self, message: Message) -> None:
        self.row = message.row
        self.id = message.id
        self.side = message.side
        self.price = message.price
        self.qty = 0
        self.placed = False


@final
class Unseen:
    """`unused` is how much of an order no message takes away, by the row that adds it."""

    def __init__(self, messages: Iterator[Message]) -> None:
        self.unadded: list[Unadded] = []
        self.unused: dict[int, int] = {}
        self._add_rows: dict[int, int] = {}
        self._latest: dict[int, Unadded] = {}
        for message in messages:
            if message.kind == ADD:
                self._add_rows[message.id] = message.row
                self.unused[message.row] = message.qty
                self._latest.pop(message.id, None)
            elif message.kind <= EXECUTE and message.id in self._add_rows:
                self._use(message)
            elif message.kind <= EXECUTE:
                self._use_unadded(message)

    def _use(self, message: Message) -> None:
        row = self._add_rows[message.id]
        self.unused[row] -= message.qty
        if self.unused[row] <= 0:
            del self.unused[row]
        if message.kind == DELETE or row not in self.unused:
            del self._add_rows[message.id]

    def _use_unadded(self, message: Message) -> None:
        order = self._latest.get(message.id)
        if order is None:
            order = self._latest[message.id] = Unadded(message)
            self.unadded.append(order)
        order.qty = min(order.qty + message.qty, MAX_QTY)
        if message.kind == DELETE:
            del self._latest[message.id]


def with_next_add(messages: Iterator[Message]) -> Iterator[tuple[Message, int]]:
    """Pair each message with the id of the first add at or after it."""
    waiting: list[Message] = []
    for message in messages:
        waiting.append(message)
        if message.kind == ADD or len(waiting) == _MAX_LOOKAHEAD:
            for earlier in waiting:
                yield earlier, message.id if message.kind == ADD else 0
            waiting = []
    for earlier in waiting:
        yield earlier, _AFTER_EVERY_ID
