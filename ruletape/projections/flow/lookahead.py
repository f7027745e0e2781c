"""The records that follow the one being applied, within its venue event."""

from typing import final

from ruletape.events.log.venue_events import continues
from ruletape.schemas.base import Event


@final
class Lookahead:
    """Events go by their number in the stream. One that was not shown is a venue event alone."""

    def __init__(self) -> None:
        self._batch: list[Event] = []
        self._first = 1

    def show(self, batch: list[Event], first: int) -> None:
        self._batch = batch
        self._first = first

    def after(self, number: int) -> Event | None:
        """Return the next record of this one's venue event, or None if that ends here."""
        batch, index = self._batch, number - self._first
        if 0 <= index < len(batch) - 1 and continues(batch[index], batch[index + 1]):
            return batch[index + 1]
        return None

    def together(self, earlier: int, later: int) -> bool:
        """Return whether two records belong to one venue event."""
        while earlier < later and self.after(earlier) is not None:
            earlier += 1
        return earlier == later
