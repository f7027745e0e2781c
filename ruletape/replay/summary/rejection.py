"""Warns when the rules reject so many orders that the figures describe only a remnant."""

from collections import Counter

from ruletape.replay.results.reading import Results
from ruletape.replay.results.tables import NEW
from ruletape.replay.results.totals import Totals, VersionTotals
from ruletape.replay.summary.wording import listed, share

# A rejection is of the mass if it takes this share of orders and this many; or else most of them.
_MASS_PERCENT, _MASS_ORDERS = 10, 10
_REMEDIES = {
    "off-tick": 'Set flow.off_tick = "round" to assume that they would have been rounded.',
    "alo-reserve": "Set flow.fall_back to assume that they would have gone without ALO.",
    "not-offered": "Set flow.fall_back to assume that they would have dropped the instruction.",
}


def mass_rejection(results: Results, totals: VersionTotals) -> list[str]:
    """One symbol that loses its orders is not excused by others that keep theirs."""
    by_symbol = totals.by("venue", "symbol")
    hit = {key: total for key, total in by_symbol.items() if _is_mass(total)}
    if not hit:
        return []
    rejected = sum(total.rejected for total in hit.values())
    sent = rejected + sum(total.orders for total in hit.values())
    symbols = [f"{symbol} on {venue}" for venue, symbol in hit]
    where = f" in {listed(symbols)}" if len(hit) < len(by_symbol) else ""
    reason = _commonest_reason(results, totals.version, set(hit))
    side = ("new " if totals.version == NEW else "old ") * results.is_diff
    return [
        f"Mass rejection: the {side}rules reject {rejected:,} of {sent:,} orders{where} "
        f"({share(rejected, sent)}), the commonest reason being {reason}. Volume, spreads and fill "
        f"rate describe only the rest. {_REMEDIES.get(reason, '')}".rstrip()
    ]


def _is_mass(total: Totals) -> bool:
    if total.rejected >= _MASS_ORDERS:
        return total.rejected * 100 >= (total.rejected + total.orders) * _MASS_PERCENT
    return total.rejected > max(2, total.orders)


def _commonest_reason(results: Results, version: int, places: set[tuple[str, ...]]) -> str:
    query = """SELECT reason, count(*) FROM rejects_rows WHERE id BETWEEN ? AND ? AND versions & ?
        AND request IN ('order', 'cross') GROUP BY 1"""
    reasons: Counter[str] = Counter()
    for stream in results.streams():
        if (stream.stream.venue, stream.stream.root) in places:
            reasons.update(dict(results.db.execute(query, (*stream.row_ids, version))))
    return max(sorted(reasons), key=reasons.__getitem__)
