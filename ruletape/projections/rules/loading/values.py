"""Checks a value from a rulebook or overlay against its key's declaration."""

import re
from typing import Any

from ruletape.projections.rules.loading import recipes, scalars
from ruletape.schemas.records import FLAG_VALUES

UNKNOWN = "unknown"
NONE = "none"

_INSTRUCTIONS = (NONE, "reserve", "hidden", "min-qty", *FLAG_VALUES)
_TIERS = re.compile(r"([1-9][0-9]{0,8} to [0-9]{1,8}(\.[0-9]{1,9})?, )+then [1-9][0-9]{0,8}")


def parse(declared: dict[str, Any], given: object) -> object:
    """Return the value as the engine uses it, or raise ValueError saying what is wrong."""
    if "choices" in declared:
        return scalars.choice(given, declared["choices"])
    kind = declared["type"]
    if kind == "switch":
        if not isinstance(given, bool):
            raise ValueError(f"{given!r} is not true or false")
        return given
    if kind == "text":
        if not isinstance(given, str):
            raise ValueError(f"{given!r} is not text")
        return given
    if kind in _COMPOUND:
        return None if given == NONE else _COMPOUND[kind](given)
    if (given == UNKNOWN and declared.get("signed")) or (given == NONE and "optional" in declared):
        return None
    number = scalars.number(kind, given)
    if not declared.get("signed") and number < declared.get("least", 0):
        raise ValueError(f"{given!r} is too small")
    if "most" in declared and number > scalars.number(kind, declared["most"]):
        raise ValueError(f"{given!r} is more than {declared['most']}")
    return number


def text_of(given: object) -> str:
    if isinstance(given, bool):
        return "true" if given else "false"
    if isinstance(given, list):
        is_names = given and isinstance(given[0], str)
        return " ".join(given) if is_names else recipes.text_of(given)
    return "" if given is None else str(given)


def _instructions(given: object) -> str | None:
    return " ".join(name for name in scalars.several(given, _INSTRUCTIONS) if name != NONE) or None


def _tiers(given: object) -> str:
    if not isinstance(given, str) or not _TIERS.fullmatch(given):
        raise ValueError(f"{given!r} is not tiers such as '100 to 250.00, 40 to 1000.00, then 10'")
    prices = [scalars.number("money", price) for price in re.findall(r"to ([0-9.]+)", given)]
    if prices != sorted(set(prices)):
        raise ValueError(f"the prices in {given!r} do not rise")
    return given


_COMPOUND = {"instructions": _instructions, "adoption": recipes.parse, "tiers": _tiers}
