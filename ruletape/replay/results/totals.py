"""Totals by firm, capacity, symbol, day and fee code, added up in Python so that none overflows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import NEW, OLD
from ruletape.units import format_money

Key = tuple[str, ...]

_LABELS = ("venue", "date", "symbol", "firm", "capacity", "fee_code")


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


class VersionTotals:
    """One version's totals, read once and then grouped in any way."""

    def __init__(
        self, results: Results, streams: Sequence[StreamResult], version: int = OLD
    ) -> None:
        self.version = version
        places = {s.id: (s.stream.venue, str(s.stream.day), s.stream.root) for s in streams}
        self._fills = [
            (
                (*places[row[0]], *row[2:5]),
                row[5],
                row[6],
                int(row[7]),
                int(row[8]),
                int(row[9]),
                row[10],
            )
            for row in _rows(results, "total_rows", version)
            if row[0] in places
        ]
        self._orders = [
            ((*places[row[0]], *row[2:4]), row[4], row[5], row[6])
            for row in _rows(results, "activity_rows", version)
            if row[0] in places
        ]

    def by(self, *fields: str) -> dict[Key, Totals]:
        """Group by any of venue, date, symbol, firm, capacity and fee_code.

        Orders have no fee code, so grouping by it leaves their counts at zero.
        """
        pick = itemgetter(*map(_LABELS.index, fields))
        grouped: defaultdict[Any, Totals] = defaultdict(Totals)
        for labels, fills, qty, notional, fees, rebates, unpriced_qty in self._fills:
            total = grouped[pick(labels)]
            total.fills += fills
            total.qty += qty
            total.notional += notional
            total.fees += fees
            total.rebates += rebates
            total.unpriced_qty += unpriced_qty
        if "fee_code" not in fields:
            for labels, orders, ordered_qty, rejected in self._orders:
                total = grouped[pick(labels)]
                total.orders += orders
                total.ordered_qty += ordered_qty
                total.rejected += rejected
        return {key if len(fields) > 1 else (key,): grouped[key] for key in sorted(grouped)}


def fee_totals(results: Results, streams: Sequence[StreamResult]) -> Iterator[dict[str, Any]]:
    """Yield the rows of `totals`: each venue's fills by firm and fee code."""
    by = ("venue", "firm", "fee_code")
    for name, version in {"old": OLD, "new": NEW}.items() if results.is_diff else [("", OLD)]:
        for key, total in VersionTotals(results, streams, version).by(*by).items():
            labels = {field: label or None for field, label in zip(by, key, strict=True)}
            yield {**({"version": name} if name else {}), **labels, **total.fills_json()}


def _rows(results: Results, table: str, version: int) -> Iterator[Any]:
    return results.db.execute(f"SELECT * FROM {table} WHERE version = ?", (version,))
