"""How messages lie in an ITCH 5.0 file: end to end, each after a two-byte length or bare."""

from typing import Final

LENGTHS: Final = {
    "A": 36,
    "B": 19,
    "C": 36,
    "D": 19,
    "E": 31,
    "F": 40,
    "H": 25,
    "I": 50,
    "J": 35,
    "K": 28,
    "L": 26,
    "N": 20,
    "O": 48,
    "P": 44,
    "Q": 40,
    "R": 39,
    "S": 12,
    "U": 35,
    "V": 35,
    "W": 12,
    "X": 23,
    "Y": 20,
    "h": 21,
}
LENGTH_BY_TYPE: Final = bytes([LENGTHS.get(chr(code), 0) for code in range(256)])

_DAY: Final = 86_400_000_000_000
_ENOUGH: Final = 8


def prefix_bytes(head: bytes) -> int:
    """A length's first byte is zero, and a type's never is."""
    return 0 if head[:1].isalpha() else 2


def first_nanos(head: bytes) -> int:
    at = prefix_bytes(head) + 5
    return int.from_bytes(head[at : at + 6], "big")


def opens_with_messages(head: bytes) -> bool:
    """Return whether known messages, whole and with possible times, follow one another."""
    if not prefix_bytes(head):
        return _opens_with_bare_messages(head)
    at = whole = 0
    while whole < _ENOUGH and at + 3 <= len(head):
        stated, known = int.from_bytes(head[at : at + 2], "big"), LENGTH_BY_TYPE[head[at + 2]]
        if not known and whole and 0 < stated < 256 and head[at + 2 : at + 3].isalpha():
            known = stated  # A type newer than this reader.
        elif not known or stated not in (0, known):
            return whole > 1  # Damage this late is for the reader to describe.
        elif int.from_bytes(head[at + 7 : at + 13], "big") >= _DAY:
            return whole > 1
        at += 2 + known
        whole += at <= len(head)
    return whole > 0


def _opens_with_bare_messages(head: bytes) -> bool:
    """With no lengths to agree with the types, more of the file must look right."""
    at = whole = 0
    while whole < _ENOUGH and at < len(head):
        length = LENGTH_BY_TYPE[head[at]]
        if not length or first_nanos(head[at : at + 11]) >= _DAY:
            return whole > 2 and b"\0" in head[:at]
        at += length
        whole += at <= len(head)
    return whole > 0 and b"\0" in head[:at]
