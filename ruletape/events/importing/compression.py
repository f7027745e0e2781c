"""Streams that undo gzip, zstd, bzip2, xz and zip, and turn their failures into our errors."""

import bz2
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

import zstandard

from ruletape.errors import InputError
from ruletape.events.formats.limits import MAX_RATIO, RATIO_GRACE
from ruletape.system.shortages import is_out_of_memory

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

Blocks = Iterator[bytes]

BLOCK_BYTES = 1 << 18
# zstd cannot be asked for a bounded output, but this much input gives at most 64 MB.
_STEP_BYTES = 2048
_XZ_MEMORY_BYTES = 1 << 28  # xz -9 needs 65 MB; a header may ask for 4 GB.
_BZIP2_MAGIC = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")


class CutOff(Exception):
    """Compressed data that stops before its end."""


class _Corrupt(Exception):
    """Data that its decompressor cannot make sense of."""


class Meter:
    """Counts one file's bytes, as given and as expanded, to stop a decompression bomb."""

    def __init__(self) -> None:
        self.given = 0
        self._expanded = 0

    def counted(self, blocks: Blocks) -> Blocks:
        """Count the file in small steps as it is used, so that a bomb shows at once."""
        for block in in_steps(blocks):
            self.given += len(block)
            yield block

    def expanded(self, size: int, name: str) -> None:
        self._expanded += size
        self.expect(0, name)

    def expect(self, size: int, name: str) -> None:
        if self._expanded + size > max(RATIO_GRACE, MAX_RATIO * self.given):
            raise InputError(
                f"{name}: it expands to more than {MAX_RATIO} times its size, which is the limit "
                "on the decompression ratio. If it is genuine, decompress it first."
            )


class _RawBlocks(io.RawIOBase):
    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if not self._rest:
            self._rest = memoryview(next(filter(None, self._blocks), b""))
        target = memoryview(buffer)
        size = min(len(target), len(self._rest))
        target[:size] = self._rest[:size]
        self._rest = self._rest[size:]
        return size


def as_stream(blocks: Blocks) -> BinaryIO:
    return io.BufferedReader(_RawBlocks(blocks), BLOCK_BYTES)


def blocks_of(stream: BinaryIO) -> Blocks:
    return iter(lambda: stream.read(BLOCK_BYTES), b"")


def peek(blocks: Blocks, size: int) -> tuple[bytes, Blocks]:
    """Return the first bytes, and all the blocks again."""
    head = b""
    cut: list[CutOff] = []
    try:
        for block in blocks:
            head += block
            if len(head) >= size:
                break
    except CutOff as error:
        cut.append(error)

    def again() -> Blocks:
        yield head
        if cut:
            raise cut[0]
        yield from blocks

    return head[:size], again()


def in_steps(blocks: Blocks) -> Blocks:
    for block in blocks:
        for start in range(0, len(block), _STEP_BYTES):
            yield block[start : start + _STEP_BYTES]


def gunzip(blocks: Blocks) -> Blocks:
    # Tape and disk tools pad a gzip file with zeros.
    return _frames(blocks, lambda: zlib.decompressobj(zlib.MAX_WBITS | 16), padding=b"\0")


def unzstd(blocks: Blocks) -> Blocks:
    return _frames(blocks, zstandard.ZstdDecompressor().decompressobj, padding=b"")


def _frames(blocks: Blocks, new_frame: Callable[[], Any], padding: bytes) -> Blocks:
    """Expand frames one after another. zstd's own stream reader would not report a cut."""
    frame = None
    for data in in_steps(blocks):
        while data := data if frame else data.lstrip(padding):
            frame = frame or new_frame()
            yield frame.decompress(data)
            data, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    if frame is not None:
        raise EOFError


def bunzip(blocks: Blocks) -> Blocks:
    return _bounded_frames(blocks, bz2.BZ2Decompressor)


def unxz(blocks: Blocks) -> Blocks:
    return _bounded_frames(blocks, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ, _XZ_MEMORY_BYTES))


def _bounded_frames(blocks: Blocks, new_frame: Callable[[], Any]) -> Blocks:
    """Expand a block at a time, since a few bytes of these formats can stand for gigabytes."""
    frame = None
    for data in in_steps(blocks):
        while (data := data if frame else data.lstrip(b"\0")) or (frame and not frame.needs_input):
            frame = frame or new_frame()
            try:
                expanded = frame.decompress(data, BLOCK_BYTES)
            except (OSError, lzma.LZMAError) as error:
                raise _Corrupt(str(error)) from None
            yield expanded
            data, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    if frame is not None:
        raise EOFError


def unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Blocks:
    if member.flag_bits & 1:
        raise zipfile.BadZipFile("it is encrypted; unpack it first")
    # Python expands the other methods without a bound on memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("it is compressed by a method other than deflate; unpack it first")
    try:
        with archive.open(member) as file:
            yield from iter(lambda: file.read(BLOCK_BYTES), b"")
    except (EOFError, NotImplementedError, OSError, OverflowError, ValueError) as error:
        raise zipfile.BadZipFile(str(error) or "the member ends early") from None


def checked(blocks: Blocks, kind: str, name: str, meter: Meter) -> Blocks:
    """Pass on a decompressor's output, within the ratio limit and with errors that say why."""
    try:
        for block in blocks:
            meter.expanded(len(block), name)
            yield block
    except EOFError:
        raise CutOff(f"the {kind} data is cut off at byte {meter.given}") from None
    except (_Corrupt, zipfile.BadZipFile, zlib.error, zstandard.ZstdError) as error:
        if is_out_of_memory(error):
            raise MemoryError from None
        raise InputError(f"{name}: the {kind} data is corrupt or unreadable: {error}") from None


def compression(head: bytes) -> tuple[str, Callable[[Blocks], Blocks]] | None:
    """Return the name and the decompressor of the data that opens with these bytes, if any."""
    if head.startswith(b"\x1f\x8b"):
        return "gzip", gunzip
    skippable_frame = head[1:4] == b"\x2a\x4d\x18" and head[0] & 0xF0 == 0x50
    if head.startswith(b"\x28\xb5\x2f\xfd") or skippable_frame:
        return "zstd", unzstd
    if _BZIP2_MAGIC.match(head):
        return "bzip2", bunzip
    if head.startswith(b"\xfd7zXZ\x00"):
        return "xz", unxz
    return None
