"""Reads all the files of one import into staged sources, in parallel where that pays."""

import os
import tempfile
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from ruletape.errors import InputError
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.importing.archives import STDIN, without_companions
from ruletape.events.importing.continuations import Group, grouped, stage_group
from ruletape.events.importing.earlier_bytes import forget_plain_hashes
from ruletape.events.importing.one_file import Part, Task, stage
from ruletape.events.importing.report import name_streams
from ruletape.events.log.staged import Staged
from ruletape.progress import Progress
from ruletape.system.shortages import shortages_reading
from ruletape.system.workers import run_tasks

# Below this many bytes outside the largest file, starting processes costs more than it saves.
_PARALLEL_BYTES = 1_000_000

_Work = TypeVar("_Work", Task, Group)
_Result = TypeVar("_Result")
_Advance = Callable[[int], None]


def checked_paths(files: Sequence[str | Path]) -> list[str]:
    """Refuse a file that is not there before any is read."""
    paths = [str(file) for file in files]
    if not paths or paths.count(STDIN) > 1:
        raise InputError("name at least one file to import, and standard input at most once.")
    for path in paths:
        _size(path)
    return paths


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


def read_files(
    given: list[str],
    options: ImportOptions,
    folder: Path,
    batch_events: int,
    jobs: int | None,
    progress: Progress,
) -> list[Staged]:
    """Return the sources in the order given. Files read as one take the place of their first."""
    paths = without_companions(given)
    companions = sorted(set(given) - set(paths))
    sizes = {path: _size(path) for path in paths}
    has_pipe = any(sizes[path] is None for path in paths)
    total, done = 0 if has_pipe else sum(sizes[path] or 0 for path in paths), 0

    def advance(size: int) -> None:
        nonlocal done
        done += size
        progress(done, total)

    tasks = [
        Task(position, path, companions, options, folder, batch_events, len(paths) == 1)
        for position, path in enumerate(paths)
    ]
    weights = [sizes[path] or 0 for path in paths]
    by_file = _run(_stage_file, tasks, weights, jobs, advance, in_turn=has_pipe)
    found = {(at, n): item for at, items in enumerate(by_file) for n, item in enumerate(items)}
    staged = {
        place: item._replace(paths=(paths[place[0]],))
        for place, item in found.items()
        if isinstance(item, Staged)
    }
    groups = [
        Group(parts, options, folder / f"group-{number}", batch_events)
        for number, parts in enumerate(grouped([p for p in found.values() if isinstance(p, Part)]))
    ]
    weights = [sum(os.path.getsize(p.copy or p.path) for p in group.parts) for group in groups]
    for group, source in zip(
        groups, _run(_stage_group, groups, weights, jobs, advance), strict=True
    ):
        staged[group.parts[0].place] = source._replace(
            paths=tuple(p.path for p in group.parts), copies=tuple(p.copy for p in group.parts)
        )
    for source in staged.values():
        forget_plain_hashes(source.seal)
    return [staged[place] for place in sorted(staged)]


def _stage_file(task: Task, advance: _Advance) -> list[Staged | Part]:
    with shortages_reading(task.path, tempfile.gettempdir()):
        return stage(task, advance)


def _stage_group(group: Group, advance: _Advance) -> Staged:
    names = name_streams(list(dict.fromkeys(part.path for part in group.parts)))
    with shortages_reading(names, tempfile.gettempdir()):
        return stage_group(group, advance)


def _run(
    read: Callable[[_Work, _Advance], _Result],
    work: list[_Work],
    sizes: list[int],
    jobs: int | None,
    advance: _Advance,
    in_turn: bool = False,
) -> list[_Result]:
    """The processes go either to a file each, or all to one file after another."""
    if in_turn or jobs == 1 or len(work) < 2 or sum(sizes) - max(sizes) < _PARALLEL_BYTES:
        return [read(item._replace(jobs=jobs), advance) for item in work]
    finished: dict[int, _Result] = {}
    numbered = [(number, read, item) for number, item in enumerate(work)]
    with closing(run_tasks(_run_apart, numbered, jobs)) as results:
        for number, size, result in results:
            finished[number] = result
            advance(size)
    return [finished[number] for number in sorted(finished)]


def _run_apart(
    task: tuple[int, Callable[[_Work, _Advance], _Result], _Work],
) -> tuple[int, int, _Result]:
    number, read, item = task
    sizes: list[int] = []
    result = read(item, sizes.append)
    return number, sum(sizes), result
