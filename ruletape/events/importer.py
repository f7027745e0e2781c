"""Imports files: each is read whole into a scratch file, and then all are appended or none."""

import os
import tempfile
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ruletape.errors import InputError
from ruletape.events.import_report import ImportReport, SourceReport, name_streams
from ruletape.events.log import Log
from ruletape.events.readers import formats
from ruletape.events.readers.base import ImportOptions, Source
from ruletape.events.readers.files import STDIN, Content, GivenFile, base_name, without_companions
from ruletape.events.readers.options import checked_options, seal_details
from ruletape.events.readers.unpacking import Blocks, CutOff, as_stream
from ruletape.events.staged import Staged
from ruletape.events.staging import BATCH_EVENTS, Sink
from ruletape.events.workers import run_tasks
from ruletape.progress import Progress, silent
from ruletape.schemas.records import Chain, Seal

# Below this many bytes outside the largest file, starting processes costs more than it saves.
_PARALLEL_BYTES = 1_000_000
_FEED_FORMATS = ("databento", "itch", "lobster")


class _Task(NamedTuple):
    position: int
    path: str
    companions: list[str]
    options: ImportOptions
    folder: Path
    batch_events: int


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
    paths = [str(file) for file in files]
    if not paths or paths.count(STDIN) > 1:
        raise InputError("name at least one file to import, and standard input at most once.")
    sources = without_companions(paths)
    companions = sorted(set(paths) - set(sources))
    sizes = {path: _size(path) for path in paths}
    with Log.open(location, create=True) as log, tempfile.TemporaryDirectory() as folder:
        tasks = [
            _Task(position, path, companions, options, Path(folder), batch_events)
            for position, path in enumerate(sources)
        ]
        staged = _stage_all(tasks, [sizes[path] for path in sources], jobs, progress)
        sealed = log.append(staged)
        held = log.seals[: len(log.seals) - sum(bool(seal.chains) for seal in sealed)]
        return ImportReport(log.root, _reports(staged, sealed, held, options))


def _size(path: str) -> int | None:
    """Return the file's size, or None for a pipe."""
    if path == STDIN:
        return None
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder. Name the files in it.")
    try:
        size = os.stat(path).st_size
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return size if os.path.isfile(path) else None


def _stage_all(
    tasks: list[_Task], sizes: list[int | None], jobs: int | None, progress: Progress
) -> list[Staged]:
    known = [size for size in sizes if size is not None]
    total = sum(known) if len(known) == len(sizes) else 0
    done = 0

    def advance(size: int) -> None:
        nonlocal done
        done += size
        progress(done, total)

    if jobs == 1 or not total or total - max(known) < _PARALLEL_BYTES:
        return [staged for task in tasks for staged in _stage(task, advance)]
    finished: dict[int, list[Staged]] = {}
    with closing(run_tasks(_stage_apart, tasks, jobs)) as results:
        for position, staged_sources in results:
            finished[position] = staged_sources
            advance(known[position])
    return [staged for position in sorted(finished) for staged in finished[position]]


def _stage_apart(task: _Task) -> tuple[int, list[Staged]]:
    return task.position, _stage(task, lambda size: None)


def _stage(task: _Task, advance: Callable[[int], None]) -> list[Staged]:
    staged: list[Staged] = []
    with GivenFile(task.path, task.companions, advance) as file:
        current = None
        try:
            for current in file.contents():
                spool = task.folder / f"{task.position}-{len(staged)}"
                staged.append(_read(current, task, spool))
                current = None
        except InputError as error:
            raise InputError(_located(str(error), task.path, current)) from None
        digest = file.sha256()
    for source in staged:
        source.seal.sha256 = digest
    return staged


def _located(message: str, path: str, content: Content | None) -> str:
    """Put the path as it was given in place of the bare name that a reader knows."""
    if path == STDIN and not (content and content.member):
        return message if message.startswith(base_name(path)) else f"stdin: {message}"
    place = f"{path}/{content.member}" if content and content.member else path
    name = content.name if content else base_name(path)
    if message.startswith((f"{name}:", f"{name},")):
        return place + message[len(name) :]
    return f"{place}: {message}"


