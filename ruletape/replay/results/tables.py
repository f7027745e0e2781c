"""The layout of a results file.

Rows are stored compactly in `NAME_rows`: money in billionths of a dollar, and the empty string for
a missing value, which SQLite binds several times faster than a null. The view `NAME` is what
people read. A row's id is its stream's id shifted left, plus its place among that stream's rows.

Writing costs by the column, and most of a fill's or a difference's are the same row after row. So
those two keep each distinct set of them once, in `NAME_labels`, under the id of the first row that
has it. The rest is in `NAME_data`, and `NAME_rows` is a view that joins the two.
"""

from typing import Final, NamedTuple

from ruletape.system.sqlite_files import FileKind

RESULTS_FILE: Final = FileKind("results", application_id=0x52545253, version=2)  # "RTRS"
ROW_BITS: Final = 36

# A row's `versions`: which of a diff's two rule versions produced it. A replay has only the first.
OLD: Final = 1
NEW: Final = 2
BOTH: Final = 3


class Column(NamedTuple):
    """`kind` is text, integer, boolean or money; `optional` columns show null for no value."""

    name: str
    kind: str = "text"
    optional: bool = False


class Table(NamedTuple):
    """`columns` follow those that every row has. The last `undigested` stay out of the digest."""

    name: str
    columns: tuple[Column, ...]
    undigested: int = 0
    names_order: bool = True
    labels: tuple[str, ...] = ()

    def stored_names(self) -> list[str]:
        return [*LEADING_COLUMNS, *(column.name for column in self.columns)]

    def layout(self) -> dict[str, list[str]]:
        """Return the columns of each SQL table that holds these rows."""
        if not self.labels:
            return {f"{self.name}_rows": self.stored_names()}
        data = [name for name in self.stored_names() if name not in self.labels]
        return {f"{self.name}_data": [*data, "label"], f"{self.name}_labels": ["id", *self.labels]}


def _optional(name: str, kind: str = "text") -> Column:
    return Column(name, kind, True)


_QTY = Column("qty", "integer")
_RULE = Column("rule")
_LABELS = ("versions", "source", "series", "firm")

OUTCOME_TABLES: Final = (
    Table(
        "fills",
        (
            Column("capacity"),
            _optional("contra_id"),
            Column("side"),
            _QTY,
            Column("price", "money"),
            Column("role"),
            Column("fee_code"),
            _optional("fee", "money"),
            Column("inferred", "boolean"),
            _optional("rule"),
        ),
        undigested=1,
        labels=(*_LABELS, "capacity", "side", "role", "fee_code", "inferred", "rule"),
    ),
    Table("rejects", (Column("request"), Column("reason"), _RULE), undigested=1),
    Table("cancels", (_QTY, Column("reason"), _RULE), undigested=1),
    Table(
        "resting",
        (
            Column("side"),
            _QTY,
            Column("shown", "integer"),
            _optional("working_price", "money"),
            _optional("display_price", "money"),
        ),
    ),
    Table(
        "imbalances",
        (
            Column("kind"),
            _optional("side"),
            _QTY,
            Column("paired", "integer"),
            Column("unpaired", "integer"),
            _optional("reference_price", "money"),
            _optional("clearing_price", "money"),
            _optional("workings"),
            _RULE,
        ),
        undigested=2,
        names_order=False,
    ),
    Table(
        "auctions",
        (_optional("price", "money"), _QTY, _optional("workings"), _RULE),
        undigested=2,
        names_order=False,
    ),
    Table("findings", (Column("kind"), Column("detail"))),
)
DIFFERENCES: Final = Table(
    "differences",
    (
        Column("kind"),
        _optional("old"),
        _optional("new"),
        Column("cause"),
        _RULE,
        Column("filing"),
        _optional("because", "integer"),
        _optional("link"),
        _optional("old_qty", "integer"),
        _optional("new_qty", "integer"),
        _optional("old_price", "money"),
        _optional("new_price", "money"),
        _optional("old_fee", "money"),
        _optional("new_fee", "money"),
    ),
    labels=(*_LABELS, "kind", "cause", "rule", "filing", "link"),
)
ALTERATIONS: Final = Table(
    "alterations", (Column("first_id"), Column("key"), Column("was"), Column("now"), _RULE)
)
ROW_TABLES: Final = (*OUTCOME_TABLES, DIFFERENCES, ALTERATIONS)
"""What a replay or a diff writes."""
INCIDENTS: Final = Table(
    "incidents",
    (
        Column("incident"),
        Column("kind"),
        _optional("passed_over"),
        _optional("contra_id"),
        Column("executions", "integer"),
        _QTY,
        _optional("price", "money"),
        _optional("dollars", "money"),
        _RULE,
        Column("rule_key"),
        Column("detail"),
        _optional("lawful_cause"),
        Column("evidence"),
    ),
)
"""What an audit writes."""
STORED_TABLES: Final = (*ROW_TABLES, INCIDENTS)

# A diff's market quality through the day. `time_ns` is the start of a period.
PERIOD_NS: Final = 300_000_000_000
INTRADAY: Final = "intraday"
INTRADAY_COLUMNS: Final = (
    Column("version"),
    Column("venue"),
    Column("date"),
    Column("symbol"),
    Column("time_ns", "integer"),
    Column("quoted_ns", "integer"),
    _optional("quoted_spread", "money"),
    _optional("round_lot_spread", "money"),
    _optional("depth", "integer"),
    Column("volume", "integer"),
)
MONEY_COLUMNS: Final = (
    *(column.name for column in INTRADAY_COLUMNS if column.kind == "money"),
    *(column.name for table in STORED_TABLES for column in table.columns if column.kind == "money"),
    *("notional", "fees", "rebates", "net"),
)
LEADING_COLUMNS: Final = (
    *("id", "versions", "source", "record"),
    *("time_ns", "event", "series", "order_id", "firm"),
)

