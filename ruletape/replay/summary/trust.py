"""How far a diff can be trusted: what it reproduces of the record, and what it cannot see."""

import json
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from ruletape.projections.rules.rulebook import Rulebook
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import NEW
from ruletape.replay.results.totals import VersionTotals
from ruletape.replay.results.unlinked import link_warnings
from ruletape.replay.summary.caveats import cut_short
from ruletape.replay.summary.rejection import mass_rejection
from ruletape.replay.summary.sources import source_warnings
from ruletape.replay.summary.wording import counted, listed, share, spread_places
from ruletape.units import format_dollars, format_money

_ENOUGH_REPRODUCED_PERCENT = 95


def trust(
    results: Results, streams: Sequence[StreamResult], totals: Sequence[VersionTotals]
) -> dict[str, Any]:
    """Return a feed's visible executions and how many the old side reproduces, with warnings."""
    counts: Counter[str] = Counter()
    for stream in streams:
        counts.update(stream.statistics.get("recorded", {}))
    warnings = [warning for version in totals for warning in mass_rejection(results, version)]
    if counts["reproduced"] * 100 < counts["executions"] * _ENOUGH_REPRODUCED_PERCENT:
        warnings.append(
            "The old side departs from the record, so it is a poor baseline. The feed may lack "
            "orders, or the venue's rules may be other ones: `ruletape reconcile` shows where."
        )
    for version in totals:
        warnings += cut_short(results, streams, version.version)
    warnings += link_warnings(results, NEW)
    warnings += _upper_bound(results) + keeping_their_tick(results, streams)
    warnings += _beyond_a_feed(results, streams) + source_warnings(results)
    return {
        "recorded": counts["executions"],
        "reproduced": counts["reproduced"],
        "visible_qty": counts["visible_qty"],
        "hidden_qty": counts["hidden_qty"],
        "auction_qty": counts["auction_qty"],
        "reports": counts["reports"],
        "warnings": list(dict.fromkeys(warnings)),
    }


def trust_sentences(trust: dict[str, Any]) -> list[str]:
    """Put all but the warnings in words."""
    recorded, hidden = trust["recorded"], trust["hidden_qty"]
    said = []
    if recorded:
        said.append(
            f"The old side reproduces {trust['reproduced']:,} of the feed's "
            f"{counted(recorded, 'visible execution')} ({share(trust['reproduced'], recorded, 1)})."
        )
    if hidden:
        said.append(
            f"{share(hidden, hidden + trust['visible_qty']).capitalize()} of the volume recorded "
            f"outside auctions was hidden ({hidden:,} shares), and is in neither replay."
        )
    if trust["auction_qty"]:
        said.append(f"Neither replay has the feed's {trust['auction_qty']:,} shares of auctions.")
    if trust["reports"]:
        said.append(
            f"The log's {counted(trust['reports'], 'execution report')} are not checked here: "
            "`ruletape reconcile` does that."
        )
    elif not recorded:
        said.append("The log records no executions against which to check the old side.")
    return said


def too_wide(results: Results, streams: Sequence[StreamResult]) -> list[tuple[StreamResult, int]]:
    """Return the streams whose spread bars them from a finer tick, with the widest that may."""
    rulebooks, found = results.rulebooks(), []
    for stream in streams:
        widest = rulebooks[stream.statistics["rulebooks"][-1]].get("ticks.widest_spread")
        limit = None if widest is None or widest.value is None else widest.number
        if limit is not None and (stream.statistics.get("quoted_spread") or 0) > limit:
            found.append((stream, limit))
    return found


def keeping_their_tick(results: Results, streams: Sequence[StreamResult]) -> list[str]:
    wide = too_wide(results, streams)
    if not wide:
        return []
    first, limit = wide[0]
    spread = Decimal(format_money(first.statistics["quoted_spread"]))
    others = f" So it is with {counted(len(wide) - 1, 'more stream')}." if len(wide) > 1 else ""
    return [
        f"{first.stream.root} on {first.stream.day} keeps its tick: its time-weighted spread is "
        f"${spread:.{spread_places(spread)}f}, over the {format_dollars(limit)} that qualifies a "
        f"stock for the finer one.{others}"
    ]


def _beyond_a_feed(results: Results, streams: Sequence[StreamResult]) -> list[str]:
    """Warn of flow assumptions whose effect a feed cannot show."""
    feeds = (s.statistics for s in streams if s.statistics.get("recorded", {}).get("executions"))
    digests = {digest for statistics in feeds for digest in statistics["rulebooks"]}
    rulebooks = [rulebook for digest, rulebook in results.rulebooks().items() if digest in digests]
    warnings = []
    if any(_value(rulebook, "delay.taker_microseconds") for rulebook in rulebooks):
        warnings.append(
            "On a feed, what others did just after each trade stays where it was recorded, though "
            "it may have been an answer to that trade. A delay therefore overstates how often "
            "makers get away."
        )
    adoptions = (json.loads(str(_value(rulebook, "flow.adopt") or [])) for rulebook in rulebooks)
    flags = {flag for each in adoptions for entry in each for flag in entry["set"].get("flags", ())}
    if flags & {"alo", "post-only"}:
        warnings.append(
            "A feed's orders are those that rested, and its takers never adopt. So this cannot "
            "show the trades that ALO or Post Only orders would have declined on arrival."
        )
    return warnings


def _value(rulebook: Rulebook, key: str) -> object:
    rule = rulebook.get(key)
    return None if rule is None else rule.value


def _upper_bound(results: Results) -> list[str]:
    venues = set()
    for rulebook in results.rulebooks().values():
        cap, rate = rulebook.get("fee_cap.above"), rulebook.get("fees.REMOVE")
        if cap is not None and rate is not None and cap.value is not None and rate.value is None:
            venues.add(rulebook.venue)
    if not venues:
        return []
    return [
        f"No fee to take is known for {listed(sorted(venues))}, so the cap stands in for it. "
        "Those fees, and any saving on them, are an upper bound."
    ]
