"""Takes several files' messages in the order in which one log would have had them."""

from collections.abc import Iterator
from typing import Final, final

from ruletape.events.formats.fix.logs import Entry, LogFile
from ruletape.events.formats.fix.message import digits
from ruletape.units import MINUTE

_LOOK_AHEAD: Final = 2_000
_CLOCKS_DIFFER: Final = 60 * MINUTE


@final
class _Cursor:
    """A file, when its next message was sent, and the ClOrdIDs of the requests in view."""

    def __init__(self, file: LogFile) -> None:
        self.file = file
        self.time_ns = 0
        self.requests: dict[str, int] = {}
        for entry in file.ahead:
            self._count(entry, 1)
        self._see(1)
        self.time_ns = next(filter(None, map(file.sent_ns, file.ahead)), 0)

    def take(self) -> Entry:
        entry = self.file.ahead.popleft()
        self._count(entry, -1)
        self._see(1)
        if self.file.ahead:
            self.time_ns = self.file.sent_ns(self.file.ahead[0]) or self.time_ns
        return entry

    def has_request(self, client_id: str) -> bool:
        self._see(_LOOK_AHEAD)
        return client_id in self.requests

    def first(self) -> tuple[int, int]:
        """Rotated files may begin within one tick of the clock, but not with one number."""
        message = self.file.ahead[0].message
        number = "" if message is None else message.raw(34)
        return self.time_ns, digits(number, 0, len(number))

    def _see(self, entries: int) -> None:
        while len(self.file.ahead) < entries and (entry := self.file.look_further()) is not None:
            self._count(entry, 1)

    def _count(self, entry: Entry, change: int) -> None:
        message = entry.message
        if message is not None and not message.is_answer and (client_id := message.raw(11)):
            count = self.requests.pop(client_id, 0) + change
            if count:
                self.requests[client_id] = count


def interleaved(files: list[LogFile]) -> Iterator[tuple[LogFile, Entry]]:
    """Go by the time of sending, but never take an answer while its request is in view.

    The two ends of a session have their own clocks, so an answer may seem to be the earlier.
    """
    cursors = sorted([_Cursor(file) for file in files], key=_Cursor.first)
    asked: dict[str, None] = {}
    while cursors:
        cursor = cursors[0]
        for other in cursors:
            if other.time_ns < cursor.time_ns:
                cursor = other
        cursor = _with_request(cursor, cursors, asked) or cursor
        entry = cursor.take()
        if (message := entry.message) is not None and not message.is_answer:
            if len(asked) > 100 * _LOOK_AHEAD:
                asked = dict.fromkeys(list(asked)[-50 * _LOOK_AHEAD :])
            asked[message.raw(11)] = None
        yield cursor.file, entry
        if not cursor.file.ahead:
            cursors.remove(cursor)


def _with_request(
    cursor: _Cursor, cursors: list[_Cursor], asked: dict[str, None]
) -> _Cursor | None:
    """Return the file that still holds the request which this one's next message answers."""
    message = cursor.file.ahead[0].message
    if message is None or not message.is_answer:
        return None
    client_id = message.raw(11) or message.raw(379)
    if client_id in asked:
        return None
    for other in cursors:
        is_near = other is not cursor and other.time_ns - cursor.time_ns < _CLOCKS_DIFFER
        if is_near and other.has_request(client_id):
            return other
    return None
