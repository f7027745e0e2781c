"""Compares a log under two rule versions."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ruletape.errors import InputError
from ruletape.events.log.indexed import open_selected
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.progress import Progress, silent, stages
from ruletape.projections.rules.loading.studies import (
    NAME_TWO_VERSIONS,
    Change,
    Percent,
    Variation,
    percent_number,
    shares,
)
from ruletape.projections.rules.loading.versions import Rules
from ruletape.replay.report import check_target, write_report
from ruletape.replay.results.hours import REGULAR, parse_hours
from ruletape.replay.results.reading import open_results
from ruletape.replay.run.bundled import bundled, versions_for
from ruletape.replay.run.scheduling import Workers, results_path, run_log
from ruletape.replay.summary.diff import DiffSummary, summarise_diff


def diff_log(
    log: str | Path,
    *,
    change: Change | None = None,
    old: Rules | None = None,
    new: Rules | None = None,
    adopt: Percent | Sequence[Percent] | None = None,
    firm: str | None = None,
    seed: int | None = None,
    as_venue: str | None = None,
    out: str | Path | None = None,
    html: str | Path | None = None,
    hours: str | None = None,
    selection: Selection = EVERYTHING,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> DiffSummary:
    """Replay the selected streams under both versions, keeping every row in `out` if given.

    With `adopt`, that percentage of the eligible orders (of one `firm`, if given) take up what the
    `change` offers, and the old side is history. Several percentages give a `sweep`; the summary,
    `out` and the report are then the largest's. With `html`, also write the report there.
    `hours` says when market quality is measured: regular, which is the default, all or HH:MM-HH:MM.
    """
    percents = [] if adopt is None else shares(adopt)
    base = Variation(None, firm, seed, as_venue)
    variations = [base._replace(adopt=percent) for percent in percents] or [base]
    studies = [versions_for(log, None, change, old, new, each) for each in variations]
    if len(studies[0][0]) != 2:
        raise InputError(NAME_TWO_VERSIONS)
    bundle = None if hours is not None else bundled(log)
    measured = parse_hours(bundle.manifest.hours if bundle else REGULAR if hours is None else hours)
    if html is not None:
        check_target(Path(html), log, out)
    passes = stages(progress, len(studies) + (html is not None))
    summaries: list[DiffSummary] = []
    with open_selected(log, selection) as opened:
        for (versions, filing), comparing in zip(studies, passes, strict=False):
            is_largest = len(summaries) == len(studies) - 1
            kept = out if is_largest else None
            with results_path(kept) as path:
                replayed = run_log(
                    opened,
                    versions,
                    selection,
                    path,
                    Workers(jobs, scheduler, comparing),
                    durable=kept is not None,
                    change=filing,
                    hours=measured,
                )
                with open_results(path) as results:
                    summaries.append(summarise_diff(results, replayed))
                    if is_largest and html is not None:
                        summary = _swept(percents, summaries)
                        write_report(
                            opened, results, Path(html), summary=summary, progress=passes[-1]
                        )
    return _swept(percents, summaries)


def _swept(percents: list[str], summaries: list[DiffSummary]) -> DiffSummary:
    if len(summaries) == 1:
        return summaries[0]
    sweep = tuple(zip(map(percent_number, percents), summaries, strict=True))
    return replace(summaries[-1], sweep=sweep)
