"""Checks a value from a rulebook or overlay against its key's declaration."""

from typing import Any

from ruletape.errors import suggestion
from ruletape.units import DOLLAR, parse_money

UNKNOWN = "unknown"


def parse(declared: dict[str, Any], given: object) -> object:
    """Return the value as the engine uses it, or raise ValueError saying what is wrong."""
    if "choices" in declared:
        return _choice(given, declared["choices"])
    kind = declared["type"]
    if kind == "switch":
        if not isinstance(given, bool):
            raise ValueError(f"{given!r} is not true or false")
        return given
    if kind == "text":
        if not isinstance(given, str):
            raise ValueError(f"{given!r} is not text")
        return given
    if given == UNKNOWN and declared.get("signed"):
        return None
    number = _number(kind, given)
    if not declared.get("signed") and number < declared.get("least", 0):
        raise ValueError(f"{given!r} is too small")
    if "most" in declared and number > _number(kind, declared["most"]):
        raise ValueError(f"{given!r} is more than {declared['most']}")
    return number


def text_of(given: object) -> str:
    if isinstance(given, bool):
        return "true" if given else "false"
    return "" if given is None else str(given)


def _choice(given: object, choices: list[str]) -> str:
    if given not in choices:
        listed = ", ".join(choices)
        raise ValueError(f"{given!r} is not one of {listed}.{suggestion(str(given), choices)}")
    return str(given)


def _number(kind: str, given: object) -> int:
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise ValueError(f"{given!r} is not a number")
    text = str(given).strip().replace("_", "")
    nanos = parse_money(text.removesuffix("%") if kind == "percent" else text)
    divisor = {"money": 1, "percent": 100, "count": DOLLAR}[kind]
    if nanos % divisor:
        fault = "is not a whole number" if kind == "count" else "has more than seven decimal places"
        raise ValueError(f"{given!r} {fault}")
    return nanos // divisor
