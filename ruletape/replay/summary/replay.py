"""What a replay came to, read back from its results so that a resumed run says the same."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from hashlib import sha256
from typing import Any

from ruletape.events.streams import Stream
from ruletape.notebook import Displayed
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import NEW
from ruletape.replay.results.totals import Totals, VersionTotals
from ruletape.replay.summary.caveats import caveats
from ruletape.replay.summary.flow import flow_assumptions


@dataclass(frozen=True)
class ReplaySummary(Displayed):
    """One rule version's outcome. A trade is two fills, and money is a decimal string."""

    rules: str
    """The version of the rules, as it was named."""
    digest: str
    """One hash of the outcomes, which depends on the events and the rules alone."""
    events: int
    """How many events the selected streams have."""
    streams: int
    """How many streams were selected."""
    fills: int
    """Rows of `fills`: one for each side of a trade."""
    rejects: int
    """Requests that the rules refused."""
    cancels: int
    """Times that the rules took quantity away unasked."""
    resting: int
    """Orders still open after their stream's last event."""
    imbalances: int
    """Rows of imbalance information, running or published."""
    findings: dict[str, int]
    """How many of each kind."""
    volume: int
    """Shares and contracts traded, counting each trade once."""
    fees: str | None
    """Fees less rebates, of the fills whose rate is known; None if none is."""
    unpriced_qty: int
    """Quantity filled with no known rate, counting each side of a trade."""
    totals: list[dict[str, Any]]
    """Fills, quantity, notional and fees by firm and fee code."""
    root: str
    """The log's root, in hex."""
    engine: str
    """The engine version that ran it."""
    replayed: int
    """Streams run this time. The results already held the others."""
    warnings: list[str]
    """Sentences that qualify these figures."""
    flow: list[dict[str, Any]] = field(default_factory=list)
    """Each flow assumption in force, and the orders that it altered."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def outcome_digest(digests: Iterable[tuple[Stream, str]]) -> str:
    """Combine streams' digests, given by venue, day and root."""
    lines = "".join(f"{stream} {digest}\n" for stream, digest in digests)
    return sha256(lines.encode()).hexdigest()


def summarise(
    results: Results,
    streams: Sequence[StreamResult],
    totals: VersionTotals | None = None,
    replayed: int = 0,
) -> ReplaySummary:
    """Summarise a replay, or the side of a diff whose `totals` are given."""
    totals = totals or VersionTotals(results, streams)
    version = totals.version
    tallies = [s.statistics["new" if version == NEW else "old"] for s in streams]
    counts: Counter[str] = Counter()
    for tally in tallies:
        counts.update(tally["counts"])
    by_code = totals.by("firm", "fee_code")
    whole = Totals(
        qty=sum(total.qty for total in by_code.values()),
        fees=sum(total.net for total in by_code.values()),
        unpriced_qty=sum(total.unpriced_qty for total in by_code.values()),
    )
    kinds = "SELECT kind, count(*) FROM findings_rows WHERE versions & ? GROUP BY 1 ORDER BY 1"
    return ReplaySummary(
        rules=results.run["rules"][version == NEW],
        digest=outcome_digest(
            (s.stream, t["digest"]) for s, t in zip(streams, tallies, strict=True)
        ),
        events=sum(stream.events for stream in streams),
        streams=len(streams),
        fills=counts["fills"],
        rejects=counts["rejects"],
        cancels=counts["cancels"],
        resting=counts["resting"],
        imbalances=counts["imbalances"],
        findings=dict(results.db.execute(kinds, (version,))),
        volume=whole.qty // 2,
        fees=whole.fills_json()["net"],
        unpriced_qty=whole.unpriced_qty,
        totals=[
            {"firm": firm or None, "fee_code": code, **total.fills_json()}
            for (firm, code), total in by_code.items()
        ],
        root=results.run["root"],
        engine=results.run["engine"],
        replayed=replayed,
        warnings=caveats(results, streams, totals),
        flow=flow_assumptions(results, streams, version),
    )
