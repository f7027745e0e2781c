"""The venues' letters for their auctions, and the event for a published imbalance."""

from datetime import date
from typing import Final

from ruletape.schemas.records import RecordedImbalance
from ruletape.units import day_bounds

NASDAQ_KINDS: Final = {"O": "open", "C": "close", "H": "reopening"}
IEX_KINDS: Final = {"O": "open", "C": "close", "I": "reopening", "H": "reopening", "V": "reopening"}
_NYSE_KINDS: Final = {"O": "early-open", "M": "open", "H": "reopening", "C": "close", "P": "close"}
# NYSE kept the letter R when SR-NYSE-2024-13 replaced one publication with the other.
_SIGNIFICANT_FROM_NS: Final = day_bounds(date(2024, 10, 28))[0]


def nyse_kind(letter: str, time_ns: int) -> str | None:
    if letter == "R":
        return "significant" if time_ns >= _SIGNIFICANT_FROM_NS else "regulatory"
    return _NYSE_KINDS.get(letter)


def imbalance(
    time_ns: int, kind: str, side: str, qty: int, paired: int, reference_price: int | None
) -> RecordedImbalance:
    """`side` is B, S or a venue's letter for neither. Raises ValueError if shares have no side."""
    if not qty:
        return RecordedImbalance(time_ns, kind, None, 0, paired, reference_price or None)
    if side not in ("B", "S"):
        raise ValueError(f"imbalance side: {side!a} is neither B nor S, for {qty} shares")
    name = "buy" if side == "B" else "sell"
    return RecordedImbalance(time_ns, kind, name, qty, paired, reference_price or None)
