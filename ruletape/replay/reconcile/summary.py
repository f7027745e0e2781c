"""What an audit found and what it covered, read from its results."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ruletape.events.streams import split_symbol
from ruletape.notebook import Displayed
from ruletape.projections.audit import doubts
from ruletape.replay.reconcile.fee_totals import by_month, fee_coverage
from ruletape.replay.reconcile.imbalances import (
    imbalance_conclusion,
    imbalance_counts,
    imbalance_notes,
)
from ruletape.replay.reconcile.invoice import compare_invoice, invoice_sentence
from ruletape.replay.reconcile.member import link_sentences, linking, rows_of
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import INCIDENTS
from ruletape.replay.summary.replay import outcome_digest
from ruletape.replay.summary.sources import source_warnings
from ruletape.units import format_money

_TALLIED = (
    *("recorded", "matched", "questioned", "hidden", "auction", "busted", "unrecorded"),
    *("fees_checked", "fee_mismatches"),
)
_LISTED_NAMES = 4


@dataclass(frozen=True)
class Reconciliation(Displayed):
    """Money is a decimal string. `recorded` is `matched`, `questioned` and `unchecked` together."""

    rules: str
    """The rules that the venue was held to."""
    recorded: int
    """Executions that the rules could have produced, after busts and corrections."""
    matched: int
    """Those that the rules require of the book as it was: the same order, price and quantity."""
    hidden: int
    """Executions of orders that a feed never showed. These and `auction` are counted apart."""
    auction: int
    """A feed's executions in auctions."""
    busted: int
    """Reports that the venue took back."""
    unrecorded: int
    """Fills that the rules give an order whose executions are recorded, but which they lack."""
    fees_checked: int
    """Executions with a fee or a fee code that could be compared."""
    fee_mismatches: int
    """Those of them whose fee or code is wrong."""
    overcharge: str
    """What was charged beyond the rules' fees, over the executions where that is more."""
    undercharge: str
    """The same, where less was charged."""
    assumed_rates: list[str]
    """The rates used in these sums that are assumed, not sourced."""
    mismatches: list[dict[str, Any]] = field(repr=False)
    """A row for each execution or fill that differs. One incident may have many."""
    incidents: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """One for each thing that the venue seems to have done wrong."""
    questioned: int = 0
    """Executions that are part of an incident, other than a wrong fee."""
    unchecked: int = 0
    """Executions that the log cannot settle."""
    unchecked_reasons: list[dict[str, Any]] = field(default_factory=list)
    """Each `reason`, with its `detail` and how many `executions`."""
    coverage: list[str] = field(default_factory=list)
    """Sentences that say what was and was not checked."""
    warnings: list[str] = field(default_factory=list)
    """What is known against the sources."""
    events: int = 0
    """How many events the selected streams have."""
    streams: int = 0
    """How many streams were selected."""
    digest: str = ""
    """One hash of the audit's outcomes."""
    root: str = ""
    """The log's root, in hex."""
    engine: str = ""
    """The engine version that ran it."""
    linking: dict[str, Any] | None = field(default=None, repr=False)
    """How many of the members' `orders` and `fills` were found on a feed, and the `unlinked`."""
    firm: str | None = None
    """The firm that was asked about."""
    orders: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """That firm's, each with its `place` in the queue and whether it filled in its `turn`."""
    fees: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """What was `charged` and what was `due`, by month, venue, firm and code."""
    invoice: dict[str, Any] | None = field(default=None, repr=False)
    """Its `lines`, each set against the fills, and how many are `differing`."""
    imbalances: dict[str, int] = field(default_factory=dict)
    """Closing imbalances against NYSE's flags: published, unpublished, differing and unsettled."""

    @property
    def agrees(self) -> bool:
        """Whether there is no incident, and no line of an invoice differs. See `unchecked` too."""
        return not self.incidents and not (self.invoice and self.invoice["differing"])

    @property
    def conclusion(self) -> str:
        """The answer in words."""
        billed = "" if self.invoice is None else f" {invoice_sentence(self.invoice)}"
        return self._of_executions() + billed

    def _of_executions(self) -> str:
        if not self.recorded and not self.incidents:
            nothing = "The streams selected have no recorded executions, so nothing was checked."
            return imbalance_conclusion(self.imbalances) or nothing
        found = _count(len(self.incidents), "incident") if self.incidents else "No incident"
        if self.unchecked == self.recorded and not self.incidents:
            found = "Cannot tell"
        recorded = _count(self.recorded, "recorded execution")
        rest = {"questioned": self.questioned, "unchecked": self.unchecked}
        others = "".join(f", {number:,} {name}" for name, number in rest.items() if number)
        said = f"{found}. Under {self.rules}, {self.matched:,} of {recorded} matched{others}."
        return f"{said} {imbalance_conclusion(self.imbalances)}".rstrip()

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self))


