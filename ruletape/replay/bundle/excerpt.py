"""The part of a log that a bundle holds: written out, then proved and read back as a log."""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ruletape.errors import InputError, IntegrityError
from ruletape.events.log import chains, merkle
from ruletape.events.log.log import Log, StreamPlan
from ruletape.events.log.packing import MAX_RECORD_BYTES
from ruletape.events.log.stores.base import BatchReader, NewSource, SourceChain, Store
from ruletape.events.log.verify import Check, checks_for, run_check
from ruletape.events.streams import Selection
from ruletape.replay.bundle.manifest import (
    MANIFEST,
    PROOFS,
    RECORDS,
    SEALS,
    json_bytes,
    parse_json,
    texts,
    typed,
    well_formed,
)
from ruletape.schemas.batches import encode_seal
from ruletape.schemas.records import Seal

_LENGTH = struct.Struct(">I")
_MOST_SOURCES = 10_000_000
# Stands for each source that the bundle leaves out, so that the others keep their numbers.
_EMPTY_SEAL = Seal("", bytes(32), "", {}, (), ())
_WITHHELD = encode_seal(_EMPTY_SEAL)


def write_excerpt(log: Log, plans: list[StreamPlan], folder: Path, *, all_seals: bool) -> None:
    """Write the records that these streams read, and their seals with proofs."""
    checks = checks_for(plans)
    needed = sorted({check.link.source - 1 for check in checks})
    proofs = merkle.inclusion_proofs(log.sealed, range(len(log.sealed)) if all_seals else needed)
    listed = [{"source": i + 1, "path": [node.hex() for node in proofs[i]]} for i in proofs]
    (folder / PROOFS).write_bytes(json_bytes(listed))
    _write_frames(folder / SEALS, (log.sealed[index] for index in proofs))
    with log.store.reading([check.link for check in checks]) as reader:
        values = (value for check in checks for value in _records(reader, check))
        _write_frames(folder / RECORDS, values)


def _records(reader: BatchReader, check: Check) -> Iterator[bytes]:
    if check.whole:
        yield from chains.records(reader, check.link)
        return
    run_check(reader, check)
    for number in _numbers(check):
        yield reader.batch(check.link, number) or b""


def _numbers(check: Check) -> Sequence[int]:
    chain = check.link.chain
    return range(chain.batches) if check.whole else [listed.number for listed in chain.reference]


def _write_frames(path: Path, values: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        for value in values:
            file.write(_LENGTH.pack(len(value)) + value)


def _frames(file: IO[bytes], member: str, longest: int) -> Iterator[bytes]:
    while prefix := file.read(_LENGTH.size):
        size = int.from_bytes(prefix)
        value = file.read(min(size, longest))
        if len(prefix) < _LENGTH.size or len(value) < size:
            raise IntegrityError("truncated", member, "a record is not as long as it says")
        yield value


class _Records(Store, BatchReader):
    location = "the bundle"

    def __init__(self, sealed: list[bytes], file: IO[bytes]) -> None:
        self._sealed = sealed
        self._file = file
        self._places: dict[tuple[int, str, int], tuple[int, int]] = {}

    def index(self, checks: list[Check]) -> None:
        """The seals say which records come and in what order, so there is no index to trust."""
        frames = _frames(self._file, RECORDS, MAX_RECORD_BYTES)
        for check in checks:
            for number, value in zip(_numbers(check), frames, strict=False):
                key = check.link.source, check.link.chain.stream, number
                self._places[key] = self._file.tell() - len(value), len(value)
        if next(frames, None) is not None:
            raise IntegrityError("unsealed", RECORDS, "it holds more than the streams' records")

    def seals(self) -> list[bytes]:
        return self._sealed

    def append(self, plan: Callable[[list[bytes]], Sequence[NewSource]]) -> None:
        raise InputError("a bundle cannot be added to.")

    @contextmanager
    def reading(self, links: Sequence[SourceChain]) -> Iterator[BatchReader]:
        yield self

    def batch(self, link: SourceChain, number: int) -> bytes | None:
        place = self._places.get((link.source, link.chain.stream, number))
        if place is None:
            return None
        self._file.seek(place[0])
        return self._file.read(place[1])

    def close(self) -> None:
        self._file.close()


class Excerpt(Log):
    """A log of just the bundled seals and records, under the root of the whole."""

    def __init__(self, store: Store, root: str, held: int) -> None:
        super().__init__(store)
        self._root = root
        self.withheld = len(self.seals) - held
        """How many of the log's seals the bundle leaves out."""

    def _decode(self, source: int, value: bytes) -> Seal:
        return _EMPTY_SEAL if value is _WITHHELD else super()._decode(source, value)

    @property
    def root(self) -> str:
        return self._root


@contextmanager
def open_excerpt(folder: Path, root: str, sources: int, selection: Selection) -> Iterator[Excerpt]:
    """Prove the seals against the root and the records against the seals, then yield the log."""
    if not 0 < sources <= _MOST_SOURCES:
        raise IntegrityError("changed", MANIFEST, f"no log has {sources:,} sources")
    seals = _proven_seals(folder, root, sources)
    with (folder / RECORDS).open("rb") as file:
        store = _Records([seals.get(n, _WITHHELD) for n in range(1, sources + 1)], file)
        excerpt = Excerpt(store, root, len(seals))
        checks = checks_for(excerpt.plans(selection))
        if not checks:
            raise IntegrityError("missing", SEALS, "no seal names a selected stream")
        store.index(checks)
        for check in checks:
            run_check(store, check)
        yield excerpt


def _proven_seals(folder: Path, root: str, sources: int) -> dict[int, bytes]:
    with well_formed(PROOFS):
        proofs = {
            typed(proof["source"], int): [bytes.fromhex(node) for node in texts(proof["path"])]
            for proof in typed(parse_json((folder / PROOFS).read_bytes()), list)
        }
        if any(len(node) != 32 for path in proofs.values() for node in path):
            raise ValueError("a hash is not 32 bytes")
    seals = {}
    with (folder / SEALS).open("rb") as file:
        frames = _frames(file, SEALS, (folder / SEALS).stat().st_size)
        for source, path in proofs.items():
            if (value := next(frames, None)) is None:
                raise IntegrityError("missing", f"seal {source}", "the bundle does not hold it")
            proven = merkle.proven_root(value, source - 1, sources, path)
            if proven is None or proven.hex() != root:
                detail = "its proof does not lead to the root"
                raise IntegrityError("changed", f"seal {source}", detail)
            seals[source] = value
        if next(frames, None) is not None:
            raise IntegrityError("unsealed", SEALS, "it holds a seal that has no proof")
    return seals
