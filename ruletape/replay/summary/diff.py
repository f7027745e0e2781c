"""What a diff came to: the questions that an auditor asks first."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ruletape.projections.rules.loading import catalog
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import DIFFERENCES, NEW, OLD, stream_columns
from ruletape.replay.results.totals import Key, Totals, VersionTotals
from ruletape.replay.summary.impact import impact
from ruletape.replay.summary.replay import ReplaySummary, summarise
from ruletape.units import format_money

CHANGED = "changed"
NO_EFFECT = "no-effect"
NOT_EXERCISED = "not-exercised"
NO_RULE_CHANGE = "no-rule-change"
MASKED = "masked"  # Only of one filing among several.

HELD_CONSTANT = (
    "Participants' orders were held constant: nobody is assumed to have acted differently "
    "under the other rules."
)
_ABSENT = {
    "fill": "no such trade",
    "cancel": "not cancelled",
    "resting": "not left open",
    "order": "not on the book",
    "publication": "nothing published",
    "imbalance": "no update at this time",
    "close": "no closing auction",
}


def outcome_text(kind: str, own: str | None, other: str | None) -> str:
    """Say what one version did, even where a difference has an outcome for the other alone."""
    if own:
        return own
    if kind == "reject" and other:
        return f"{other.split()[0]} accepted"
    return _ABSENT.get(kind, "nothing")


@dataclass(frozen=True)
class DiffSummary:
    """Money is a decimal string, and each change is new less old."""

    verdict: str
    """changed; no-effect; not-exercised; or no-rule-change, if no trading rule differs."""
    conclusion: str
    """The verdict in a sentence."""
    change: str | None
    differences: int
    direct: int
    knock_on: int
    orders_changed: int
    fills_changed: int
    shares_changed: int
    """Quantity that one order gained or lost on a fill, summed over both sides of trades."""
    fee_codes_changed: int
    fees_changed: str
    unpriced_changed: int
    """Changed fills with no known rate under one version or both, which `fees_changed` lacks."""
    kinds: dict[str, dict[str, int]]
    """For each kind of difference, how many outcomes were gained, lost and changed."""
    filings: list[dict[str, Any]]
    """Each filing, part or overlay by which the versions differ, with its own effect."""
    firms: list[dict[str, Any]]
    """Firms whose volume or fees changed, from the largest saving to the largest cost."""
    closes: list[dict[str, Any]]
    """The first closing auctions whose price or volume changed."""
    first_divergence: dict[str, Any] | None
    impact: dict[str, Any]
    """Activity, fees and market quality: in total, and by firm, capacity, symbol and day."""
    old: ReplaySummary
    new: ReplaySummary
    note: str = HELD_CONSTANT

    @property
    def warnings(self) -> list[str]:
        """Sentences that qualify either version's figures."""
        return list(dict.fromkeys(self.old.warnings + self.new.warnings))

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"old": self.old.to_json(), "new": self.new.to_json()}


def filing_verdict(filing: dict[str, Any]) -> str:
    """Put the verdict of one of a summary's `filings` in words."""
    verdict: str = filing["verdict"]
    only_jointly = verdict == CHANGED and not filing["differences"]
    return "only jointly" if only_jointly else verdict.replace("-", " ")


def filing_notes(filings: Sequence[dict[str, Any]]) -> list[str]:
    """Explain whichever of these filings' rows need it."""
    verdicts = set(map(filing_verdict, filings))
    notes = ["Each difference counts once, under the filing that set it off."]
    if any(" + " in filing["filing"] for filing in filings):
        notes.append("A row named A + B has the differences that A and B decided together.")
    if "only jointly" in verdicts:
        notes.append("Only jointly: all of its differences are in such a row.")
    if MASKED in verdicts:
        notes.append(
            "Masked: its rules applied, but every difference in those streams traces to another. "
            "It may have an effect alone, which --change shows."
        )
    return notes


def summarise_diff(results: Results, replayed: int = 0) -> DiffSummary:
    streams = results.streams()
    old, new = (VersionTotals(results, streams, version) for version in (OLD, NEW))
    effects, consulted = _effects(streams)
    by_kind: dict[str, Counter[str]] = {}
    for kinds in effects.values():
        for kind, effect in kinds.items():
            by_kind.setdefault(kind, Counter()).update(effect)
    figures = _figures(by_kind)
    verdict = _verdict(figures["differences"], consulted, results.run["change"])
    return DiffSummary(
        verdict=verdict,
        conclusion=_conclusion(verdict, results.run, consulted, streams),
        change=results.run["change"],
        orders_changed=sum(stream.statistics.get("orders", 0) for stream in streams),
        **figures,
        kinds={kind: _gained_lost_changed(by_kind[kind]) for kind in sorted(by_kind)},
        filings=[
            _filing(name, effects, consulted, streams) for name in sorted({*effects, *consulted})
        ],
        firms=_firms(old.by("firm"), new.by("firm")),
        closes=_differences(results, "WHERE kind = 'close'", 20) if "close" in by_kind else [],
        first_divergence=_first_divergence(results, streams),
        impact=impact(results, streams, (old, new)),
        old=summarise(results, streams, old, replayed),
        new=summarise(results, streams, new, replayed),
    )


Effects = dict[str, dict[str, Counter[str]]]