# Tables with some rows for each stream. Sums of money are text, as they can pass 64 bits.
STREAM_TABLES: Final = {
    "activity_rows": "version, firm, capacity, orders, ordered_qty, rejected",
    "total_rows": "version, firm, capacity, fee_code, fills, qty, notional, fees, rebates, "
    "unpriced_qty",
    "quality_rows": "version, quoted_ns, spread_ns, depth_ns, measured_qty, effective, "
    "round_lot_ns, round_lot_spread_ns, two_sided_ns, round_lots_shown_ns",
    "intraday_rows": "version, time_ns, quoted_ns, quoted_spread, round_lot_spread, depth, volume",
    "role_rows": "version, role, fills, qty, notional, fees, rebates, unpriced_qty",
    "customer_orders": "account, orders",
    "gtc_orders": "version, order_id, open",
    "mismatch_rows": "kind, series, time_ns, order_id, qty, price, detail, overcharge, event, "
    "source, record",
    "firm_orders": "venue, date, symbol, time_ns, order_id, feed_id, side, qty, price, link, "
    "place, qty_ahead, took, filled, turn, incident",
    "unlinked": "venue, date, symbol, time_ns, what, order_id, firm, qty, price, reason, source, "
    "record",
    "fee_totals": "venue, date, month, symbol, firm, code, executions, qty, checked, unrated, "
    "unpriced, uncharged, charged, comes_to",
    "invoice_lines": "month, venue, firm, code, executions, qty, billed_qty, billed, due, "
    "difference, status, detail",
}


def stream_columns(table: Table, is_diff: bool) -> list[Column]:
    """Return the columns of a table's view, in order."""
    return [column for column, _ in _view_columns(table, is_diff)]


def create_statements() -> list[str]:
    """Return the SQL for all but the views that people read."""
    statements = [
        "CREATE TABLE run (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
        "CREATE TABLE sources (source INTEGER PRIMARY KEY, name, sha256, format, warnings)",
        "CREATE TABLE rulebooks (digest TEXT PRIMARY KEY, venue, rules)",
        """CREATE TABLE streams (
            id INTEGER PRIMARY KEY, venue, date, root, events, checkpoint, statistics)""",
    ]
    for table in STORED_TABLES:
        for name, names in table.layout().items():
            statements.append(
                f"CREATE TABLE {name} (id INTEGER PRIMARY KEY, {', '.join(names[1:])})"
            )
        if table.labels:
            joined = (
                f"{'l' if name in table.labels else 'd'}.{name}" for name in table.stored_names()
            )
            statements.append(
                f"""CREATE VIEW {table.name}_rows AS SELECT {", ".join(joined)}
                FROM {table.name}_data d LEFT JOIN {table.name}_labels l ON l.id = d.label"""
            )
    for name, columns in STREAM_TABLES.items():
        statements.append(f"CREATE TABLE {name} (stream INTEGER NOT NULL, {columns})")
        statements.append(f"CREATE INDEX {name}_by_stream ON {name} (stream)")
    return statements


def view_statements(is_diff: bool) -> list[str]:
    statements = []
    for table in STORED_TABLES:
        columns = ", ".join(f"{sql} AS {col.name}" for col, sql in _view_columns(table, is_diff))
        versions = """JOIN (SELECT 1 AS bit, 'old' AS name UNION ALL SELECT 2, 'new') v
            ON r.versions & v.bit""" * (is_diff and table is not DIFFERENCES)
        statements.append(
            f"""CREATE VIEW {table.name} AS SELECT {columns} FROM {table.name}_rows r
            CROSS JOIN streams s ON s.id = r.id >> {ROW_BITS} {versions}
            LEFT JOIN sources f ON f.source = r.source"""
        )
    measures = ", ".join(f"{_readable(column)} AS {column.name}" for column in INTRADAY_COLUMNS[4:])
    statements.append(
        f"""CREATE VIEW {INTRADAY} AS SELECT CASE r.version WHEN {OLD} THEN 'old' ELSE 'new' END
        AS version, s.venue AS venue, s.date AS date, s.root AS symbol, {measures}
        FROM streams s CROSS JOIN {INTRADAY}_rows r ON r.stream = s.id"""
    )
    return statements


def _view_columns(table: Table, is_diff: bool) -> list[tuple[Column, str]]:
    named = (
        Column("order_id", optional=table.name in ("findings", "differences")),
        _optional("firm"),
    )
    own = (*named, *table.columns) if table.names_order else table.columns
    return [
        *([(Column("version"), "v.name")] if is_diff and table is not DIFFERENCES else []),
        (Column("venue"), "s.venue"),
        (Column("date"), "s.date"),
        (Column("symbol"), "coalesce(nullif(r.series, ''), s.root)"),
        (Column("time_ns", "integer"), "r.time_ns"),
        *((column, _readable(column)) for column in own),
        (Column("event", "integer"), "r.event"),
        (_optional("file"), "f.name"),
        (Column("record", "integer"), "r.record"),
        (Column("row", "integer"), f"r.id & {(1 << ROW_BITS) - 1}"),
        (Column("row_id", "integer"), "r.id"),
    ]


def _readable(column: Column) -> str:
    value = f"r.{column.name}"
    if column.kind != "money":
        return f"nullif({value}, '')" if column.optional else value
    return f"""CASE WHEN {value} != '' THEN
        printf('%s%d.%02d', substr('-', 1, {value} < 0), abs({value}) / 1000000000,
               abs({value}) / 10000000 % 100)
        || rtrim(printf('%07d', abs({value}) % 10000000), '0') END"""
