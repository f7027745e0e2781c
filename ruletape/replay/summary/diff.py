"""What a diff came to: the questions that an auditor asks first."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ruletape.notebook import Displayed
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import DIFFERENCES, NEW, OLD, stream_columns
from ruletape.replay.results.totals import Key, Totals, VersionTotals
from ruletape.replay.summary import verdicts
from ruletape.replay.summary.flow import HELD_CONSTANT, flow_note
from ruletape.replay.summary.impact import impact
from ruletape.replay.summary.market_quality import measured_time, moved_measures
from ruletape.replay.summary.next_steps import next_step
from ruletape.replay.summary.publications import publications
from ruletape.replay.summary.replay import ReplaySummary, summarise
from ruletape.replay.summary.trust import trust
from ruletape.units import format_money

_ABSENT = {
    "fill": "no such trade",
    "cancel": "not cancelled",
    "resting": "not left open",
    "order": "not on the book",
    "publication": "nothing published",
    "imbalance": "no update at this time",
    "close": "no such auction",
}


def outcome_text(kind: str, own: str | None, other: str | None) -> str:
    """Say what one version did, even where a difference has an outcome for the other alone."""
    if own:
        return own
    if kind == "reject" and other:
        return f"{other.split()[0]} accepted"
    return _ABSENT.get(kind, "nothing")


@dataclass(frozen=True)
class DiffSummary(Displayed):
    """Money is a decimal string, and each change is new less old."""

    verdict: str
    """changed, measures-only, no-effect, not-exercised or no-rule-change."""
    conclusion: str
    """The verdict in words, with the next step if the change was not exercised."""
    change: str | None
    """The filing, if the versions were named by one."""
    differences: int
    """How many there are, `direct` and `knock_on` together."""
    direct: int
    """Those that a changed rule decided."""
    knock_on: int
    """Those that follow from an earlier difference."""
    orders_changed: int
    """Orders with at least one difference."""
    fills_changed: int
    """Fills gained, lost or changed, counting each side of a trade."""
    shares_changed: int
    """Quantity that one order gained or lost on a fill, summed over both sides of trades."""
    fee_codes_changed: int
    """Fills that stayed, but under another fee code."""
    fees_changed: str
    """The change in fees less rebates."""
    unpriced_changed: int
    """Changed fills with no known rate under one version or both, which `fees_changed` lacks."""
    kinds: dict[str, dict[str, int]]
    """For each kind of difference, how many outcomes were gained, lost and changed."""
    filings: list[dict[str, Any]]
    """Each filing, part or overlay by which the versions differ, with its own effect."""
    firms: list[dict[str, Any]]
    """Firms whose volume or fees changed, from the largest saving to the largest cost."""
    closes: list[dict[str, Any]]
    """The first auctions whose price or volume changed."""
    first_divergence: dict[str, Any] | None
    """The first difference, with its rule and its source record."""
    impact: dict[str, Any]
    """Activity, fees and market quality: in total, and by firm, capacity, role, symbol and day."""
    old: ReplaySummary
    """The totals under the old rules."""
    new: ReplaySummary
    """The totals under the new rules."""
    note: str = HELD_CONSTANT
    """Whether participants' orders were held constant, or adapted as `flow` says."""
    filing: dict[str, Any] | None = None
    """The title, summary and citation of the filing that `change` names."""
    next_step: str | None = None
    """What to try, if the change was not exercised."""
    trust: dict[str, Any] = field(default_factory=dict)
    """How much of the record the old side reproduces, what was hidden, and warnings."""
    flow: list[dict[str, Any]] = field(default_factory=list)
    """Each flow assumption in force under either version, and the orders that it altered."""
    measured: dict[str, Any] = field(default_factory=dict)
    """The hours in which market quality was measured, and for how long the versions quoted."""
    sweep: tuple[tuple[int | float, "DiffSummary"], ...] = ()
    """Each percentage of an adoption sweep, with its diff."""
    publications: list[dict[str, Any]] = field(default_factory=list)
    """Each stock and day with a closing imbalance published, and its kind under each version."""

    @property
    def warnings(self) -> list[str]:
        """Sentences that qualify either version's figures."""
        every = self.trust.get("warnings", []) + self.old.warnings + self.new.warnings
        return list(dict.fromkeys(every))

    def to_json(self) -> dict[str, Any]:
        facts = vars(self) | {"old": self.old.to_json(), "new": self.new.to_json()}
        del facts["sweep"]
        sweep = [{"percent": percent, **each.to_json()} for percent, each in self.sweep]
        return facts | {"sweep": sweep} if sweep else facts


def summarise_diff(results: Results, replayed: int = 0) -> DiffSummary:
    streams = results.streams()
    old, new = (VersionTotals(results, streams, version) for version in (OLD, NEW))
    effects, consulted = _effects(streams)
    by_kind: dict[str, Counter[str]] = {}
    for kinds in effects.values():
        for kind, effect in kinds.items():
            by_kind.setdefault(kind, Counter()).update(effect)
    figures = _figures(by_kind)
    run, measured = results.run, measured_time(results)
    impacts = impact(results, streams, (old, new))
    moved = moved_measures(impacts, measured)
    verdict = verdicts.verdict_of(figures["differences"], moved, consulted, run)
    step = next_step(results, streams) if verdict == verdicts.NOT_EXERCISED else None
    conclusion = verdicts.conclusion_of(verdict, moved, consulted, run, streams)
    before, after = (summarise(results, streams, totals, replayed) for totals in (old, new))
    flow = before.flow + after.flow
    return DiffSummary(
        verdict=verdict,
        conclusion=f"{conclusion} {step}" if step else conclusion,
        change=run["change"],
        orders_changed=sum(stream.statistics.get("orders", 0) for stream in streams),
        **figures,
        kinds={kind: _gained_lost_changed(by_kind[kind]) for kind in sorted(by_kind)},
        filings=[
            _filing(name, effects, consulted, streams, bool(moved))
            for name in sorted({*effects, *consulted})
        ],
        firms=_firms(old.by("firm"), new.by("firm")),
        closes=_differences(results, "WHERE kind = 'close'", 20) if "close" in by_kind else [],
        first_divergence=_first_divergence(results, streams),
        impact=impacts,
        old=before,
        new=after,
        note=flow_note(flow),
        filing=verdicts.studied_filing(run),
        next_step=step,
        trust=trust(results, streams, (old, new)),
        flow=flow,
        measured=measured,
        publications=publications(results, streams),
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
    name: str,
    effects: Effects,
    consulted: Counter[str],
    streams: Sequence[StreamResult],
    measures_moved: bool,
) -> dict[str, Any]:
    """Where another filing changed the same stream, "no effect" would be more than we know."""
    figures = _figures(effects.get(name, {}))
    counted = [stream.statistics for stream in streams if stream.statistics.get("effects")]
    if name in effects or any(name in joint.split(" + ") for joint in effects):
        verdict = verdicts.CHANGED
    elif measures_moved and any(name in s.statistics.get("round_lots", ()) for s in streams):
        verdict = verdicts.MEASURES_ONLY
    elif any(statistics["consulted"].get(name) for statistics in counted):
        verdict = verdicts.MASKED
    else:
        verdict = verdicts.NO_EFFECT if consulted[name] else verdicts.NOT_EXERCISED
    return {"filing": name, "verdict": verdict, "consulted": consulted[name], **figures}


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
