"""What to try when a change was not exercised."""

from collections.abc import Sequence
from typing import Any

from ruletape.projections.rules.loading import catalog
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.summary.trust import too_wide
from ruletape.replay.summary.verdicts import absent_venue, studied_filing

_ADOPT = "--adopt 10,25,50"


def next_step(results: Results, streams: Sequence[StreamResult]) -> str:
    """Say how a change that was not exercised could be."""
    run = results.run
    filing, absent = studied_filing(run), absent_venue(run, streams)
    if any("unfinished" in s.statistics[side] for s in streams for side in ("old", "new")):
        return "Next, import a later event, such as a `clock`, so that what is under way can end."
    if absent:
        return _from_elsewhere(absent, filing, run, streams)
    if streams and len(too_wide(results, streams)) == len(streams):
        return (
            "Next, import a stock whose spread is narrow enough for the finer tick; or give it to "
            "every stock, with ticks.above in an overlay."
        )
    venue = run.get("as_venue") or (streams[0].stream.venue if streams else "MIC")
    own = f"say which orders would use it with [[{venue}.flow.adopt]] in an overlay"
    if filing is None:
        return (
            f"Next, {own} on the new rules; or study one filing with --change and {_ADOPT}, or "
            "import order flow that uses it."
        )
    if run.get("adopt") == 0:
        return f"Next, give a share above zero, as in {_ADOPT}."
    if run.get("adopt") is not None:
        return f"No order was eligible for --adopt. Next, try other order flow, or {own}."
    if filing["adopt"]:
        return f"Next, add {_ADOPT} to assume that some orders take it up. {filing['adopt']}"
    if not filing["no_adopt"]:
        return f"Next, {own}, or import order flow that uses it."
    return (
        "Next, study other symbols or days, whose orders these rules touch. There is no recipe "
        f"for --adopt. {filing['no_adopt']}"
    )


def _from_elsewhere(
    absent: str,
    filing: dict[str, Any] | None,
    run: dict[str, Any],
    streams: Sequence[StreamResult],
) -> str:
    """Stocks cannot be run under an options exchange's rules, nor the reverse."""
    step = f"Next, import {absent} order flow"
    if filing is None or not filing["venues"]:
        return step + "."
    if all(catalog.is_equities(s.stream.venue) != catalog.is_equities(absent) for s in streams):
        return step + "."
    step += f", or run these streams under its rules with --as-venue {absent}"
    if filing["adopt"] and run.get("adopt") is None:
        return f"{step}; add {_ADOPT} to assume that some orders take it up."
    return step + "."
