"""Zstandard framing for records at rest. Hashes always cover the unpacked bytes."""

import threading
from pathlib import Path

import zstandard

from ruletape.system.shortages import is_out_of_memory

MAX_RECORD_BYTES = 1_000_000  # Under Kafka's default message.max.bytes, 1,048,588.


class _Contexts(threading.local):
    """Setting a context up costs as much as a record does, and one cannot serve two threads."""

    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(1)  # Level 3 takes twice as long, to save 3%.
        self.decompressor = zstandard.ZstdDecompressor()


_contexts = _Contexts()


def pack(value: bytes) -> bytes:
    return _contexts.compressor.compress(value)


def unpack(packed: bytes) -> bytes:
    """Return the record, or raise ValueError if the frame is damaged."""
    try:
        if not 0 <= zstandard.frame_content_size(packed) <= MAX_RECORD_BYTES:
            raise ValueError("the frame does not state a possible size")
        return _contexts.decompressor.decompress(packed, allow_extra_data=False)
    except (zstandard.ZstdError, TypeError) as error:
        if is_out_of_memory(error):
            raise MemoryError from None  # And not a damaged record.
        raise ValueError(str(error)) from None


def pack_file(path: Path) -> bytes:
    """Return a whole file compressed, to send between machines."""
    with path.open("rb") as file:
        return b"".join(zstandard.ZstdCompressor(1).read_to_iter(file))


def unpack_file(packed: bytes, path: Path) -> Path:
    with path.open("wb") as file:
        file.writelines(zstandard.ZstdDecompressor().read_to_iter(packed))
    return path
