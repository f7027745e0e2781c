"""Sets one event's outcomes under two rule versions against each other."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.projections.book.journal import (
    CLOSING_AUCTION,
    PUBLISHED_IMBALANCE,
    RUNNING_IMBALANCE,
)
from ruletape.projections.book.outcomes import (
    Auction,
    Cancelled,
    Fill,
    Finding,
    Imbalance,
    Outcome,
    Reject,
    Resting,
)
from ruletape.projections.rules.fees import Tariff
from ruletape.replay.compare.figures import NO_FIGURES, NO_FILL, NO_QTY, Figures, figures_of
from ruletape.units import format_money

_FORMATTED_AMOUNTS: Final = 10_000
_formatted: Final[dict[int, str]] = {}


@final
@mypyc_attr(acyclic=True)
class Change:
    """One difference, before its cause is known. `old` or `new` is empty if it has no such outcome.

    A rule's decision is its direct cause if it was about `subject` or `contra`. `tariffs` are
    those behind a fee or code that differs on the same trade.
    """

    def __init__(self, kind: str, outcome: Outcome, old: str, new: str) -> None:
        self.kind = kind
        self.outcome = outcome
        self.old = old
        self.new = new
        self.subject = _subject(outcome)
        self.contra = outcome.contra_id if isinstance(outcome, Fill) else ""
        self.tariffs: list[Tariff] | None = None
        self.old_figures = self.new_figures = NO_FIGURES
        self.order_missing = False  # One version refused the request for want of the order.
        self.qty = 0  # New less old, for fills.
        self.fee = 0  # Of the fills whose rate is known.
        self.unpriced = False
        self.recoded = False


@final
@mypyc_attr(acyclic=True)
class _Traded:
    """What one version's fills of one order, against one contra at one price, add up to."""

    def __init__(self) -> None:
        self.qty = 0
        self.fee = 0  # Of the fills whose rate is known.
        self.unpriced = False
        self.tariffs: list[Tariff] = []

    def add(self, fill: Fill) -> None:
        self.qty += fill.qty
        if fill.fee is None:
            self.unpriced = True
        else:
            self.fee += fill.fee
        self.tariffs.append(fill.tariff)

    def codes(self) -> str:
        if len(self.tariffs) < 2:
            return self.tariffs[0].code if self.tariffs else ""
        return "+".join(sorted({tariff.code for tariff in self.tariffs}))

    def figures(self, fill: Fill) -> Figures:
        if not self.qty:
            return NO_FILL
        return Figures(self.qty, fill.price, None if self.unpriced else self.fee)

    def text(self, fill: Fill) -> str:
        if not self.qty:
            return ""
        against = " against " if fill.contra_id else ""
        price, fee = _money(fill.price), "unknown" if self.unpriced else _money(self.fee)
        return (
            f"{fill.side} {self.qty} at {price}{against}{fill.contra_id}, {self.codes()}, fee {fee}"
        )


_NOTHING: Final = _Traded()


@final
@mypyc_attr(acyclic=True)
class _Pair:
    """The outcomes about one thing in each version: fills added up, and the others in words."""

    def __init__(self, first: Outcome) -> None:
        self.first = first
        self.old_traded = self.new_traded = _NOTHING
        self.old_text = self.new_text = ""
        has_qty = isinstance(first, (Cancelled, Resting, Auction))
        self.old_figures = self.new_figures = NO_QTY if has_qty else NO_FIGURES
        self.order_missing = False

    def add(self, outcome: Outcome, is_new: bool) -> None:
        if isinstance(outcome, Fill):
            traded = self.new_traded if is_new else self.old_traded
            traded = _Traded() if traded is _NOTHING else traded
            traded.add(outcome)
            if is_new:
                self.new_traded = traded
            else:
                self.old_traded = traded
        elif is_new:
            self.new_text += ("; " if self.new_text else "") + describe(outcome)
            self.new_figures = figures_of(outcome, self.new_figures)
        else:
            self.old_text += ("; " if self.old_text else "") + describe(outcome)
            self.old_figures = figures_of(outcome, self.old_figures)
        if isinstance(outcome, Reject) and outcome.reason == "unknown-id":
            self.order_missing = True

    def change(self) -> Change | None:
        first = self.first
        if isinstance(first, Fill):
            return _fill_change(first, self.old_traded, self.new_traded)
        if self.old_text == self.new_text:
            return None
        change = Change(_kind(first), first, self.old_text, self.new_text)
        change.old_figures, change.new_figures = self.old_figures, self.new_figures
        change.order_missing = self.order_missing
        return change


