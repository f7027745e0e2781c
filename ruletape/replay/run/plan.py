"""One stream's worth of work: what it needs, and running it into a results database."""

import json
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from hashlib import sha256
from typing import Any, NamedTuple, Protocol

from ruletape.errors import InputError
from ruletape.events.log.log import Log, StreamPlan, StreamReader
from ruletape.events.streams import Selection, Stream
from ruletape.projections.matching.policies import Policies
from ruletape.projections.matching.venue import DayInput, completed
from ruletape.projections.rematch import Rematch
from ruletape.projections.rules.loading.versions import RuleVersion
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.replay.compare.lockstep import StreamRun
from ruletape.replay.compare.measures import Measures
from ruletape.replay.results.hours import REGULAR_HOURS, Hours
from ruletape.replay.results.inserting import RowWriter
from ruletape.replay.results.tables import NEW, OLD
from ruletape.replay.run.linked import linked_events, links_of
from ruletape.replay.run.measure_rows import measured_rows
from ruletape.replay.run.spreads import quoted_spread
from ruletape.schemas.base import Event
from ruletape.schemas.records import Close, Instrument
from ruletape.units import MAX_PRICE, trading_date
from ruletape.version import engine_version

_policies: dict[str, Policies] = {}


class Work(Protocol):
    """Something other than a replay to do with a stream. It must survive pickling."""

    def key(self) -> str:
        """Return all that its rows depend on, besides the stream and its rules."""

    def run(
        self,
        reader: StreamReader,
        job: "Job",
        db: sqlite3.Connection,
        advance: Callable[[int], None],
    ) -> None:
        """Write the stream's rows, and then call `note_stream`."""


class Job(NamedTuple):
    """A stream and its rulebook, or its old and new ones. `stream_id` is its id in the results."""

    plan: StreamPlan
    rulebooks: tuple[Rulebook, ...]
    stream_id: int = 0
    hours: Hours | None = None
    """When a diff measures market quality. A replay does not."""
    work: Work | None = None

    def checkpoint(self) -> str:
        """Return a key that is equal only if running the job again would give the same rows."""
        digests = [rulebook.digest for rulebook in self.rulebooks]
        hours = [self.hours.text] if self.hours else []
        work = [self.work.key()] if self.work else []
        text = " ".join([self.plan.input_digest(), *digests, *hours, *work, engine_version()])
        return sha256(text.encode()).hexdigest()


def plan_jobs(log: Log, versions: Sequence[RuleVersion], selection: Selection) -> list[Job]:
    """Return a job for each selected stream. Selecting nothing is an error, not an empty answer."""
    plans, venues = log.plans(selection), log.venues()
    for version in versions:
        version.check_venues(venues)
    if not plans and (streams := log.streams()):
        raise InputError(_nothing_selected(streams))
    return [
        Job(plan, tuple(v.rulebook(plan.stream.venue, plan.stream.day) for v in versions))
        for plan in plans
    ]


def plans_of(jobs: Sequence[Job]) -> list[StreamPlan]:
    return [job.plan for job in jobs]


def _nothing_selected(streams: list[Stream]) -> str:
    def listed(names: set[str]) -> str:
        more = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
        return ", ".join(sorted(names)[:8]) + more

    days = [stream.day for stream in streams]
    return (
        f"no stream matches. The log has {listed({stream.root for stream in streams})} on "
        f"{listed({stream.venue for stream in streams})}, from {min(days)} to {max(days)}."
    )


def start(reader: StreamReader, job: Job, *, measuring: bool = False) -> list[Rematch]:
    """Return a fresh projection for each of the job's rulebooks."""
    day = day_input(reader, job)
    stream = job.plan.stream
    return [Rematch(stream, policies_of(book), day, measuring) for book in job.rulebooks]


def events_of(reader: StreamReader, job: Job) -> Iterator[list[Event]]:
    """Yield the events that the job's projections take, with members' orders linked to a feed."""
    return linked_events(reader, job.plan, links_of(reader, job.plan, job.rulebooks))


def policies_of(rulebook: Rulebook) -> Policies:
    if rulebook.digest not in _policies:
        _policies[rulebook.digest] = Policies(rulebook)
    return _policies[rulebook.digest]


def tick_needs_spread(job: Job) -> Rulebook | None:
    """Return a rulebook of the job's under which the tick depends on the stock's spread."""
    return next((b for b in job.rulebooks if b["ticks.widest_spread"].value is not None), None)


