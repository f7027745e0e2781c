"""Self-trade prevention: which orders may not meet, and what is cancelled instead."""

from typing import final

from ruletape.projections.book.journal import Journal
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.book.terms import Refusal, can_rest
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.schemas.records import Order


@final
class SelfTrade:
    def __init__(self, rulebook: Rulebook) -> None:
        self._rules = rulebook
        self.rule = rulebook["self_trade"]

    def check(self, journal: Journal, entry: Order, pricing: Pricing) -> Refusal | None:
        if entry.stp != "decrement" and entry.stp != "smaller":
            return None
        offered = self._rules[f"self_trade.{entry.stp}"]
        journal.consult(offered)
        if not offered.on:
            return Refusal("not-offered", offered)
        if entry.stp == "decrement" and pricing.routes and can_rest(entry) and entry.display != 0:
            routable = self._rules["self_trade.routable_decrement"]
            journal.consult(routable)
            if not routable.on:
                return Refusal("self-trade-terms", routable)
        return None

    def prevents(self, journal: Journal, taker: LiveOrder, resting: LiveOrder) -> bool:
        if not same_owner(taker.terms.entry, resting.terms.entry):
            return False
        journal.decide(self.rule, taker.id)
        return self.rule.on


def same_owner(one: Order, other: Order) -> bool:
    """Two orders that name neither a firm nor a group are not known to be one owner's."""
    if one.stp is None or other.stp is None or one.stp_group != other.stp_group:
        return False
    any_firm = "stp-any-firm" in one.flags
    if any_firm != ("stp-any-firm" in other.flags):
        return False
    if any_firm and one.stp_group:
        return True
    return one.firm == other.firm and bool(one.firm or one.stp_group)


def cancelled(mode: str, taker: int, resting: int) -> tuple[int, int]:
    """Return how much the taker's mode cancels of each order, given their open quantities."""
    if mode == "decrement":
        return min(taker, resting), min(taker, resting)
    if mode == "smaller":
        return (taker if taker <= resting else 0), (resting if resting <= taker else 0)
    return (0 if mode == "oldest" else taker), (0 if mode == "newest" else resting)
