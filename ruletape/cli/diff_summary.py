"""What `ruletape diff` prints."""

from decimal import Decimal
from typing import Any

from ruletape.cli.output import count, say, say_table
from ruletape.cli.replay import print_findings, print_unpriced
from ruletape.cli.sweep import print_sweep
from ruletape.replay.summary.diff import DiffSummary, outcome_text
from ruletape.replay.summary.flow import flow_sentence
from ruletape.replay.summary.market_quality import measured_sentence
from ruletape.replay.summary.publications import publication_sentences
from ruletape.replay.summary.trust import trust_sentences
from ruletape.replay.summary.verdicts import MEASURES_ONLY, filing_notes, filing_verdict
from ruletape.replay.summary.wording import depth_places, spread_places
from ruletape.units import format_dollars, format_time, parse_total

_LISTED_FIRMS = 12
_LISTED_WARNINGS = 6
_SPREADS = {
    "quoted_spread": "Quoted spread",
    "round_lot_spread": "Round-lot spread",
    "effective_spread": "Effective spread",
}
_ROLES = {"add": "Makers", "remove": "Takers", "cross": "Crosses", "auction": "Auctions"}
_KINDS = {
    "fill": "Fills",
    "fee": "Fees or codes on the same fills",
    "reject": "Rejects",
    "cancel": "Cancels by rule",
    "order": "Orders placed differently",
    "resting": "Orders left resting",
    "sequence": "Fills in another sequence",
    "publication": "Imbalance publications",
    "imbalance": "Running imbalances",
    "close": "Auction prices or volumes",
}


def print_summary(summary: DiffSummary) -> None:
    old, new = summary.old, summary.new
    if summary.filing:
        say(f"{summary.change}: {summary.filing['summary']}")
    say(f"Old rules: {old.rules}")
    say(f"New rules: {new.rules}")
    say(f"Compared on {count(old.events, 'event')} in {count(old.streams, 'stream')}.")
    if kept := old.streams - old.replayed:
        say(f"The results already held {count(kept, 'stream')}, up to date.")
    say()
    say(summary.conclusion)
    _print_trust(summary)
    if summary.sweep:
        print_sweep(summary)
    if summary.differences:
        _print_figures(summary)
        _print_roles(summary.impact["by_role"])
        _print_firms(summary)
    elif summary.verdict == MEASURES_ONLY:
        say()
        _print_quality(summary)
    if len(summary.filings) > 1:
        _print_filings(summary)
    for close in summary.closes:
        before, after = (outcome_text("close", close[side], None) for side in ("old", "new"))
        which = "Close of" if "closed" in f"{before} {after}" else "Auction in"
        say(f"{which} {close['symbol']} on {close['date']}: {before} -> {after}")
    if summary.first_divergence:
        _print_first(summary.first_divergence)
    say()
    priced_alike = (old.unpriced_qty, old.volume) == (new.unpriced_qty, new.volume)
    for tell, alike in (
        (print_unpriced, priced_alike),
        (print_findings, old.findings == new.findings),
    ):
        if alike:
            tell(old)
        else:
            tell(old, " under the old rules")
            tell(new, " under the new rules")
    for warning in summary.warnings:
        if warning not in summary.trust["warnings"]:
            say(warning)


def _print_trust(summary: DiffSummary) -> None:
    warnings = summary.trust["warnings"]
    say()
    say("How far to trust it:")
    for sentence in trust_sentences(summary.trust):
        say(f"  {sentence}")
    for warning in warnings[:_LISTED_WARNINGS]:
        say(f"  Warning: {warning}")
    if len(warnings) > _LISTED_WARNINGS:
        say(f"  --json lists {count(len(warnings) - _LISTED_WARNINGS, 'more warning')}.")
    say(f"  {summary.note}")
    for assumption in summary.flow:
        say(f"  {flow_sentence(assumption)}")


def _print_figures(summary: DiffSummary) -> None:
    say()
    say(
        f"{count(summary.differences, 'difference')} ({summary.direct:,} direct, "
        f"{summary.knock_on:,} knock-on): {count(summary.orders_changed, 'order')}, "
        f"{count(summary.fills_changed, 'fill')} of {summary.shares_changed:,} shares or "
        f"contracts, and {count(summary.fee_codes_changed, 'fee code')} changed."
    )
    if summary.fills_changed:
        say("Those fills and shares count each side of a trade, lost and gained alike.")
    if any(summary.impact["total"][side]["orders"] for side in ("old", "new")):
        _print_totals(summary)
    say()
    rows = (
        [label, *(f"{summary.kinds[kind][name]:,}" for name in ("gained", "lost", "changed"))]
        for kind, label in _KINDS.items()
        if kind in summary.kinds
    )
    say_table(["", "Only new", "Only old", "Changed"], rows, "  ")
    if sentences := publication_sentences(summary.publications):
        say()
        for sentence in sentences:
            say(sentence)


