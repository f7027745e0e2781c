"""What to try when a change was not exercised."""

from collections.abc import Sequence
from typing import Any

from ruletape.projections.rules.loading import catalog
from ruletape.replay.results.hours import ALL
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.summary.trust import keeping_their_tick, too_wide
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
            f"{keeping_their_tick(results, streams)[0]} Next, import a stock whose spread is "
            "narrow enough; or give every stock the tick, with ticks.above in an overlay."
        )
    if run.get("adopt") == 0:
        return f"Next, give a share above zero, as in {_ADOPT}."
    if unadopted := _why_none_adopted(streams):
        return unadopted
    venue = run.get("as_venue") or (streams[0].stream.venue if streams else "MIC")
    own = f"say which orders would use it with [[{venue}.flow.adopt]] in an overlay"
    if filing is None:
        return (
            f"Next, {own} on the new rules; or study one filing with --change and {_ADOPT}, or "
            "import order flow that uses it."
        )
    if run.get("adopt") is not None:
        return f"No order was eligible for --adopt. Next, try other order flow, or {own}."
    if filing["adopt"]:
        return f"Next, add {_ADOPT} to assume that some orders take it up. {filing['adopt']}"
    if run.get("hours", ALL) != ALL and any(s.statistics.get("round_lots") for s in streams):
        return (
            "The round lot changes, but moves no spread in the hours measured. Next, try --hours "
            "all, or other symbols or days."
        )
    if not filing["no_adopt"]:
        return f"Next, {own}, or import order flow that uses it."
    return (
        "Next, study other symbols or days, whose orders these rules touch. There is no recipe "
        f"for --adopt. {filing['no_adopt']}"
    )


def _why_none_adopted(streams: Sequence[StreamResult]) -> str:
    """Return nothing unless some order was eligible."""
    tallies = [stream.statistics["new"] for stream in streams]
    if barring := sorted({rule for tally in tallies for rule in tally.get("barring_adoption", ())}):
        return (
            f"No order adopted, as the result would be refused, by {'; '.join(barring)}. Next, "
            "put in force a filing that allows it, as with +ID, or adopt something else."
        )
    if any(tally.get("undrawn") for tally in tallies):
        return "The draw chose no eligible order. Next, try a larger share or another seed."
    return ""


def _from_elsewhere(
    absent: str,
    filing: dict[str, Any] | None,
    run: dict[str, Any],
    streams: Sequence[StreamResult],
) -> str:
    """Stocks cannot be run under an options exchange's rules, nor the reverse."""
    if as_venue := run.get("as_venue"):
        other = "an equities venue" if absent == "equities" else absent
        return f"Next, leave out --as-venue {as_venue}, or name {other} there."
    step = f"Next, import {absent} order flow"
    if filing is None or not filing["venues"]:
        return step + "."
    if all(catalog.is_equities(s.stream.venue) != catalog.is_equities(absent) for s in streams):
        return step + "."
    step += f", or run these streams under its rules with --as-venue {absent}"
    if filing["adopt"] and run.get("adopt") is None:
        return f"{step}; add {_ADOPT} to assume that some orders take it up."
    return step + "."
