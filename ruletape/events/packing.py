"""Zstandard framing for records at rest. Hashes always cover the unpacked bytes."""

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
