"""Opens a file as given and finds the data in it, through any compression and archives."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePosixPath
from posixpath import dirname
from typing import IO, BinaryIO, NamedTuple, Self

from ruletape.errors import InputError
from ruletape.events.formats.limits import MAX_NESTING
from ruletape.events.importing import compression
from ruletape.events.importing.compression import Blocks, CutOff, Meter
from ruletape.events.importing.members import Member, archive_kind, tar_members, zip_members

STDIN = "-"
HEAD_BYTES = 65536

_PACKED_SUFFIX = re.compile(r"(\.(gz|gzip|zst|zstd|bz2|xz))+$", re.IGNORECASE)
# What archivers, LOBSTER and Databento put beside the data.
_NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|(\.[^/]+|thumbs\.db|desktop\.ini)$)"
    r"|(^|/)((manifest|metadata|condition|symbology)\.json|symbology\.csv)$"
    r"|(read_?me|licen[cs]e)(\.txt)?$|\.(md|pdf|html|rtf)$",
    re.IGNORECASE,
)
_LOBSTER_NAME = re.compile(r"(.*?)_?(message|orderbook)s?(_[0-9]+)?(\..*)?", re.IGNORECASE)


class Content(NamedTuple):
    """One piece of data in a file. Its blocks raise CutOff where compressed data stops short."""

    name: str
    member: str
    """Its path in the archive, or empty."""
    head: bytes
    blocks: Blocks
    sibling: Callable[[str], Blocks | None]
    is_alone: bool = True
    """Whether it is the only data in its file."""


def plain_name(path: str) -> str:
    """Return a path's base name, less any suffix of compression."""
    return _PACKED_SUFFIX.sub("", base_name(path))


def base_name(path: str) -> str:
    name = "stdin" if path == STDIN else PurePosixPath(path.replace("\\", "/")).name
    return name.encode(errors="replace").decode()


def without_companions(paths: Sequence[str]) -> list[str]:
    """Drop each LOBSTER orderbook file that is read along with its message file."""
    parts = {path: _identity(path) for path in paths}
    messages = {rest for kind, rest in parts.values() if kind == "message"}
    return [
        path for path in paths if parts[path][0] != "orderbook" or parts[path][1] not in messages
    ]


def _identity(path: str) -> tuple[str, str]:
    """Return the kind of a LOBSTER file, and the part of its name that its companion shares."""
    match = _LOBSTER_NAME.fullmatch(plain_name(path))
    return (match[2].lower(), match[1] + (match[3] or "")) if match else ("", plain_name(path))


def _then_cut(blocks: Blocks, how: str) -> Blocks:
    yield from blocks
    raise CutOff(how)


class GivenFile:
    """A file or standard input, read once and hashed on the way.

    `others` are the files named with it, among which a sibling is looked for first.
    """

    def __init__(
        self,
        path: str,
        others: Sequence[str] = (),
        advance: Callable[[int], None] = lambda size: None,
    ) -> None:
        self._path = path
        self._others = others
        self._advance = advance
        self._meter = Meter()
        self._is_alone = True
        self._digest = hashlib.sha256()
        self._open = ExitStack()
        try:
            self._file: BinaryIO = (
                sys.stdin.buffer if path == STDIN else self._open.enter_context(open(path, "rb"))  # noqa: SIM115
            )
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        self._blocks = self._read()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._open.close()

    def contents(self) -> Iterator[Content]:
        """Yield the data, each piece of which must be used before the next is asked for."""
        return self._unpack(self._blocks, plain_name(self._path), "", self._on_disk, 0)

    def sha256(self) -> bytes:
        for _ in self._blocks:
            pass
        return self._digest.digest()

    def _read(self) -> Blocks:
        for block in compression.blocks_of(self._file):
            self._digest.update(block)
            self._advance(len(block))
            yield block

    def _unpack(
        self,
        blocks: Blocks,
        name: str,
        member: str,
        sibling: Callable[[str], Blocks | None],
        depth: int,
    ) -> Iterator[Content]:
        if depth > MAX_NESTING:
            raise InputError(
                f"{name}: it is packed more than {MAX_NESTING} layers deep, the limit."
            )
        head, blocks = compression.peek(blocks, HEAD_BYTES)
        packing = compression.compression(head)
        kind = archive_kind(head)
        if depth == 0 and (packing or kind):
            blocks = self._meter.counted(blocks)
        if packing:
            blocks = compression.checked(packing[1](blocks), packing[0], name, self._meter)
            yield from self._unpack(blocks, name, member, sibling, depth + 1)
        elif kind:
            yield from self._members(blocks, kind, name, member, depth)
        else:
            yield Content(name, member, head, blocks, sibling, self._is_alone)

    def _seekable(self, blocks: Blocks, depth: int) -> tuple[IO[bytes], CutOff | None]:
        """Read an archive to its end, into a copy unless the file itself can be gone back over."""
        in_place = depth == 0 and os.path.isfile(self._path) and self._path != STDIN
        copy = None if in_place else self._open.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        try:
            for block in blocks:
                if copy:
                    copy.write(block)
        except CutOff as cut:
            return copy or self._file, cut
        return copy or self._file, None

    def _members(
        self, blocks: Blocks, kind: str, name: str, outer: str, depth: int
    ) -> Iterator[Content]:
        file, cut = self._seekable(blocks, depth)
        files, ending = (
            (zip_members(file, name, cut), "") if kind == "zip" else tar_members(file, name, cut)
        )
        data = [member for member in files if not _NOT_DATA.search(member.path)]
        if not data:
            raise InputError(f"{name}: {ending or f'the {kind} archive holds no data file'}.")
        if len({member.path for member in data}) < len(data):
            raise InputError(f"{name}: two files in the archive have one name. Unpack it first.")
        if kind == "zip":
            self._meter.expect(sum(member.size for member in data), name)
        sources = set(without_companions([member.path for member in data]))
        self._is_alone = self._is_alone and len(sources) == 1
        last = [member for member in data if member.path in sources][-1]

        def unpacked(member: Member) -> Iterator[Content]:
            inner, blocks = plain_name(member.path), member.blocks()
            if kind == "zip":
                blocks = compression.checked(blocks, kind, inner, self._meter)
            elif ending and member in (last, data[-1]):
                blocks = _then_cut(blocks, ending)
            path = f"{outer}/{member.path}" if outer else member.path
            return self._unpack(blocks, inner, path, partial(sibling, member), depth + 1)

        def sibling(beside: Member, wanted: str) -> Blocks | None:
            found = [member for member in files if _identity(member.path) == _identity(wanted)]
            found.sort(key=lambda member: dirname(member.path) != dirname(beside.path))
            return next(unpacked(found[0])).blocks if found else None

        for member in data:
            if member.path in sources:
                yield from unpacked(member)

    def _on_disk(self, wanted: str) -> Blocks | None:
        folder = Path(self._path).parent
        beside = [str(folder / (wanted + suffix)) for suffix in ("", ".gz", ".zst", ".bz2", ".xz")]
        named = [other for other in self._others if _identity(other) == _identity(wanted)]
        named.sort(key=lambda other: Path(other).parent != folder)
        for path in named + ([] if self._path == STDIN else beside):
            if os.path.isfile(path):
                return next(self._open.enter_context(GivenFile(path)).contents()).blocks
        return None
