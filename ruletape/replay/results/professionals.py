"""Flags accounts marked Customer that place orders at a Professional's rate.

The test spans a calendar month and every options venue, so it is made once all streams are done.
"""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from typing import Final

from ruletape.projections.rules.calendar import is_trading_day, trading_days
from ruletape.projections.rules.rulebook import Rule, Rulebook, rulebook_from_json
from ruletape.replay.results.tables import BOTH, NEW, OLD, ROW_BITS
from ruletape.units import day_bounds

KIND: Final = "professional-marked-customer"
_FIRST_ROW: Final = 1 << (ROW_BITS - 1)  # After every row that a stream writes for itself.
_COUNTS: Final = """
    SELECT substr(s.date, 1, 7), c.account, s.venue, c.orders, s.id, s.date
    FROM customer_orders c JOIN streams s ON s.id = c.stream
    ORDER BY 1, 2, s.date, s.venue, s.root"""


@dataclass
class _Month:
    """One account's Customer orders in one month, by venue, and the last stream that has any."""

    name: str
    account: str
    orders: Counter[str] = field(default_factory=Counter)
    closed_days: set[date] = field(default_factory=set)  # With orders, though not trading days.
    last_stream: int = 0

    @property
    def days(self) -> int:
        """A day whose orders are counted is itself counted, or the average would be too high."""
        return trading_days(int(self.name[:4]), int(self.name[5:])) + len(self.closed_days)


def flag_professionals(db: sqlite3.Connection) -> None:
    """Replace the findings of this kind in a results file, within the caller's transaction."""
    for (stream,) in db.execute("SELECT DISTINCT stream FROM customer_orders").fetchall():
        bounds = (stream << ROW_BITS) + _FIRST_ROW, (stream + 1) << ROW_BITS
        db.execute("DELETE FROM findings_rows WHERE id >= ? AND id < ?", bounds)
    streams = _Streams(db)
    written: Counter[int] = Counter()
    for month in _months(db):
        stream = month.last_stream
        day, rulebooks = streams.describe(stream)
        for versions, rule in _thresholds(rulebooks):
            if month.orders.total() > rule.number * month.days:
                row_id = (stream << ROW_BITS) + _FIRST_ROW + written[stream]
                written[stream] += 1
                # No one event is the cause, so the finding stands at the end of that day.
                db.execute(
                    "INSERT INTO findings_rows VALUES (?, ?, 0, 0, ?, 0, '', '', '', ?, ?)",
                    (row_id, versions, day_bounds(day)[1] - 1, KIND, _detail(month, rule)),
                )


class _Streams:
    """Each stream's day and rulebooks, read when first wanted."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._rulebooks: dict[str, Rulebook] = {}
        self._described: dict[int, tuple[date, list[Rulebook]]] = {}

    def describe(self, stream: int) -> tuple[date, list[Rulebook]]:
        if stream not in self._described:
            query = "SELECT date, statistics FROM streams WHERE id = ?"
            day, statistics = self._db.execute(query, (stream,)).fetchone()
            rulebooks = [self._rulebook(digest) for digest in json.loads(statistics)["rulebooks"]]
            self._described[stream] = date.fromisoformat(day), rulebooks
        return self._described[stream]

    def _rulebook(self, digest: str) -> Rulebook:
        if digest not in self._rulebooks:
            query = "SELECT rules FROM rulebooks WHERE digest = ?"
            (rules,) = self._db.execute(query, (digest,)).fetchone()
            self._rulebooks[digest] = rulebook_from_json(json.loads(rules))
        return self._rulebooks[digest]


def _months(db: sqlite3.Connection) -> Iterator[_Month]:
    for key, rows in groupby(db.execute(_COUNTS), key=lambda row: row[:2]):
        month = _Month(*key)
        for _, _, venue, orders, stream, day in rows:
            month.orders[venue] += orders
            month.last_stream = stream
            if not is_trading_day(date.fromisoformat(day)):
                month.closed_days.add(date.fromisoformat(day))
        yield month


def _thresholds(rulebooks: list[Rulebook]) -> list[tuple[int, Rule]]:
    """Return each threshold with the rule versions that have it; an overlay can set it."""
    old, new = (rulebooks[at]["professional.orders_a_day"] for at in (0, -1))
    return [(BOTH, new)] if old.number == new.number else [(OLD, old), (NEW, new)]


def _detail(month: _Month, rule: Rule) -> str:
    total = month.orders.total()
    hundredths = total * 100 // month.days
    venues = ", ".join(f"{orders:,} on {venue}" for venue, orders in sorted(month.orders.items()))
    closed = f" ({len(month.closed_days)} of them closed)" if month.closed_days else ""
    return (
        f"account {month.account} placed {total:,} orders marked Customer in {month.name} "
        f"({venues}), an average of {hundredths // 100:,}.{hundredths % 100:02} over {month.days} "
        f"days{closed}, by an assumed way of counting; more than {rule.number:,} makes a "
        f"Professional: {rule.label}"
    )
