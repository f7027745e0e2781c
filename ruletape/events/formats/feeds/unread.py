"""Recognises the market data that Ruletape does not read, so that a refusal can name it."""

import re
from typing import Final

from ruletape.errors import InputError

_PITCH: Final = "Cboe PITCH"
_OLD_ITCH: Final = "Nasdaq ITCH 4.1"
_OLD_ITCH_LENGTHS: Final = {
    "T": 5,
    "S": 6,
    "R": 20,
    "H": 19,
    "Y": 14,
    "L": 20,
    "A": 30,
    "F": 34,
    "E": 25,
    "C": 30,
    "X": 17,
    "D": 13,
    "U": 29,
    "P": 38,
    "Q": 34,
    "B": 13,
    "I": 44,
    "N": 14,
}
_ENOUGH: Final = 4
_CAT_TYPE: Final = rb"M[EOL](?:NO|OR|OA|IR|IM|IC|CO|OM|OC|OT|OF|NQ|RQ|QR|QC|QM|FA|OJ|PA|AA)S?"
_TEXTS: Final = (
    # A time in milliseconds and a type, after SOUP's S; then an order's id, or a symbol.
    (_PITCH, re.compile(rb"\AS?[0-9]{8}(?:[AdEXPrB][0-9A-Z]{12}|[HsIJR][A-Z][A-Z. ]{5})")),
    (
        "NYSE Daily TAQ",
        re.compile(
            rb"(?i)\A\W{0,4}(?:Time\|Exchange\|Symbol\||Symbol\|Security_Description\|"
            rb"|[^\n]*\btime_m\b[^\n]*\bsym_root\b| {0,2}[0-9]{8} +Record Count)"
        ),
    ),
    (
        "a Consolidated Audit Trail (CAT) report",
        re.compile(
            rb'"(?:firmROEID|CATReporterIMID)"\s*:|"type"\s*:\s*"(?:'
            + _CAT_TYPE
            + rb'|E(?:OA|OR|IR|OM|OJ|OC|OT|OF))"|\A\W{0,4}(?:NEW|RPR|COR|DEL),[^,\n]*,[^,\n]*,'
            + _CAT_TYPE
            + rb",|(?i:\A[^\n]*\bfirmROEID\b)"
        ),
    ),
)


def refuse_if_unread(name: str, head: bytes) -> None:
    if format := _unread_format(head):
        raise InputError(f"{name}: this is {format}, which Ruletape does not read.")


def _unread_format(head: bytes) -> str:
    for name, pattern in _TEXTS:
        if pattern.search(head[:4096]):
            return name
    if _opens_with_old_itch(head):
        return _OLD_ITCH
    return _PITCH if _is_pitch_unit(head[: int.from_bytes(head[:2], "little")]) else ""


def unread_in_datagram(data: bytes) -> str:
    return _PITCH if _is_pitch_unit(data) else ""


def unread_in_mold(messages: list[bytes]) -> str:
    """Each message still has its length before it."""
    is_old = all(_is_old_itch(message[2:]) for message in messages)
    return _OLD_ITCH if is_old else "MoldUDP64 that is not ITCH 5.0"


def _is_old_itch(message: bytes) -> bool:
    """A quote of Nasdaq's BBO feed has a cross's type and length, but not its small share count."""
    if _OLD_ITCH_LENGTHS.get(message[:1].decode("latin-1")) != len(message):
        return False
    return message[:1] != b"Q" or not any(message[5:9])


def _opens_with_old_itch(head: bytes) -> bool:
    prefix = 2 if head[:1] == b"\0" else 0
    at = whole = 0
    while whole < _ENOUGH and at + prefix < len(head):
        length = _OLD_ITCH_LENGTHS.get(chr(head[at + prefix]), 0)
        if not length or (prefix and int.from_bytes(head[at : at + 2], "big") != length):
            return False
        at += prefix + length
        whole += 1
    # With no lengths to go by, it must open with a second of the day, as its files do.
    return whole > 0 if prefix else whole > 1 and head[:3] in (b"T\0\0", b"T\0\1")


def _is_pitch_unit(data: bytes) -> bool:
    """Multicast PITCH's header is a length, a count, a unit and a sequence number."""
    if len(data) < 10 or int.from_bytes(data[:2], "little") != len(data):
        return False
    at = 8
    for _ in range(data[2]):
        if at + 2 > len(data) or data[at] < 2 or not 0x20 <= data[at + 1] <= 0xDF:
            return False
        at += data[at]
    return at == len(data)
