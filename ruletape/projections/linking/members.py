"""Members' orders as their own records tell them, and what has been found of each on the feed."""

from copy import copy
from typing import Final, final

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.restating import differ, restated
from ruletape.projections.book.terms import can_rest, reserve_display
from ruletape.projections.linking.tape import Burst, Print, Showing, plain_id
from ruletape.schemas.base import Event
from ruletape.schemas.records import Cancel, CancelAll, Execution, Order, Reduce, Replace

BY_ORDER_ID: Final = "order-id"
BY_TRADE_ID: Final = "trade-id"
BY_TERMS: Final = "terms"
MAKER: Final = "maker"
TAKER: Final = "taker"

_UNDISPLAYED_FLAGS: Final = ("midpoint", "discretionary-peg")


def is_member_event(event: Event) -> bool:
    return isinstance(event, (Order, Cancel, Reduce, Replace, Execution, CancelAll))


@final
class Placing:
    """An order's entry, or a replace of it. `limit` is signed."""

    def __init__(self, order_id: str, time_ns: int, limit: int, qty: int, venue_id: str) -> None:
        self.id = order_id
        self.time_ns = time_ns
        self.limit = limit
        self.qty = qty
        self.venue_id = plain_id(venue_id)
        self.keeps_place = False  # It only makes the order smaller.
        self.showing: Showing | None = None
        self.took: list[Print] = []  # Hidden executions too.
        self.burst: Burst | None = None  # The last in which it took.
        self.is_ambiguous = False

    def rest_as(self, showing: Showing) -> None:
        self.showing, showing.is_placed = showing, True

    def price(self) -> int | None:
        return None if self.limit == UNBOUNDED else abs(self.limit)

    def untaken(self) -> int:
        return self.qty - sum([each.qty for each in self.took])


@final
class Reported:
    """A fill as the member was told of it. `left` is what the feed's `prints` do not cover."""

    def __init__(self, execution: Execution) -> None:
        self.execution = execution
        self.time_ns = execution.time_ns
        self.price = execution.price
        self.left = execution.qty
        self.venue_id = plain_id(execution.venue_id)
        self.trade_id = plain_id(execution.trade_id)
        self.prints: list[Print] = []
        self.role = ""  # Empty if the records do not say.
        self.how = ""
        self.is_ambiguous = False


@final
class Sent:
    """One order through all its ids. It has no `entry` if the log has only its fills."""

    def __init__(self, first: Order | Execution) -> None:
        self.first = first
        self.id = first.id
        self.firm = first.firm
        self.series = first.series
        self.entry: Order | None = None
        self.sign = 0
        self.placings: list[Placing] = []
        self.reports: list[Reported] = []
        self.cancelled_ns = 0
        self.is_corrected = False
        self.showings: list[Showing] = []
        self.how = ""  # What first linked it.
        self.unlinked = ""  # Why it is not linked, once that is settled.

    def enter(self, entry: Order) -> None:
        self.first = self.entry = entry
        self.firm, self.series = entry.firm or self.firm, entry.series
        self.sign = 1 if entry.side == "buy" else -1
        limit = UNBOUNDED if entry.price is None else self.sign * entry.price
        self.placings.append(Placing(entry.id, entry.time_ns, limit, entry.qty, entry.venue_id))

    def replace(self, request: Replace) -> None:
        last = self.placings[-1]
        filled = sum([r.execution.qty for r in self.reports if r.time_ns >= last.time_ns])
        qty = last.qty - filled if request.qty is None else request.qty
        limit = last.limit if request.price is None else self.sign * request.price
        new = Placing(request.new_id or request.id, request.time_ns, limit, qty, request.venue_id)
        new.keeps_place = limit == last.limit and qty <= last.qty - filled
        if request.restates and self.entry is not None:
            entry = restated(self.entry, request)
            if differ(self.entry, entry):
                # One entry serves all its placings, so no instruction of it is held against any.
                new.keeps_place = False
                self.entry = copy(self.entry)
                self.entry.unmodelled = self.entry.unmodelled or "a replace of its instructions"
        self.placings.append(new)

    def may_show(self) -> bool:
        entry = self.entry
        if entry is None or not can_rest(entry) or entry.rejected or entry.legs:
            return False
        return entry.display != 0 and not any(flag in entry.flags for flag in _UNDISPLAYED_FLAGS)

    def display(self) -> int:
        """Return a reserve order's display size, or 0."""
        return 0 if self.entry is None else reserve_display(self.entry)

    def shown_of(self, qty: int) -> int:
        return min(qty, self.display() or qty)


@final
class Members:
    """`owners` has the order of each member's event in turn, or None where it names none."""

    def __init__(self) -> None:
        self.orders: list[Sent] = []
        self.owners: list[Sent | None] = []
        self._by_id: dict[str, Sent] = {}

    def read(self, events: list[Event]) -> None:
        for event in events:
            if is_member_event(event):
                self.owners.append(self._take(event))

    def _take(self, event: Event) -> Sent | None:
        if isinstance(event, Order):
            sent = self._by_id.get(event.id)
            if sent is None or sent.entry is not None:  # A fill may be stamped before its order.
                sent = self._begin(event)
            sent.enter(event)
            return sent
        if isinstance(event, Execution):
            sent = self._by_id.get(event.id) or self._begin(event)
            sent.firm = sent.firm or event.firm
            sent.is_corrected = sent.is_corrected or event.corrects != ""
            if event.qty and not event.corrects:  # The feed shows a trade as it was first made.
                sent.reports.append(Reported(event))
            return sent
        if not isinstance(event, (Cancel, Reduce, Replace)):
            return None
        sent = self._by_id.get(event.id)
        if sent is not None and sent.entry is not None:
            if isinstance(event, Replace):
                self._replace(sent, event)
            elif isinstance(event, Cancel):
                sent.cancelled_ns = sent.cancelled_ns or event.time_ns
        return sent

    def _begin(self, event: Order | Execution) -> Sent:
        sent = self._by_id[event.id] = Sent(event)
        self.orders.append(sent)
        return sent

    def _replace(self, sent: Sent, request: Replace) -> None:
        sent.replace(request)
        early = self._by_id.get(request.new_id)
        if early is not None and early.entry is None:
            sent.reports += early.reports
            early.reports = []
        self._by_id[request.new_id or request.id] = sent
