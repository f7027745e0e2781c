"""Tells the feeds' transports apart, and splits a datagram into its numbered messages."""

from struct import Struct
from typing import Final, final

from ruletape.events.formats.iex.messages import DEEP, DEEP_PLUS, TOPS
from ruletape.events.formats.itch.framing import LENGTH_BY_TYPE
from ruletape.units import SECOND

NYSE: Final = "NYSE"
ITCH: Final = "ITCH"

_IEX_HEADER: Final = Struct("<BxH8sHH8xQq")
_IEX_FEEDS: Final = {0x8002: TOPS, 0x8003: TOPS, 0x8004: DEEP, 0x8005: DEEP_PLUS}
_MOLD_HEADER: Final = Struct(">10sQH")
_END_OF_SESSION: Final = 0xFFFF
_NYSE_HEADER: Final = Struct("<HBBIII")
_NYSE_FLAGS: Final = (1, 10, 11, 12, 13, 15, 17, 18, 19, 20, 21)


@final
class Packet:
    """`sequence` is its first message's number or, if it has none, that of the next to come.

    `session` is what the header says of its channel, and `flag` is NYSE's delivery flag. Whoever
    reads the capture fills in the rest.
    """

    def __init__(
        self, feed: str, session: bytes, sequence: int, sent_ns: int, messages: list[bytes]
    ) -> None:
        self.feed = feed
        self.session = session
        self.sequence = sequence
        self.sent_ns = sent_ns
        self.messages = messages
        self.flag = 0
        self.line = b""
        self.file = ""
        self.number = 0
        self.captured_ns = 0
        self.record = 0  # Of its first message.
        self.record_base = 0


def parse_packet(data: bytes) -> Packet | None:
    """Return nothing unless the lengths of one of the transports account for every byte."""
    return _iex(data) or _nyse(data) or _mold(data)


def is_itch(message: bytes) -> bool:
    """MoldUDP64 carries other feeds too. A message here still has its length before it."""
    return len(message) > 2 and LENGTH_BY_TYPE[message[2]] == len(message) - 2


def _iex(data: bytes) -> Packet | None:
    if len(data) < _IEX_HEADER.size or data[3] != 0x80:
        return None
    version, protocol, session, size, count, sequence, sent_ns = _IEX_HEADER.unpack_from(data)
    if version != 1 or protocol not in _IEX_FEEDS or _IEX_HEADER.size + size != len(data):
        return None
    messages: list[bytes] = []
    at = _IEX_HEADER.size
    while at + 2 <= len(data):
        end = at + 2 + (data[at] | data[at + 1] << 8)
        messages.append(data[at + 2 : end])
        at = end
    if at != len(data) or len(messages) != count:
        return None
    return Packet(_IEX_FEEDS[protocol], session, sequence, sent_ns, messages)


def _nyse(data: bytes) -> Packet | None:
    if len(data) < _NYSE_HEADER.size:
        return None
    size, flag, count, sequence, second, nanos = _NYSE_HEADER.unpack_from(data)
    if size != len(data) or flag not in _NYSE_FLAGS:
        return None
    messages: list[bytes] = []
    at = _NYSE_HEADER.size
    while at + 4 <= len(data):
        end = at + (data[at] | data[at + 1] << 8)
        if end < at + 4:
            return None
        messages.append(data[at:end])
        at = end
    if at != len(data) or len(messages) != count:
        return None
    packet = Packet(NYSE, b"", sequence, second * SECOND + nanos, messages)
    packet.flag = flag
    return packet


def _mold(data: bytes) -> Packet | None:
    if len(data) < _MOLD_HEADER.size:
        return None
    session, sequence, count = _MOLD_HEADER.unpack_from(data)
    messages: list[bytes] = []
    at = _MOLD_HEADER.size
    while at + 2 <= len(data):
        end = at + 2 + (data[at] << 8 | data[at + 1])
        messages.append(data[at:end])
        at = end
    if at != len(data) or len(messages) != (0 if count == _END_OF_SESSION else count):
        return None
    return Packet(ITCH, session, sequence, 0, messages)
