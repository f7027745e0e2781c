"""Totals by firm, capacity, symbol, day and fee code, added up in Python so that none overflows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import NEW, OLD
from ruletape.units import format_money

Key = tuple[str, ...]


@dataclass
class Totals:
    """Money is in billionths of a dollar. `rebates` is negative, and `net` is what was paid."""

    orders: int = 0
    ordered_qty: int = 0
    rejected: int = 0
    fills: int = 0
    qty: int = 0
    notional: int = 0
    fees: int = 0
    rebates: int = 0
    unpriced_qty: int = 0

    @property
    def net(self) -> int:
        return self.fees + self.rebates

    def fills_json(self) -> dict[str, Any]:
        """Where no fill had a known rate, the fees are null rather than zero."""
        known = self.qty == 0 or self.unpriced_qty < self.qty
        charges = {"fees": self.fees, "rebates": self.rebates, "net": self.net}
        return {
            "fills": self.fills,
            "qty": self.qty,
            "notional": format_money(self.notional),
            **{name: format_money(value) if known else None for name, value in charges.items()},
            "unpriced_qty": self.unpriced_qty,
        }


def totals_by(
    results: Results, streams: Sequence[StreamResult], by: Sequence[str], version: int = OLD
) -> dict[Key, Totals]:
    """Group one version's totals by any of venue, date, symbol, firm, capacity and fee_code.

    Orders have no fee code, so grouping by it leaves their counts at zero.
    """
    places = {s.id: (s.stream.venue, str(s.stream.day), s.stream.root) for s in streams}
    fields = ("venue", "date", "symbol", "firm", "capacity", "fee_code")
    positions = [fields.index(name) for name in by]
    grouped: dict[Key, Totals] = {}

    def group(stream_id: int, *labels: str) -> Totals:
        values = (*places[stream_id], *labels)
        key = tuple(values[position] for position in positions)
        return grouped.get(key) or grouped.setdefault(key, Totals())

    for row in _rows(results, "total_rows", version, places):
        total = group(*row[:4])
        total.fills += row[4]
        total.qty += row[5]
        total.notional += int(row[6])
        total.fees += int(row[7])
        total.rebates += int(row[8])
        total.unpriced_qty += row[9]
    if "fee_code" not in by:
        for row in _rows(results, "activity_rows", version, places):
            total = group(*row[:3])
            total.orders += row[3]
            total.ordered_qty += row[4]
            total.rejected += row[5]
    return dict(sorted(grouped.items()))


def fee_totals(results: Results, streams: Sequence[StreamResult]) -> Iterator[dict[str, Any]]:
    """Yield the rows of `totals`: each venue's fills by firm and fee code."""
    by = ("venue", "firm", "fee_code")
    for name, version in {"old": OLD, "new": NEW}.items() if results.is_diff else [("", OLD)]:
        for key, total in totals_by(results, streams, by, version).items():
            labels = {field: label or None for field, label in zip(by, key, strict=True)}
            yield {**({"version": name} if name else {}), **labels, **total.fills_json()}


def _rows(results: Results, table: str, version: int, wanted: dict[int, Any]) -> Iterator[Any]:
    for row in results.db.execute(f"SELECT * FROM {table} WHERE version = ?", (version,)):
        if row[0] in wanted:
            yield row[0], *row[2:]
