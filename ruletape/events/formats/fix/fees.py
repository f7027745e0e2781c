"""A fill's total fee, from its commission and miscellaneous fees."""

from typing import Final

from ruletape.events.formats.fix.message import Message, Warn
from ruletape.units import MAX_PRICE

# Whether each CommType (13) and MiscFeeBasis (891) is per unit. Percentages are absent because
# senders differ on whether 0.05 means 5% or 0.05%.
_COMMISSION_PER_UNIT: Final = {"": False, "3": False, "1": True, "8": True}
_FEE_PER_UNIT: Final = {"": False, "0": False, "1": True}


def fee_of(message: Message, qty: int, warn: Warn, whole: bool = True) -> int | None:
    """Return the total for `qty`, or None if the report gives none or only part can be known.

    `whole` is false for one leg of a report, whose share of a lump sum is unknown.
    """
    if 12 not in message and 137 not in message:
        return None
    parts: list[tuple[int, bool | None, str]] = []
    if (commission := message.money(12)) is not None:
        if 13 not in message:
            warn("a commission (12) with no type (13) is taken as the fill's total")
        parts.append((commission, _COMMISSION_PER_UNIT.get(message.text(13)), message.text(479)))
    for entry in message.group(136) or [message]:
        if (amount := entry.money(137)) is not None:
            parts.append((amount, _FEE_PER_UNIT.get(entry.text(891)), entry.text(138)))
    total = 0
    for amount, per_unit, currency in parts:
        if per_unit is None or not (whole or per_unit):
            warn("a fee is neither per unit nor the fill's own total, so it is left unknown")
            return None
        if currency not in ("", message.text(15) or "USD"):
            warn("a fee is in another currency than its fill, so it is left unknown")
            return None
        total += amount * qty if per_unit else amount
    if abs(total) >= MAX_PRICE:
        raise message.error(12 if 12 in message else 137, "the fee comes to a billion or more")
    return total if parts else None
