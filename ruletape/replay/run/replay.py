"""Re-matches a log under one rule version."""

from pathlib import Path

from ruletape.events.log.indexed import open_selected
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.progress import Progress, silent
from ruletape.projections.rules.loading.versions import Rules
from ruletape.replay.results.reading import open_results
from ruletape.replay.run.bundled import one_version
from ruletape.replay.run.scheduling import Workers, results_path, run_log
from ruletape.replay.summary.replay import ReplaySummary, summarise


def replay_log(
    log: str | Path,
    rules: Rules | None = None,
    *,
    as_venue: str | None = None,
    out: str | Path | None = None,
    selection: Selection = EVERYTHING,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> ReplaySummary:
    """Replay the selected streams, keeping every row in `out` if it is given.

    If `out` holds earlier results, only the streams whose events or rules differ are replayed.
    """
    version, workers = one_version(log, rules, as_venue), Workers(jobs, scheduler, progress)
    with open_selected(log, selection) as opened, results_path(out) as path:
        replayed = run_log(opened, [version], selection, path, workers, durable=out is not None)
        with open_results(path) as results:
            return summarise(results, results.streams(), replayed=replayed)
