"""Exact arithmetic and order for the decimal text in which results give prices and money."""

import re
import sqlite3
from decimal import MAX_PREC, Context, Decimal

COLLATION = "decimal"

_EXACT = Context(prec=MAX_PREC)
_DECIMAL = re.compile(r"[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]{1,2})?")

Value = int | float | str | bytes | None


def register(db: sqlite3.Connection) -> None:
    db.create_aggregate("exact_sum", 1, _ExactSum)  # type: ignore[arg-type]
    db.create_function("exact_product", 2, _exact_product, deterministic=True)
    db.create_collation(COLLATION, _compare)


class _ExactSum:
    """As SQL's `sum` does, it passes over nulls, and is null if there is nothing else."""

    def __init__(self) -> None:
        self._total: Decimal | None = None

    def step(self, value: Value) -> None:
        if value is not None:
            self._total = _EXACT.add(self._total or 0, _exact(value))

    def finalize(self) -> str | None:
        return None if self._total is None else _text(self._total)


def _exact_product(one: Value, other: Value) -> str | None:
    if one is None or other is None:
        return None
    return _text(_EXACT.multiply(_exact(one), _exact(other)))


def _exact(value: Value) -> Decimal:
    if isinstance(value, int) or (isinstance(value, str) and _DECIMAL.fullmatch(value)):
        return Decimal(value)
    raise ValueError(f"{value!r} is not exact")


def _text(amount: Decimal) -> str:
    """Write money as results do, with at least two decimal places, and a count with none."""
    whole, point, fraction = f"{amount or abs(amount):f}".partition(".")
    return f"{whole}.{fraction.rstrip('0'):0<2}" if point else whole


def _compare(one: str, other: str) -> int:
    first, second = (
        (0, Decimal(text), "") if _DECIMAL.fullmatch(text) else (1, Decimal(), text)
        for text in (one, other)
    )
    return (first > second) - (first < second)
