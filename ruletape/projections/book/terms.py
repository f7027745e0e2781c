"""An order's instructions, and the venue's refusal of them."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.records import Order


class OrderType:
    """What an order's instructions make it. The book keeps it; `order_types` gives it meaning."""

    def __init__(self) -> None:
        self.pegged = False  # Whether it takes its price from the market, and needs no limit.
        self.hides = False  # Whether it is never displayed.
        self.moves_last = False  # Whether it is repriced after the others that one move wakes.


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

    def __init__(self, entry: Order, order_type: OrderType | None = None) -> None:
        self.entry = entry
        self.order_type = order_type  # None for one that never rests on the continuous book.
        flags = entry.flags
        pegged = order_type is not None and order_type.pegged
        hides = order_type is not None and order_type.hides
        self.hidden = entry.display == 0 or hides or "midpoint" in flags
        self.display_size = reserve_display(entry)
        is_market = entry.price is None and not pegged and "midpoint" not in flags
        self.immediate = is_market or entry.tif == "ioc" or entry.tif == "fok"
        self.iso = "iso" in flags
        self.min_qty = entry.min_qty or 0
        self.own_ceiling: object = None  # Which only `order_types` looks into.
        self.inferred = entry is INFERRED_ENTRY
        # Whether it sets conditions on whom it trades with, which are settled before it starts.
        self.conditional = self.min_qty > 0 or entry.stp is not None or (pegged and "alo" in flags)
        # Whether it simply rests at its limit when it does not reach the away quote.
        self.plain = not flags and not self.hidden and not self.display_size


def reserve_display(entry: Order) -> int:
    """Return a reserve order's display size, or 0 for any other order."""
    display = entry.display
    return display if display is not None and display < entry.qty else 0


def can_rest(entry: Order) -> bool:
    return entry.price is not None and (entry.tif == "day" or entry.tif == "gtc")


# What a feed implies of its orders. Both really met the book, so no away quote holds them back.
FEED_ENTRY: Final = Order(0, "", "buy", 1, 0, flags=("iso",))
INFERRED_ENTRY: Final = Order(0, "", "buy", 1, 0, tif="ioc", flags=("iso",))
