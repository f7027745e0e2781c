"""What a reader must know before trusting a replay's figures, read from its results."""

from collections.abc import Sequence

from ruletape.projections.rules import calendar
from ruletape.replay.results.gtc import unrestated_gtc
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import NEW
from ruletape.replay.results.totals import VersionTotals
from ruletape.replay.results.unlinked import link_warnings
from ruletape.replay.summary.publications import missing_data
from ruletape.replay.summary.rejection import mass_rejection
from ruletape.replay.summary.sources import chief_limits, withdrawals
from ruletape.units import new_york_ns

_INFERRED = (
    "A feed shows no incoming or hidden orders: takers are inferred from its recorded "
    "executions, so these figures are approximate."
)


def caveats(results: Results, streams: Sequence[StreamResult], totals: VersionTotals) -> list[str]:
    """Return a sentence for each caveat that applies. None of them changes an outcome."""
    version = totals.version
    assuming = {
        rulebook.venue: rulebook.context.get("rules_of", rulebook.venue)
        for rulebook in results.rulebooks().values()
        for key, rule in rulebook.rules.items()
        if key.startswith("fees") and rule.basis == "assumed" and rule.value is not None
    }
    found = withdrawals(results) + chief_limits(results) + link_warnings(results, version)
    found += cut_short(results, streams, version)
    if not results.is_diff:  # A diff says so under `trust`.
        found += mass_rejection(results, totals)
    inferred = "SELECT 1 FROM fills_labels WHERE inferred AND versions & ? LIMIT 1"
    if results.db.execute(inferred, (version,)).fetchone():
        found.append(_INFERRED)
    by_venue = totals.by("venue") if assuming else {}
    priced = {venue for (venue,), total in by_venue.items() if total.unpriced_qty < total.qty}
    if venues := sorted({assuming[venue] for venue in priced & assuming.keys()}):
        found.append(
            f"Some fee rates on {', '.join(venues)} are assumed, not sourced: "
            f"`ruletape rules {venues[0]}` marks them."
        )
    return found


def cut_short(results: Results, streams: Sequence[StreamResult], version: int) -> list[str]:
    """Warn of streams that end with outcomes still to come, or lack data that decides one."""
    closing = {book.venue for book in results.rulebooks().values() if book.get("close.price")}
    found = []
    early = [s for s in streams if s.stream.venue in closing and _ends_early(results, s, version)]
    if early:
        found.append(
            f"{_end(early)} before the close with undisplayed orders open, so no closing auction "
            "was held for any MOC or LOC among them. Import a `clock` event at the close to "
            "hold it."
        )
    during: dict[str, list[StreamResult]] = {}
    for stream in streams:
        for name in stream.statistics["new" if version == NEW else "old"].get("unfinished", ()):
            during.setdefault(name, []).append(stream)
    found += [
        f"{_end(unfinished)} during {name}, whose trades are therefore missing. Import a later "
        "event, such as a `clock`, to let it finish."
        for name, unfinished in during.items()
    ]
    found += missing_data(results, streams, version)
    return found + unrestated_gtc(results, streams, version)


def _end(streams: Sequence[StreamResult]) -> str:
    first, more = streams[0].stream, len(streams) - 1
    return f"{first} and {more:,} more end" if more else f"{first} ends"


def _ends_early(results: Results, result: StreamResult, version: int) -> bool:
    """A resting row has the time of the stream's last event, and does not say an order's type."""
    day = result.stream.day
    query = """SELECT 1 FROM resting_rows
        WHERE id BETWEEN ? AND ? AND versions & ? AND shown = 0 AND time_ns < ? LIMIT 1"""
    close_ns = new_york_ns(day, calendar.scheduled_close(day))
    return results.db.execute(query, (*result.row_ids, version, close_ns)).fetchone() is not None
