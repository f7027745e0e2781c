"""An adoption sweep's table and charts: what each share does to the market, against history."""

from collections.abc import Callable
from decimal import ROUND_CEILING, Decimal
from typing import Any, NamedTuple

from ruletape.replay.report import formats
from ruletape.replay.report.plot import BOTTOM, LEFT, RIGHT, TOP
from ruletape.replay.summary.diff import DiffSummary

_TENTH = Decimal("0.1")
_LABEL_WIDTH = 34


class Measure(NamedTuple):
    key: str
    name: str
    write: Callable[[Decimal], str]
    charted: bool = True


MEASURES = (
    Measure("depth", "Displayed depth", formats.depth),
    Measure("quoted_spread", "Quoted spread", formats.spread),
    Measure("round_lot_spread", "Round-lot spread", formats.spread, False),
    Measure("volume", "Volume", formats.number, False),
)


def table(summary: DiffSummary) -> tuple[list[str], list[list[str]]]:
    """Return the header, history's row, and a row for each share."""
    header = ["Adopting", *(measure.name for measure in MEASURES), "Fills changed"]
    history = summary.impact["total"]["old"]
    rows = [["History", *(_level(measure, history) for measure in MEASURES), "0"]]
    for percent, each in summary.sweep:
        cells = []
        for measure in MEASURES:
            change = _change(measure, each)
            moved = "" if change is None else f" ({change:+}%)" if change else " (0.0%)"
            cells.append(_level(measure, each.impact["total"]["new"]) + moved)
        rows.append([f"{percent}%", *cells, f"{each.fills_changed:,}"])
    return header, rows


def charted(summary: DiffSummary) -> dict[str, Any] | None:
    """Return the table, and a chart of each main measure and of any other that moves."""
    if not summary.sweep:
        return None
    header, rows = table(summary)
    changes = {
        measure: [(Decimal(str(p)), _change(measure, each)) for p, each in summary.sweep]
        for measure in MEASURES
    }
    known = {m: [(p, c) for p, c in points if c is not None] for m, points in changes.items()}
    drawn = {m: points for m, points in known.items() if m.charted or any(c for _, c in points)}
    largest = max((abs(c) for points in drawn.values() for _, c in points), default=Decimal(0))
    reach = max(largest.to_integral_value(ROUND_CEILING), Decimal(1))
    charts = [_chart(measure, points, reach) for measure, points in drawn.items() if points]
    return {"header": header, "rows": rows, "charts": charts}


def with_every_share(command: str, summary: DiffSummary) -> str:
    """The results are of the largest share, so the command that they give names no other."""
    if not summary.sweep:
        return command
    every = ",".join(str(percent) for percent, _ in summary.sweep)
    return command.replace(f" --adopt {summary.sweep[-1][0]} ", f" --adopt {every} ", 1)


def _level(measure: Measure, total: dict[str, Any]) -> str:
    value = total[measure.key]
    return "n/a" if value is None else measure.write(Decimal(value))


def _change(measure: Measure, summary: DiffSummary) -> Decimal | None:
    """In percent of that diff's own old side, which was measured over the same time."""
    old, new = (summary.impact["total"][side][measure.key] for side in ("old", "new"))
    if old is None or new is None or not Decimal(old):
        return None
    return ((Decimal(new) / Decimal(old) - 1) * 100).quantize(_TENTH)


def _chart(
    measure: Measure, points: list[tuple[Decimal, Decimal]], reach: Decimal
) -> dict[str, Any]:
    """Every chart has the same scale, so that a small change looks small."""
    widest = points[-1][0] or Decimal(1)

    def x(percent: Decimal) -> int:
        return LEFT + int((RIGHT - LEFT) * percent / widest)

    def y(change: Decimal) -> int:
        return (TOP + BOTTOM) // 2 - int((BOTTOM - TOP) * change / (2 * reach))

    def signed(change: Decimal) -> str:
        return f"{formats.number(change, True)}%"

    labels = [(LEFT, "0%")]
    for percent, _ in points:
        if x(percent) - labels[-1][0] >= _LABEL_WIDTH:
            labels.append((x(percent), f"{percent}%"))
    marks = [(x(p), y(c), f"{p}% adopting: {signed(c)}") for p, c in points]
    return {
        "name": measure.name,
        "x": labels,
        "y": [(y(level), signed(level)) for level in (-reach, Decimal(0), reach)],
        "line": f"M{LEFT} {y(Decimal(0))}" + "".join(f"L{x} {y}" for x, y, _ in marks),
        "marks": marks,
    }
