"""Compares a log under two rule versions."""

from pathlib import Path

from ruletape.events.log.log import Log
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.progress import Progress, silent, stages
from ruletape.projections.rules.loading.studies import (
    change_id,
    two_versions,
)
from ruletape.replay.report import check_target, write_report
from ruletape.replay.results.hours import REGULAR, parse_hours
from ruletape.replay.results.reading import open_results
from ruletape.replay.run.scheduling import Workers, results_path, run_log
from ruletape.replay.summary.diff import DiffSummary, summarise_diff


def diff_log(
    log: str | Path,
    *,
    change: str | None = None,
    old: str | None = None,
    new: str | None = None,
    out: str | Path | None = None,
    html: str | Path | None = None,
    hours: str = REGULAR,
    selection: Selection = EVERYTHING,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> DiffSummary:
    """Replay the selected streams under both versions, keeping every row in `out` if given.

    With `html`, also write the report there. `hours` says when market quality is measured:
    regular, all or HH:MM-HH:MM.
    """
    comparing, *reporting = stages(progress, 1 if html is None else 2)
    versions, workers = two_versions(change, old, new), Workers(jobs, scheduler, comparing)
    measured = parse_hours(hours)
    change = change and change_id(change)
    if html is not None:
        check_target(Path(html), log, out)
    with Log.open(log) as opened, results_path(out) as path:
        durable = out is not None
        replayed = run_log(
            opened,
            versions,
            selection,
            path,
            workers,
            durable=durable,
            change=change,
            hours=measured,
        )
        with open_results(path) as results:
            summary = summarise_diff(results, replayed)
            if html is not None:
                write_report(opened, results, Path(html), summary=summary, progress=reporting[0])
            return summary
