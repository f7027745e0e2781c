"""When market quality was measured, and which of its measures moved."""

from typing import Any

from ruletape.replay.results.hours import ALL, Hours
from ruletape.replay.results.reading import Results
from ruletape.replay.results.tables import NEW, OLD
from ruletape.replay.summary.wording import duration, share

_MEASURES = {
    "quoted_spread": "the quoted spread",
    "round_lot_spread": "the round-lot spread",
    "depth": "depth",
    "effective_spread": "the effective spread",
}
_TIMES = ("quoted_ns", "round_lot_ns", "two_sided_ns", "round_lots_shown_ns")
_ENOUGH_IN_COMMON_PERCENT = 95


def measured_time(results: Results) -> dict[str, Any]:
    """Return the nanoseconds, summed over books, in which both versions quoted and each did."""
    query = f"SELECT {', '.join(_TIMES)} FROM quality_rows WHERE version = ?"
    old, new = (dict.fromkeys(_TIMES, 0) for _ in range(2))
    for version, sums in ((OLD, old), (NEW, new)):
        for row in results.db.execute(query, (version,)):
            for name, nanoseconds in zip(_TIMES, row, strict=True):
                sums[name] += int(nanoseconds or 0)
    return {
        "hours": results.run.get("hours", ALL),
        "quoted_ns": old["quoted_ns"],
        "round_lot_ns": old["round_lot_ns"],
        **{
            side: {"quoted_ns": own["two_sided_ns"], "round_lot_ns": own["round_lots_shown_ns"]}
            for side, own in (("old", old), ("new", new))
        },
    }


def moved_measures(impact: dict[str, Any], measured: dict[str, Any]) -> list[str]:
    rows = impact["by_symbol"]
    moved = {key for key in _MEASURES for row in rows if row["old"][key] != row["new"][key]}
    if measured["old"]["round_lot_ns"] != measured["new"]["round_lot_ns"]:
        moved.add("round_lot_spread")
    return [name for key, name in _MEASURES.items() if key in moved]


def measured_sentence(measured: dict[str, Any]) -> str:
    """Say when spreads and depth were measured, and what that leaves out."""
    hours, both = Hours(measured["hours"]), measured["quoted_ns"]
    old, new = measured["old"]["quoted_ns"], measured["new"]["quoted_ns"]
    if not both:
        why = "no book showed both a bid and an offer" + " under both versions" * bool(old or new)
        other = " --hours all measures the whole day." * (hours.text != ALL)
        return f"Spreads and depth were not measured: {hours.described()}, {why}.{other}"
    said = (
        f"Spreads and depth are measured {hours.described()}, while both versions quoted both sides"
    )
    if both * 100 < max(old, new) * _ENOUGH_IN_COMMON_PERCENT:
        side = "old" if old > new else "new"
        said += (
            f": only {share(both, max(old, new))} of the time for which the {side} rules did "
            f"({duration(max(old, new))})"
        )
    if 0 < measured["round_lot_ns"] * 100 < both * _ENOUGH_IN_COMMON_PERCENT:
        lots = share(measured["round_lot_ns"], both)
        said += f". The round-lot spread covers the {lots} of that time with a lot on each side"
    return said + "."
