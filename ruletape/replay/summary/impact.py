"""Who and what a change of rules touched: activity, fees and market quality, old against new."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

from ruletape.projections.rules.fees import ROLES
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.totals import Key, Totals, VersionTotals
from ruletape.units import format_money

_PARTY = ("firm", "capacity")
_PLACE = ("venue", "date", "symbol")
_OF_A_ROLE = ("fills", "qty", "notional", "fees", "rebates", "unpriced_qty")


@dataclass
class _Quality:
    """The columns of `quality_rows`, which `compare.measures.Period` explains."""

    quoted_ns: int = 0
    spread_ns: int = 0
    depth_ns: int = 0
    measured_qty: int = 0
    effective: int = 0
    round_lot_ns: int = 0
    round_lot_spread_ns: int = 0
    two_sided_ns: int = 0
    round_lots_shown_ns: int = 0


Sums = TypeVar("Sums", Totals, _Quality)


def impact(
    results: Results, streams: Sequence[StreamResult], totals: Sequence[VersionTotals]
) -> dict[str, Any]:
    """Return the `total`, and `old` and `new` for every firm, capacity, role, symbol and day.

    Sums are exact, and each average is rounded once, from the sums. What is not known is None.
    """
    old, new = (_Version(results, streams, version) for version in totals)
    days = sorted({(str(s.stream.day),) for s in streams})
    symbols = sorted({(s.stream.venue, s.stream.root) for s in streams})
    return {
        "total": {"old": old.markets((), [()])[()], "new": new.markets((), [()])[()]},
        "by_firm": _rows(("firm",), old, new),
        "by_capacity": _rows(("capacity",), old, new),
        "by_role": [
            {"role": role, "old": old.role(role), "new": new.role(role)}
            for role in ROLES
            if role in old.by_role or role in new.by_role
        ],
        "by_symbol": _rows(("venue", "symbol"), old, new, symbols),
        "by_day": _rows(("date",), old, new, days),
    }


class _Version:
    def __init__(
        self, results: Results, streams: Sequence[StreamResult], totals: VersionTotals
    ) -> None:
        self.by_party = totals.by(*_PARTY)
        self._by_place = totals.by(*_PLACE)
        places = {s.id: (s.stream.venue, str(s.stream.day), s.stream.root) for s in streams}
        rows = results.db.execute("SELECT * FROM quality_rows WHERE version = ?", (totals.version,))
        self._quality: dict[Key, _Quality] = {
            places[row[0]]: _Quality(*(int(total or 0) for total in row[2:]))
            for row in rows
            if row[0] in places
        }
        self.by_role: dict[str, Totals] = {}
        rows = results.db.execute("SELECT * FROM role_rows WHERE version = ?", (totals.version,))
        for stream, _, role, *sums in rows:
            if stream in places:
                whole = vars(self.by_role.setdefault(role, Totals()))
                for name, total in zip(_OF_A_ROLE, sums, strict=True):
                    whole[name] += int(total)

    def role(self, role: str) -> dict[str, Any]:
        """An order has no role until it fills, so there are no counts of orders."""
        total = self.by_role.get(role, Totals())
        return {"volume": total.qty, **total.fills_json()}

    def parties(self, by: Key, keys: Sequence[Key]) -> dict[Key, dict[str, Any]]:
        totals = _regrouped(self.by_party, _PARTY, by, {key: Totals() for key in keys})
        return {key: _activity(total, total.qty) for key, total in totals.items()}

    def markets(self, by: Key, keys: Sequence[Key]) -> dict[Key, dict[str, Any]]:
        totals = _regrouped(self._by_place, _PLACE, by, {key: Totals() for key in keys})
        quality = _regrouped(self._quality, _PLACE, by, {key: _Quality() for key in keys})
        return {
            key: _activity(total, total.qty // 2) | _averages(quality[key])
            for key, total in totals.items()
        }


def _rows(
    by: Key, old: _Version, new: _Version, places: Sequence[Key] | None = None
) -> list[dict[str, Any]]:
    if places is None:
        position = _PARTY.index(by[0])
        keys: Sequence[Key] = sorted({(key[position],) for key in [*old.by_party, *new.by_party]})
        before, after = old.parties(by, keys), new.parties(by, keys)
    else:
        keys, before, after = places, old.markets(by, places), new.markets(by, places)
    return [
        {name: label or None for name, label in zip(by, key, strict=True)}
        | {"old": before[key], "new": after[key]}
        for key in keys
    ]


def _regrouped(
    sums: Mapping[Key, Sums], fields: Key, by: Key, into: dict[Key, Sums]
) -> dict[Key, Sums]:
    positions = [fields.index(name) for name in by]
    for key, part in sums.items():
        whole = vars(into[tuple([key[position] for position in positions])])
        for name, value in vars(part).items():
            whole[name] += value
    return into


def _activity(total: Totals, volume: int) -> dict[str, Any]:
    """A market's volume counts each trade once; a firm's or capacity's counts its own sides."""
    return {
        "orders": total.orders,
        "rejected": total.rejected,
        "ordered_qty": total.ordered_qty,
        "volume": volume,
        "fill_rate": _decimal(total.qty, total.ordered_qty, 6),
        **total.fills_json(),
    }


def _averages(quality: _Quality) -> dict[str, Any]:
    return {
        "quoted_spread": _price(quality.spread_ns, quality.quoted_ns),
        "round_lot_spread": _price(quality.round_lot_spread_ns, quality.round_lot_ns),
        "depth": _decimal(quality.depth_ns, quality.quoted_ns, 2),
        "effective_spread": _price(quality.effective, quality.measured_qty),
    }


def _price(total: int, weight: int) -> str | None:
    return format_money(round(Fraction(total, weight))) if weight else None


def _decimal(total: int, weight: int, places: int) -> str | None:
    if not weight:
        return None
    whole, fraction = divmod(round(Fraction(total * 10**places, weight)), 10**places)
    return f"{whole}.{fraction:0{places}}"
