"""What a diff found, in a word and in a sentence; and what to try if it found nothing."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ruletape.projections.rules.loading import catalog
from ruletape.projections.rules.loading.studies import describe_study
from ruletape.projections.rules.loading.versions import RuleVersion
from ruletape.replay.results.reading import StreamResult
from ruletape.replay.summary.wording import listed

CHANGED = "changed"
MEASURES_ONLY = "measures-only"
NO_EFFECT = "no-effect"
NOT_EXERCISED = "not-exercised"
NO_RULE_CHANGE = "no-rule-change"
MASKED = "masked"  # Only of one filing among several.

_ADOPT = "--adopt 10,25,50"


def studied_filing(run: dict[str, Any]) -> dict[str, Any] | None:
    """Describe the filing that `--change` named. The first results format kept only its id."""
    kept = run["change"] is None or "filing" in run
    return (run if kept else describe_study(run["change"], [RuleVersion()])).get("filing")


def verdict_of(
    differences: int, moved: Sequence[str], consulted: Counter[str], run: dict[str, Any]
) -> str:
    """`moved` names the measures that differ, and `consulted` counts each filing's uses."""
    if differences:
        return CHANGED
    if moved:
        return MEASURES_ONLY
    if any(consulted.values()):
        return NO_EFFECT
    filing = studied_filing(run)
    return NOT_EXERCISED if consulted or (filing and filing["changes_rules"]) else NO_RULE_CHANGE


def conclusion_of(
    verdict: str,
    moved: Sequence[str],
    consulted: Counter[str],
    run: dict[str, Any],
    streams: Sequence[StreamResult],
) -> str:
    change = run["change"]
    if verdict == CHANGED:
        return f"{change or 'The change of rules'} changes outcomes in this order flow."
    if verdict == MEASURES_ONLY:
        return (
            "Measures only: every order has the same outcome, and the change moves only a "
            f"measure, {listed(list(moved), most=len(moved))}."
        )
    if verdict == NO_EFFECT:
        times = sum(consulted.values())
        came_up = "once" if times == 1 else f"{times:,} times"
        return f"No effect: the changed rules applied {came_up}, and every outcome is the same."
    if verdict == NOT_EXERCISED:
        venue = _absent_venue(run, streams)
        lack = f"no {venue} events" if venue else "nothing that the changed rules touch"
        scope = "selection" if any(run["selection"].values()) else "log"
        return (
            f"Not exercised: the {scope} holds {lack}, so it says nothing about the change. "
            + next_step(run, streams)
        )
    if change:
        return f"No effect: {change} changes no trading rule, so it changes no outcome in any log."
    return "Nothing to compare: both versions give the same rules for every stream selected."


def next_step(run: dict[str, Any], streams: Sequence[StreamResult]) -> str:
    """Say how a change that was not exercised could be."""
    filing, absent = studied_filing(run), _absent_venue(run, streams)
    if any("unfinished" in s.statistics[side] for s in streams for side in ("old", "new")):
        return "Next, import a later event, such as a `clock`, so that what is under way can end."
    if absent:
        return _from_elsewhere(absent, filing, run, streams)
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


def _absent_venue(run: dict[str, Any], streams: Sequence[StreamResult]) -> str | None:
    """Return the filing's venue, or "equities", if no stream was run under its rules."""
    filing = studied_filing(run)
    if filing is None:
        return None
    venues = {run.get("as_venue") or stream.stream.venue for stream in streams}
    if not filing["venues"]:
        return None if any(map(catalog.is_equities, venues)) else "equities"
    return None if venues & set(filing["venues"]) else filing["venues"][0]


def filing_verdict(filing: dict[str, Any]) -> str:
    """Put the verdict of one of a summary's `filings` in words."""
    verdict: str = filing["verdict"]
    only_jointly = verdict == CHANGED and not filing["differences"]
    return "only jointly" if only_jointly else verdict.replace("-", " ")


def filing_notes(filings: Sequence[dict[str, Any]]) -> list[str]:
    """Explain whichever of these filings' rows need it."""
    verdicts = {filing["verdict"] for filing in filings}
    notes = ["Each difference counts once, under the filing that set it off."]
    if any(" + " in filing["filing"] for filing in filings):
        notes.append("A row named A + B has the differences that A and B decided together.")
    if "only jointly" in map(filing_verdict, filings):
        notes.append("Only jointly: all of its differences are in such a row.")
    if MASKED in verdicts:
        notes.append(
            "Masked: its rules applied, but every difference in those streams traces to another. "
            "It may have an effect alone, which --change shows."
        )
    if MEASURES_ONLY in verdicts:
        notes.append("Measures only: it changes no outcome, but moves the round-lot spread.")
    if NOT_EXERCISED in verdicts:
        notes.append("Not exercised: --change with that filing says what to try, such as --adopt.")
    return notes
