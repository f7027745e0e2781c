"""Copies a log from one store to another, byte for byte, so that its root does not change."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ruletape.errors import InputError
from ruletape.events.log import chains
from ruletape.events.log.log import Log
from ruletape.events.log.packing import pack
from ruletape.events.log.stores.base import BatchReader, NewSource, PackedBatch, SourceChain
from ruletape.progress import Progress, silent

# Small sources go together, since each append costs round trips. A step is kept once it is done.
_STEP_EVENTS = 1_000_000
_STEP_SOURCES = 500


class CopyReport(NamedTuple):
    """What a copy added to its target."""

    sources: int
    """Copied by this run."""
    events: int
    """Copied by this run."""
    already_there: int
    """Sources that the target held before."""
    root: str
    """The root, which the two logs now share."""


def copy_log(source: str | Path, target: str | Path, *, progress: Progress = silent) -> CopyReport:
    """Append to `target` the sources that it lacks, checking every hash of them on the way.

    The target must be new, or hold a beginning of the source, as a copy that was cut short does.
    """
    with Log.open(source) as origin, Log.open(target, create=True) as copy:
        if origin.store.excerpt is not None:
            raise InputError(
                f"{origin.store.location}: a bundle is only part of a log. Copy the file."
            )
        _check_prefix(origin, copy.store.location, copy.sealed)
        held = len(copy.sealed)
        copier = _Copier(origin, copy, progress)
        for step in _steps(origin, held):
            copier.copy(step)
        return CopyReport(len(origin.sealed) - held, copier.total, held, origin.root)


class _Copier:
    def __init__(self, origin: Log, copy: Log, progress: Progress) -> None:
        self._origin = origin
        self._target = copy.store
        self._progress = progress
        self._done = 0
        self.total = sum(_events(origin, i) for i in range(len(copy.sealed), len(origin.sealed)))

    def copy(self, step: range) -> None:
        origin = self._origin
        links = {i: [SourceChain(i + 1, chain) for chain in origin.seals[i].chains] for i in step}
        with origin.store.reading([link for i in step for link in links[i]]) as reader:

            def plan(sealed: list[bytes]) -> list[NewSource]:
                _check_prefix(origin, self._target.location, sealed)
                lacking = range(len(sealed), step.stop)
                if lacking and lacking.start < step.start:
                    raise InputError(f"{self._target.location}: it lost sources during the copy.")
                return [
                    NewSource(origin.sealed[i], self._batches(reader, links[i])) for i in lacking
                ]

            self._target.append(plan)

    def _batches(self, reader: BatchReader, links: list[SourceChain]) -> Iterator[PackedBatch]:
        """A broken chain raises before this ends, and so before its seal is written."""
        for link in links:
            chain = link.chain
            for number, value in enumerate(chains.records(reader, link)):
                yield PackedBatch(chain.stream, number, pack(value))
                done = self._done + chain.events * (number + 1) // chain.batches
                self._progress(min(done, self.total), self.total)
            self._done += chain.events


def _steps(origin: Log, start: int) -> Iterator[range]:
    """Yield at least one step, so that copying an empty log makes an empty log."""
    events = 0
    for index in range(start, len(origin.seals)):
        events += _events(origin, index)
        if index > start and (events > _STEP_EVENTS or index - start == _STEP_SOURCES):
            yield range(start, index)
            start, events = index, _events(origin, index)
    yield range(start, len(origin.seals))


def _events(log: Log, index: int) -> int:
    return sum(chain.events for chain in log.seals[index].chains)


def _check_prefix(origin: Log, target: str, sealed: list[bytes]) -> None:
    for number, (ours, theirs) in enumerate(zip(origin.sealed, sealed, strict=False), 1):
        if ours != theirs:
            raise InputError(
                f"{target}: its source {number} is not source {number} of "
                f"{origin.store.location}, so it is a different log. Copy to a new one."
            )
    if len(sealed) > len(origin.sealed):
        raise InputError(
            f"{target}: it has {len(sealed)} sources and {origin.store.location} only "
            f"{len(origin.sealed)}. Did you mean to copy the other way?"
        )