def _read(content: Content, task: _Task, spool: Path) -> Staged:
    options = task.options
    with spool.open("wb") as file:
        sink = Sink(file, task.batch_events)
        sink.details.update(seal_details(options))
        if content.member:
            sink.details["member"] = content.member
        blocks = _until_cut(content.blocks, content.name, options, sink)
        try:
            format = options.format or formats.detect(content.name, content.head, options)
        except InputError:
            next(blocks, b"")
            next(blocks, b"")  # Compression that fails at once is the better explanation.
            raise
        if options.as_quotes and format not in _FEED_FORMATS:
            feeds = ", ".join(_FEED_FORMATS)
            raise InputError(f"{content.name}: --as quotes is for feeds ({feeds}), not {format}.")
        if format == "lobster" or (format == "databento" and not content.head.startswith(b"DBN")):
            blocks = _whole_lines(blocks, sink)

        def sibling(name: str) -> BinaryIO | None:
            found = content.sibling(name)
            if found is None:
                return None
            return as_stream(_whole_lines(_until_cut(found, name, options, sink), sink))

        formats.reader(format).read(Source(content.name, as_stream(blocks), sibling), options, sink)
        for _ in blocks:
            pass  # Checksums come at the end of compressed data, wherever the reader stopped.
        return Staged(sink.seal(base_name(task.path), bytes(32), format), spool, sink.spooled)


def _until_cut(blocks: Blocks, name: str, options: ImportOptions, sink: Sink) -> Blocks:
    size = 0
    try:
        for block in blocks:
            size += len(block)
            yield block
    except CutOff as cut:
        if not options.allow_truncated:
            advice = "--allow-truncated keeps the whole records before the cut."
            raise InputError(f"{name}: {cut}. {advice}") from None
        sink.details["truncated"] = str(size)
        sink.warn(f"{cut}; the whole records before it were kept")


def _whole_lines(blocks: Blocks, sink: Sink) -> Blocks:
    """Withhold a last line that cut compression left unended: it may look whole, and not be."""
    rest = b""
    for block in blocks:
        end = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
        if end or len(rest) > 1_000_000:
            yield rest + block[:end]
            rest = b""
        rest += block[end:]
    if "truncated" not in sink.details:
        yield rest


def _reports(
    staged: list[Staged], sealed: list[Seal], held: list[Seal], options: ImportOptions
) -> tuple[SourceReport, ...]:
    feeds: dict[str, list[tuple[str, Chain]]] = {}
    for seal in held:
        _overlaps(seal, feeds)
    reports = []
    for source, seal in zip(staged, sealed, strict=True):
        report = SourceReport.from_seal(seal, source.seal)
        notes = _overlaps(seal, feeds)
        if not source.seal.chains:
            chosen = f" for --symbol {','.join(options.symbols)}" if options.symbols else ""
            notes.append(f"it gave no events{chosen}")
        reports.append(replace(report, warnings=report.warnings + tuple(notes)))
    return tuple(reports)


def _overlaps(seal: Seal, feeds: dict[str, list[tuple[str, Chain]]]) -> list[str]:
    """Add the seal's feeds to those known, and warn of any that cover the same time."""
    streams: dict[str, list[str]] = {}
    for chain in seal.chains:
        if chain.feed_events:
            for name, other in feeds.setdefault(chain.stream, []):
                if _overlap(chain, other):
                    streams.setdefault(name, []).append(chain.stream)
            feeds[chain.stream].append((seal.name, chain))
    return [
        f"its feed overlaps in time the one from {name} for {name_streams(found)}, so orders "
        "may be counted twice. Keep each feed of a stream in a log of its own."
        for name, found in streams.items()
    ]


def _overlap(one: Chain, other: Chain) -> bool:
    """Consecutive parts of one feed may share the instant at which they meet."""
    if (one.first_time_ns, one.max_time_ns) == (other.first_time_ns, other.max_time_ns):
        return True
    return one.first_time_ns < other.max_time_ns and other.first_time_ns < one.max_time_ns
