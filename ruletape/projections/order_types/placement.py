"""Where an order type puts a part, or why the part leaves the book."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.rules.rulebook import Rule

ROUTED: Final = "routed"
WOULD_REPRICE: Final = "would-reprice"


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Placement:
    """Where a part goes and the rule that says so; or, with a `leaves` reason, that it goes."""

    def __init__(self, working: int, display: int, rule: Rule | None, leaves: str = "") -> None:
        self.working = working
        self.display = display
        self.rule = rule
        self.leaves = leaves


def leaving(reason: str, rule: Rule) -> Placement:
    return Placement(NO_PRICE, NO_PRICE, rule, reason)


def unless_cancelled(order: LiveOrder, placement: Placement, rule: Rule) -> Placement:
    """Cancel an order that asked never to be displayed at any price but its limit."""
    if placement.display != order.limit and "cancel-if-repriced" in order.terms.entry.flags:
        return leaving(WOULD_REPRICE, rule)
    return placement