def _effects(streams: Sequence[StreamResult]) -> tuple[Effects, Counter[str]]:
    """Return the counts by filing and kind, and how often each filing's rules were consulted."""
    effects: Effects = {}
    consulted: Counter[str] = Counter()
    for stream in streams:
        consulted.update(stream.statistics.get("consulted", {}))
        for filing, kinds in stream.statistics.get("effects", {}).items():
            for kind, effect in kinds.items():
                effects.setdefault(filing, {}).setdefault(kind, Counter()).update(effect)
    return effects, consulted


def _figures(by_kind: dict[str, Counter[str]]) -> dict[str, Any]:
    def total(name: str) -> int:
        return sum(effect[name] for effect in by_kind.values())

    fills = by_kind.get("fill", Counter())
    return {
        "differences": total("direct") + total("knock_on"),
        "direct": total("direct"),
        "knock_on": total("knock_on"),
        "fills_changed": fills["direct"] + fills["knock_on"],
        "shares_changed": total("qty_gained") + total("qty_lost"),
        "fee_codes_changed": total("recoded"),
        "fees_changed": format_money(total("fees")),
        "unpriced_changed": total("unpriced"),
    }


def _gained_lost_changed(effect: Counter[str]) -> dict[str, int]:
    changed = effect["direct"] + effect["knock_on"] - effect["gained"] - effect["lost"]
    return {"gained": effect["gained"], "lost": effect["lost"], "changed": changed}


def _filing(
    name: str, effects: Effects, consulted: Counter[str], streams: Sequence[StreamResult]
) -> dict[str, Any]:
    """Where another filing changed the same stream, "no effect" would be more than we know."""
    figures = _figures(effects.get(name, {}))
    counted = [stream.statistics for stream in streams if stream.statistics.get("effects")]
    if name in effects or any(name in joint.split(" + ") for joint in effects):
        verdict = CHANGED
    elif any(statistics["consulted"].get(name) for statistics in counted):
        verdict = MASKED
    else:
        verdict = NO_EFFECT if consulted[name] else NOT_EXERCISED
    return {"filing": name, "verdict": verdict, "consulted": consulted[name], **figures}


def _verdict(differences: int, consulted: Counter[str], change: str | None) -> str:
    if differences:
        return CHANGED
    if any(consulted.values()):
        return NO_EFFECT
    changes_rules = change is not None and any(part.changes for part in catalog.find(change)[1])
    return NOT_EXERCISED if consulted or changes_rules else NO_RULE_CHANGE


def _conclusion(
    verdict: str, run: dict[str, Any], consulted: Counter[str], streams: Sequence[StreamResult]
) -> str:
    change = run["change"]
    subject = change or "The change of rules"
    if verdict == CHANGED:
        return f"{subject} changes outcomes in this order flow."
    if verdict == NO_EFFECT:
        times = sum(consulted.values())
        came_up = "once" if times == 1 else f"{times:,} times"
        return f"No effect: the changed rules applied {came_up}, and every outcome is the same."
    if verdict == NOT_EXERCISED:
        venue = catalog.find(change)[0].venue if change else None
        absent = venue and all(stream.stream.venue != venue for stream in streams)
        lack = f"no {venue} events" if absent else "nothing that the changed rules touch"
        scope = "selection" if any(run["selection"].values()) else "log"
        return f"Not exercised: the {scope} holds {lack}, so it says nothing about the change."
    if change:
        return f"No effect: {change} changes no trading rule, so it changes no outcome in any log."
    return "Nothing to compare: both versions give the same rules for every stream selected."


def _firms(old: dict[Key, Totals], new: dict[Key, Totals]) -> list[dict[str, Any]]:
    changes = []
    for key in sorted({*old, *new}):
        before, after = old.get(key, Totals()), new.get(key, Totals())
        if (before.qty, before.net) != (after.qty, after.net):
            changes.append((after.net - before.net, before.qty - after.qty, key[0], before, after))
    return [
        {
            "firm": firm or None,
            "old_qty": before.qty,
            "new_qty": after.qty,
            "qty_change": after.qty - before.qty,
            "old_fees": before.fills_json()["net"],
            "new_fees": after.fills_json()["net"],
            "fees_change": format_money(cost) if _any_priced(before, after) else None,
        }
        for cost, _, firm, before, after in sorted(changes, key=lambda change: change[:3])
    ]


def _any_priced(*totals: Totals) -> bool:
    return any(total.unpriced_qty < total.qty for total in totals)


def _first_divergence(results: Results, streams: Sequence[StreamResult]) -> dict[str, Any] | None:
    """A stream's first difference is always direct. Return the earliest of those."""
    query = "SELECT time_ns, id FROM differences_rows WHERE id BETWEEN ? AND ? ORDER BY id LIMIT 1"
    firsts = [
        (row[0], stream.stream, row[1])
        for stream in streams
        if stream.statistics.get("effects")
        for row in results.db.execute(query, stream.row_ids)
    ]
    return _differences(results, f"WHERE row_id = {min(firsts)[2]}", 1)[0] if firsts else None


def _differences(results: Results, condition: str, limit: int) -> list[dict[str, Any]]:
    names = [c.name for c in stream_columns(DIFFERENCES, True) if c.name != "row_id"]
    query = f"""SELECT {", ".join(names)} FROM differences {condition}
        ORDER BY time_ns, venue, symbol LIMIT {limit}"""
    return [dict(zip(names, row, strict=True)) for row in results.db.execute(query)]
