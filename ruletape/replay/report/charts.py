"""The figures behind the report's charts, and where each mark goes. Templates draw them."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from ruletape.replay.report import formats
from ruletape.replay.report.plot import (
    BOTTOM,
    LEFT,
    RIGHT,
    TOP,
    Scale,
    Tick,
    clock,
    clock_ticks,
    round_up,
    scale,
)
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import NEW, OLD
from ruletape.replay.results.totals import Totals, VersionTotals
from ruletape.units import MINUTE, SECOND, format_clock, format_money, new_york_time

_BIN_MINUTES = (1, 2, 5, 10, 15, 30)
_MOST_BINS = 48
_MOST_BARS = 12
_BAR_LEFT, _BAR_WIDTH = 104, 270


class Column(NamedTuple):
    x: int
    width: int
    direct: int
    knock_on: int
    title: str


def through_the_day(results: Results) -> dict[str, Any] | None:
    """Differences by time of day, all days together; `direct` and `knock_on` are heights."""
    query = f"SELECT time_ns / {MINUTE}, cause, count(*) FROM differences_rows GROUP BY 1, 2"
    counts: Counter[tuple[int, str]] = Counter()
    for minute, cause, count in results.db.execute(query):
        start = new_york_time(minute * MINUTE)
        counts[start.hour * 60 + start.minute, cause] += count
    if not counts:
        return None
    first, last = min(counts)[0], max(counts)[0]
    size = next(size for size in _BIN_MINUTES if last // size - first // size < _MOST_BINS)
    bins: Counter[tuple[int, str]] = Counter()
    for (minute, cause), count in counts.items():
        bins[minute // size, cause] += count
    numbers = range(first // size, max(last // size + 1, min(first // size + 12, 1440 // size)))
    top = round_up(max(bins[n, "direct"] + bins[n, "knock-on"] for n in numbers))
    x = scale(numbers.start, numbers.stop, LEFT, RIGHT)
    columns = []
    for n in numbers:
        direct, knock_on = bins[n, "direct"], bins[n, "knock-on"]
        heights = (-(-count * (BOTTOM - TOP) // top) for count in (direct, knock_on))
        title = f"From {clock(n * size)}: {direct:,} direct, {knock_on:,} knock-on"
        columns.append(Column(x(n), x(n + 1) - x(n) - 1, next(heights), next(heights), title))
    return {
        "minutes": size,
        "columns": columns,
        "x": clock_ticks(numbers.start * size, numbers.stop * size, lambda m: x(m // size), size),
        "y": _levels([0, top // 2, top], scale(0, top, BOTTOM, TOP)),
    }


class Bar(NamedTuple):
    label: str
    x: int
    width: int
    value: str
    style: str


def winners_and_losers(firms: Sequence[dict[str, Any]], measure: str) -> dict[str, Any] | None:
    """Each firm's change in `net` fees or in `volume`, those who did best first."""
    sign, write = (-1, formats.money) if measure == "net" else (1, formats.number)
    changes = [(formats.minus(f["new"][measure], f["old"][measure]), f["firm"]) for f in firms]
    ranked = sorted(((c, firm) for c, firm in changes if c), key=lambda pair: -sign * pair[0])
    if not any(firm for _, firm in ranked):
        return None
    half = _MOST_BARS // 2
    shown = ranked if len(ranked) <= _MOST_BARS else ranked[:half] + ranked[-half:]
    amounts = [Decimal(0), *(change for change, _ in shown)]
    low, span = min(amounts), max(amounts) - min(amounts)
    zero = _BAR_LEFT + int(-low * _BAR_WIDTH / span)
    bars = []
    for change, firm in shown:
        width = max(1, int(abs(change) * _BAR_WIDTH / span))
        style = "gain" if sign * change > 0 else "loss"
        x = zero - width if change < 0 else zero
        bars.append(Bar(firm or "(unknown)", x, width, write(change, True), style))
    return {"bars": bars, "zero": zero, "left_out": len(ranked) - len(shown)}


