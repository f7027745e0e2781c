"""Runs a log's streams into a results file: in this process, in a pool, or on a cluster."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ruletape.events.log.grouping import into_tasks
from ruletape.events.log.log import Log, open_streams, reading
from ruletape.events.log.packing import pack_file, unpack_file
from ruletape.events.log.stores.base import Store
from ruletape.events.streams import Selection
from ruletape.progress import Progress, silent
from ruletape.projections.rules.loading.studies import describe_study
from ruletape.projections.rules.loading.versions import RuleVersion
from ruletape.replay.results.hours import REGULAR_HOURS, Hours
from ruletape.replay.results.professionals import flag_professionals
from ruletape.replay.results.reading import Results
from ruletape.replay.results.tables import RESULTS_FILE
from ruletape.replay.run.plan import Job, plan_jobs, plans_of, run_job
from ruletape.replay.run.resume import ResultsWriter, database_errors, scratch_part, transaction
from ruletape.system.locks import sole_writer
from ruletape.system.scratch import scratch_folder
from ruletape.system.signals import deferred_interrupts
from ruletape.system.workers import core_count, run_tasks
from ruletape.version import engine_version

# A task's streams are committed together, so this is about the most that a crash can undo.
_TASK_EVENTS = 500_000
_TASKS_PER_WORKER = 8
_WORTH_A_POOL = 20_000


class Workers(NamedTuple):
    """Who does the work. With no count of `jobs`, all cores do, if there is enough of it."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: Progress = silent

    def processes(self, events: int) -> int:
        return self.jobs or (core_count() if events >= _WORTH_A_POOL else 1)


class _Task(NamedTuple):
    log: str
    jobs: list[Job]
    folder: Path | None
    """Where to leave the rows; None if the worker may not share a disk with us."""


@contextmanager
def results_path(out: str | Path | None) -> Iterator[Path]:
    """Yield a temporary path, or the one named, which no other run may write meanwhile."""
    if out is None:
        with scratch_folder() as folder:
            yield folder / "results.db"
        return
    RESULTS_FILE.is_at(Path(out))
    with sole_writer(Path(out)):
        yield Path(out)


def run_log(
    log: Log,
    versions: Sequence[RuleVersion],
    selection: Selection,
    path: Path,
    workers: Workers,
    *,
    durable: bool = True,
    change: str | None = None,
    hours: Hours = REGULAR_HOURS,
) -> int:
    """Bring the results file up to date, and return how many streams had to be replayed."""
    jobs, run = plan_jobs(log, versions, selection), describe_run(log, versions, selection, change)
    if len(versions) == 2:
        jobs = [job._replace(hours=hours) for job in jobs]
        run |= {"hours": hours.text}
    return run_planned(log, jobs, run, path, workers, durable=durable)


def run_planned(
    log: Log,
    jobs: list[Job],
    run: dict[str, Any],
    path: Path,
    workers: Workers,
    *,
    durable: bool,
    last: Callable[[Results], None] | None = None,
) -> int:
    """Do as `run_log` does, for jobs that are planned and described already.

    `last` is given every stream's results, before they are marked complete.
    """
    with closing(ResultsWriter(path, durable=durable)) as results, database_errors(path):
        waiting = results.begin(run, log.seals, jobs)
        redone = {job.plan.stream for job in waiting}
        _check_hashes(log.store, [job for job in jobs if job.plan.stream not in redone], workers)
        run_jobs(log.store, waiting, results, workers)
        if last is not None:
            with transaction(results.db):
                last(Results(results.db))
        finish(results)
    return len(waiting)


def describe_run(
    log: Log, versions: Sequence[RuleVersion], selection: Selection, change: str | None = None
) -> dict[str, Any]:
    withdrawn = [source.to_json() for source in log.withdrawn.values()]
    incomplete = {str(source): lacks for source, lacks in log.incomplete.items()}
    days = {"from": selection.first_day, "to": selection.last_day}
    return (
        {
            "kind": "diff" if len(versions) == 2 else "replay",
            "rules": [version.text for version in versions],
            "change": change,
            "root": log.root,
            "sources": len(log.seals),
            "selection": {"venues": selection.venues, "symbols": selection.symbols}
            | {name: day and str(day) for name, day in days.items()},
            "engine": engine_version(),
        }
        | ({"withdrawn": withdrawn} if withdrawn else {})
        | ({"incomplete": incomplete} if incomplete else {})
        | describe_study(change, versions)
    )


