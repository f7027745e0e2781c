"""How the report writes numbers and users' text."""

import re
from collections.abc import Callable
from decimal import MAX_PREC, Context, Decimal

from markupsafe import Markup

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
spread = _format(lambda amount: f"{amount:,.6f}", "$")
percent = _format(lambda amount: f"{amount.scaleb(2):,.2f}%")


def counted(quantity: int, noun: str, plural: str = "") -> str:
    return f"{quantity:,} {noun if quantity == 1 else plural or noun + 's'}"
