"""The naive matcher's book: one flat list, sorted afresh whenever anything is asked of it.

Prices are true prices, and None is a price that is not there.
"""

from dataclasses import dataclass
from functools import cache

from ruletape.units import CENT, DOLLAR

OTHER = {"buy": "sell", "sell": "buy"}


@dataclass(eq=False)
class Ticket:
    id: str
    side: str
    limit: int | None
    open: int
    tif: str
    display: int | None
    flags: tuple
    entry: object = None
    arriving: bool = True

    def __post_init__(self):
        self.stated = self.limit
        self.hidden = self.display == 0 or "midpoint" in self.flags
        self.reserve = bool(self.display) and self.display < self.open


@dataclass(eq=False)
class Slice:
    """Some of an order, with one place in the queue. `held_by` says what keeps it off its limit."""

    order: Ticket
    qty: int
    shows: bool
    time: int
    working: int | None = None
    display: int | None = None
    held_by: str = ""
    ceiling: int | None = None  # The band or short sale price that it waits to see lifted.
    quotes: int | None = None  # How many quotes there had been, if it waits for the next.

    @property
    def displayed(self):
        return self.display == self.working


def beyond(side, price, other):
    """Whether `price` is more aggressive than `other`, both being there."""
    return None not in (price, other) and (price > other if side == "buy" else price < other)


def reaches(side, price, other):
    return None not in (price, other) and not beyond(side, other, price)


def tamest(side, *prices):
    return (min if side == "buy" else max)((p for p in prices if p is not None), default=None)


def on_tick(price):
    return price % (CENT if price >= DOLLAR else CENT // 100) == 0


@cache
def tick_behind(side, price):
    """Walk away from the price until one is valid."""
    step = CENT // 100
    found = price - price % step
    while not (on_tick(found) and beyond(side, price, found)):
        found += -step if side == "buy" else step
    return found


def share_pro_rata(queue, qty):
    total = sum(piece.qty for piece in queue)
    qty = min(qty, total)
    shares = {piece: piece.qty * qty // total for piece in queue}
    for piece in sorted(queue, key=lambda piece: (-piece.qty, piece.time)):
        if sum(shares.values()) < qty:
            shares[piece] += 1
    return [(piece, share) for piece, share in shares.items() if share]


class NaiveBook:
    def __init__(self):
        self.slices = []
        self.away = {"buy": None, "sell": None}  # The quote that each side must not pass.

    def ranked(self, side):
        live = [s for s in self.slices if s.order.side == side and s.working is not None]
        live.sort(key=lambda s: (not s.displayed, s.time))
        return sorted(live, key=lambda s: s.working, reverse=side == "buy")

    def by_time(self):
        return sorted(self.slices, key=lambda piece: piece.time)

    def children(self, order):
        return [piece for piece in self.by_time() if piece.order is order and piece.shows]

    def unshown(self, order):
        return next((s for s in self.slices if s.order is order and not s.shows), None)

    def contra_display(self, side):
        return tamest(side, *(piece.display for piece in self.ranked(OTHER[side])))

    def contra_working(self, side):
        return tamest(side, *(piece.working for piece in self.ranked(OTHER[side])))

    def midpoint(self):
        offer = tamest("buy", self.away["buy"], self.contra_display("buy"))
        bid = tamest("sell", self.away["sell"], self.contra_display("sell"))
        return (bid + offer) // 2 if reaches("buy", offer, bid) else None

    def cut(self, piece, qty):
        piece.qty -= qty
        if not piece.qty:
            self.slices.remove(piece)

    def shrink(self, order, qty):
        """The reserve goes first, then the latest child."""
        order.open -= qty
        for piece in filter(None, [self.unshown(order), *reversed(self.children(order))]):
            taken = min(qty, piece.qty)
            self.cut(piece, taken)
            qty -= taken