def finish(results: ResultsWriter) -> None:
    """Do what needs every stream, and mark the file complete."""
    with transaction(results.db):
        flag_professionals(results.db)
        results.note(complete=True)


def run_jobs(store: Store, jobs: list[Job], results: ResultsWriter, workers: Workers) -> None:
    total, done = sum(job.plan.events for job in jobs), 0
    processes = workers.processes(total)
    groups = group_jobs(store, jobs, processes)

    def advance(events: int) -> None:
        nonlocal done
        done += events
        workers.progress(done, total)

    advance(0)
    if not workers.scheduler and min(processes, len(groups)) <= 1:
        for group in groups:
            _run_here(store, group, results, advance)
        return
    with scratch_folder() as folder:
        shared = None if workers.scheduler else folder
        tasks = [_Task(store.location, group, shared) for group in groups]
        with closing(run_tasks(_run_task, tasks, processes, workers.scheduler)) as finished:
            for events, part in finished:
                if isinstance(part, bytes):
                    part = unpack_file(part, folder / "part.db")
                results.merge(part)
                part.unlink()
                advance(events)


def _check_hashes(store: Store, kept: list[Job], workers: Workers) -> None:
    """Rows kept from an earlier run stand only while the log still holds what they came from."""
    if kept:
        processes = workers.processes(sum(job.plan.events for job in kept))
        groups = group_jobs(store, kept, processes)
        if not workers.scheduler and min(processes, len(groups)) == 1:
            with reading(store, plans_of(kept)) as reader:
                reader.check(*plans_of(kept))
        else:
            tasks = [_Task(store.location, group, None) for group in groups]
            list(run_tasks(_check_task, tasks, processes, workers.scheduler))


def _check_task(task: _Task) -> None:
    with open_streams(task.log, plans_of(task.jobs)) as reader:
        reader.check(*plans_of(task.jobs))


def group_jobs(store: Store, jobs: list[Job], processes: int) -> list[list[Job]]:
    """Divide jobs into tasks, largest first. Streams that a store reads together stay together."""
    target = sum(job.plan.events for job in jobs) // (processes * _TASKS_PER_WORKER)
    target = min(target, _TASK_EVENTS) if processes > 1 else _TASK_EVENTS
    return into_tasks(store, jobs, lambda job: (str(job.plan.stream), job.plan.events), target)


def _run_here(
    store: Store, jobs: list[Job], results: ResultsWriter, advance: Callable[[int], None]
) -> None:
    waiting = jobs[::-1]
    with reading(store, plans_of(jobs)) as reader, running_engine():
        while waiting:
            with transaction(results.db):
                events = 0
                while waiting and events < _TASK_EVENTS:
                    events += waiting[-1].plan.events
                    run_job(reader, waiting.pop(), results.db, advance)


def _run_task(task: _Task) -> tuple[int, Path | bytes]:
    """Run in a worker, which opens the log for itself."""
    events = sum(job.plan.events for job in task.jobs)
    with scratch_folder() as folder:
        path = folder / "part.db"
        with (
            open_streams(task.log, plans_of(task.jobs)) as reader,
            scratch_part(path) as db,
            running_engine(),
        ):
            for job in task.jobs:
                run_job(reader, job, db, lambda events: None)
        if task.folder is None:
            return events, pack_file(path)
        return events, path.rename(task.folder / f"{task.jobs[0].stream_id}.db")


@contextmanager
def running_engine() -> Iterator[None]:
    """Make Ctrl-C safe, and look for cycles seldom: matching frees what it allocates at once."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000, 5, 5)
    try:
        with deferred_interrupts():
            yield
    finally:
        gc.set_threshold(*thresholds)
