"""Audits a log: what its venues recorded, set against what their rules required."""

from pathlib import Path

from ruletape.events.log.indexed import open_selected
from ruletape.events.log.log import Log
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.progress import Progress, silent
from ruletape.projections.rules.loading.versions import Rules, RuleVersion
from ruletape.replay.reconcile.storing import Auditing, sight_of
from ruletape.replay.reconcile.summary import Reconciliation, summarise_audit
from ruletape.replay.report import check_target
from ruletape.replay.results.reading import open_results
from ruletape.replay.run.bundled import one_version
from ruletape.replay.run.plan import plan_jobs
from ruletape.replay.run.scheduling import Workers, describe_run, results_path, run_planned
from ruletape.replay.summary.sources import incomplete_sources

__all__ = ["Reconciliation", "reconcile_log", "run_audit"]


def reconcile_log(
    log: str | Path,
    rules: Rules | None = None,
    *,
    as_venue: str | None = None,
    out: str | Path | None = None,
    html: str | Path | None = None,
    selection: Selection = EVERYTHING,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Reconciliation:
    """Audit the selected streams, keeping the results in `out` and a report in `html`, if given.

    If `out` holds an earlier audit, only the streams whose events or rules differ are run again.
    """
    version, workers = one_version(log, rules, as_venue), Workers(jobs, scheduler, progress)
    if html is not None:
        check_target(Path(html), log, out)
    with open_selected(log, selection) as opened, results_path(out) as path:
        run_audit(opened, version, selection, path, workers, durable=out is not None)
        with open_results(path) as results:
            summary = summarise_audit(results)
            if html is not None:
                from ruletape.replay.reconcile.page import write_audit_report

                write_audit_report(opened, results, Path(html), summary)
            return summary


def run_audit(
    log: Log,
    version: RuleVersion,
    selection: Selection,
    path: Path,
    workers: Workers,
    *,
    durable: bool,
) -> None:
    """Bring an audit's results file up to date."""
    jobs = [
        job._replace(work=Auditing(sight_of(job.plan, log.seals)))
        for job in plan_jobs(log, [version], selection)
    ]
    run = describe_run(log, [version], selection)
    run |= {"kind": "audit", "incomplete": incomplete_sources(log.seals)}
    run_planned(log, jobs, run, path, workers, durable=durable)
