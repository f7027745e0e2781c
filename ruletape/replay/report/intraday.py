"""Charts of one symbol's spread, depth and volume through the day, old against new."""

from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ruletape.replay.report import formats, plot
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import NEW, OLD, PERIOD_NS
from ruletape.units import MINUTE, format_money, new_york_time

_PERIOD_MINUTES = PERIOD_NS // MINUTE
_MOST_STEPS = 30
_HEADINGS = {
    "quoted_spread": "Quoted spread",
    "round_lot_spread": "Round-lot spread",
    "depth": "Depth at the touch",
    "volume": "Volume",
}
Points = dict[int, dict[int, int]]
"""By version, and then by the minute of the day at which a step starts."""


def intraday_charts(results: Results, streams: Sequence[StreamResult]) -> dict[str, Any] | None:
    """Chart the symbol that differs most: an average over cheap and dear stocks means nothing."""
    measured = {row[0] for row in results.db.execute("SELECT DISTINCT stream FROM intraday_rows")}
    by_symbol: dict[tuple[str, str], list[StreamResult]] = {}
    for result in streams:
        if result.id in measured:
            by_symbol.setdefault((result.stream.venue, result.stream.root), []).append(result)
    if not by_symbol:
        return None
    chosen = max(by_symbol.values(), key=_interest)
    rows = _rows(results, chosen)
    first, last = min(row[1] for row in rows), max(row[1] for row in rows) + _PERIOD_MINUTES
    step = next(step for step in (5, 10, 15, 30, 60) if last - first <= step * _MOST_STEPS)
    starts = range(first, last, step)
    points = _points(rows, starts)
    if points["round_lot_spread"] == points["quoted_spread"]:
        del points["round_lot_spread"]
    charts = [
        _chart(name, own, starts)
        for name, own in points.items()
        if any(value for version in own.values() for value in version.values())
    ]
    return {
        "stream": chosen[0].stream,
        "days": len(chosen),
        "others": len(by_symbol) - 1,
        "minutes": step,
        "charts": charts,
    }


def _interest(streams: list[StreamResult]) -> tuple[int, bool, int]:
    return (
        sum(stream.statistics.get("orders", 0) for stream in streams),
        any(stream.statistics.get("round_lots") for stream in streams),
        sum(stream.events for stream in streams),
    )


def _rows(results: Results, streams: Sequence[StreamResult]) -> list[tuple[Any, ...]]:
    """Return each period's version, minute of the day, time quoted and measures."""
    query = f"""SELECT version, time_ns, quoted_ns, {", ".join(_HEADINGS)} FROM intraday_rows
        WHERE stream = ?"""
    rows = []
    for stream in streams:
        for version, time_ns, *values in results.db.execute(query, (stream.id,)):
            start = new_york_time(time_ns)
            rows.append((version, start.hour * 60 + start.minute, *values))
    return rows


def _points(rows: list[tuple[Any, ...]], starts: range) -> dict[str, Points]:
    """Join periods and days: averages are weighted by time, and volumes added."""
    sums: Counter[tuple[str, int, int]] = Counter()
    weights: Counter[tuple[str, int, int]] = Counter()
    for version, minute, quoted_ns, *values in rows:
        for name, value in zip(_HEADINGS, values, strict=True):
            key = name, version, minute - (minute - starts.start) % starts.step
            if name == "volume":
                sums[key] += value
            elif value != "":
                sums[key] += value * quoted_ns
                weights[key] += quoted_ns
    points: dict[str, Points] = {name: {OLD: {}, NEW: {}} for name in _HEADINGS}
    for key, total in sorted(sums.items()):
        points[key[0]][key[1]][key[2]] = round(Fraction(total, weights[key] or 1))
    return points


def _chart(name: str, points: Points, starts: range) -> dict[str, Any]:
    first, last, step = starts.start, starts[-1] + starts.step, starts.step
    top = plot.round_up(max(value for version in points.values() for value in version.values()))
    x, y = plot.scale(first, last, plot.LEFT, plot.RIGHT), plot.scale(0, top, plot.BOTTOM, plot.TOP)
    is_price = name.endswith("spread")
    label: Callable[[int], str] = _dollars if is_price else formats.number
    exact: Callable[[int], str] = _spread if is_price else formats.number
    if name == "volume":  # No row means that nothing traded, whereas a spread would be unknown.
        idle = dict.fromkeys(starts, 0)
        points = {version: idle | own for version, own in points.items()}
    return {
        "heading": _HEADINGS[name],
        "lines": {"old": _steps(points[OLD], step, x, y), "new": _steps(points[NEW], step, x, y)},
        "periods": [
            (x(minute), x(minute + step) - x(minute), _said(minute, points, exact))
            for minute in points[OLD]
            if minute in points[NEW]
        ],
        "x": plot.clock_ticks(first, last, x),
        "y": [(y(value), label(value)) for value in (0, top // 2, top)],
    }


def _steps(points: dict[int, int], step: int, x: plot.Scale, y: plot.Scale) -> list[str]:
    """An SVG path that holds each value for its period, and breaks where there is none."""
    return [
        (f"V{y(value)}" if minute - step in points else f"M{x(minute)} {y(value)}")
        + f"H{x(minute + step)}"
        for minute, value in sorted(points.items())
    ]


def _said(minute: int, points: Points, write: Callable[[int], str]) -> str:
    old, new = (write(points[version][minute]) for version in (OLD, NEW))
    return f"From {plot.clock(minute)}: old {old}, new {new}"


def _dollars(nanos: int) -> str:
    return formats.money(format_money(nanos))


def _spread(nanos: int) -> str:
    return formats.spread(Decimal(format_money(nanos)))
