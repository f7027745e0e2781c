"""Sets one event's outcomes under two rule versions against each other."""

from typing import final

from ruletape.projections.journal import CLOSING_AUCTION, PUBLISHED_IMBALANCE, RUNNING_IMBALANCE
from ruletape.projections.outcomes import (
    Auction,
    Cancelled,
    Fill,
    Finding,
    Imbalance,
    Outcome,
    Reject,
    Resting,
)
from ruletape.projections.rule import Rule
from ruletape.units import format_money


@final
class Change:
    """One difference, before its cause is known. `old` or `new` is empty if it has no such outcome.

    `subjects` are what a rule's decision must have been about to be its direct cause, and
    `fee_rules` the rules behind a fee or code that differs on the same trade.
    """

    def __init__(self, kind: str, outcome: Outcome, old: str, new: str) -> None:
        self.kind = kind
        self.outcome = outcome
        self.old = old
        self.new = new
        self.subjects = _subjects(outcome)
        self.fee_rules: list[Rule] = []
        self.qty = 0  # New less old, for fills.
        self.fee = 0  # Of the fills whose rate is known.
        self.unpriced = False
        self.recoded = False


@final
class _Pair:
    def __init__(self) -> None:
        self.old: list[Outcome] = []
        self.new: list[Outcome] = []


def changes(old: list[Outcome], new: list[Outcome]) -> list[Change]:
    """Pair outcomes by what they are about, never by position, and return the pairs that differ."""
    pairs: dict[tuple[object, ...], _Pair] = {}
    for outcome in old:
        _pair_for(pairs, outcome).old.append(outcome)
    for outcome in new:
        _pair_for(pairs, outcome).new.append(outcome)
    found = []
    for pair in pairs.values():
        first = (pair.old or pair.new)[0]
        if isinstance(first, Fill):
            change = _fill_change(first, _fills(pair.old), _fills(pair.new))
            if change is not None:
                found.append(change)
        elif not isinstance(first, Finding):
            before, after = _all_described(pair.old), _all_described(pair.new)
            if before != after:
                found.append(Change(_kind(first), first, before, after))
    return found


def _pair_for(pairs: dict[tuple[object, ...], _Pair], outcome: Outcome) -> _Pair:
    key: tuple[object, ...]
    if isinstance(outcome, Fill):
        key = (outcome.order_id, outcome.contra_id, outcome.series, outcome.price, outcome.role)
    elif isinstance(outcome, Imbalance):
        key = (outcome.time_ns, outcome.kind == "running")
    else:
        key = (_kind(outcome), outcome.order_id)
    pair = pairs.get(key)
    if pair is None:
        pair = pairs[key] = _Pair()
    return pair


def _fills(outcomes: list[Outcome]) -> list[Fill]:
    return [outcome for outcome in outcomes if isinstance(outcome, Fill)]


def _fill_change(first: Fill, old: list[Fill], new: list[Fill]) -> Change | None:
    old_qty, new_qty = _qty(old), _qty(new)
    old_fee, new_fee = _fee(old), _fee(new)
    old_codes, new_codes = _codes(old), _codes(new)
    if old_qty == new_qty and old_fee == new_fee and old_codes == new_codes:
        return None
    before = _trade_text(first, old_qty, old_codes, old_fee)
    after = _trade_text(first, new_qty, new_codes, new_fee)
    change = Change("fee" if old_qty == new_qty else "fill", first, before, after)
    change.qty = new_qty - old_qty
    change.fee = _known_fee(new) - _known_fee(old)
    change.unpriced = old_fee is None or new_fee is None
    if old_qty == new_qty:
        change.recoded = old_codes != new_codes
        change.fee_rules = [rule for fill in new + old for rule in fill.tariff.rules]
    return change


def _qty(fills: list[Fill]) -> int:
    total = 0
    for fill in fills:
        total += fill.qty
    return total


def _fee(fills: list[Fill]) -> int | None:
    total = 0
    for fill in fills:
        if fill.fee is None:
            return None
        total += fill.fee
    return total


def _known_fee(fills: list[Fill]) -> int:
    return sum([fill.fee or 0 for fill in fills])


def _codes(fills: list[Fill]) -> str:
    if len(fills) < 2:
        return fills[0].tariff.code if fills else ""
    return "+".join(sorted({fill.tariff.code for fill in fills}))


def _trade_text(fill: Fill, qty: int, codes: str, fee: int | None) -> str:
    if not qty:
        return ""
    against = " against " + fill.contra_id if fill.contra_id else ""
    charged = "unknown" if fee is None else format_money(fee)
    return f"{fill.side} {qty} at {format_money(fill.price)}{against}, {codes}, fee {charged}"


def _kind(outcome: Outcome) -> str:
    if isinstance(outcome, Reject):
        return "reject"
    if isinstance(outcome, Cancelled):
        return "cancel"
    if isinstance(outcome, Resting):
        return "resting"
    if isinstance(outcome, Imbalance):
        return "imbalance" if outcome.kind == "running" else "publication"
    return "close" if isinstance(outcome, Auction) else "finding"


def _subjects(outcome: Outcome) -> list[str]:
    if isinstance(outcome, Imbalance):
        return [RUNNING_IMBALANCE if outcome.kind == "running" else PUBLISHED_IMBALANCE]
    if isinstance(outcome, Auction):
        return [CLOSING_AUCTION]
    if isinstance(outcome, Fill) and outcome.contra_id:
        return [outcome.order_id, outcome.contra_id]
    return [outcome.order_id]


def _all_described(outcomes: list[Outcome]) -> str:
    return "; ".join([describe(outcome) for outcome in outcomes])


def describe(o: Outcome) -> str:
    """Say what an outcome is, in words that are equal exactly when the outcomes are."""
    if isinstance(o, Fill):
        return _trade_text(o, o.qty, o.tariff.code, o.fee)
    if isinstance(o, Reject):
        return f"{o.request} rejected: {o.reason}"
    if isinstance(o, Cancelled):
        return f"{o.qty} cancelled: {o.reason}"
    if isinstance(o, Resting):
        shown = _at(f", showing {o.shown} at ", o.display_price)
        return f"{o.side} {o.qty} open{_at(', working at ', o.working_price)}{shown}"
    if isinstance(o, Imbalance):
        size = f"{o.side} {o.qty}" if o.qty else "none"
        prices = _at(", reference ", o.reference_price) + _at(", clearing ", o.clearing_price)
        return f"{o.kind} imbalance {size}, paired {o.paired}, unpaired {o.unpaired}{prices}"
    assert isinstance(o, Auction)
    return f"closed {o.qty}{_at(' at ', o.price)}"


def _at(words: str, price: int | None) -> str:
    return "" if price is None else words + format_money(price)
