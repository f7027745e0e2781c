"""Minimum quantity: which orders may have one, and how much each execution must then be."""

from typing import final

from ruletape.projections.book.journal import Journal
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.book.terms import Refusal, can_rest, reserve_display
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.schemas.records import Order


@final
class MinimumQty:
    def __init__(self, rulebook: Rulebook) -> None:
        self._terms = rulebook["min_qty.terms"]
        self.rule = rulebook["min_qty"]
        self.each = rulebook["min_qty.each"]

    def check(self, journal: Journal, entry: Order, pricing: Pricing) -> Refusal | None:
        flags, terms = entry.flags, self._terms
        variants = [flag for flag in flags if flag == "min-each-cancel" or flag == "min-each-aon"]
        if not entry.min_qty:
            return Refusal("min-qty-terms", self.each) if variants else None
        journal.consult(terms)
        if terms.value == "not-offered":
            return Refusal("not-offered", terms)
        immediate = entry.tif in ("ioc", "fok") or not (can_rest(entry) or pricing.pegged)
        fits = immediate or entry.display == 0 or pricing.hides
        if terms.value == "not-iso-fok-or-d-limit":
            fits = fits and entry.tif != "fok" and "iso" not in flags and "d-limit" not in flags
        if not fits or entry.min_qty > entry.qty or reserve_display(entry):
            return Refusal("min-qty-terms", terms)
        return Refusal("min-qty-terms", self.each) if len(set(variants)) > 1 else None


def in_total(order: LiveOrder) -> bool:
    """Whether several executions may add up to its minimum, which is so only on arrival."""
    flags = order.terms.entry.flags
    return order.arriving and "min-each-cancel" not in flags and "min-each-aon" not in flags


def least(order: LiveOrder, left: int) -> int:
    """Return its minimum with this much left. A smaller remainder is all or none."""
    minimum = order.terms.min_qty
    return minimum if minimum <= left or cancels_remainder(order) else left


def cancels_remainder(order: LiveOrder) -> bool:
    return "min-each-cancel" in order.terms.entry.flags


def amended_minimum(entry: Order, qty: int) -> int | None:
    """Return the minimum that goes with a replace for this quantity."""
    if entry.min_qty is None or "min-each-cancel" in entry.flags:
        return entry.min_qty
    return min(entry.min_qty, qty)
