"""What a reader must know before trusting a replay's figures, read from its results."""

from collections.abc import Sequence

from ruletape.projections.rules import calendar
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.totals import VersionTotals
from ruletape.units import new_york_ns

_INFERRED = (
    "A feed shows no incoming or hidden orders: each taker is inferred from a recorded "
    "execution, so these figures are approximate."
)


def caveats(results: Results, streams: Sequence[StreamResult], totals: VersionTotals) -> list[str]:
    """Return a sentence for each caveat that applies. None of them changes an outcome."""
    version = totals.version
    closing, assuming = set(), set()
    for rulebook in results.rulebooks().values():
        for key, rule in rulebook.rules.items():
            if key == "close.price":
                closing.add(rulebook.venue)
            elif key.startswith("fees") and rule.basis == "assumed" and rule.value is not None:
                assuming.add(rulebook.venue)
    found = []
    early = [s for s in streams if s.stream.venue in closing and _ends_early(results, s, version)]
    if early:
        more = len(early) - 1
        which = f"{early[0].stream} and {more:,} more end" if more else f"{early[0].stream} ends"
        found.append(
            f"{which} before the close with undisplayed orders open, so no closing auction was "
            "held for any MOC or LOC among them. Import a `clock` event at the close to hold it."
        )
    inferred = "SELECT 1 FROM fills_labels WHERE inferred AND versions & ? LIMIT 1"
    if results.db.execute(inferred, (version,)).fetchone():
        found.append(_INFERRED)
    by_venue = totals.by("venue") if assuming else {}
    priced = {venue for (venue,), total in by_venue.items() if total.unpriced_qty < total.qty}
    if venues := sorted(priced & assuming):
        found.append(
            f"Some fee rates on {', '.join(venues)} are assumed, not sourced: "
            f"`ruletape rules {venues[0]}` marks them."
        )
    return found


def _ends_early(results: Results, result: StreamResult, version: int) -> bool:
    """A resting row has the time of the stream's last event, and does not say an order's type."""
    day = result.stream.day
    query = """SELECT 1 FROM resting_rows
        WHERE id BETWEEN ? AND ? AND versions & ? AND shown = 0 AND time_ns < ? LIMIT 1"""
    close_ns = new_york_ns(day, calendar.scheduled_close(day))
    return results.db.execute(query, (*result.row_ids, version, close_ns)).fetchone() is not None
