"""Turns each event's changes into rows of the differences table, and counts them."""

from typing import Any, final

from librt.strings import BytesWriter

from ruletape.projections.book.outcomes import Fill, Finding, Outcome
from ruletape.projections.rematch import Rematch
from ruletape.replay.compare.causes import Causes
from ruletape.replay.compare.changes import Change, changes
from ruletape.replay.compare.decisions import ChangedRules
from ruletape.replay.compare.lineage import Cause, Lineage
from ruletape.replay.compare.standing import placed_differently
from ruletape.replay.results.inserting import RowWriter
from ruletape.replay.results.rows import DIFFERENCES, Row, blank, encode
from ruletape.replay.results.tables import BOTH
from ruletape.schemas.base import Event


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
        self._rules = ChangedRules(old.venue, new.venue)
        self._lineage = Lineage(old.venue.orders, new.venue.orders)
        self._causes = Causes(old.venue, new.venue, self._rules, self._lineage)
        self._effects: dict[str, dict[str, Effect]] = {}
        self._from_timers: set[Outcome] = set()

    def before(self, event: Event) -> None:
        """Call this before either version has the event. It fires the timers that are due."""
        self._lineage.follow(event)
        old, new = self._old, self._new
        if event.time_ns >= old.venue.due_ns or event.time_ns >= new.venue.due_ns:
            old.reach(event)
            new.reach(event)
            self._from_timers = {*old.journal.outcomes, *new.journal.outcomes}
        elif self._from_timers:
            self._from_timers.clear()

    def compare(self, old: list[Row], new: list[Row], alike: bool) -> None:
        """Record how one event's rows differ. The journals still hold its decisions."""
        found: list[Change] = []
        if not alike:
            before, after = [row.outcome for row in old], [row.outcome for row in new]
            found = changes(before, after)
            if not found and _encoded(old) != _encoded(new):
                found.append(_resequenced(before, after))
        self._rules.gather()
        if self._rules.decisions:
            found += self._silent_changes(found)
        if found:
            for moment in self._moments(found) if self._from_timers else [found]:
                self._record(moment)
            self._lineage.forget_closed()

    def statistics(self) -> dict[str, Any]:
        effects = {
            filing: {kind: effect.to_json() for kind, effect in by_kind.items()}
            for filing, by_kind in self._effects.items()
        }
        return {
            "consulted": self._rules.consulted(),
            "effects": effects,
            "orders": self._lineage.orders,
            "round_lots": self._rules.round_lots(),
        }

    def _silent_changes(self, found: list[Change]) -> list[Change]:
        """Find orders that a changed rule left standing differently, with no outcome to show it."""
        shown = {change.subject for change in found if change.kind != "fee"}
        silent = []
        for subject, decisions in self._rules.decisions.items():
            if subject in shown or self._lineage.cause(subject) is not None:
                continue
            old, new = self._old.venue.orders.live(subject), self._new.venue.orders.live(subject)
            change = placed_differently(old, new)
            if change is not None:
                self._new.journal.stamp(change.outcome)
                change.outcome.time_ns = decisions[-1].time_ns
                silent.append(change)
        return silent

    def _moments(self, found: list[Change]) -> list[list[Change]]:
        """A timer fires when the next event comes, but has nothing else to do with that event."""
        moments: dict[tuple[int, bool], list[Change]] = {}
        for change in found:
            key = change.outcome.time_ns, change.outcome not in self._from_timers
            moments.setdefault(key, []).append(change)
        return [moments[key] for key in sorted(moments)]

    def _record(self, found: list[Change]) -> None:
        """Direct changes go first, so that the others of the same moment can follow from them."""
        causes = self._causes
        others = []
        for change in found:
            cause = causes.direct(change)
            if cause is None:
                others.append(change)
            else:
                self._write(change, cause)
        shared = causes.shared(found) if others else None
        traced = [causes.indirect(change, shared) for change in others]
        for index, change in enumerate(others):
            self._write(change, traced[index])

    def _write(self, change: Change, cause: Cause) -> None:
        o, old, new = change.outcome, change.old_figures, change.new_figures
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
            blank(old.qty),
            blank(new.qty),
            blank(old.price),
            blank(new.price),
            blank(old.fee),
            blank(new.fee),
        ]
        self._causes.remember(change, cause, self._writer.write(Row(DIFFERENCES, o, values), BOTH))
        by_kind = self._effects.get(cause.filing)
        if by_kind is None:
            by_kind = self._effects[cause.filing] = {}
        effect = by_kind.get(change.kind)
        if effect is None:
            effect = by_kind[change.kind] = Effect()
        effect.count(change, cause)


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
