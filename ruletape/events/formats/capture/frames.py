"""The frames of a pcap or pcapng file, and when each was captured.

dpkt was measured at five times the cost of this file and `udp`, and gives no byte offsets.
"""

from collections.abc import Iterator
from struct import Struct, unpack_from
from typing import BinaryIO, Final, final

from ruletape.errors import InputError
from ruletape.units import SECOND

MAX_FRAME_BYTES: Final = 262_144
MAX_BLOCK_BYTES: Final = 16_000_000
MAX_INTERFACES: Final = 4096

Frame = tuple[int, int, bytes]
"""Nanoseconds since 1970, the link type, and the bytes."""

# Each pcap magic number gives the byte order, and the nanoseconds in a tick.
_PCAP: Final = {
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
_SECTION: Final = b"\x0a\x0d\x0d\x0a"
_SECTION_ORDERS: Final = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE: Final = 1
_OLD_PACKET: Final = 2
_SIMPLE_PACKET: Final = 3
_PACKET: Final = 6
_RESOLUTION_OPTION: Final = 9
_OFFSET_OPTION: Final = 14


def is_capture(head: bytes) -> bool:
    return head[:4] in _PCAP or (head[:4] == _SECTION and head[8:12] in _SECTION_ORDERS)


@final
class _Interface:
    def __init__(self, link: int) -> None:
        self.link = link
        self.ticks_a_second = 1_000_000
        self.offset_ns = 0


@final
class Frames:
    """`number` is the latest frame's, from 1. `cut_at` is where a cut-off last one starts."""

    def __init__(self, name: str, stream: BinaryIO) -> None:
        self.number = 0
        self.cut_at: int | None = None
        self._name = name
        self._stream = stream
        self._offset = 0
        self._time_ns = 0

    def read(self) -> Iterator[Frame]:
        magic = self._stream.read(4)
        if magic in _PCAP:
            return self._pcap(magic)
        if magic == _SECTION:
            return self._pcapng()
        raise InputError(f"{self._name}: it is neither pcap nor pcapng")

    def _pcap(self, magic: bytes) -> Iterator[Frame]:
        read = self._stream.read
        header = magic + read(12)
        link = tick_ns = 0
        layout = Struct("")
        while len(header) == 16:
            # Files that were joined end to end repeat the file's header.
            if header[:4] in _PCAP:
                order, tick_ns = _PCAP[header[:4]]
                layout, rest = Struct(order + "III4x"), read(8)
                if len(rest) < 8:
                    break
                link = unpack_from(order + "I", rest, 4)[0] & 0xFFFF
                self._offset += 24
            else:
                second, ticks, size = layout.unpack(header)
                if size > MAX_FRAME_BYTES:
                    raise self._error(f"its length, {size:,} bytes, is over {MAX_FRAME_BYTES:,}")
                data = read(size)
                if len(data) < size:
                    break
                self.number += 1
                self._offset += 16 + size
                yield second * SECOND + ticks * tick_ns, link, data
            header = read(16)
        if header:
            self.cut_at = self._offset

    def _pcapng(self) -> Iterator[Frame]:
        read = self._stream.read
        header = _SECTION + read(8)
        order = "<"
        interfaces: list[_Interface] = []
        while len(header) == 12:
            if header[:4] == _SECTION:
                if header[8:] not in _SECTION_ORDERS:
                    raise self._error("a section's byte order is damaged")
                order, interfaces = _SECTION_ORDERS[header[8:]], []
            kind, size = unpack_from(order + "II", header)
            if size % 4 or not 12 <= size <= MAX_BLOCK_BYTES:
                raise self._error(f"a block cannot have {size:,} bytes")
            block = header + read(size - 12)
            if len(block) < size:
                break
            if block[-4:] != header[4:8]:
                raise self._error("a block's two lengths differ")
            if kind == _INTERFACE:
                if size < 20 or len(interfaces) == MAX_INTERFACES:
                    raise self._error(f"an interface is damaged, or over {MAX_INTERFACES:,}")
                interfaces.append(_interface(block, order))
            elif kind in (_PACKET, _SIMPLE_PACKET, _OLD_PACKET):
                frame = self._packet(kind, block, order, interfaces)
                self.number += 1
                yield frame
            self._offset += size
            header = read(12)
        if header:
            self.cut_at = self._offset

    def _packet(self, kind: int, block: bytes, order: str, interfaces: list[_Interface]) -> Frame:
        start = 12 if kind == _SIMPLE_PACKET else 28
        room = len(block) - start - 4
        if room < 0:
            raise self._error("its block is too short")
        if kind == _SIMPLE_PACKET:
            index, high, low, size = 0, 0, 0, min(room, unpack_from(order + "I", block, 8)[0])
        else:
            layout = order + ("IIII" if kind == _PACKET else "H2xIII")
            index, high, low, size = unpack_from(layout, block, 8)
        if size > room:
            raise self._error(f"its {size:,} bytes do not fit its block")
        if index >= len(interfaces):
            raise self._error(f"interface {index} has not been described")
        interface = interfaces[index]
        if kind != _SIMPLE_PACKET:  # Which has no time, and so keeps that of the one before.
            ticks = high << 32 | low
            self._time_ns = ticks * SECOND // interface.ticks_a_second + interface.offset_ns
        return self._time_ns, interface.link, block[start : start + size]

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._name}: packet {self.number + 1} (byte {self._offset}): {cause}")


def _interface(block: bytes, order: str) -> _Interface:
    interface = _Interface(unpack_from(order + "H", block, 8)[0])
    at, end = 16, len(block) - 4
    while at + 4 <= end:
        code, size = unpack_from(order + "HH", block, at)
        value = block[at + 4 : min(at + 4 + size, end)]
        if code == _RESOLUTION_OPTION and value:
            interface.ticks_a_second = (2 if value[0] & 0x80 else 10) ** (value[0] & 0x7F)
        elif code == _OFFSET_OPTION and len(value) == 8:
            interface.offset_ns = unpack_from(order + "q", value)[0] * SECOND
        at += 4 + (size + 3) // 4 * 4
    return interface
