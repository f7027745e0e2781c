"""Collects a projection's outcomes, and notes where a rule under study had a say."""

from typing import Final, final

from ruletape.projections.book.activity import Activities
from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.book.outcomes import (
    Altered,
    Cancelled,
    Fill,
    Finding,
    Outcome,
    Reject,
    Resting,
    Step,
)
from ruletape.projections.book.terms import Refusal
from ruletape.projections.rules.fees import NON_DISPLAYED, ROLES, SAME_MEMBER, FeeSchedule
from ruletape.projections.rules.rulebook import Rule, key_bit

# Subjects of decisions that concern no one order.
RUNNING_IMBALANCE: Final = "\0running"
PUBLISHED_IMBALANCE: Final = "\0published"
CLOSING_AUCTION: Final = "\0close"


@final
class Decision:
    """A rule under study decided something for a subject: an order's id, or one of those above."""

    def __init__(self, rule: Rule, subject: str, time_ns: int, after: int) -> None:
        self.rule = rule
        self.subject = subject
        self.time_ns = time_ns
        self.after = after  # How many of the event's outcomes came before it.
        self.after_trading = False


@final
class Journal:
    """Whoever drives the projection empties `outcomes` and `decisions` as it goes."""

    def __init__(self, fees: FeeSchedule, multiplier: int) -> None:
        self.fees = fees
        self.other_fees = fees  # In a diff, the other version's.
        self._multiplier = multiplier
        self.time_ns = 0
        self.event = 0
        self.source = 0
        self.record = 0
        self.outcomes: list[Outcome] = []
        self.activities = Activities()
        self.customer_orders: dict[str, int] = {}  # By account, for the Professional test.
        self.gtc_ids: list[str] = []  # Of the GTC orders entered, to see which a day restates.
        self.first_ids: dict[str, str] = {}  # Of replaced orders, while the flow is adapted.
        self.undrawn = False  # Whether the draw passed over an order that was eligible to adopt.
        self.barring_adoption: set[str] = set()  # Rules that would have refused an adopter.
        self.tracing = False
        self.studying = False
        self._studied_bits = 0
        self.consulted: dict[str, int] = {}  # How often each rule under study was relevant.
        self.decisions: list[Decision] = []

    def study(self, keys: set[str], other_fees: FeeSchedule) -> None:
        """Watch the rules with these keys, which are those that a diff's two versions differ in."""
        self.other_fees = other_fees
        self.consulted = dict.fromkeys(sorted(keys), 0)
        self.studying = bool(keys)
        self._studied_bits = 0
        for key in keys:
            self._studied_bits |= key_bit(key)

    def studies(self, rule: Rule) -> bool:
        return rule.key in self.consulted

    def consult(self, rule: Rule) -> None:
        """Note that a rule was relevant. That is what tells "no effect" from "not exercised"."""
        if rule.bit & self._studied_bits and rule.key in self.consulted:
            self.consulted[rule.key] += 1

    def decide(self, rule: Rule, subject: str) -> None:
        """Note that a rule's value settled something, so that a difference here is direct."""
        if rule.bit & self._studied_bits and rule.key in self.consulted:
            self.consulted[rule.key] += 1
            self.decisions.append(Decision(rule, subject, self.time_ns, len(self.outcomes)))

    def emit(self, outcome: Outcome) -> None:
        self.stamp(outcome)
        self.outcomes.append(outcome)

    def stamp(self, outcome: Outcome) -> None:
        outcome.time_ns = self.time_ns
        outcome.event = self.event
        outcome.source = self.source
        outcome.record = self.record

    def fill(
        self,
        order: LiveOrder,
        contra: LiveOrder,
        series: str,
        side: str,
        qty: int,
        price: int,
        liquidity: int,
        rule: Rule | None,
    ) -> None:
        """Record one side of a trade. `liquidity` is a sum of the constants in `fees`."""
        activity = order.activity
        if activity.same_member(contra.activity):
            liquidity += SAME_MEMBER
        tariff = self.fees.tariff(liquidity, price, series != "")
        fee = tariff.fee(qty, price)
        activity.count_fill(
            tariff.code, qty, qty * price * (self._multiplier if series else 1), fee
        )
        if self.studying:
            for consulted in tariff.rules:
                self.consult(consulted)
        self.emit(
            Fill(
                series,
                order.id,
                activity.firm,
                activity.capacity,
                contra.id,
                side,
                qty,
                price,
                ROLES[liquidity % NON_DISPLAYED],
                tariff,
                fee,
                order.terms.inferred,
                rule,
            )
        )

    def reject(self, series: str, order_id: str, firm: str, request: str, refusal: Refusal) -> None:
        self.decide(refusal.rule, order_id)
        self.emit(Reject(series, order_id, firm, request, refusal.reason, refusal.rule))

    def cancel(self, series: str, order: LiveOrder, qty: int, reason: str, rule: Rule) -> None:
        self.decide(rule, order.id)
        self.emit(Cancelled(series, order.id, order.activity.firm, qty, reason, rule))

    def alter(self, series: str, order_id: str, firm: str, rule: Rule, was: str, now: str) -> None:
        self.decide(rule, order_id)
        self.emit(Altered(series, order_id, self.first_id(order_id), firm, rule, was, now))

    def first_id(self, order_id: str) -> str:
        """Return the id that an order had before any replace."""
        return self.first_ids.get(order_id, order_id)

    def finding(self, series: str, order_id: str, kind: str, detail: str, firm: str = "") -> None:
        self.emit(Finding(series, order_id, firm, kind, detail))

    def step(
        self, order: LiveOrder, kind: str, qty: int, rule: Rule | None, note: str = ""
    ) -> None:
        if self.tracing:
            series, firm = order.home.series, order.activity.firm
            self.emit(Step(series, order.id, firm, kind, qty, None, None, note, rule))

    def placed(self, part: Part, kind: str, rule: Rule | None) -> None:
        """Record where a part now stands, and the rule that put it there."""
        order = part.order
        if self.studying and rule is not None:
            self.decide(rule, order.id)
        if self.tracing:
            note = "" if not order.terms.display_size else "display" if part.shows else "reserve"
            series, firm = order.home.series, order.activity.firm
            working, display = _true_price(part.working, order), _true_price(part.display, order)
            self.emit(Step(series, order.id, firm, kind, part.qty, working, display, note, rule))


def standing(order: LiveOrder) -> Resting:
    """Describe an open order as it stands."""
    part = order.best_part()
    return Resting(
        order.home.series,
        order.id,
        order.activity.firm,
        order.side_name,
        order.open,
        0 if part is None or part.display == NO_PRICE else order.shown_qty(),
        None if part is None else _true_price(part.working, order),
        None if part is None else _true_price(part.display, order),
    )


def _true_price(price: int, order: LiveOrder) -> int | None:
    return None if price == NO_PRICE else order.side.signed(price)
