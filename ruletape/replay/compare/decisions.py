"""The rules in which two versions differ: how often each applied, and what each decided."""

from typing import Final, final

from ruletape.projections.book.journal import Decision, Journal
from ruletape.projections.matching.venue import Venue
from ruletape.projections.rules.rulebook import BASELINE, Rule, Rulebook
from ruletape.replay.compare.changes import Change
from ruletape.replay.compare.lineage import Cause
from ruletape.units import MAX_PRICE

# These count in round lots, so where the lots differ they decide on the round lot's behalf.
_IN_ROUND_LOTS: Final = ("reserve.round_lots", "reserve.refill", "close.regulatory_round_lots")
# The journal hears of every decision under these, so one that has made none is no suspect.
_ALWAYS_SAY: Final = (
    "allocation",
    "delay.",
    "fee_",
    "fees",
    "flow.",
    "reserve.alo",
    "close.d_order_minutes",
)


@final
class ChangedRules:
    """Making one sets both journals to watch the rules that differ."""

    def __init__(self, old: Venue, new: Venue) -> None:
        self._old = old
        self._new = new
        keys = sorted(old.rulebook.changed_keys(new.rulebook))
        self.rules = {key: _changing(key, old.rulebook, new.rulebook) for key in keys}
        self.decisions: dict[str, list[Decision]] = {}  # The event's, by subject.
        self._decided: dict[str, int] = {}  # How often, by key, in the whole stream.
        self._round_lot_keys = [key for key in keys if key.split(".")[0] == "round_lot"]
        watched = {*keys, *(_IN_ROUND_LOTS if self._round_lot_keys else ())}
        old.journal.study(watched, new.journal.fees)
        new.journal.study(watched, old.journal.fees)

    def gather(self) -> None:
        """Take the event's decisions from the journals."""
        self.decisions.clear()
        self._gather(self._old.journal)
        self._gather(self._new.journal)

    def deciding(self, change: Change, subject: str, keys: list[str]) -> None:
        """Add the rules that decided at the change's own time, and not after the trade it is."""
        decisions = self.decisions.get(subject)
        if decisions is not None:
            for decision in decisions:
                too_late = decision.after_trading and change.kind == "fill"
                if decision.time_ns == change.outcome.time_ns and not too_late:
                    keys.append(decision.rule.key)

    def blame(self, keys: list[str]) -> Cause:
        if keys.count(keys[0]) == len(keys):
            return Cause(self.rules[keys[0]].label, self.rules[keys[0]].origin)
        rules = [self.rules[key] for key in keys]
        labels = dict.fromkeys([rule.label for rule in rules])
        return Cause("; ".join(labels), " + ".join(sorted({rule.origin for rule in rules})))

    def suspects(self) -> Cause:
        """Blame the rules that have decided anything so far, else those that might not say so."""
        quiet = [key for key in self.rules if not key.startswith(_ALWAYS_SAY)]
        return self.blame(list(self._decided or quiet or self.rules))

    def consulted(self) -> dict[str, int]:
        """Return how often each filing's rules applied.

        Every price meets a finer tick, but only one that the coarser refuses puts it to use.
        """
        old, new = self._old.journal.consulted, self._new.journal.consulted
        consulted: dict[str, int] = {}
        for key, rule in self.rules.items():
            idle = self._only_permits(key) or self._comes_to_the_same(key)
            times = 0 if idle else max(old[key], new[key])
            times = times or self._decided.get(key, 0)
            consulted[rule.origin] = consulted.get(rule.origin, 0) + times
        return consulted

    def round_lots(self) -> list[str]:
        """Return the filings by which the round lots differ, if they do."""
        keys = self._round_lot_keys if self._lots_differ() else []
        return sorted({self.rules[key].origin for key in keys})

    def _gather(self, journal: Journal) -> None:
        for decision in journal.decisions:
            decision.after_trading = 0 < decision.after == len(journal.outcomes)
            key = decision.rule.key
            if key in self.rules and not self._comes_to_the_same(key):
                self._add(decision)
            if self._round_lot_keys and key in _IN_ROUND_LOTS and self._lots_differ():
                for lot_key in self._round_lot_keys:
                    rule = self.rules[lot_key]
                    on_behalf = Decision(rule, decision.subject, decision.time_ns, decision.after)
                    on_behalf.after_trading = decision.after_trading
                    self._add(on_behalf)

    def _add(self, decision: Decision) -> None:
        self.decisions.setdefault(decision.subject, []).append(decision)
        self._decided[decision.rule.key] = self._decided.get(decision.rule.key, 0) + 1

    def _comes_to_the_same(self, key: str) -> bool:
        """A lot that goes by price, or a tick that goes by spread, is unchanged in most stocks."""
        if key == "ticks.above":
            return self._old.ticks.rule(MAX_PRICE).value == self._new.ticks.rule(MAX_PRICE).value
        return key in self._round_lot_keys and not self._lots_differ()

    def _lots_differ(self) -> bool:
        return self._old.root.market.round_lot != self._new.root.market.round_lot

    def _only_permits(self, key: str) -> bool:
        """Whether the new value allows all that the old did, and so matters only to new orders."""
        before, after = self._old.rulebook.get(key), self._new.rulebook.get(key)
        if before is None or after is None:
            return False
        if key == "reserve.round_lots":
            return before.on
        old, new = before.value, after.value
        if not isinstance(old, int) or not isinstance(new, int):
            return False
        if key == "ticks.break":
            return new > old
        if key.startswith("ticks.") and key.endswith((".above", ".below")):
            return new > 0 and old % new == 0
        return key in ("qcc.minimum", "post_only.minimum_price") and new < old


def _changing(key: str, old: Rulebook, new: Rulebook) -> Rule:
    """Return the rule as the filing or overlay that makes the difference states it."""
    before, after = old.get(key), new.get(key)
    if after is not None and (after.origin != BASELINE or before is None):
        overridden = before is not None and before.basis == "overlay" and after.basis != "overlay"
        return before if overridden and before is not None else after
    assert before is not None
    return before
