"""Reads differences back from results, and follows each to the decision that began it."""

import sqlite3
from collections.abc import Iterator, Mapping
from itertools import takewhile
from typing import Any, NamedTuple

from ruletape.replay.results.tables import NEW, OLD, ROW_BITS

LINKS = {
    "order": "the same order, or the one that it traded with, had already differed",
    "event": "an order involved in the same event had already differed",
    "publication": "the published imbalance had differed",
    "presumed": "presumed: no order links the two, and that is the likeliest earlier difference",
}

_ROW_MASK = (1 << ROW_BITS) - 1
_SHOWN_LINKS = 3  # At each end of a long chain.
_WORKINGS = {"imbalance": "imbalances", "publication": "imbalances", "close": "auctions"}
_SELECT = """SELECT id, source, record, time_ns, event, series, order_id, firm, kind, old, new,
    cause, rule, filing, because, link FROM differences_rows"""


class Difference(NamedTuple):
    """A row of the differences table as it is stored: what is missing is the empty string."""

    id: int
    source: int
    record: int
    time_ns: int
    event: int
    series: str
    order_id: str
    firm: str
    kind: str
    old: str
    new: str
    cause: str
    rule: str
    filing: str
    because: int | str
    link: str

    @property
    def row(self) -> int:
        return self.id & _ROW_MASK

    @property
    def stream_id(self) -> int:
        return self.id >> ROW_BITS

    def to_json(self, files: Mapping[int, str]) -> dict[str, Any]:
        named = {name: value or None for name, value in self._asdict().items()}
        del named["id"], named["source"]
        return {"row": self.row, **named, "file": files.get(self.source)}


class Chain(NamedTuple):
    """A difference and those that it follows from, back to a direct one.

    Of a long chain the middle is left out: `skipped` differences after the first `gap` links.
    """

    links: list[Difference]
    gap: int
    skipped: int
    presumed: bool
    """Whether any link, shown or not, is only presumed."""

    @property
    def direct(self) -> Difference:
        return self.links[-1]


class Causes:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._ends: dict[int, tuple[tuple[int, ...], int, bool]] = {}

    def get(self, row_id: int) -> Difference:
        return next(self.where("id = ?", row_id))

    def where(self, condition: str, *values: object) -> Iterator[Difference]:
        query = f"{_SELECT} WHERE {condition} ORDER BY id"
        return map(Difference._make, self._db.execute(query, values))

    def chain(self, difference: Difference) -> Chain:
        last, length, presumed = self._end(difference.id)
        links = [difference]
        while len(links) < min(_SHOWN_LINKS, length - len(last)):
            links.append(self.get(_earlier(links[-1].id, links[-1].because)))
        gap = len(links)
        links += [self.get(row_id) for row_id in last if row_id != difference.id]
        return Chain(links, gap, length - len(links), presumed)

    def _end(self, row_id: int) -> tuple[tuple[int, ...], int, bool]:
        """Return a chain's last rows, its length and whether it presumes. Chains share tails."""
        query = "SELECT because, link FROM differences_rows WHERE id = ?"
        walked = []
        while row_id and row_id not in self._ends:
            because, link = self._db.execute(query, (row_id,)).fetchone()
            walked.append((row_id, link))
            row_id = _earlier(row_id, because)
        last, length, presumed = self._ends.get(row_id, ((), 0, False))
        for row_id, link in reversed(walked):
            last = (row_id, *last) if len(last) < _SHOWN_LINKS else last
            length, presumed = length + 1, presumed or link == "presumed"
            self._ends[row_id] = last, length, presumed
        return last, length, presumed

    def workings(self, difference: Difference) -> tuple[str, str]:
        """Return how each version arrived at an imbalance or a close that differs."""
        table = _WORKINGS.get(difference.kind)
        if table is None:
            return "", ""
        running = "kind = 'running'" if table == "imbalances" else "0"
        query = f"""SELECT event, time_ns, {running}, versions, workings FROM {table}_rows
            WHERE id BETWEEN ? AND ? ORDER BY id DESC"""
        rows = self._db.execute(query, (difference.id - difference.row, difference.id))
        wanted = difference.time_ns, difference.kind == "imbalance"
        found = [r for r in takewhile(lambda r: r[0] >= difference.event, rows) if r[1:3] == wanted]
        old, new = ("; ".join(r[4] for r in found if r[3] & bit and r[4]) for bit in (OLD, NEW))
        return old, new


def _earlier(row_id: int, because: int | str) -> int:
    return (row_id & ~_ROW_MASK) + int(because) if because else 0
