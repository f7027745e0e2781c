"""Keeps a results file current as sources are sealed."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ruletape.errors import InputError, StoreError
from ruletape.events.kafka.waiting import without_end
from ruletape.events.log.log import Log, reading
from ruletape.events.streams import EVERYTHING, Selection, Stream
from ruletape.notebook import Displayed
from ruletape.progress import Progress, silent
from ruletape.projections.rules.loading.versions import HISTORIC, Rules, RuleVersion
from ruletape.replay.results.reading import Results
from ruletape.replay.run.live import LiveStream, StreamState, state_key
from ruletape.replay.run.plan import Job, plan_jobs, plans_of
from ruletape.replay.run.resume import ResultsWriter, database_errors, transaction
from ruletape.replay.run.scheduling import (
    Workers,
    describe_run,
    finish,
    results_path,
    run_jobs,
    running_engine,
)
from ruletape.replay.summary.replay import ReplaySummary, summarise

LIVE_STREAMS = 512

_POLL_SECONDS = 0.2
# A backlog of this many events at the start is run as any replay is: in parallel, and in steps.
_BACKLOG_EVENTS = 200_000
# Readers wait from the moment that an update outgrows SQLite's cache until it is committed.
_CACHE_KIB = 64_000


@dataclass(frozen=True)
class FollowUpdate(Displayed):
    """The results after an update. `summary.replayed` counts the streams run from their start."""

    summary: ReplaySummary
    """The totals of the whole results, as they now stand."""
    continued: int
    """Streams that went on from live state."""
    published: int = 0
    """Rows that this update sent."""
    retracted: int = 0
    """Rows that this update took back."""

    def to_json(self) -> dict[str, Any]:
        return self.summary.to_json() | {k: v for k, v in vars(self).items() if k != "summary"}


class _Stopped(Exception):
    pass


def follow_log(
    log: str | Path,
    rules: Rules = HISTORIC,
    *,
    out: str | Path | None = None,
    as_venue: str | None = None,
    selection: Selection = EVERYTHING,
    publish: str | None = None,
    schema_registry: str | None = None,
    live_streams: int = LIVE_STREAMS,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    on_update: Callable[[FollowUpdate], None] = lambda update: None,
    stopping: Callable[[], bool] = lambda: False,
) -> FollowUpdate | None:
    """Keep `out` equal to a fresh replay until `stopping()` is true, and return the last update.

    What was sealed before the stop is taken in, unless the stop comes during the first backlog,
    when None is returned. `jobs`, `scheduler` and `progress` are for that backlog. `on_update` is
    called once an update's rows are committed and, given a `publish` target, acknowledged.
    Without `out`, the results are kept in a temporary folder until it returns.
    """
    if schema_registry and not publish:
        raise InputError("a schema registry is used only when publishing.")
    version, update = RuleVersion(rules, as_venue), None

    def report(done: int, total: int) -> None:
        if stopping():
            raise _Stopped
        progress(done, total)

    with ExitStack() as stack, suppress(_Stopped), without_end(stopping):
        opened = stack.enter_context(Log.open(log))
        path = stack.enter_context(results_path(out))
        results = stack.enter_context(closing(ResultsWriter(path, durable=out is not None)))
        stack.enter_context(database_errors(path))
        publisher = None
        if publish:
            from ruletape.replay.publish.changes import change_publisher

            publisher = stack.enter_context(change_publisher(path, publish, schema_registry))
        follower = _Follower(opened, version, selection, results, live_streams)
        caught_up = follower.catch_up(Workers(jobs, scheduler, report))
        is_owing = publisher.is_owing if publisher else lambda: False
        for _ in _changes(opened, stopping, follower.check_alone, is_owing):
            update, caught_up = follower.update(caught_up), 0
            if publisher:
                with follower.committed() as committed:
                    publisher.stage(committed, follower.states)
                update = replace(update, **publisher.send()._asdict())
            on_update(update)
    return update


def _changes(
    log: Log, stopping: Callable[[], bool], check: Callable[[], None], is_owing: Callable[[], bool]
) -> Iterator[None]:
    """Yield at once, then when the log grows or a topic loses rows. Look again after the stop."""
    yield
    is_last = False
    while not is_last:
        is_last = stopping()
        if log.refresh() or is_owing():
            yield
        elif not is_last:
            check()
            time.sleep(_POLL_SECONDS)


class _Follower:
    def __init__(
        self,
        log: Log,
        version: RuleVersion,
        selection: Selection,
        results: ResultsWriter,
        live_streams: int,
    ) -> None:
        self.states: dict[Stream, StreamState] = {}
        self._log = log
        self._version = version
        self._selection = selection
        self._results = results
        self._live_streams = live_streams
        self._live: dict[Stream, LiveStream] = {}  # The least recently used first.
        self._withdrawals = log.withdrawals
        self._listed = 0
        results.db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        self._data_version = self._read_data_version()

    def catch_up(self, workers: Workers) -> int:
        """Run the streams that the results lack if that is much work, and return how many."""
        db = self._results.db
        with transaction(db):
            waiting = self._begin(self._jobs())
            if sum(job.plan.events for job in waiting) < _BACKLOG_EVENTS:
                db.rollback()
                return 0
        run_jobs(self._log.store, waiting, self._results, workers)
        return len(waiting)

    def update(self, caught_up: int) -> FollowUpdate:
        """Take in every source in one transaction, so that readers always find whole results."""
        if self._withdrawals != self._log.withdrawals:
            # Live books may hold what was withdrawn. Streams that it was not in keep their rows.
            self._withdrawals, self._listed = self._log.withdrawals, 0
            self._live.clear()
        jobs, before = self._jobs(), self.states
        self.states = {job.plan.stream: StreamState(state_key(job)) for job in jobs}
        with transaction(self._results.db), running_engine():
            self.check_alone()
            continued = self._go_on(jobs, before)
            waiting = self._begin(jobs)
            with reading(self._log.store, plans_of(waiting)) as reader:
                for job in waiting:
                    self._keep(LiveStream(reader, job, self._results))
            finish(self._results)
        self._listed = len(self._log.seals)
        with self.committed() as results:
            summary = summarise(results, results.streams(), replayed=caught_up + len(waiting))
        return FollowUpdate(summary, continued)

    @contextmanager
    def committed(self) -> Iterator[Results]:
        with self._results.db as db:
            db.execute("BEGIN")
            results = Results(db)
            self.check_alone()
            yield results

    def check_alone(self) -> None:
        """Live state is right only for the rows that we wrote ourselves."""
        if self._read_data_version() != self._data_version:
            raise StoreError(
                f"{self._results.path}: another program wrote to these results while they were "
                "being followed. Run it again to go on, once that program has finished."
            )

    def _go_on(self, jobs: list[Job], before: dict[Stream, StreamState]) -> int:
        """Continue the live streams that can be, forget the others, and return how many could."""
        changed = [
            (self._live.pop(stream), job)
            for job in jobs
            if (stream := job.plan.stream) in self._live
            and before[stream].key != self.states[stream].key
        ]
        continued = 0
        with reading(self._log.store, [live.unread(job) for live, job in changed]) as reader:
            for live, job in changed:
                stream, kept_rows = job.plan.stream, live.kept_rows
                if live.go_on(reader, job):
                    key = self.states[stream].key
                    self.states[stream] = StreamState(key, before[stream].key, kept_rows)
                    self._keep(live)
                    continued += 1
        return continued

    def _keep(self, live: LiveStream) -> None:
        """When there are too many, forget the earliest day's first: a backfill seldom goes on."""
        self._live[live.job.plan.stream] = live
        if len(self._live) > self._live_streams:
            del self._live[min(self._live, key=lambda stream: stream.day)]

    def _jobs(self) -> list[Job]:
        """Unlike a replay, this may select nothing: the streams may be yet to come."""
        if not self._selection.choose(self._log.streams()):
            return []
        return plan_jobs(self._log, [self._version], self._selection)

    def _begin(self, jobs: list[Job]) -> list[Job]:
        run = describe_run(self._log, [self._version], self._selection)
        return self._results.begin(run, self._log.seals, jobs, self._listed)

    def _read_data_version(self) -> int:
        return int(self._results.db.execute("PRAGMA data_version").fetchone()[0])