def summarise_audit(results: Results) -> Reconciliation:
    streams = results.streams()
    counts: Counter[str] = Counter()
    unchecked: Counter[str] = Counter()
    for stream in streams:
        counts.update(stream.statistics["audit"]["counts"])
        unchecked.update(stream.statistics["audit"]["unchecked"])
    rates = {rate for s in streams for rate in s.statistics["audit"]["assumed_rates"]}
    mismatches, imbalances = list(_mismatches(results, streams)), imbalance_counts(counts)
    fees, linked = rows_of(results, streams, "fee_totals"), linking(results, streams, counts)
    firm, invoice = results.run.get("firm"), results.run.get("invoice")
    return Reconciliation(
        rules=results.run["rules"][0],
        **{name: counts[name] for name in _TALLIED},
        overcharge=format_money(counts["overcharge"]),
        undercharge=format_money(counts["undercharge"]),
        assumed_rates=sorted(rates),
        mismatches=mismatches,
        incidents=list(incidents_of(results, streams)),
        unchecked=unchecked.total(),
        unchecked_reasons=[
            {"reason": reason, "executions": number, "detail": doubts.REASONS[reason]}
            for reason, number in unchecked.most_common()
        ],
        coverage=[
            *_coverage(results, streams, counts),
            *link_sentences(linked),
            *fee_coverage(fees),
            *imbalance_notes(imbalances, mismatches),
        ],
        warnings=source_warnings(results),
        events=sum(stream.events for stream in streams),
        streams=len(streams),
        digest=outcome_digest((s.stream, s.statistics["old"]["digest"]) for s in streams),
        root=results.run["root"],
        engine=results.run["engine"],
        linking=linked,
        firm=firm,
        orders=rows_of(results, streams, "firm_orders"),
        fees=by_month(fees),
        invoice=None if invoice is None else compare_invoice(invoice, fees, firm),
        imbalances=imbalances,
    )


def incidents_of(results: Results, streams: list[StreamResult]) -> Iterator[dict[str, Any]]:
    """Yield the incidents' rows, with their evidence spelled out."""
    files = _files(results)
    for row in results.rows(INCIDENTS, streams):
        del row["row"]
        row |= json.loads(row.pop("evidence"))
        for execution in row["recorded"]:
            execution["file"] = files.get(execution.pop("source"))
        yield row


def _files(results: Results) -> dict[int, str]:
    return dict(results.db.execute("SELECT source, name FROM sources"))


def _mismatches(results: Results, streams: list[StreamResult]) -> Iterator[dict[str, Any]]:
    files = _files(results)
    query = """SELECT kind, series, time_ns, order_id, qty, price, detail, overcharge, event,
        record, source FROM mismatch_rows WHERE stream = ? ORDER BY rowid"""
    names = ("time_ns", "order_id", "qty", "price", "detail", "overcharge", "event", "record")
    for result in streams:
        venue, day, root = result.stream
        for kind, series, *values, source in results.db.execute(query, (result.id,)):
            place = {"kind": kind, "venue": venue, "date": str(day), "symbol": series or root}
            yield place | dict(zip(names, values, strict=True)) | {"file": files.get(source)}


def _coverage(results: Results, streams: list[StreamResult], counts: Counter[str]) -> Iterator[str]:
    if not streams:
        return
    days = sorted({str(result.stream.day) for result in streams})
    roots = _listed(sorted({result.stream.root for result in streams}))
    venues = _listed(sorted({result.stream.venue for result in streams}))
    when = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
    events = _count(sum(result.events for result in streams), "event")
    yield f"Read {events} in {_count(len(streams), 'stream')}: {roots} on {venues}, {when}."
    apart = {
        "of hidden orders, which a feed never shows": counts["hidden"],
        "in a feed's auctions": counts["auction"],
        "busted": counts["busted"],
    }
    if any(apart.values()):
        listed = "; ".join(f"{number:,} {what}" for what, number in apart.items() if number)
        yield f"Executions counted apart, and not checked: {listed}."
    for code, sentence in doubts.LIMITS.items():
        limited = sum(code in result.statistics["audit"]["limits"] for result in streams)
        if limited:
            share = "" if limited == len(streams) else f" ({_count(limited, 'stream')})"
            yield f"{sentence.removesuffix('.')}{share}."
    if counts["recorded"] and not results.db.execute("SELECT 1 FROM fee_totals").fetchone():
        yield "No fee was checked: a feed shows none. Import a drop copy, and give rates."
    stray = "SELECT count(*) FROM mismatch_rows WHERE kind = 'unknown-correction'"
    if corrections := results.db.execute(stray).fetchone()[0]:
        yield f"{_count(corrections, 'correction')} named a report that the day does not hold."


def quantity(incident: dict[str, Any]) -> str:
    """Return what is at stake, in shares or contracts."""
    return _count(incident["qty"], "contract" if split_symbol(incident["symbol"])[1] else "share")


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED_NAMES:,} more" if len(names) > _LISTED_NAMES else ""
    return ", ".join(names[:_LISTED_NAMES]) + more


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
