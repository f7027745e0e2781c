"""Figures as people read them, with no more decimals than they can bear."""

from decimal import Decimal
from fractions import Fraction

from ruletape.units import MINUTE, SECOND

_CENT = Decimal("0.01")


def counted(quantity: int, noun: str, plural: str = "") -> str:
    return f"{quantity:,} {noun if quantity == 1 else plural or noun + 's'}"


def spread_places(*spreads: str | Decimal | None) -> int:
    """An average spread is given to a hundredth of the tick: a cent, unless it is finer still."""
    sizes = [abs(Decimal(spread)) for spread in spreads if spread is not None]
    return 6 if 0 < max(sizes, default=0) < _CENT else 4


def depth_places(*depths: str | Decimal | None) -> int:
    """Whole shares, but tenths of a few contracts."""
    return 1 if 0 < max((Decimal(d) for d in depths if d is not None), default=0) < 100 else 0


def share(part: int, whole: int, places: int = 0) -> str:
    """A percentage that reads as none or all only if it is."""
    scale = 10**places
    rounded = round(Fraction(100 * scale * part, whole))
    if part and not rounded:
        return f"under {1 / scale:.{places}f}%"
    if part < whole and rounded == 100 * scale:
        return f"over {100 - 1 / scale:.{places}f}%"
    return f"{Decimal(rounded).scaleb(-places)}%"


def duration(nanoseconds: int) -> str:
    if nanoseconds < SECOND:
        return "under a second"
    if nanoseconds < 2 * MINUTE:
        return counted(round(Fraction(nanoseconds, SECOND)), "second")
    hours, minutes = divmod(round(Fraction(nanoseconds, MINUTE)), 60)
    parts = [counted(hours, "hour")] * bool(hours) + [counted(minutes, "minute")] * bool(minutes)
    return " ".join(parts)


def listed(names: list[str], total: int = 0, most: int = 3) -> str:
    """Name the first few of `total` things, as in "A, B, C and 4 more"."""
    shown = names[:most]
    more = max(total, len(names)) - len(shown)
    *first, last = [*shown, f"{more:,} more"] if more else shown
    return f"{', '.join(first)} and {last}" if first else last
