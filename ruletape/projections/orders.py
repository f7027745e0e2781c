"""Orders that a venue has accepted, and where they live."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from mypy_extensions import mypyc_attr

from ruletape.projections.ladder import UNBOUNDED
from ruletape.schemas.records import Order

if TYPE_CHECKING:
    from ruletape.projections.activity import Activity
    from ruletape.projections.book import Part, Side
    from ruletape.projections.matching.pricing import Pricing
    from ruletape.projections.rule import Rule


@final
class Refusal:
    """Why a request is rejected: a reason for programs, and the rule behind it."""

    def __init__(self, reason: str, rule: Rule) -> None:
        self.reason = reason
        self.rule = rule


@final
@mypyc_attr(acyclic=True)
class Terms:
    """An order's instructions, apart from side, price and quantity."""

    def __init__(self, entry: Order, pricing: Pricing | None = None) -> None:
        self.entry = entry
        self.pricing = pricing  # None for an order that never rests on the continuous book.
        flags = entry.flags
        self.hidden = entry.display == 0 or "midpoint" in flags
        self.display_size = reserve_display(entry)
        is_market = entry.price is None and "midpoint" not in flags
        self.immediate = is_market or entry.tif == "ioc" or entry.tif == "fok"
        self.iso = "iso" in flags
        self.inferred = entry is INFERRED_ENTRY
        # Whether it simply rests at its limit when it does not reach the away quote.
        self.plain = not flags and not self.hidden and not self.display_size


def reserve_display(entry: Order) -> int:
    """Return a reserve order's display size, or 0 for any other order."""
    display = entry.display
    return display if display is not None and display < entry.qty else 0


# What a feed implies of its orders. Both really met the book, so no away quote holds them back.
FEED_ENTRY: Final = Order(0, "", "buy", 1, 0, flags=("iso",))
INFERRED_ENTRY: Final = Order(0, "", "buy", 1, 0, tif="ioc", flags=("iso",))


@final
@mypyc_attr(free_list_len=1)
class LiveOrder:
    """An accepted order. `open` is the sum of its parts once it rests on the continuous book."""

    def __init__(
        self,
        id: str,
        side_name: str,
        side: Side,
        limit: int,
        qty: int,
        terms: Terms,
        activity: Activity,
        home: Home,
    ) -> None:
        self.id = id
        self.side_name = side_name
        self.side = side
        self.limit = limit  # Signed, as on the book.
        self.open = qty
        self.terms = terms
        self.activity = activity
        self.home = home
        self.child: Part | None = None  # What shows: all of a plain order.
        self.later_child: Part | None = None
        self.reserve: Part | None = None  # What does not show: all of a hidden order.
        self.feed_qty = 0  # What the feed says is open, which re-matching may not agree with.
        self.moves = 0  # Times its display price has advanced, where rules limit that.
        self.arriving = True
        self.listed = False

    def price(self) -> int | None:
        """Return its true limit price, if it has one."""
        return None if self.limit == UNBOUNDED else self.side.signed(self.limit)

    def away(self) -> int:
        """Return the away quote that binds it. An ISO's sender has swept that, on arrival only."""
        return UNBOUNDED if self.arriving and self.terms.iso else self.side.away

    def shown_qty(self) -> int:
        child, later = self.child, self.later_child
        return (0 if child is None else child.qty) + (0 if later is None else later.qty)

    def best_part(self) -> Part | None:
        """Return its best-ranked shown part, else its hidden part."""
        child, later = self.child, self.later_child
        if child is None or later is None:
            return child or later or self.reserve
        first = (child.working, child.displayed, -child.time)
        return child if first > (later.working, later.displayed, -later.time) else later

    def latest_child(self) -> Part | None:
        child, later = self.child, self.later_child
        if child is None or later is None:
            return child or later
        return later if later.time > child.time else child


@final
class OrderIndex:
    """A stream's open orders by id, oldest first, with the filled ones that a feed still shows."""

    def __init__(self) -> None:
        self.by_id: dict[str, LiveOrder] = {}

    def live(self, order_id: str) -> LiveOrder | None:
        order = self.by_id.get(order_id)
        return order if order is not None and order.open else None

    def add(self, order: LiveOrder) -> None:
        if not order.listed:
            order.listed = True
            self.by_id[order.id] = order

    def discard(self, order: LiveOrder) -> None:
        if order.listed:
            order.listed = False
            del self.by_id[order.id]

    def free(self, order_id: str) -> bool:
        """Return whether a new order may have this id, forgetting any spent order that had it."""
        order = self.by_id.get(order_id)
        if order is not None:
            if order.open:
                return False
            self.discard(order)
        return True

    def rename(self, order: LiveOrder, order_id: str) -> None:
        self.discard(order)
        order.id = order_id
        self.add(order)


class Home:
    """Where orders of one kind live: the continuous book, an auction, a complex order book.

    Ids, cancels, reductions and replaces are handled alike for all, through these methods.
    """

    series: str
    """The series that its orders are for; empty for the root, and for complex orders."""

    def admit(self, entry: Order) -> LiveOrder | Refusal:
        """Validate an order and build it, changing nothing: a replace may yet be refused."""
        raise NotImplementedError

    def enter(self, order: LiveOrder) -> None:
        """Trade an admitted order or keep it. One that is kept must be added to the index."""
        raise NotImplementedError

    def shrink(self, order: LiveOrder, qty: int) -> None:
        """Take this much off an order, which keeps its place, and leaves the index at zero."""
        raise NotImplementedError

    def frozen(self, order: LiveOrder) -> Refusal | None:
        """Return why its owner may not cancel or change the order now, if that is so."""
        return None

    def replace(self, old: LiveOrder, new: LiveOrder) -> None:
        """Put an admitted order in the place of one that is larger or differently priced."""
        self.shrink(old, old.open)
        self.enter(new)
