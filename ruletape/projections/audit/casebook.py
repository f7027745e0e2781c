"""What an audit of one stream finds: incidents, each once, and a verdict on every execution."""

from typing import Final, final

from ruletape.projections.book.journal import Journal
from ruletape.projections.book.outcomes import Outcome
from ruletape.projections.rules.rulebook import Rule
from ruletape.schemas.base import Event

OUT_OF_TURN: Final = "out-of-turn"
WRONG_PRICE: Final = "wrong-price"
WRONG_QUANTITY: Final = "wrong-quantity"
MISSED_TRADE: Final = "missed-trade"
NOT_ALLOWED: Final = "not-allowed"
WRONG_FEE: Final = "wrong-fee"
KINDS: Final = (OUT_OF_TURN, WRONG_PRICE, WRONG_QUANTITY, MISSED_TRADE, NOT_ALLOWED, WRONG_FEE)


class Recorded:
    """An execution as the venue recorded it. With no `incident` or `unchecked`, it is matched."""

    def __init__(self, at: Outcome, qty: int, price: int | None, contra_id: str) -> None:
        self.at = at
        self.qty = qty
        self.price = price
        self.contra_id = contra_id
        self.busted = False
        self.incident: Incident | None = None
        self.unchecked = ""


@final
class Incident:
    """One thing that the venue seems to have done wrong. One with a `doubt` is never reported.

    `at` has its time and its order. `qty` and `dollars` are what is at stake: the value of the
    shares, or for a wrong price or fee the difference.
    """

    def __init__(self, kind: str, rule: Rule, detail: str) -> None:
        self.kind = kind
        self.rule = rule
        self.detail = detail
        self.at = Outcome("", "", "")
        self.passed_over = ""
        self.contra_id = ""
        self.qty = 0
        self.price: int | None = None
        self.dollars: int | None = 0
        self.lawful_cause = ""
        self.doubt = ""
        self.book: dict[str, object] = {}
        self.required: list[dict[str, object]] = []
        self.recorded: list[Recorded] = []
        self._lost: dict[str, int] = {}

    def stake(self, qty: int, dollars: int | None) -> None:
        self.qty += qty
        self.dollars = None if dollars is None or self.dollars is None else self.dollars + dollars

    def deprive(self, order_id: str, qty: int, size: int, each: int) -> None:
        """An order lost `qty`, worth `each`. However often that happens, it has only its `size`."""
        lost = self._lost.get(order_id, 0)
        qty = max(0, min(qty, size - lost))
        self._lost[order_id] = lost + qty
        self.stake(qty, qty * each)

    def deprived(self) -> list[str]:
        """Return every order that it passed over."""
        return [name for name in dict.fromkeys([self.passed_over, *self._lost]) if name]

    def question(self, execution: Recorded) -> None:
        if execution.incident is None:
            execution.incident = self
            self.recorded.append(execution)


@final
class Mismatch:
    """`kind` is unknown-order, not-reproduced, unrecorded, unknown-correction, fee or imbalance."""

    def __init__(self, kind: str, at: Outcome, qty: int, price: int | None, detail: str) -> None:
        self.kind = kind
        self.at = at
        self.qty = qty
        self.price = price
        self.detail = detail
        self.overcharge: int | None = None


@final
class NotLinked:
    """A member's order or fill that a feed should show, and the `reason` why it was not found."""

    def __init__(self, what: str, event: Event, order_id: str, firm: str, reason: str) -> None:
        self.what = what
        self.series = event.series
        self.time_ns = event.time_ns
        self.source = event.source
        self.record = event.record
        self.order_id = order_id
        self.firm = firm
        self.reason = reason
        self.qty = 0
        self.price: int | None = None


@final
class FeeTotal:
    """One firm's reports with one code. They come to what is due, or else to what was charged."""

    def __init__(self) -> None:
        self.executions = self.qty = self.checked = 0
        self.unrated = self.uncharged = self.unpriced = 0  # With no rate, no fee, and neither.
        self.charged = self.comes_to = 0

    def add(self, qty: int, charged: int | None, due: int | None, is_checked: bool) -> None:
        self.executions += 1
        self.qty += qty
        self.checked += 1 if is_checked else 0
        self.unrated += 1 if due is None else 0
        self.uncharged += 1 if charged is None else 0
        self.unpriced += 1 if due is None and charged is None else 0
        self.charged += charged or 0
        self.comes_to += (charged or 0) if due is None else due


@final
class Casebook:
    """Incidents are filed under keys, and one that shares a key with another is the same one."""

    def __init__(self) -> None:
        self.counts: dict[str, int] = {}
        self.unchecked: dict[str, int] = {}
        self.limits: set[str] = set()
        self.assumed_rates: set[str] = set()
        self.incidents: list[Incident] = []
        self.mismatches: list[Mismatch] = []
        self.not_linked: list[NotLinked] = []
        self.fee_totals: dict[tuple[str, str], FeeTotal] = {}  # By firm and code.
        self._filed: dict[str, Incident] = {}

    def count(self, name: str, number: int = 1) -> None:
        self.counts[name] = self.counts.get(name, 0) + number

    def leave_unchecked(self, reason: str, number: int = 1) -> None:
        if number:
            self.count("recorded", number)
            self.unchecked[reason] = self.unchecked.get(reason, 0) + number

    def find(self, keys: list[str]) -> Incident | None:
        for key in keys:
            if key in self._filed:
                return self._filed[key]
        return None

    def file(self, incident: Incident, keys: list[str]) -> Incident:
        """Return the incident that this one is part of, which is itself if it is new."""
        found = self.find(keys)
        if found is None:
            found = incident
            self.incidents.append(incident)
        for key in keys:
            self._filed.setdefault(key, found)
        return found

    def refile(self, incident: Incident, keys: list[str]) -> None:
        """Let more keys lead to an incident."""
        for key in keys:
            self._filed[key] = incident

    def tally(self, execution: Recorded) -> None:
        """Count an execution once nothing more can change the verdict on it."""
        incident = execution.incident
        if execution.busted:
            return
        if incident is not None:
            at, qty, price = execution.at, execution.qty, execution.price
            self.mismatches.append(Mismatch("not-reproduced", at, qty, price, incident.detail))
        reason = execution.unchecked if incident is None else incident.doubt
        if reason:
            self.leave_unchecked(reason)
        else:
            self.count("recorded")
            self.count("matched" if incident is None else "questioned")

    def standing(self) -> list[Incident]:
        """Return the incidents to report, in order. One that the venue busted is put right."""
        found = [
            incident
            for incident in self.incidents
            if not incident.doubt
            and not (incident.recorded and all(each.busted for each in incident.recorded))
        ]
        return sorted(found, key=_when)


def _when(incident: Incident) -> tuple[int, int]:
    return incident.at.time_ns, incident.at.event


def stamped(journal: Journal, series: str, order_id: str, firm: str) -> Outcome:
    """Return the journal's present moment, as it concerns one order."""
    at = Outcome(series, order_id, firm)
    journal.stamp(at)
    return at
