"""Outcomes as rows, and as the bytes that the outcome digest covers."""

import hashlib
from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import mypyc_attr

from ruletape.projections.book.outcomes import (
    Altered,
    Auction,
    Cancelled,
    Fill,
    Finding,
    Imbalance,
    Outcome,
    Reject,
    Resting,
)
from ruletape.replay.results.tables import ROW_TABLES
from ruletape.schemas.wire import write_long, write_string

# Indexes into ROW_TABLES.
FILLS: Final = 0
REJECTS: Final = 1
CANCELS: Final = 2
RESTING: Final = 3
IMBALANCES: Final = 4
AUCTIONS: Final = 5
FINDINGS: Final = 6
DIFFERENCES: Final = 7
ALTERATIONS: Final = 8

_UNDIGESTED: Final[list[int]] = [table.undigested for table in ROW_TABLES]
_BUFFERED_BYTES: Final = 65_536


@final
@mypyc_attr(acyclic=True)
class Row:
    """`values` start at `time_ns`. Where a row came from is kept apart, as it shapes no outcome."""

    def __init__(self, table: int, outcome: Outcome, values: list[object]) -> None:
        self.table = table
        self.outcome = outcome
        self.values = values


def row_of(o: Outcome) -> Row:
    if isinstance(o, Fill):
        return Row(FILLS, o, _fill_values(o))
    values: list[object] = [o.time_ns, o.event, o.series, o.order_id, o.firm]
    if isinstance(o, Reject):
        return Row(REJECTS, o, values + [o.request, o.reason, o.rule.label])
    if isinstance(o, Cancelled):
        return Row(CANCELS, o, values + [o.qty, o.reason, o.rule.label])
    if isinstance(o, Resting):
        values += [o.side, o.qty, o.shown, blank(o.working_price), blank(o.display_price)]
        return Row(RESTING, o, values)
    if isinstance(o, Imbalance):
        values += [o.kind, o.side, o.qty, o.paired, o.unpaired, blank(o.reference_price)]
        return Row(IMBALANCES, o, values + [blank(o.clearing_price), o.workings, o.rule.label])
    if isinstance(o, Auction):
        return Row(AUCTIONS, o, values + [blank(o.price), o.qty, o.workings, o.rule.label])
    if isinstance(o, Altered):
        return Row(ALTERATIONS, o, values + [o.first_id, o.rule.key, o.was, o.now, o.rule.label])
    assert isinstance(o, Finding), "steps are traced, not stored"
    return Row(FINDINGS, o, values + [o.kind, o.detail])


def _fill_values(o: Fill) -> list[object]:
    return [
        o.time_ns,
        o.event,
        o.series,
        o.order_id,
        o.firm,
        o.capacity,
        o.contra_id,
        o.side,
        o.qty,
        o.price,
        o.role,
        o.tariff.code,
        blank(o.fee),
        1 if o.inferred else 0,
        "" if o.rule is None else o.rule.label,
    ]


def blank(value: int | None) -> object:
    return "" if value is None else value


def encode(row: Row, out: BytesWriter) -> None:
    """Write what the digest covers of a row: its table, then each value as Avro's [long, string].

    Findings, alterations and citations are left out, so rewording one does not change a digest.
    """
    if row.table == FINDINGS or row.table == ALTERATIONS:
        return
    out.append(row.table)
    values = row.values
    for index in range(len(values) - _UNDIGESTED[row.table]):
        value = values[index]
        if isinstance(value, str):
            out.append(2)
            write_string(out, value)
        else:
            assert isinstance(value, int)
            out.append(0)
            write_long(out, value)


@final
class Tally:
    """The digest and row counts of one stream under one rule version."""

    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self._pending = BytesWriter()
        self.counts = [0] * len(ROW_TABLES)

    def add(self, row: Row) -> None:
        self.counts[row.table] += 1
        encode(row, self._pending)
        if len(self._pending) > _BUFFERED_BYTES:
            self._drain()

    def add_alike(self, other: "Tally", rows: list[Row]) -> None:
        """Add the same rows to both tallies, encoding them once."""
        out = BytesWriter()
        for row in rows:
            self.counts[row.table] += 1
            other.counts[row.table] += 1
            encode(row, out)
        encoded = out.getvalue()
        self._write(encoded)
        other._write(encoded)

    def _write(self, encoded: bytes) -> None:
        self._pending.write(encoded)
        if len(self._pending) > _BUFFERED_BYTES:
            self._drain()

    def copy(self) -> "Tally":
        self._drain()
        other = Tally()
        other._hash = self._hash.copy()
        other.counts = self.counts.copy()
        return other

    def digest(self) -> str:
        self._drain()
        return self._hash.hexdigest()

    def _drain(self) -> None:
        self._hash.update(self._pending.getvalue())
        self._pending = BytesWriter()
