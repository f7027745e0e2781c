"""What a venue adds to its continuous books, such as an auction."""

from ruletape.projections.book.orders import Home
from ruletape.projections.matching.venue import NEVER
from ruletape.schemas.base import Event
from ruletape.schemas.records import Cross, Order


class Mechanism:
    """Each hook does nothing unless overridden. One that changes a book must `settle` it."""

    def home_for(self, entry: Order) -> Home | None:
        """Claim a new order for a home other than the continuous book."""
        return None

    def cross(self, entry: Cross) -> bool:
        """Trade, start or reject a cross, and return True; or return False if it is not ours."""
        return False

    def before(self, event: Event) -> None:
        """Called for each event, once the timers due have fired."""

    def after(self, event: Event) -> None:
        """Called for each event, once the book has settled."""

    def due_ns(self) -> int:
        """Return when its next timer is due. Bringing that forward needs `Venue.wake_at`."""
        return NEVER

    def fire(self) -> None:
        """Run the timer that is due, at the journal's time."""

    def unfinished(self) -> str:
        """Name what is under way and has outcomes still to come, as in "a CUBE auction"."""
        return ""
