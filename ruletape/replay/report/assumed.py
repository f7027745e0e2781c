"""Which of a rulebook's assumptions bore on a run, going by what its streams held."""

import re
from collections.abc import Sequence

from ruletape.projections.rules.rulebook import Rule, Rulebook
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.summary.flow import AT_REST

_ORDERS = "Order Cross"
_FEED = "FeedAdd"
_CLOSING = "close discretion imbalance-offset"
_REPRICED = "non-routable iso alo post-only midpoint hidden reserve primary-peg discretionary-peg"

# A key, or the start of one, and the words of `compare.usage` of which a stream needs one for it to
# matter. The longest start counts. Any other key is listed, as silence would be the worse error.
_NEEDS = {
    "alo": "alo",
    "alo.iso": "iso",
    "alo.midpoint": "midpoint",
    "auction": "open close sessions Status",
    "away_quote": "Quote",
    "bands": "Bands cancel-at-band",
    "bulk_cancel": "CancelAll",
    "close": _CLOSING,
    "close.recorded": "RecordedImbalance",
    "complex": "legs",
    "cube": "cube gtx",
    "customer_cross": "Cross",
    "d_limit": "d-limit",
    "dbbo": "legs",
    "discretion": "discretionary-peg primary-peg d-limit",
    "discretionary_peg": "discretionary-peg",
    "fee_modifiers": "post-only trade-now",
    "feed": _FEED,
    "feed.link": "Execution LinkedTaker Unlinked",
    "feed.link_milliseconds": "Execution LinkedTaker Unlinked",
    "flow.seed": "adopting",
    "halt": "Status",
    "hidden": "hidden",
    "ids": _ORDERS,
    "immediate": "market ioc fok FeedExecute",
    "inside_limit": "inside-limit",
    "midpoint": "midpoint",
    "min_qty": "min-qty",
    "multiplier": "series",
    "non_display_remove": "non-display-remove",
    "non_routable": "non-routable iso alo post-only",
    "not_modelled": "not-modelled",
    "not_offered": "not-offered",
    "post_only": "post-only",
    "primary_peg": "primary-peg",
    "professional": "customer professional",
    "professional_is_customer": "professional",
    "qcc": "qcc",
    "repricing": _REPRICED,
    "reserve": "reserve",
    "routing": "routed",
    "rule_number": "alo reserve",
    "self_trade": "stp",
    "session": "sessions",
    "short_sale": "ShortSales",
    "signal": "Signal",
    "terms": _ORDERS,
    "ticks.all-penny": "Instrument",
    "ticks.below": "sub-dollar series",
    "ticks.break": "sub-dollar series",
    "ticks.midpoint": "midpoint",
    "ticks.nickel": "Instrument",
    "ticks.wider": "spread-tested",
    "trade_now": "trade-now",
}
_OUTCOME_WORDS = """SELECT reason FROM rejects_rows WHERE id BETWEEN ?1 AND ?2
    UNION SELECT reason FROM cancels_rows WHERE id BETWEEN ?1 AND ?2
    UNION SELECT 'code:' || fee_code FROM fills_labels WHERE id BETWEEN ?1 AND ?2"""


def bearing(results: Results, streams: Sequence[StreamResult]) -> list[tuple[Rule, str]]:
    """Return each assumed rule that could have shaped some stream's outcomes, with its venue."""
    rulebooks = results.rulebooks()
    used: dict[tuple[str, ...], set[str] | None] = {}
    for stream in streams:
        digests = tuple(stream.statistics["rulebooks"])
        words = used.setdefault(digests, set())
        if words is None or "usage" not in stream.statistics:
            used[digests] = None  # An earlier release kept no such notes.
        else:
            words.update(stream.statistics["usage"])
            words.update(word for (word,) in results.db.execute(_OUTCOME_WORDS, stream.row_ids))
    found = []
    for digests, words in used.items():
        old, new = (rulebooks[digest] for digest in digests)
        changed = old.changed_keys(new)
        for rulebook in (old, new):
            own = None if words is None else words | _implied(rulebook)
            found += [
                (rule, rulebook.venue)
                for rule in rulebook.rules.values()
                if rule.basis == "assumed" and not _is_idle(rule)
                if own is None or rule.key in changed or _bears(rule.key, own)
            ]
    return found


def _implied(rulebook: Rulebook) -> set[str]:
    """Orders that adopt use instructions which the log lacks."""
    adopt, widest = rulebook.get("flow.adopt"), rulebook.get("ticks.widest_spread")
    words = {"spread-tested"} if widest is not None and widest.value is not None else set()
    if adopt is not None and adopt.value is not None:
        words |= {"adopting", *re.findall("[a-z-]+", adopt.text)}
        words |= {"reserve", "hidden"} if "display" in adopt.text else set()
    return words


def _is_idle(rule: Rule) -> bool:
    """An optional rule that is not set, a rate that is not known, or a flow held constant."""
    if rule.key in AT_REST:
        return rule.value == AT_REST[rule.key]
    return rule.value is None and rule.text != ""


def _bears(key: str, words: set[str]) -> bool:
    table, _, code = key.partition(".")
    if table in ("fees", "fees_under_dollar"):
        charged = any(re.fullmatch(f"code:{re.escape(code)}[SYW]*", word) for word in words)
        return charged and (table == "fees" or "sub-dollar" in words)
    if key == "fee_codes":
        return any(word.startswith("code:") for word in words)
    while key and key not in _NEEDS:
        key = key.rpartition(".")[0]
    return not key or not words.isdisjoint(_NEEDS[key].split())
