"""Reads the numbers and names in a rulebook. Each function raises ValueError with the cause."""

from collections.abc import Sequence

from ruletape.errors import suggestion
from ruletape.units import DOLLAR, parse_money


def number(kind: str, given: object) -> int:
    """Return a count; or money, or a percentage of the whole, in billionths."""
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise ValueError(f"{given!r} is not a number")
    text = str(given).strip().replace("_", "")
    nanos = parse_money(text.removesuffix("%") if kind == "percent" else text)
    divisor = {"money": 1, "percent": 100, "count": DOLLAR}[kind]
    if nanos % divisor:
        fault = "is not a whole number" if kind == "count" else "has more than seven decimal places"
        raise ValueError(f"{given!r} {fault}")
    return nanos // divisor


def share(given: object) -> int:
    """Return a percentage from 0 to 100, in billionths of the whole."""
    billionths = number("percent", given)
    if not 0 <= billionths <= DOLLAR:
        raise ValueError(f"{given!r} is not a percentage from 0 to 100")
    return billionths


def share_text(billionths: int) -> str:
    whole, fraction = divmod(billionths, DOLLAR // 100)
    return f"{whole}.{fraction:07}".rstrip("0").rstrip(".")


def choice(given: object, choices: Sequence[str]) -> str:
    if given not in choices:
        listed = ", ".join(choices)
        raise ValueError(f"{given!r} is not one of {listed}.{suggestion(str(given), choices)}")
    return str(given)


def several(given: object, choices: Sequence[str]) -> list[str]:
    """Read a list of choices, or text that has spaces between them."""
    names = given.split() if isinstance(given, str) else given
    if not isinstance(names, list) or not names:
        raise ValueError(f"{given!r} is not one or more of {', '.join(choices)}")
    return [choice(name, choices) for name in names]
