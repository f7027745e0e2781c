"""Compares a log under two rule versions."""

from pathlib import Path

from ruletape.errors import InputError
from ruletape.events.log import Log
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.progress import Progress, silent
from ruletape.projections.rules.versions import RuleVersion, before_and_after, change_id
from ruletape.replay.comparing.summary import DiffSummary, summarise_diff
from ruletape.replay.report import check_target, write_report
from ruletape.replay.results.reading import open_results
from ruletape.replay.running import Workers, results_path, run_log


def two_versions(change: str | None, old: str | None, new: str | None) -> list[RuleVersion]:
    """Return the old and new versions, named by a filing or one by one."""
    if change is not None and old is None and new is None:
        old, new = before_and_after(change)
    elif change is not None or old is None or new is None:
        raise InputError(
            "name either a filing with --change, or two versions with --old and --new."
        )
    return [RuleVersion(old), RuleVersion(new)]


def diff_log(
    log: str | Path,
    *,
    change: str | None = None,
    old: str | None = None,
    new: str | None = None,
    out: str | Path | None = None,
    html: str | Path | None = None,
    selection: Selection = EVERYTHING,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> DiffSummary:
    """Replay the selected streams under both versions, keeping every row in `out` if given.

    With `html`, also write the report there.
    """
    versions, workers = two_versions(change, old, new), Workers(jobs, scheduler, progress)
    change = change and change_id(change)
    if html is not None:
        check_target(Path(html), log, out)
    with Log.open(log) as opened, results_path(out) as path:
        durable = out is not None
        replayed = run_log(
            opened, versions, selection, path, workers, durable=durable, change=change
        )
        with open_results(path) as results:
            summary = summarise_diff(results, replayed)
            if html is not None:
                write_report(opened, results, Path(html), summary=summary, progress=progress)
            return summary
