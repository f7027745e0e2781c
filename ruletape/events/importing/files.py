"""Imports files: each is read whole into a scratch file, and then all are appended or none."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ruletape.events.formats.reader import ImportOptions
from ruletape.events.importing.archives import STDIN, base_name
from ruletape.events.importing.growth import only_new
from ruletape.events.importing.options import checked_options
from ruletape.events.importing.reading import checked_paths, read_files
from ruletape.events.importing.report import ImportReport, SourceReport, name_streams
from ruletape.events.importing.sorting import in_time_order
from ruletape.events.log.log import Log
from ruletape.events.log.sink import BATCH_EVENTS
from ruletape.events.log.staged import Staged
from ruletape.progress import Progress, silent
from ruletape.schemas.records import Chain, Seal


def import_files(
    log: str | Path,
    files: Sequence[str | Path],
    options: ImportOptions = ImportOptions(),  # noqa: B008
    *,
    jobs: int | None = None,
    progress: Progress = silent,
) -> ImportReport:
    """Append the files to the log in the order given: all of them, or none if any is faulty.

    `-` is standard input. What the log already holds is not added again. Progress is in bytes.
    """
    return _import(log, files, options, jobs, progress, BATCH_EVENTS)


def _import(
    location: str | Path,
    files: Sequence[str | Path],
    options: ImportOptions,
    jobs: int | None,
    progress: Progress,
    batch_events: int,
) -> ImportReport:
    options = checked_options(options)
    paths = checked_paths(files)
    with Log.open(location, create=True) as log, tempfile.TemporaryDirectory() as folder:
        staged = read_files(paths, options, Path(folder), batch_events, jobs, progress)
        fresh: list[Staged] = []
        for source in staged:
            earlier = log.seals + [other.seal for other in fresh]
            fresh.append(in_time_order(only_new(source, earlier, batch_events), batch_events))
        held = list(log.seals)
        sealed = log.append(fresh)
        return ImportReport(log.root, _reports(staged, sealed, held, options))


def _reports(
    staged: list[Staged], sealed: list[Seal], held: list[Seal], options: ImportOptions
) -> tuple[SourceReport, ...]:
    known: dict[str, list[tuple[Seal, Chain]]] = {}
    for seal in held:
        _note(seal, known)
    reports = []
    for source, seal in zip(staged, sealed, strict=True):
        report, *others = SourceReport.for_each_file(seal, source.seal)
        notes = _overlaps(seal, known)
        _note(seal, known)
        if not source.seal.chains:
            chosen = f" for --symbol {','.join(options.symbols)}" if options.symbols else ""
            notes.append(f"it gave no events{chosen}")
        reports.append(replace(report, warnings=report.warnings + tuple(notes)))
        reports += others
    return tuple(reports)


def _note(seal: Seal, known: dict[str, list[tuple[Seal, Chain]]]) -> None:
    for chain in seal.chains:
        known.setdefault(chain.stream, []).append((seal, chain))


def _overlaps(seal: Seal, known: dict[str, list[tuple[Seal, Chain]]]) -> list[str]:
    """Warn of earlier feeds, and earlier files of the same name, that cover the same time."""
    feeds: dict[str, list[str]] = {}
    namesakes: dict[str, None] = {}
    for chain in seal.chains:
        for earlier, other in known.get(chain.stream, ()):
            if chain.feed_events and other.feed_events:
                if _overlap(chain, other):
                    feeds.setdefault(earlier.name, []).append(chain.stream)
            elif _may_be_one_file(seal, chain, earlier, other):
                namesakes[chain.stream] = None
    warnings = [
        f"its feed overlaps in time the one from {name} for {name_streams(found)}, so orders "
        "may be counted twice. Keep each feed of a stream in a log of its own."
        for name, found in feeds.items()
    ]
    if namesakes:
        warnings.append(
            f"it overlaps in time an earlier file of the same name for {name_streams([*namesakes])}"
            ". If it is that file, changed, the events that they share are now in the log twice; "
            "import it into a new log."
        )
    return warnings


def _may_be_one_file(seal: Seal, chain: Chain, earlier: Seal, other: Chain) -> bool:
    if (seal.name, seal.details.get("member")) != (earlier.name, earlier.details.get("member")):
        return False
    starts_together = chain.first_time_ns == other.first_time_ns
    # All that is piped in has one name.
    return starts_together or (seal.name != base_name(STDIN) and _overlap(chain, other))


def _overlap(one: Chain, other: Chain) -> bool:
    """Consecutive parts of one feed may share the instant at which they meet."""
    if (one.first_time_ns, one.max_time_ns) == (other.first_time_ns, other.max_time_ns):
        return True
    return one.first_time_ns < other.max_time_ns and other.first_time_ns < one.max_time_ns