def fee_codes(results: Results, streams: Sequence[StreamResult]) -> dict[str, Any] | None:
    """Quantity filled under each code, old above new, the codes that changed most first."""
    old, new = (VersionTotals(results, streams, version).by("fee_code") for version in (OLD, NEW))
    codes = [(key[0], old.get(key, Totals()), new.get(key, Totals())) for key in sorted(old | new)]
    if not codes:
        return None
    codes.sort(key=lambda c: (-abs(c[2].qty - c[1].qty), -abs(c[2].net - c[1].net), -c[2].qty))
    shown = codes[: 2 * _MOST_BARS]
    most = max(total.qty for _, *totals in shown for total in totals)
    bars = [
        Bar(code, _BAR_LEFT, -(-total.qty * 160 // most), _charged(total), style)
        for code, *totals in shown
        for style, total in zip(("old", "new"), totals, strict=True)
    ]
    half = len(bars) if len(shown) <= _MOST_BARS // 2 else (len(shown) + 1) // 2 * 2
    panels = [panel for panel in (bars[:half], bars[half:]) if panel]
    return {"panels": panels, "left_out": len(codes) - len(shown)}


def _charged(total: Totals) -> str:
    if total.unpriced_qty:
        return f"{total.qty:,}, fees {'partly ' * (total.unpriced_qty < total.qty)}unknown"
    return f"{total.qty:,}, {formats.money(format_money(total.net))}" if total.qty else "none"


def imbalances(results: Results, streams: Sequence[StreamResult]) -> dict[str, Any] | None:
    """The signed imbalance of the stream whose close differs most, old against new."""
    closing = [
        s for s in streams if any(s.statistics[v]["counts"]["imbalances"] for v in ("old", "new"))
    ]
    if not closing:
        return None
    stream = max(closing, key=_closing_differences)
    query = """SELECT time_ns, versions, kind, CASE side WHEN 'sell' THEN -qty ELSE qty END
        FROM imbalances_rows WHERE id BETWEEN ? AND ? ORDER BY time_ns, id"""
    rows = results.db.execute(query, stream.row_ids).fetchall()
    start, end = rows[0][0] // MINUTE * MINUTE, (rows[-1][0] // MINUTE + 1) * MINUTE
    reach = round_up(max(abs(row[3]) for row in rows))
    high = reach if any(row[3] > 0 for row in rows) or not any(row[3] for row in rows) else 0
    low = -reach if any(row[3] < 0 for row in rows) else 0
    x, y = scale(start, end, LEFT + 10, RIGHT), scale(low, high, BOTTOM, TOP)
    lines, marks = {}, []
    for name, bit in (("old", OLD), ("new", NEW)):
        own = [row for row in rows if row[1] & bit]
        points = {x(at): y(qty) for at, _, kind, qty in own if kind == "running"}
        lines[name] = _steps(points)
        marks += [
            (name, x(at), y(qty), f"{name}: {kind} imbalance of {qty:+,} at {format_clock(at)}")
            for at, _, kind, qty in own
            if kind != "running"
        ][:_MOST_BARS]
    every = -(-(end - start) // (5 * MINUTE)) * MINUTE
    opening = "SELECT 1 FROM imbalances_rows WHERE id BETWEEN ? AND ? AND workings GLOB ? LIMIT 1"
    opens = results.db.execute(opening, (*stream.row_ids, "For the *opening auction*")).fetchone()
    return {
        "title": "Imbalances before each auction" if opens else "Imbalances into the close",
        "stream": stream.stream,
        "others": len(closing) - 1,
        "lines": lines,
        "marks": marks,
        "x": [(x(at), format_clock(at)[:5]) for at in range(start, end + SECOND, every)],
        "y": _levels([low, (low + high) // 2, high], y),
    }


def _closing_differences(stream: StreamResult) -> tuple[int, ...]:
    effects = stream.statistics.get("effects", {}).values()
    return tuple(
        sum(kinds[kind]["direct"] + kinds[kind]["knock_on"] for kinds in effects if kind in kinds)
        for kind in ("publication", "close", "imbalance")
    )


def _steps(points: dict[int, int]) -> list[str]:
    """An SVG path that holds each value until the next."""
    moves = [f"H{x}V{y}" if n else f"M{x} {y}" for n, (x, y) in enumerate(points.items())]
    return [*moves, f"H{RIGHT}"] if moves else []


def _levels(values: list[int], y: Scale) -> list[Tick]:
    return [(y(value), formats.number(value)) for value in values]