def day_input(reader: StreamReader, job: Job) -> DayInput:
    """Look back through earlier days only as far as the job's rules need."""
    windows = [rule for book in job.rulebooks if (rule := book.get("close.average_days"))]
    lots_by_price = any(book["round_lot.tiers"].value for book in job.rulebooks)
    wanted = max((rule.number for rule in windows), default=int(lots_by_price))
    keeps = _any_on(job, "close.keeps_reference_data")
    opens = any(book.get("auction.price") for book in job.rulebooks)  # From the day before's close.
    instrument: Instrument | None = None
    closes: list[tuple[date, Close]] = []
    for back, day in enumerate(reversed(job.plan.earlier)):
        is_known = instrument is not None and not (keeps and instrument.index is None)
        if is_known and sum(not c.flags and c.qty > 0 for _, c in closes) >= wanted:
            break
        events = reader.reference(day)
        for event in reversed(events):
            if isinstance(event, Instrument):
                instrument = completed(instrument, event) if instrument and keeps else instrument
                instrument = instrument or event
        if (wanted or (opens and not back)) and (close := _last_close(events)):
            closes.append((trading_date(close.time_ns), close))
    own = _last_close(reader.reference(job.plan.links)) if windows else None
    found = DayInput(instrument, tuple(closes), own)
    if (rulebook := tick_needs_spread(job)) is None:
        return found
    wide = found._replace(quoted_spread=MAX_PRICE)  # So that it has the tick that it really had.
    recorded = Rematch(job.plan.stream, policies_of(rulebook), wide, adapting=False)
    return found._replace(quoted_spread=quoted_spread(recorded, events_of(reader, job)))


def _any_on(job: Job, key: str) -> bool:
    return any(rule.on for book in job.rulebooks if (rule := book.get(key)))


def _last_close(events: list[Instrument | Close]) -> Close | None:
    """A later close for the same day corrects an earlier one."""
    closes = [event for event in events if isinstance(event, Close) and not event.series]
    return closes[-1] if closes else None


def begin_run(reader: StreamReader, job: Job, db: sqlite3.Connection) -> StreamRun:
    is_diff = len(job.rulebooks) == 2
    if is_diff and not job.rulebooks[0].changed_keys(job.rulebooks[1]):
        job = job._replace(rulebooks=job.rulebooks[:1])
    old, *new = start(reader, job, measuring=is_diff)
    measures = None
    if is_diff:
        bounds = (job.hours or REGULAR_HOURS).bounds(job.plan.stream.day)
        measures = Measures(old.venue, (new[0] if new else old).venue, *bounds)
    return StreamRun(old, new[0] if new else None, RowWriter(db, job.stream_id), measures)


def run_job(
    reader: StreamReader, job: Job, db: sqlite3.Connection, advance: Callable[[int], None]
) -> None:
    """Write a stream's rows and its checkpoint, within the caller's transaction."""
    if job.work is not None:
        job.work.run(reader, job, db, advance)
        return
    run = begin_run(reader, job, db)
    for events in events_of(reader, job):
        run.feed(events)
        advance(len(events))
    finish_run(run, job)


def finish_run(run: StreamRun, job: Job) -> None:
    db, statistics = run.writer.db, run.finish()
    versions = [(OLD, run.old), (NEW, run.new or run.old)][: len(job.rulebooks)]
    for version, projection in versions:
        tables = _totals(projection)
        if run.measures is not None:
            tables |= measured_rows(run.measures.old if version == OLD else run.measures.new)
        for table, rows in tables.items():
            _insert(db, table, [(job.stream_id, version, *row) for row in rows])
    accounts = run.old.journal.customer_orders.items()
    _insert(db, "customer_orders", [(job.stream_id, *account) for account in accounts])
    if run.old.venue.day.quoted_spread is not None:
        statistics["quoted_spread"] = run.old.venue.day.quoted_spread
    note_stream(db, job, statistics)


def note_stream(db: sqlite3.Connection, job: Job, statistics: dict[str, Any]) -> None:
    """Write the checkpoint that says that a stream's rows are whole."""
    stream = job.plan.stream
    statistics["rulebooks"] = [rulebook.digest for rulebook in job.rulebooks]
    described = stream.venue, str(stream.day), stream.root, job.plan.events
    row = job.stream_id, *described, job.checkpoint(), json.dumps(statistics)
    db.execute("INSERT INTO streams VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def _totals(projection: Rematch) -> dict[str, list[tuple[Any, ...]]]:
    activities = projection.journal.activities.used()
    orders = projection.venue.orders.by_id.values()
    still_open = {o.id: o.open for o in orders if o.open and o.terms.entry.tif == "gtc"}
    return {
        "gtc_orders": list((dict.fromkeys(projection.journal.gtc_ids, 0) | still_open).items()),
        "activity_rows": [
            (a.firm, a.capacity, a.orders, a.ordered_qty, a.rejected) for a in activities
        ],
        "total_rows": [
            (a.firm, a.capacity, code, t.fills, t.qty)
            + (str(t.notional), str(t.fees), str(t.rebates), t.unpriced_qty)
            for a in activities
            for code, t in a.by_code.items()
        ],
    }


def _insert(db: sqlite3.Connection, table: str, rows: list[tuple[Any, ...]]) -> None:
    if rows:
        db.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)
