"""Counts the messages that a feed's sequence numbers show to be missing."""

from typing import Final, final

from ruletape.events.formats.feeds.notices import counted
from ruletape.events.log.sink import Sink

_LISTED: Final = 5


@final
class Gaps:
    def __init__(self) -> None:
        self._gaps = 0
        self._messages = 0
        self._listed: list[str] = []

    def add(self, sequence: str, first: int, last: int, place: str) -> None:
        """`sequence` names the channel or symbol whose numbers these are."""
        self._gaps += 1
        self._messages += last - first + 1
        if len(self._listed) < _LISTED:
            numbers = str(first) if first == last else f"{first} to {last}"
            self._listed.append(f"{numbers} of {sequence}, before {place}")

    def report(self, sink: Sink) -> None:
        if not self._gaps:
            return
        unlisted = self._gaps - len(self._listed)
        listed = "; ".join(self._listed) + (f"; and {unlisted:,} more" if unlisted else "")
        what = f"{counted(self._messages, 'message')} missing in {counted(self._gaps, 'gap')}"
        sink.details["gaps"] = f"{what}: {listed}"
        sink.warn(f"{what} in the sequence numbers, after which the book may be wrong: {listed}")
