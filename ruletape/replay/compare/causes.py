"""Says of each difference whether a changed rule decided it, or which earlier one it follows."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.projections.book.index import OrderIndex
from ruletape.projections.book.journal import PUBLISHED_IMBALANCE, Decision
from ruletape.projections.rules.rulebook import BASELINE, Rule, Rulebook
from ruletape.replay.compare.changes import Change

_SPARE_SUBJECTS: Final = 100_000


@final
@mypyc_attr(acyclic=True)
class Cause:
    """The changed rule and its filing; for a knock-on, also the row it follows and how we know.

    `link` is order (the same order, or its contra, differed before), event (another order in the
    same event did), publication (an imbalance publication did), or presumed (none of those: it is
    the stream's latest difference).
    """

    def __init__(self, rule: str, filing: str, because: int = 0, link: str = "") -> None:
        self.rule = rule
        self.filing = filing
        self.because = because
        self.link = link

    def passed_on(self, link: str) -> "Cause":
        return Cause(self.rule, self.filing, self.because, link)


@final
class Causes:
    def __init__(self, old: Rulebook, new: Rulebook) -> None:
        self.changed = {key: _changing(key, old, new) for key in sorted(old.changed_keys(new))}
        self._by_subject: dict[str, Cause] = {}
        self._latest: Cause | None = None
        self.orders = 0  # How many have differed.

    def knows(self, subject: str) -> bool:
        return subject in self._by_subject

    def direct(self, change: Change, decisions: dict[str, list[Decision]]) -> Cause | None:
        if change.tariffs is not None:
            keys = [
                r.key for tariff in change.tariffs for r in tariff.rules if r.key in self.changed
            ]
            if keys:
                return self._blame(keys)
        if not decisions:
            return None
        keys = []
        _deciding(change, decisions.get(change.subject), keys)
        if change.contra:
            _deciding(change, decisions.get(change.contra), keys)
        return self._blame(keys) if keys else None

    def shared(self, changes: list[Change]) -> Cause | None:
        """Return what explains some subject of one event's changes, if anything does."""
        for change in changes:
            cause = self._own(change)
            if cause is not None:
                return cause
        return None

    def indirect(self, change: Change, shared: Cause | None) -> Cause:
        """Trace a change to an earlier one. With none to trace to, the changed rules made it."""
        own = self._own(change)
        if own is not None:
            return own.passed_on("order")
        publication = self._by_subject.get(PUBLISHED_IMBALANCE)
        if publication is not None and change.kind == "reject":
            return publication.passed_on("publication")
        if shared is not None and change.kind != "resting":
            return shared.passed_on("event")
        if self._latest is not None:
            return self._latest.passed_on("presumed")
        return self._blame(list(self.changed))

    def remember(self, change: Change, cause: Cause, row: int) -> None:
        """Later differences trace to a subject's latest direct one, or else to its first."""
        if change.kind == "imbalance" and self._latest is not None:
            return  # Running information only reports: no later outcome follows from it.
        self._latest = Cause(cause.rule, cause.filing, row)
        is_new = change.subject not in self._by_subject
        if change.kind != "imbalance" and (is_new or not cause.because):
            self._by_subject[change.subject] = self._latest
        if is_new and change.outcome.order_id:
            self.orders += 1

    def forget_closed(self, old: OrderIndex, new: OrderIndex) -> None:
        """Keep memory in step with live orders: one that is gone in both can differ no more."""
        if len(self._by_subject) > _SPARE_SUBJECTS + 2 * (len(old.by_id) + len(new.by_id)):
            self._by_subject = {
                subject: cause
                for subject, cause in self._by_subject.items()
                if subject in old.by_id or subject in new.by_id or subject == PUBLISHED_IMBALANCE
            }

    def _own(self, change: Change) -> Cause | None:
        return self._by_subject.get(change.subject) or self._by_subject.get(change.contra)

    def _blame(self, keys: list[str]) -> Cause:
        if keys.count(keys[0]) == len(keys):
            return Cause(self.changed[keys[0]].label, self.changed[keys[0]].origin)
        rules = [self.changed[key] for key in keys]
        labels = dict.fromkeys([rule.label for rule in rules])
        return Cause("; ".join(labels), " + ".join(sorted({rule.origin for rule in rules})))


def _deciding(change: Change, decisions: list[Decision] | None, keys: list[str]) -> None:
    """Add the rules that decided at the change's own time, and not after the trade that it is."""
    if decisions is not None:
        for decision in decisions:
            too_late = decision.after_trading and change.kind == "fill"
            if decision.time_ns == change.outcome.time_ns and not too_late:
                keys.append(decision.rule.key)


def _changing(key: str, old: Rulebook, new: Rulebook) -> Rule:
    """Return the rule as the filing or overlay that makes the difference states it."""
    before, after = old.get(key), new.get(key)
    if after is not None and (after.origin != BASELINE or before is None):
        overridden = before is not None and before.basis == "overlay" and after.basis != "overlay"
        return before if overridden and before is not None else after
    assert before is not None
    return before
