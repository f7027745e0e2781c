"""Lists the files in a zip or tar archive. Nothing is ever unpacked under its own name."""

import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, NamedTuple

from ruletape.errors import InputError
from ruletape.events.importing.compression import BLOCK_BYTES, Blocks, CutOff, unzip


class Member(NamedTuple):
    path: str
    size: int
    blocks: Callable[[], Blocks]


def archive_kind(head: bytes) -> str:
    """Return zip, tar or nothing."""
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    return "tar" if head.startswith((b"ustar\x00", b"ustar  \x00"), 257) else ""


def zip_members(file: IO[bytes], name: str, cut: CutOff | None) -> list[Member]:
    try:
        if cut:
            raise cut
        archive = zipfile.ZipFile(file)
    except (CutOff, zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(
            f"{name}: the zip archive is cut off or corrupt ({error}). Its directory is at "
            "its end, so even --allow-truncated cannot read it."
        ) from None
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        raise InputError(f"{name}: this is a workbook or document. Save the sheet as CSV.")
    return [
        Member(info.filename, info.file_size, partial(unzip, archive, info))
        for info in archive.infolist()
        if info.filename[-1:] not in ("", "/")
    ]


def tar_members(file: IO[bytes], name: str, cut: CutOff | None) -> tuple[list[Member], str]:
    """Return the members, and how the archive was cut off if it was."""
    size = file.seek(0, 2)
    file.seek(0)
    members: list[Member] = []
    end = 0
    try:
        with tarfile.open(fileobj=file, mode="r:", errors="replace") as archive:
            for info in archive:
                path = info.name.removeprefix("./")
                if info.issparse() or info.size < 0:
                    raise InputError(
                        f"{name}: {path} is stored sparsely. Unpack the archive first."
                    )
                if info.isreg():  # What a link leads to is in the archive, or no part of it.
                    read = partial(_stretch, file, info.offset_data, info.size)
                    members.append(Member(path, min(info.size, size - info.offset_data), read))
            end = archive.offset
    except (tarfile.TarError, ValueError, OverflowError, RecursionError) as error:
        if "end of data" not in str(error) and not cut:
            raise InputError(f"{name}: the tar archive is corrupt: {error}") from None
        end = size
    # tarfile takes any header that it cannot read for the end, which is really a block of zeros.
    file.seek(end)
    closing = file.read(tarfile.BLOCKSIZE)
    if len(closing) < tarfile.BLOCKSIZE or cut:
        return members, str(cut or f"the tar archive is cut off at byte {size}")
    if any(block.strip(b"\0") for block in _stretch(file, end, size - end)):
        raise InputError(
            f"{name}: the tar archive is corrupt at byte {end}, or another follows it there."
        )
    return members, ""


def _stretch(file: IO[bytes], start: int, size: int) -> Blocks:
    """Seek for each block, since a member's sibling may be read along with it."""
    for offset in range(start, start + size, BLOCK_BYTES):
        file.seek(offset)
        block = file.read(min(BLOCK_BYTES, start + size - offset))
        if not block:
            return
        yield block
