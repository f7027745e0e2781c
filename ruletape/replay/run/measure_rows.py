"""One version's measures, as rows of the results."""

from fractions import Fraction
from typing import Any

from ruletape.replay.compare.measures import Measured, Period
from ruletape.replay.results.tables import STREAM_TABLES


def measured_rows(measured: Measured) -> dict[str, list[tuple[Any, ...]]]:
    """Return each table's rows, less their stream and version."""
    periods = sorted(measured.periods.items())
    sums = [
        str(sum(getattr(period, name) for _, period in periods))
        for name in STREAM_TABLES["quality_rows"].split(", ")[1:]
    ]
    return {
        "quality_rows": [tuple(sums)],
        "intraday_rows": [(at, *_averages(p)) for at, p in periods if p.quoted_ns or p.filled],
        "role_rows": [
            (role, t.fills, t.qty, str(t.notional), str(t.fees), str(t.rebates), t.unpriced_qty)
            for role, t in measured.roles.by_code.items()
        ],
    }


def _averages(period: Period) -> tuple[int | str, ...]:
    return (
        period.quoted_ns,
        _average(period.spread_ns, period.quoted_ns),
        _average(period.round_lot_spread_ns, period.round_lot_ns),
        _average(period.depth_ns, period.quoted_ns),
        period.filled // 2,
    )


def _average(total: int, weight: int) -> int | str:
    return round(Fraction(total, weight)) if weight else ""
