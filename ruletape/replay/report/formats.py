"""How the report writes numbers and users' text."""

import re
from collections.abc import Callable
from decimal import MAX_PREC, Context, Decimal

from markupsafe import Markup

from ruletape.replay.summary.wording import counted as counted
from ruletape.replay.summary.wording import depth_places, spread_places

Number = int | str | Decimal | None

EXACT = Context(prec=MAX_PREC)
UNKNOWN = "unknown"
_LONGEST_TEXT = 1200
_LONG_WORD = re.compile(r"(\S{48})\S{9,}(\S{16})")  # A SHA-256 in hex stays whole.


def visible(text: str) -> str:
    """Spell out control characters and the marks that reverse text's direction."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def as_text(value: object) -> object:
    """Applied to all that a template prints, before it is escaped."""
    if not isinstance(value, str) or isinstance(value, Markup):
        return value
    return shortened(_LONG_WORD.sub("\\1\u2026\\2", visible(value)), _LONGEST_TEXT)


def shortened(text: str, length: int) -> str:
    """Keep both ends, since long ids tend to differ at the last."""
    if len(text) <= length:
        return text
    tail = length // 4
    return text[: length - tail - 1] + "\u2026" + text[-tail:]


def minus(new: Number, old: Number) -> Decimal | None:
    return None if new is None or old is None else EXACT.subtract(Decimal(new), Decimal(old))


def _format(
    digits: Callable[[Decimal], str], prefix: str = "", missing: str = "n/a"
) -> Callable[..., str]:
    def write(value: Number, signed: bool = False) -> str:
        if value is None:
            return missing
        amount = Decimal(value)
        sign = "\u2212" if amount < 0 else "+" if signed and amount else ""
        return sign + prefix + digits(amount.copy_abs())

    return write


def _exact_cents(amount: Decimal) -> str:
    whole, _, fraction = f"{amount:,f}".partition(".")
    return f"{whole}.{fraction.rstrip('0'):0<2}"


number = _format(lambda amount: f"{amount:,f}")
money = _format(_exact_cents, "$", UNKNOWN)
percent = _format(lambda amount: f"{amount.scaleb(2):,.1f}%")


def spread(value: Number, signed: bool = False, places: int | None = None) -> str:
    """A change is written to the `places` of the spreads that it is between."""
    places = spread_places(_decimal(value)) if places is None else places
    return _format(lambda amount: f"{amount:,.{places}f}", "$")(value, signed)


def depth(value: Number, signed: bool = False, places: int | None = None) -> str:
    places = depth_places(_decimal(value)) if places is None else places
    return _format(lambda amount: f"{amount:,.{places}f}")(value, signed)


def change(write: Callable[..., str], old: str, new: str) -> str:
    """Return new less old as they are written, so that it adds up; empty if they read alike."""
    if write not in (spread, depth):
        return write(minus(new, old), True) if Decimal(old) != Decimal(new) else ""
    places = (spread_places if write is spread else depth_places)(old, new)
    amount = minus(round(Decimal(new), places), round(Decimal(old), places))
    return write(amount, True, places) if amount else ""


def _decimal(value: Number) -> Decimal | None:
    return None if value is None else Decimal(value)
