"""The zip file: written the same way every time, and read as if an adversary had written it."""

import hashlib
import shutil
import stat
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ruletape.errors import InputError, IntegrityError
from ruletape.events.log.stores.bundle.manifest import (
    FORMAT,
    MANIFEST,
    PROOFS,
    RECORDS,
    RULEBOOKS,
    SEALS,
    SIGNATURE,
    Manifest,
    Member,
)

# What a bundle may expand to: this many times its own size, beyond an allowance for small ones.
_EXPANSION = 100
_ALLOWANCE = 16_000_000
# Members that are read into memory have limits of their own.
_LIMITS = {
    MANIFEST: 4_000_000,
    SIGNATURE: 64,
    SEALS: 256_000_000,
    PROOFS: 64_000_000,
    RULEBOOKS: 64_000_000,
}
_CHUNK = 1 << 20
_ZIP_ERRORS = zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError


def described(path: Path) -> Member:
    with path.open("rb") as file:
        return Member(path.stat().st_size, hashlib.file_digest(file, "sha256").hexdigest())


def is_bundle(path: Path) -> bool:
    """Know a bundle by how it opens, even if cut short, or by its members, if packed again."""
    with path.open("rb") as file:
        opening = file.read(200)
    if opening.startswith(b"PK\x03\x04") and f'"format": "{FORMAT}"'.encode() in opening:
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return len({SEALS, PROOFS, RECORDS, RULEBOOKS} & set(archive.namelist())) > 2
    except (*_ZIP_ERRORS, OSError):
        return False


def write_archive(path: Path, members: list[Path]) -> None:
    """Write the files under their own names, within the limits that a check will apply."""
    sizes = {member.name: member.stat().st_size for member in members}
    for name, size in sizes.items():
        if size > _LIMITS.get(name, size):
            raise InputError(f"a bundle's {name} cannot be {size:,} bytes. Select fewer streams.")
    _write(path, members, zipfile.ZIP_DEFLATED)
    if sum(sizes.values()) > _budget(path):
        _write(path, members, zipfile.ZIP_STORED)


def _write(path: Path, members: list[Path], compression: int) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for member in members:
            entry = zipfile.ZipInfo(member.name)  # Dated 1980, which stands for no date.
            entry.create_system, entry.external_attr = 3, (stat.S_IFREG | 0o644) << 16
            entry.compress_type = zipfile.ZIP_STORED if member.name == MANIFEST else compression
            entry.file_size = member.stat().st_size
            with member.open("rb") as source, archive.open(entry, "w") as target:
                shutil.copyfileobj(source, target, _CHUNK)


def _budget(path: Path) -> int:
    return _ALLOWANCE + _EXPANSION * path.stat().st_size


class Archive:
    """Unpacks members into a folder, under names that we choose and never the archive."""

    def __init__(self, archive: zipfile.ZipFile, folder: Path, budget: int) -> None:
        self._archive = archive
        self._folder = folder
        entries = archive.infolist()
        self.names = [entry.orig_filename for entry in entries]
        for name, times in Counter(self.names).items():
            if times > 1:
                raise IntegrityError("changed", name, "the archive holds it more than once")
        for entry in entries:
            _check_entry(entry)
        if (size := sum(entry.file_size for entry in entries)) > budget:
            detail = f"it would expand to {size:,} bytes, which no bundle of its size does"
            raise IntegrityError("changed", "the archive", detail)

    def read(self, name: str) -> bytes:
        return self._unpack(name).read_bytes()

    def unpack_listed(self, manifest: Manifest, only: tuple[str, ...] = ()) -> None:
        """Unpack the members that the manifest lists, or just some, and hold them to its hashes."""
        for name in self.names:
            if name not in (MANIFEST, SIGNATURE, *manifest.members):
                raise IntegrityError("unsealed", name, "the manifest does not list it")
        for name in only or manifest.members:
            found, listed = described(self._unpack(name)), manifest.members[name]
            if found != listed:
                kind = "truncated" if found.size < listed.size else "changed"
                raise IntegrityError(kind, name, "it is not the file that the manifest hashes")

    def _unpack(self, name: str) -> Path:
        if name not in self.names:
            raise IntegrityError("missing", name, "the archive does not hold it")
        path = self._folder / name
        try:
            # Reading stops at the size that the entry states, whatever its data would expand to.
            with self._archive.open(name) as source, path.open("xb") as target:
                shutil.copyfileobj(source, target, _CHUNK)
        except _ZIP_ERRORS as error:
            raise IntegrityError("changed", name, f"it cannot be unpacked: {error}") from None
        return path


def _check_entry(entry: zipfile.ZipInfo) -> None:
    name, kind = entry.orig_filename, stat.S_IFMT(entry.external_attr >> 16)
    if name != entry.filename or kind not in (0, stat.S_IFREG) or entry.header_offset < 0:
        raise IntegrityError("changed", name, "it is not a plain file")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise IntegrityError("changed", name, "it is neither stored nor deflated")
    if entry.file_size > _LIMITS.get(name, entry.file_size):
        raise IntegrityError("changed", name, f"{entry.file_size:,} bytes is more than it can be")


@contextmanager
def open_archive(path: Path, folder: Path) -> Iterator[Archive]:
    try:
        if not is_bundle(path):
            raise InputError(f"{path}: not a Ruletape bundle. `ruletape bundle create` makes one.")
        archive = zipfile.ZipFile(path)
    except OSError as error:
        raise InputError(f"{path}: cannot read the bundle: {error.strerror}") from None
    except _ZIP_ERRORS as error:
        kind = "changed" if zipfile.is_zipfile(path) else "truncated"
        raise IntegrityError(kind, "the archive", f"it cannot be opened: {error}") from None
    with archive:
        yield Archive(archive, folder, _budget(path))
