"""Months, as invoices and spreadsheets write them."""

import re
from collections.abc import Sequence

_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_CLOCK = re.compile(r"[t ,]+[0-9]{1,2}:[0-9]{2}.*")
_PARTS = re.compile(r"[a-z]+|[0-9]+")
_FILLERS = ("m", "st", "nd", "rd", "th", "of")  # As in 2024M03, or 1st of March.
_RANGE = re.compile(r" (?:-|–|to|through) ")


def readings(text: str) -> dict[str, str]:
    """Return the month, as 2024-03, under each order of day and month (mdy, dmy) that fits."""
    ends = [_readings(end) for end in _RANGE.split(text.strip().lower().lstrip("'"))]
    if not all(ends):
        return _readings(text.strip().lower())
    return {order: m for order, m in ends[0].items() if all(e.get(order) == m for e in ends)}


def order_of(texts: Sequence[str]) -> str | None:
    """Return the order of day and month that a column shows, if it does.

    Failing any day past the 12th, dates that stand for months are all the first of one.
    """
    orders = {"mdy", "dmy"}
    for found in filter(None, map(readings, texts)):
        orders &= set(found)
    doubtful = [_PARTS.findall(text) for text in texts if len(set(readings(text).values())) > 1]
    if len(orders) == 2:
        days = {"dmy": 0, "mdy": 1}
        orders = {o for o in orders if all(parts[days[o]].lstrip("0") == "1" for parts in doubtful)}
    return min(orders) if orders else None


def _readings(text: str) -> dict[str, str]:
    parts = [part for part in _PARTS.findall(_CLOCK.sub("", text)) if part not in _FILLERS]
    if len(parts) == 1 and len(parts[0]) in (6, 8) and parts[0].isdecimal():
        parts = [parts[0][:4], parts[0][4:6]]
    names = [part for part in parts if not part.isdecimal()]
    if names:
        return _named(parts, names[0]) if len(names) == 1 else {}
    if len(parts) in (2, 3) and len(parts[0]) == 4:
        return _either(parts[0], parts[1])
    if len(parts) == 2:
        return _either(parts[1], parts[0]) if len(parts[1]) == 4 or int(parts[1]) > 12 else {}
    if len(parts) != 3 or max(int(parts[0]), int(parts[1])) > 31:
        return {}
    found = {"mdy": _month(parts[2], parts[0]), "dmy": _month(parts[2], parts[1])}
    if "." in text and found["dmy"]:
        del found["mdy"]  # Nobody writes the month first with points.
    return {order: month for order, month in found.items() if month}


def _named(parts: list[str], name: str) -> dict[str, str]:
    """24-Mar is refused: a spreadsheet writes that for the 24th of March."""
    months = [n for n, full in enumerate(_NAMES, 1) if len(name) >= 3 and full.startswith(name)]
    numbers = [part for part in parts if part != name]
    years = [part for part in numbers if len(part) == 4] or parts[-1:] * (parts[-1] != name)
    if not months or not years or len(numbers) > 2:
        return {}
    return _either(years[0], str(months[0]))


def _either(year: str, month: str) -> dict[str, str]:
    found = _month(year, month)
    return {"mdy": found, "dmy": found} if found else {}


def _month(year: str, month: str) -> str:
    full = f"20{year}" if len(year) == 2 else year
    is_valid = len(full) == 4 and "1970" <= full <= "2200" and 1 <= int(month[:9]) <= 12
    return f"{full}-{int(month):02}" if is_valid else ""
