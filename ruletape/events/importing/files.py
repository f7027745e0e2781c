"""Imports files: each is read whole into a scratch file, and then all are appended or none."""

import tempfile
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from ruletape.events.formats.reader import ImportOptions
from ruletape.events.importing.growth import only_new
from ruletape.events.importing.options import checked_options
from ruletape.events.importing.overlaps import Overlap, overlaps
from ruletape.events.importing.reading import checked_paths, read_files
from ruletape.events.importing.report import ImportReport, SourceReport, name_streams
from ruletape.events.importing.sorting import in_time_order
from ruletape.events.log import withdrawal
from ruletape.events.log.indexed import log_to_add_to
from ruletape.events.log.log import Log
from ruletape.events.log.sink import BATCH_EVENTS
from ruletape.events.log.staged import TOPIC_FORMAT, Staged
from ruletape.events.log.stores import open_store
from ruletape.progress import Progress, silent
from ruletape.system.scratch import scratch_folder
from ruletape.system.shortages import shortages_reading


class _Overtaken(Exception):
    """Another writer changed what the log holds of our streams while we were comparing."""


def import_files(
    log: str | Path,
    files: Sequence[str | Path],
    options: ImportOptions = ImportOptions(),  # noqa: B008
    *,
    jobs: int | None = None,
    progress: Progress = silent,
    dry_run: bool = False,
) -> ImportReport:
    """Append the files to the log in the order given: all of them, or none if any is faulty.

    `-` is standard input. What the log already holds is not added again. Progress is in bytes.
    With `dry_run`, return what would be added, and change nothing.
    """
    return _import(log, files, options, jobs, progress, BATCH_EVENTS, dry_run)


def _import(
    location: str | Path,
    files: Sequence[str | Path],
    options: ImportOptions,
    jobs: int | None,
    progress: Progress,
    batch_events: int,
    dry_run: bool = False,
) -> ImportReport:
    options = checked_options(options)
    paths = checked_paths(files)
    with closing(open_store(location, create=True)) as store, scratch_folder() as folder:
        staged = read_files(paths, options, folder, batch_events, jobs, progress)
        log = log_to_add_to(store, staged)
        while True:
            with suppress(_Overtaken):
                check = partial(_check_not_overtaken, log, len(log.seals), staged)
                with shortages_reading(name_streams(paths), tempfile.gettempdir()):
                    fresh = _new_to(log, staged, batch_events)
                    shared = overlaps(log, fresh)
                if not dry_run:
                    log.append(fresh, keep_repeats=True, check=check)
                each = map(partial(_reports, options), staged, fresh, shared)
                return ImportReport(log.root, tuple(r for found in each for r in found), dry_run)


def _new_to(log: Log, staged: list[Staged], batch_events: int) -> list[Staged]:
    in_use = [seal for _, seal in log.in_use()]
    withdrawn = [log.seals[source - 1] for source in log.withdrawn]
    fresh = []
    for source in staged:
        fresh.append(in_time_order(only_new(source, in_use, withdrawn, batch_events), batch_events))
        in_use.append(fresh[-1].seal)
    return fresh


def _check_not_overtaken(log: Log, known: int, staged: list[Staged]) -> None:
    """A topic's follower seals every second, and never what a file could repeat by its hashes."""
    ours = {chain.stream for source in staged for chain in source.seal.chains}
    for seal in log.seals[known:]:
        has_ours = any(chain.stream in ours for chain in seal.chains)
        if seal.format == withdrawal.FORMAT or (has_ours and seal.format != TOPIC_FORMAT):
            raise _Overtaken


def _reports(
    options: ImportOptions, read: Staged, fresh: Staged, shared: Overlap
) -> list[SourceReport]:
    first, *others = SourceReport.for_each_file(fresh.seal, read.seal)
    warnings = (*first.warnings, *shared.warnings)
    if not read.seal.chains:
        chosen = f" for --symbol {','.join(options.symbols)}" if options.symbols else ""
        warnings += (f"it gave no events{chosen}",)
    return [replace(first, warnings=warnings, doubled_events=shared.doubled_events), *others]
