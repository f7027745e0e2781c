"""Who gets how much of an incoming order, among the parts at one price and display class."""

from typing import Final, final

from ruletape.projections.book.orders import Part
from ruletape.projections.matching.crowd import Crowd, index_by_size
from ruletape.projections.rules.rulebook import Rulebook

_CROWD: Final = 32  # A shorter queue is quicker to walk than to keep in order of size.


class Allocation:
    """Price-time."""

    def __init__(self, rulebook: Rulebook) -> None:
        self.rule = rulebook["allocation"]
        self.by_time = True
        self._customers: tuple[str, ...] = ()  # The capacities that go first, by time.

    def shares_from(self, head: Part, qty: int) -> list[tuple[Part, int]]:
        """As `shares`, for the display class that leads a level."""
        if self.by_time:
            return by_time_from(head, qty)
        crowd = self.crowd_of(head)
        if crowd is None:
            return self.shares(display_class(head), qty)
        return crowd.shares(head.displayed, qty)

    def crowd_of(self, head: Part) -> Crowd | None:
        """Return the index of a part's level, making one if the queue behind it has grown long."""
        level = head.level
        if level is None:
            return None
        if level.index is None and len(display_class(head)) >= _CROWD:
            index_by_size(level, self._customers)
        return level.index if isinstance(level.index, Crowd) else None

    def shares(self, queue: list[Part], qty: int) -> list[tuple[Part, int]]:
        """Share `qty` among a queue, giving the parts that trade in the order in which they do."""
        return by_time(queue, qty)


@final
class ProRata(Allocation):
    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook)
        self.by_time = False

    def shares(self, queue: list[Part], qty: int) -> list[tuple[Part, int]]:
        return _by_size(queue, qty)


@final
class CustomerProRata(Allocation):
    """Customers by time, then the others pro rata."""

    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook)
        self.by_time = False
        self._customers = customer_capacities(rulebook["professional_is_customer"].on)

    def shares(self, queue: list[Part], qty: int) -> list[tuple[Part, int]]:
        first = by_time([p for p in queue if p.order.activity.capacity in self._customers], qty)
        others = [p for p in queue if p.order.activity.capacity not in self._customers]
        return first + _by_size(others, qty - sum([share[1] for share in first]))


def customer_capacities(professional_is_customer: bool) -> tuple[str, ...]:
    return ("customer", "professional") if professional_is_customer else ("customer",)


def choose_allocation(rulebook: Rulebook) -> Allocation:
    name = rulebook["allocation"].value
    if name == "pro-rata":
        return ProRata(rulebook)
    return CustomerProRata(rulebook) if name == "customer-pro-rata" else Allocation(rulebook)


def display_class(head: Part) -> list[Part]:
    """Return the first part of a queue and those behind it that are as displayed as it is."""
    queue = []
    part: Part | None = head
    while part is not None and part.displayed == head.displayed:
        queue.append(part)
        part = part.behind
    return queue


def by_time(queue: list[Part], qty: int) -> list[tuple[Part, int]]:
    shares = []
    for part in queue:
        if not qty:
            break
        share = min(qty, part.qty)
        shares.append((part, share))
        qty -= share
    return shares


def by_time_from(head: Part, qty: int) -> list[tuple[Part, int]]:
    """As `by_time`, for the display class that `head` leads, of which it walks only what trades."""
    shares = []
    part: Part | None = head
    while qty and part is not None and part.displayed == head.displayed:
        share = min(qty, part.qty)
        shares.append((part, share))
        qty -= share
        part = part.behind
    return shares


def pro_rata(sizes: list[int], qty: int) -> list[int]:
    """Round each share down, then give the leftovers one at a time: largest first, ties by time."""
    total = 0
    for size in sizes:
        total += size
    if total <= qty:
        return sizes
    shares = [size * qty // total for size in sizes]
    for share in shares:
        qty -= share
    if qty:
        for _, index in sorted([(-size, index) for index, size in enumerate(sizes)])[:qty]:
            shares[index] += 1
    return shares


def _by_size(queue: list[Part], qty: int) -> list[tuple[Part, int]]:
    shares = pro_rata([part.qty for part in queue], qty)
    return [(part, shares[index]) for index, part in enumerate(queue) if shares[index]]
