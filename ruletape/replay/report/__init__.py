"""The HTML report of a diff, and what an audit's shares with it: one file, needing no network."""

from pathlib import Path

from ruletape.errors import InputError
from ruletape.events.log.log import Log
from ruletape.progress import Progress, silent
from ruletape.replay.report.files import check_target, write_whole
from ruletape.replay.results.reading import Results
from ruletape.replay.summary.diff import DiffSummary, summarise_diff

__all__ = ["check_target", "write_report"]


def write_report(
    log: Log,
    results: Results,
    path: Path,
    *,
    summary: DiffSummary | None = None,
    progress: Progress = silent,
) -> None:
    """Write the report of a diff's results. The log need hold no streams but theirs.

    The same results and engine always give the same bytes. Pass their `summary` if it is at hand.
    """
    from ruletape.replay.report.page import render

    if not results.is_diff:
        raise InputError("a report needs the results of a diff, and these are a replay's.")
    check_target(path)
    write_whole(path, render(log, results, summary or summarise_diff(results), progress))
