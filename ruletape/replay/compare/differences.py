"""Turns each event's changes into rows of the differences table, and counts them."""

from typing import Any, final

from librt.strings import BytesWriter

from ruletape.projections.book.journal import Decision, Journal, standing
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.book.outcomes import Fill, Finding, Outcome
from ruletape.projections.rematch import Rematch
from ruletape.replay.compare.causes import Cause, Causes
from ruletape.replay.compare.changes import Change, changes, describe
from ruletape.replay.results.inserting import RowWriter
from ruletape.replay.results.rows import DIFFERENCES, Row, encode
from ruletape.replay.results.tables import BOTH


@final
class Effect:
    """What one filing did to one kind of outcome. Quantities count each side of a trade."""

    def __init__(self) -> None:
        self.direct = 0
        self.knock_on = 0
        self.gained = 0
        self.lost = 0
        self.qty_gained = 0
        self.qty_lost = 0
        self.recoded = 0
        self.fees = 0
        self.unpriced = 0

    def count(self, change: Change, cause: Cause) -> None:
        if cause.because:
            self.knock_on += 1
        else:
            self.direct += 1
        self.gained += 0 if change.old else 1
        self.lost += 0 if change.new else 1
        self.qty_gained += max(0, change.qty)
        self.qty_lost += max(0, -change.qty)
        self.recoded += 1 if change.recoded else 0
        self.fees += change.fee
        self.unpriced += 1 if change.unpriced else 0

    def to_json(self) -> dict[str, int]:
        names = (
            "direct",
            "knock_on",
            "gained",
            "lost",
            "qty_gained",
            "qty_lost",
            "recoded",
            "fees",
            "unpriced",
        )
        return {name: getattr(self, name) for name in names}


@final
class Differences:
    def __init__(self, old: Rematch, new: Rematch, writer: RowWriter) -> None:
        self._old = old
        self._new = new
        self._writer = writer
        self._causes = Causes(old.venue.rulebook, new.venue.rulebook)
        self._effects: dict[str, dict[str, Effect]] = {}
        old.journal.study(set(self._causes.changed))
        new.journal.study(set(self._causes.changed))

    def compare(self, old: list[Row], new: list[Row], alike: bool) -> None:
        """Record how one event's rows differ. The journals still hold its decisions."""
        found: list[Change] = []
        if not alike:
            before, after = [row.outcome for row in old], [row.outcome for row in new]
            found = changes(before, after)
            if not found and _encoded(old) != _encoded(new):
                found.append(_resequenced(before, after))
        decisions: dict[str, list[Decision]] = {}
        _gather(self._old.journal, decisions)
        _gather(self._new.journal, decisions)
        if decisions:
            found += self._silent_changes(decisions, found)
        if found:
            self._record(found, decisions)

    def statistics(self) -> dict[str, Any]:
        old, new = self._old.journal.consulted, self._new.journal.consulted
        consulted: dict[str, int] = {}
        for key, rule in self._causes.changed.items():
            consulted[rule.origin] = consulted.get(rule.origin, 0) + max(old[key], new[key])
        effects = {
            filing: {kind: effect.to_json() for kind, effect in by_kind.items()}
            for filing, by_kind in self._effects.items()
        }
        return {"consulted": consulted, "effects": effects, "orders": self._causes.orders}

    def _silent_changes(
        self, decisions: dict[str, list[Decision]], found: list[Change]
    ) -> list[Change]:
        """Find orders that a changed rule left standing differently, with no outcome to show it."""
        shown = {change.subject for change in found}
        silent = []
        for subject in decisions:
            if subject in shown or self._causes.knows(subject):
                continue
            old, new = self._old.venue.orders.live(subject), self._new.venue.orders.live(subject)
            before, after, either = _state(old), _state(new), old or new
            if before != after and either is not None:
                outcome = standing(either)
                self._new.journal.stamp(outcome)
                outcome.time_ns = decisions[subject][-1].time_ns
                silent.append(Change("order", outcome, before, after))
        return silent

    def _record(self, found: list[Change], decisions: dict[str, list[Decision]]) -> None:
        """Direct changes go first, so that the others in the same event can follow from them."""
        causes = self._causes
        others = []
        for change in found:
            cause = causes.direct(change, decisions)
            if cause is None:
                others.append(change)
            else:
                self._write(change, cause)
        shared = causes.shared(found) if others else None
        traced = [causes.indirect(change, shared) for change in others]
        for index, change in enumerate(others):
            self._write(change, traced[index])
        causes.forget_closed(self._old.venue.orders, self._new.venue.orders)

    def _write(self, change: Change, cause: Cause) -> None:
        o = change.outcome
        values: list[object] = [
            o.time_ns,
            o.event,
            o.series,
            o.order_id,
            o.firm,
            change.kind,
            change.old,
            change.new,
            "knock-on" if cause.because else "direct",
            cause.rule,
            cause.filing,
            cause.because or "",
            cause.link,
        ]
        self._causes.remember(change, cause, self._writer.write(Row(DIFFERENCES, o, values), BOTH))
        by_kind = self._effects.get(cause.filing)
        if by_kind is None:
            by_kind = self._effects[cause.filing] = {}
        effect = by_kind.get(change.kind)
        if effect is None:
            effect = by_kind[change.kind] = Effect()
        effect.count(change, cause)


def _gather(journal: Journal, by_subject: dict[str, list[Decision]]) -> None:
    for decision in journal.decisions:
        decision.after_trading = 0 < decision.after == len(journal.outcomes)
        by_subject.setdefault(decision.subject, []).append(decision)


def _state(order: LiveOrder | None) -> str:
    return "" if order is None else describe(standing(order))


def _encoded(rows: list[Row]) -> bytes:
    out = BytesWriter()
    for row in rows:
        encode(row, out)
    return out.getvalue()


def _resequenced(old: list[Outcome], new: list[Outcome]) -> Change:
    """The same outcomes in another order, or split differently, are a difference too."""
    first = [outcome for outcome in old + new if not isinstance(outcome, Finding)][0]
    return Change("sequence", first, _sequence(old), _sequence(new))


def _sequence(outcomes: list[Outcome]) -> str:
    listed = [
        f"{o.order_id} {o.qty}" if isinstance(o, Fill) else o.order_id
        for o in outcomes
        if not isinstance(o, Finding)
    ]
    return ", ".join(listed[:20]) + (", ..." if len(listed) > 20 else "")