def changes(old: list[Outcome], new: list[Outcome]) -> list[Change]:
    """Pair outcomes by what they are about, never by position, and return the pairs that differ."""
    if len(old) + len(new) == 1:
        return _alone((old or new)[0], bool(new))
    pairs: dict[object, _Pair] = {}
    for outcome in old:
        _add(pairs, outcome, False)
    for outcome in new:
        _add(pairs, outcome, True)
    found = []
    for pair in pairs.values():
        change = pair.change()
        if change is not None:
            found.append(change)
    return found


def _alone(outcome: Outcome, is_new: bool) -> list[Change]:
    """The commonest difference by far, such as a reject in one version, needs no pairing."""
    if isinstance(outcome, Finding):
        return []
    pair = _Pair(outcome)
    pair.add(outcome, is_new)
    change = pair.change()
    return [] if change is None else [change]


def _add(pairs: dict[object, _Pair], outcome: Outcome, is_new: bool) -> None:
    key: object
    if isinstance(outcome, Fill):
        key = (outcome.order_id, outcome.contra_id, outcome.series, outcome.price, outcome.role)
    elif isinstance(outcome, Imbalance):
        key = (outcome.time_ns, outcome.kind == "running")
    elif isinstance(outcome, Auction):
        key = (outcome.time_ns, outcome.name)
    elif isinstance(outcome, Finding):
        return
    else:
        key = (_kind(outcome), outcome.order_id)
    pair = pairs.get(key)
    if pair is None:
        pair = pairs[key] = _Pair(outcome)
    pair.add(outcome, is_new)


def _fill_change(first: Fill, old: _Traded, new: _Traded) -> Change | None:
    same_qty = old.qty == new.qty
    recoded = same_qty and old.codes() != new.codes()
    if same_qty and not recoded and old.fee == new.fee and old.unpriced == new.unpriced:
        return None
    change = Change("fee" if same_qty else "fill", first, old.text(first), new.text(first))
    change.old_figures, change.new_figures = old.figures(first), new.figures(first)
    change.qty = new.qty - old.qty
    change.fee = new.fee - old.fee
    change.unpriced = old.unpriced or new.unpriced
    change.recoded = recoded
    if same_qty:
        change.tariffs = new.tariffs + old.tariffs
    return change


def _money(nanos: int) -> str:
    """A stream repeats the same few prices and fees, and formatting is most of a change's cost."""
    text = _formatted.get(nanos)
    if text is None:
        if len(_formatted) == _FORMATTED_AMOUNTS:
            _formatted.clear()
        text = _formatted[nanos] = format_money(nanos)
    return text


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


def _subject(outcome: Outcome) -> str:
    if isinstance(outcome, Imbalance):
        return RUNNING_IMBALANCE if outcome.kind == "running" else PUBLISHED_IMBALANCE
    return CLOSING_AUCTION if isinstance(outcome, Auction) else outcome.order_id


def describe(o: Outcome) -> str:
    """Say what an outcome is, in words that are equal exactly when the outcomes are."""
    if isinstance(o, Fill):
        traded = _Traded()
        traded.add(o)
        return traded.text(o)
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
    verb = "closed" if o.name == "closing" else "reopened" if o.name == "reopening" else "opened"
    return f"{verb} {o.qty}{_at(' at ', o.price)}"


def _at(words: str, price: int | None) -> str:
    return "" if price is None else words + format_money(price)
