"""Avro's primitive encodings, written so that mypyc turns them into plain C."""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64, u8

_SHORT: Final = 1 << 61  # Below this, a zigzagged value fits a signed machine word.


def write_long(out: BytesWriter, value: int) -> None:
    if not -_SHORT < value < _SHORT:
        _write_huge(out, value)
        return
    small: i64 = value
    rest: i64 = (small << 1) ^ (small >> 63)
    # Given an i64, `append` is looked up and called as a Python method; given a u8, it is inlined.
    while rest > 0x7F:
        out.append(u8(rest & 0x7F | 0x80))
        rest >>= 7
    out.append(u8(rest))


def _write_huge(out: BytesWriter, value: int) -> None:
    if not -(1 << 63) <= value < 1 << 63:
        raise ValueError(f"{value} does not fit an Avro long")
    rest = (value << 1) ^ (value >> 63)
    while rest > 0x7F:
        out.append(rest & 0x7F | 0x80)
        rest >>= 7
    out.append(rest)


def write_string(out: BytesWriter, text: str) -> None:
    if not text:
        out.append(0)
        return
    encoded = text.encode("utf-8")
    write_long(out, len(encoded))
    out.write(encoded)


def write_optional_long(out: BytesWriter, value: int | None) -> None:
    if value is None:
        out.append(0)
    else:
        out.append(2)
        write_long(out, value)


@final
class Reader:
    """A position in Avro bytes. Malformed bytes raise ValueError or IndexError."""

    def __init__(self, data: bytes, position: i64 = 0) -> None:
        self.data = data
        # Slicing this copy makes an ASCII string in one allocation; slicing and decoding takes two.
        self._latin1 = data.decode("latin-1")
        self.position = position

    def long(self) -> i64:
        data = self.data
        position = self.position
        byte: i64 = data[position]
        value: i64 = byte & 0x7F
        shift: i64 = 7
        while byte > 0x7F:
            position += 1
            byte = data[position]
            if shift == 63:
                return self._ten_byte_long(value, byte, position)
            value |= (byte & 0x7F) << shift
            shift += 7
        self.position = position + 1
        return (value >> 1) ^ -(value & 1)

    def _ten_byte_long(self, low_bits: i64, last: i64, position: i64) -> i64:
        if last > 1:
            raise ValueError("a number is longer than 64 bits")
        self.position = position + 1
        return (low_bits >> 1 | last << 62) ^ -(low_bits & 1)

    def size(self) -> i64:
        """Read a length, count or index, none of which may be negative."""
        value = self.long()
        if value < 0:
            raise ValueError("a length is negative")
        return value

    def boolean(self) -> bool:
        return self.long() != 0

    def optional_long(self) -> int | None:
        return int(self.long()) if self.long() else None

    def string(self) -> str:
        size = self.size()
        if size == 0:
            return ""
        data = self.data
        start = self.position
        end = start + size
        self.position = end
        bits: i64 = 0
        for index in range(start, end):
            bits |= data[index]
        if bits < 0x80:
            return self._latin1[start:end]
        return data[start:end].decode("utf-8")

    def fixed(self, size: i64) -> bytes:
        start = self.position
        self.position = start + size
        if self.position > len(self.data):
            raise ValueError("the record ends early")
        return self.data[start : self.position]
