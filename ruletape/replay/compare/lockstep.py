"""One stream stepped through one rulebook, or through two together, into rows."""

from typing import Any, Final, final

from ruletape.projections.book.journal import Journal
from ruletape.projections.book.outcomes import Fill
from ruletape.projections.rematch import Rematch
from ruletape.replay.compare.differences import Differences
from ruletape.replay.compare.measures import Measures
from ruletape.replay.compare.recorded import Recorded
from ruletape.replay.compare.usage import Usage
from ruletape.replay.results.inserting import RowWriter
from ruletape.replay.results.rows import Row, Tally, row_of
from ruletape.replay.results.tables import BOTH, NEW, OLD, OUTCOME_TABLES
from ruletape.schemas.base import Event

_EVENTS_BETWEEN_MEASURING: Final = 4096  # Each time costs a look at every series.


@final
class StreamRun:
    """With no `new`, or where a diff's two rulebooks are the same, the stream is matched once.

    A diff has `measures`; a replay pays for none.
    """

    def __init__(
        self, old: Rematch, new: Rematch | None, writer: RowWriter, measures: Measures | None = None
    ) -> None:
        self.old = old
        self.new = new
        self.writer = writer
        self.measures = measures
        self._old_tally = Tally()
        self._new_tally = Tally()
        self._differences = None if new is None else Differences(old, new, writer)
        self._recorded = Recorded()
        self._usage = Usage()
        self._unmeasured = 0

    def feed(self, events: list[Event]) -> None:
        old, measures = self.old, self.measures
        old.foresee(events)
        if self.new is not None:
            self.new.foresee(events)
        if measures is None:
            for event in events:
                old.apply(event)
                if old.journal.outcomes:
                    self._write_alone(self._old_tally)
            return
        for event in events:
            self._step(event, measures)
            self._recorded.note(event)
            self._usage.note(event)
        self._unmeasured += len(events)
        if self._unmeasured >= _EVENTS_BETWEEN_MEASURING:
            self._unmeasured = 0
            measures.catch_up()

    def _step(self, event: Event, measures: Measures) -> None:
        old, new, differences = self.old, self.new, self._differences
        before = old.journal
        if new is None or differences is None:
            old.apply(event)
            if before.outcomes:
                self._count_old(measures)
                self._write_alone(self._old_tally)
            return
        after = new.journal
        differences.before(event)
        old.apply(event)
        new.apply(event)
        if before.outcomes or after.outcomes or before.decisions or after.decisions:
            self._count_old(measures)
            for outcome in after.outcomes:
                if isinstance(outcome, Fill):
                    measures.new.count(outcome)
            self._write_pair(self._old_tally, self._new_tally, after)

    def _count_old(self, measures: Measures) -> None:
        for outcome in self.old.journal.outcomes:
            if isinstance(outcome, Fill):
                measures.old.count(outcome)
                self._recorded.filled(outcome)

    def finish(self) -> dict[str, Any]:
        """Write the resting orders and return the stream's statistics.

        A replay can be fed more afterwards, once its resting rows have been deleted.
        """
        old_tally = self._old_tally.copy()
        new_tally = old_tally if self.new is None else self._new_tally.copy()
        self.old.list_resting()
        if self.new is None:
            self._write_alone(old_tally)
        else:
            self.new.list_resting()
            self._write_pair(old_tally, new_tally, self.new.journal)
        self.writer.flush()
        statistics = {} if self._differences is None else self._differences.statistics()
        if self.measures is not None:
            self.measures.finish(self.old.journal.time_ns)
            statistics["recorded"] = self._recorded.statistics()
            statistics["usage"] = self._usage.words()
        new = self.old if self.new is None else self.new
        return {"old": _tallied(old_tally, self.old), "new": _tallied(new_tally, new), **statistics}

    def _write_alone(self, tally: Tally) -> None:
        outcomes = self.old.journal.outcomes
        self._write([row_of(outcome) for outcome in outcomes], tally, BOTH)
        outcomes.clear()

    def _write(self, rows: list[Row], tally: Tally, versions: int) -> None:
        for row in rows:
            tally.add(row)
            self.writer.write(row, versions)

    def _write_pair(self, old_tally: Tally, new_tally: Tally, after: Journal) -> None:
        before = self.old.journal
        old = [row_of(outcome) for outcome in before.outcomes]
        new = [row_of(outcome) for outcome in after.outcomes]
        alike = _alike(old, new)
        if alike:
            old_tally.add_alike(new_tally, old)
            for row in old:
                self.writer.write(row, BOTH)
        else:
            self._write(old, old_tally, OLD)
            self._write(new, new_tally, NEW)
        if not alike or before.decisions or after.decisions:
            assert self._differences is not None
            self._differences.compare(old, new, alike)
            before.decisions.clear()
            after.decisions.clear()
        before.outcomes.clear()
        after.outcomes.clear()


def _alike(old: list[Row], new: list[Row]) -> bool:
    if len(old) != len(new):
        return False
    for index, row in enumerate(old):
        if row.table != new[index].table or row.values != new[index].values:
            return False
    return True


def _tallied(tally: Tally, projection: Rematch) -> dict[str, Any]:
    counts = {table.name: tally.counts[index] for index, table in enumerate(OUTCOME_TABLES)}
    tallied: dict[str, Any] = {"digest": tally.digest(), "counts": counts}
    if unfinished := projection.unfinished():
        tallied["unfinished"] = unfinished
    if projection.journal.undrawn:
        tallied["undrawn"] = True
    if projection.journal.barring_adoption:
        tallied["barring_adoption"] = sorted(projection.journal.barring_adoption)
    return tallied