def _print_totals(summary: DiffSummary) -> None:
    old, new = summary.old, summary.new
    say(f"Volume: {old.volume:,} -> {new.volume:,} ({new.volume - old.volume:+,}).")
    if old.fees is not None or new.fees is not None:
        change = _fee_change(summary.fees_changed, summary.unpriced_changed > 0)
        label = "Fees less rebates" + ", where known" * bool(old.unpriced_qty or new.unpriced_qty)
        say(f"{label}: {_dollars(old.fees)} -> {_dollars(new.fees)} (change: {change}).")
    total = summary.impact["total"]
    orders, rate = _pair(total, "orders", ","), _pair(total, "fill_rate", ".1%")
    say(f"Orders accepted: {orders}. Fill rate: {rate}.")
    _print_quality(summary)


def _print_quality(summary: DiffSummary) -> None:
    total = summary.impact["total"]
    for name, label in _SPREADS.items():
        spreads = total["old"][name], total["new"][name]
        if spreads != (None, None):
            say(f"{label}: {_pair(total, name, f'.{spread_places(*spreads)}f', '$')}.")
    depths = total["old"]["depth"], total["new"]["depth"]
    if depths != (None, None):
        say(f"Depth at the touch: {_pair(total, 'depth', f',.{depth_places(*depths)}f')}.")
    say(measured_sentence(summary.measured))
    if len(summary.impact["by_symbol"]) > 1:
        say("These totals pool every book selected; --symbol or --html gives each one's.")


def _pair(row: dict[str, dict[str, Any]], name: str, form: str, unit: str = "") -> str:
    values = row["old"][name], row["new"][name]
    return " -> ".join("n/a" if v is None else f"{unit}{Decimal(v):{form}}" for v in values)


def _print_roles(roles: list[dict[str, Any]]) -> None:
    """Makers' rebates and takers' fees move against each other, and would net out in a total."""

    def fees(side: dict[str, Any]) -> str:
        partly = side["net"] is not None and side["unpriced_qty"] > 0
        return _dollars(side["net"]) + " + unknown" * partly

    if any(
        row[side]["qty"] > row[side]["unpriced_qty"] for row in roles for side in ("old", "new")
    ):
        rows = (
            [_ROLES[row["role"]], f"{row['old']['qty']:,}", f"{row['new']['qty']:,}"]
            + [fees(row["old"]), fees(row["new"])]
            for row in roles
        )
        say()
        say_table(["", "Old quantity", "New quantity", "Old net fees", "New net fees"], rows, "  ")


def _print_firms(summary: DiffSummary) -> None:
    firms = summary.firms
    if not any(firm["firm"] for firm in firms):
        return
    half = _LISTED_FIRMS // 2
    listed = firms if len(firms) <= _LISTED_FIRMS else firms[:half] + firms[-half:]
    say()
    unpriced = {
        row["firm"]: row["old"]["unpriced_qty"] != row["new"]["unpriced_qty"]
        for row in summary.impact["by_firm"]
    }
    say("Who gained and lost (a negative change in fees is a saving):")
    rows = (
        [firm["firm"] or "(unknown)", f"{firm['qty_change']:+,}"]
        + [_fee_change(firm["fees_change"], unpriced[firm["firm"]])]
        for firm in listed
    )
    say_table(["Firm", "Quantity filled", "Fees less rebates"], rows, "  ")
    if len(listed) < len(firms):
        say(f"  and {len(firms) - len(listed):,} in between, which --json lists")


def _print_filings(summary: DiffSummary) -> None:
    say()
    rows = (
        [f["filing"], filing_verdict(f)]
        + [f"{f[name]:,}" for name in ("direct", "knock_on", "fills_changed")]
        + [_fee_change(f["fees_changed"], f["unpriced_changed"] > 0)]
        for f in summary.filings
    )
    say_table(["Filing", "Verdict", "Direct", "Knock-on", "Fills", "Fees"], rows, "  ")
    for note in filing_notes(summary.filings) if summary.differences else ():
        say(f"  {note}")
    say()


def _print_first(row: dict[str, Any]) -> None:
    order = f", order {row['order_id']}" if row["order_id"] else ""
    say()
    say(f"First divergence: {row['venue']} {row['symbol']}, {format_time(row['time_ns'])}{order}")
    say(f"  old:  {outcome_text(row['kind'], row['old'], row['new'])}")
    say(f"  new:  {outcome_text(row['kind'], row['new'], row['old'])}")
    say(f"  rule: {row['rule']}")
    say(f"  from: {row['file']}, record {row['record']}")


def _fee_change(known: str | None, some_unpriced: bool) -> str:
    if known is None or (some_unpriced and not Decimal(known)):
        return "unknown"
    return "+" * (Decimal(known) > 0) + _dollars(known) + " + unknown" * some_unpriced


def _dollars(amount: str | None) -> str:
    return "unknown" if amount is None else format_dollars(parse_total(amount))
