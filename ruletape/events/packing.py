"""Zstandard framing for records at rest. Hashes always cover the unpacked bytes."""

from pathlib import Path

import zstandard

MAX_RECORD_BYTES = 1_000_000  # Under Kafka's default message.max.bytes, 1,048,588.


def pack(value: bytes) -> bytes:
    return zstandard.compress(value, 3)


def unpack(packed: bytes) -> bytes:
    """Return the record, or raise ValueError if the frame is damaged."""
    try:
        if not 0 <= zstandard.frame_content_size(packed) <= MAX_RECORD_BYTES:
            raise ValueError("the frame does not state a possible size")
        return zstandard.ZstdDecompressor().decompress(packed, allow_extra_data=False)
    except (zstandard.ZstdError, TypeError) as error:
        raise ValueError(str(error)) from None


def pack_file(path: Path) -> bytes:
    """Return a whole file compressed, to send between machines."""
    with path.open("rb") as file:
        return b"".join(zstandard.ZstdCompressor(1).read_to_iter(file))


def unpack_file(packed: bytes, path: Path) -> Path:
    with path.open("wb") as file:
        file.writelines(zstandard.ZstdDecompressor().read_to_iter(packed))
    return path
