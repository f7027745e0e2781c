"""Takes the link, VLAN, IP and UDP headers off a frame."""

from typing import Final

Datagram = tuple[bytes, bytes]
"""The destination's address and port, which together are a feed's line; and the payload."""

_ETHERNET: Final = 1
# For links that name what they carry: where the name is, and where what it names begins.
_TYPED_LINKS: Final = {_ETHERNET: (12, 14), 113: (14, 16), 276: (0, 20)}  # And Linux's "any".
# For the others, where IP begins: loopback, and raw IP.
_BARE_LINKS: Final = {0: 4, 108: 4, 12: 0, 101: 0, 228: 0, 229: 0}
_VLAN_TAGS: Final = (0x8100, 0x88A8, 0x9100)
_IP_TYPES: Final = (0x0800, 0x86DD)
_TCP: Final = 6
_UDP: Final = 17

OTHER: Final = "that are not UDP"
TCP: Final = "of TCP"
FRAGMENT: Final = "that are IP fragments"
CUT_SHORT: Final = "cut short by the capture's snap length"


def datagram(link: int, frame: bytes) -> Datagram | str:
    """Return the frame's UDP datagram, or words for the kind of packet that it is instead."""
    if link in _TYPED_LINKS:
        at, start = _TYPED_LINKS[link]
        kind = _short(frame, at)
        while kind in _VLAN_TAGS:
            kind = _short(frame, start + 2)
            start += 4
        if kind not in _IP_TYPES:
            return OTHER
    elif link in _BARE_LINKS:
        start = _BARE_LINKS[link]
    else:
        return f"of link type {link}"
    if len(frame) < start + 20:
        return OTHER
    if frame[start] >> 4 == 4:
        protocol, address = frame[start + 9], frame[start + 16 : start + 20]
        if _short(frame, start + 6) & 0x3FFF:
            return FRAGMENT
        start += 4 * (frame[start] & 0x0F)
    else:
        protocol, address = frame[start + 6], frame[start + 24 : start + 40]
        start += 40
    if protocol != _UDP:
        return TCP if protocol == _TCP else OTHER
    # UDP's own length leaves out padding, and the timestamps that some switches append.
    end = start + max(_short(frame, start + 4), 8)
    if end > len(frame):
        return CUT_SHORT
    return address + frame[start + 2 : start + 4], frame[start + 8 : end]


def line_name(line: bytes) -> str:
    address = ".".join(map(str, line[:4])) if len(line) == 6 else f"[{line[:-2].hex(':', 2)}]"
    return f"{address}:{_short(line, len(line) - 2)}"


def _short(data: bytes, at: int) -> int:
    return data[at] << 8 | data[at + 1] if at + 2 <= len(data) else 0
