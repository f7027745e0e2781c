"""Reads the seals and records of an unpacked bundle, proving the seals against its root."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from hashlib import sha256
from pathlib import Path

from ruletape.errors import InputError, IntegrityError
from ruletape.events.log import merkle
from ruletape.events.log.packing import MAX_RECORD_BYTES
from ruletape.events.log.stores.base import BatchReader, Excerpt, NewSource, SourceChain, Store
from ruletape.events.log.stores.bundle.archive import open_archive
from ruletape.events.log.stores.bundle.frames import read_frames
from ruletape.events.log.stores.bundle.manifest import (
    MANIFEST,
    PROOFS,
    RECORDS,
    RULEBOOKS,
    SEALS,
    Manifest,
    parse_json,
    parse_manifest,
    texts,
    typed,
    well_formed,
)
from ruletape.events.streams import Selection
from ruletape.schemas.batches import decode_header, encode_seal
from ruletape.schemas.records import Seal
from ruletape.system.scratch import scratch_folder

_MOST_SOURCES = 10_000_000
# Stands for each source that the bundle leaves out, so that the others keep their numbers.
_WITHHELD = encode_seal(Seal("", bytes(32), "", {}, (), ()))

Place = tuple[int, int]
"""A record's offset and length."""


class ExcerptStore(Store, BatchReader):
    """Whoever makes one says where each record is, in `places`."""

    location = "the bundle"

    def __init__(self, folder: Path, root: str, sources: int, selection: Selection) -> None:
        if not 0 < sources <= _MOST_SOURCES:
            raise IntegrityError("changed", MANIFEST, f"no log has {sources:,} sources")
        proven = _proven_seals(folder, root, sources)
        self._sealed = [proven.get(source, _WITHHELD) for source in range(1, sources + 1)]
        self._file = (folder / RECORDS).open("rb")
        self.excerpt = Excerpt(root, selection, sources - len(proven))
        self.places: dict[tuple[int, str, int], Place] = {}

    def records(self) -> Iterator[tuple[Place, bytes]]:
        self._file.seek(0)
        for value in read_frames(self._file, RECORDS, MAX_RECORD_BYTES):
            yield (self._file.tell() - len(value), len(value)), value

    def seals(self) -> list[bytes]:
        return self._sealed

    def append(self, plan: Callable[[list[bytes]], Sequence[NewSource]]) -> None:
        raise InputError(f"{self.location}: a bundle cannot be added to.")

    @contextmanager
    def reading(self, links: Sequence[SourceChain]) -> Iterator[BatchReader]:
        yield self

    def batch(self, link: SourceChain, number: int) -> bytes | None:
        place = self.places.get((link.source, link.chain.stream, number))
        if place is None:
            return None
        self._file.seek(place[0])
        return self._file.read(place[1])

    def close(self) -> None:
        self._file.close()


class BundleStore(ExcerptStore):
    """A bundle read as a log. It finds each record by the hash that its seal leads to."""

    def __init__(self, path: Path) -> None:
        self._scratch = ExitStack()
        folder = self._scratch.enter_context(scratch_folder())
        try:
            with open_archive(path, folder) as archive:
                manifest = parse_manifest(archive.read(MANIFEST))
                archive.unpack_listed(manifest, (SEALS, PROOFS, RECORDS))
            super().__init__(folder, manifest.root, manifest.sources, manifest.selection)
        except BaseException:
            self._scratch.close()
            raise
        self.location = str(path.absolute())
        self._by_hash: dict[bytes, tuple[Place, bytes]] = {}

    @contextmanager
    def reading(self, links: Sequence[SourceChain]) -> Iterator[BatchReader]:
        self._by_hash = self._by_hash or {
            sha256(value).digest(): (place, _previous(value)) for place, value in self.records()
        }
        for source, chain in links:
            hashes = {listed.number: listed.sha256 for listed in chain.reference}
            number, digest = chain.batches - 1, chain.head
            while number >= 0 and digest in self._by_hash:
                hashes[number] = digest
                number, digest = number - 1, self._by_hash[digest][1]
            for number, digest in hashes.items():
                if digest in self._by_hash:
                    self.places[source, chain.stream, number] = self._by_hash[digest][0]
        yield self

    def close(self) -> None:
        super().close()
        self._scratch.close()


def read_rules(path: Path) -> tuple[Manifest, bytes]:
    """Return a bundle's manifest and its rulebooks, without unpacking the rest."""
    with scratch_folder() as folder, open_archive(path, folder) as archive:
        manifest = parse_manifest(archive.read(MANIFEST))
        archive.unpack_listed(manifest, (RULEBOOKS,))
        return manifest, (folder / RULEBOOKS).read_bytes()


def _previous(value: bytes) -> bytes:
    try:
        return decode_header(value).previous
    except (ValueError, IndexError):
        return b""  # Reading the chain will name the fault.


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
        frames = read_frames(file, SEALS, (folder / SEALS).stat().st_size)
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
