"""Where one firm's orders stood in their queues, and whether each filled in its turn."""

from typing import Final, final

from ruletape.projections.audit.casebook import OUT_OF_TURN, WRONG_FEE, Incident, Recorded
from ruletape.projections.audit.record import Record
from ruletape.projections.book.orders import LiveOrder
from ruletape.schemas.base import Event
from ruletape.schemas.records import Order, Replace

PASSED_OVER: Final = "passed-over"
AHEAD_OF_TURN: Final = "ahead-of-turn"
QUESTIONED: Final = "questioned"
UNCHECKED: Final = "unchecked"
IN_TURN: Final = "in-turn"
TOOK: Final = "took"
UNFILLED: Final = "unfilled"


@final
class Place:
    """An order from its entry, replace or refill until the next. `place` 1 is first at its price.

    `made` and `took` are its executions while it rested, and on arrival.
    """

    def __init__(self, event: Event, order_id: str, side: str, qty: int, price: int | None) -> None:
        self.time_ns = event.time_ns
        self.series = event.series
        self.order_id = order_id
        self.feed_id = ""
        self.side = side
        self.qty = qty
        self.price = price
        self.link = ""  # What linked it to the feed, or why nothing did.
        self.place: int | None = None
        self.qty_ahead: int | None = None
        self.made: list[Recorded] = []
        self.took: list[Recorded] = []
        self.is_known = False  # Whether the audit had the book that it met.
        self.turn = ""
        self.incident: Incident | None = None

    def seat(self, order: LiveOrder | None) -> None:
        self.is_known = True
        part = None if order is None else order.best_part()
        if part is not None:
            place, qty, ahead = 1, 0, part.ahead
            while ahead is not None:
                place, qty, ahead = place + 1, qty + ahead.qty, ahead.ahead
            self.place, self.qty_ahead = place, qty

    def judge(self, standing: set[Incident]) -> None:
        executions = [each for each in self.made + self.took if not each.busted]
        for each in [] if self.incident else executions:
            incident = each.incident
            if incident is not None and incident in standing:
                is_favoured = incident.kind == OUT_OF_TURN and each in self.made
                self.incident, self.turn = incident, AHEAD_OF_TURN if is_favoured else QUESTIONED
        if self.incident is not None:
            return
        if not self.is_known or any(each.unchecked or each.incident for each in executions):
            self.turn = UNCHECKED
        elif any(not each.busted for each in self.made):
            self.turn = IN_TURN
        else:
            self.turn = TOOK if executions else UNFILLED


@final
class Queues:
    """Each place is kept under the number of the event that gave it."""

    def __init__(self, firm: str) -> None:
        self.firm = firm
        self.on_feed: dict[int, Place] = {}
        self.sent: dict[int, Place] = {}
        self.others: list[Place] = []
        self.places: list[Place] = []  # All of them, in order, once finished.
        self._resting: dict[LiveOrder, Place] = {}
        self._latest: dict[str, Place] = {}
        self._number = 0

    # A feed

    def shown(self, number: int, event: Event, order: LiveOrder) -> None:
        if order.activity.firm == self.firm:
            place = Place(event, order.id, order.side_name, order.open, order.price())
            place.feed_id = order.id
            place.seat(order)
            self.on_feed[number] = self._resting[order] = place

    def executed(self, order: LiveOrder, execution: Recorded) -> None:
        if order in self._resting:
            self._resting[order].made.append(execution)

    # A log of orders

    def read(self, events: list[Event]) -> None:
        for event in events:
            self._number += 1
            if isinstance(event, Order):
                self._latest.pop(event.id, None)
                if event.firm == self.firm:
                    self._send(Place(event, event.id, event.side, event.qty, event.price))
            elif isinstance(event, Replace) and event.id in self._latest:
                old = self._latest[event.id]
                qty = old.qty if event.qty is None else event.qty
                price = old.price if event.price is None else event.price
                self._send(Place(event, event.new_id or event.id, old.side, qty, price))

    def _send(self, place: Place) -> None:
        self.sent[self._number] = self._latest[place.order_id] = place

    def take_reports(self, record: Record) -> None:
        """Give each report to the place that its order then had."""
        by_ticket: dict[object, list[Place]] = {}
        for place in self.sent.values():
            by_ticket.setdefault(record.ticket(place.order_id), []).append(place)
        for report in record.reports:
            places = by_ticket.get(report.ticket, [])
            named = [each for each in places if each.order_id == report.execution.id] or places
            earlier = [each for each in named if each.time_ns <= report.time_ns] or named[:1]
            if earlier:
                roles = [pair[0].role for pair in report.fills]
                took = "remove" in roles or (earlier[-1].is_known and earlier[-1].place is None)
                (earlier[-1].took if took else earlier[-1].made).append(report)

    def finish(self, incidents: list[Incident], feed_doubt: str) -> None:
        """`incidents` are those that stand."""
        places = self.places = [*self.on_feed.values(), *self.sent.values(), *self.others]
        places.sort(key=lambda place: place.time_ns)
        by_id: dict[str, list[Place]] = {}
        for place in places:
            by_id.setdefault(place.feed_id or place.order_id, []).append(place)
            if feed_doubt:
                place.is_known, place.place, place.qty_ahead = False, None, None
        for incident in incidents:
            named = dict.fromkeys(incident.deprived(), PASSED_OVER)
            if not incident.recorded and incident.kind != WRONG_FEE:
                named.setdefault(incident.at.order_id, QUESTIONED)
            for order_id, turn in named.items():
                own = by_id.get(order_id, [])
                earlier = [place for place in own if place.time_ns <= incident.at.time_ns]
                for place in earlier[-1:] or own[:1]:
                    place.incident, place.turn = incident, turn
        standing = set(incidents)
        for place in places:
            place.judge(standing)
