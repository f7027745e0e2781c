"""What a diff found, in a word and in a sentence."""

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
        venue = absent_venue(run, streams)
        if venue and run.get("as_venue"):
            return f"Not exercised: the change is no part of {run['as_venue']}'s rules."
        lack = f"no {venue} events" if venue else "nothing that the changed rules touch"
        scope = "selection" if any(run["selection"].values()) else "log"
        return f"Not exercised: the {scope} holds {lack}, so it says nothing about the change."
    if change:
        return f"No effect: {change} changes no trading rule, so it changes no outcome in any log."
    return "Nothing to compare: both versions give the same rules for every stream selected."


def absent_venue(run: dict[str, Any], streams: Sequence[StreamResult]) -> str | None:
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
