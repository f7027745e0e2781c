"""`ruletape show`."""

import sys
from collections.abc import Iterable
from itertools import groupby, islice
from typing import Any

import click

from ruletape.cli.options import json_option, selection_options
from ruletape.cli.output import count, say, say_csv, say_json, table_lines, warn
from ruletape.events.streams import Selection
from ruletape.replay.frames.results import write_parquet
from ruletape.replay.results.csv_text import csv_blocks
from ruletape.replay.results.reading import open_results
from ruletape.replay.results.show import result_columns, result_rows, why_no_rows
from ruletape.replay.results.tables import MONEY_COLUMNS, STORED_TABLES
from ruletape.units import format_clock

_LEFT_TO_JSON = (
    *("table", "event", "capacity", "inferred", "evidence", "rule_key"),
    *("old_qty", "new_qty", "old_price", "new_price", "old_fee", "new_fee"),
)
_GROUPED_BY = ("table", "version", "venue", "date")
_HEADING = {"version": "{} rules", "venue": "{}", "date": "{}", "symbol": "{}", "file": "from {}"}
_SENTENCES = ("old", "new", "detail", "lawful_cause", "workings", "rule", "filing")
_PAGE_ROWS = 1000


@click.command("show")
@click.argument("results")
@click.argument("table", required=False)
@selection_options
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV that is safe to open as a sheet.")
@click.option("--parquet", metavar="FILE", help="Write TABLE to this file, with exact decimals.")
@json_option
def command(
    results: str,
    table: str | None,
    selection: Selection,
    as_csv: bool,
    parquet: str | None,
    as_json: bool,
) -> None:
    """Print the rows in RESULTS, of one TABLE or of all.

    TABLE is fills, rejects, cancels, resting, imbalances, auctions, findings, alterations,
    differences or incidents; totals, for fees by firm and code; or intraday, for a diff's spread,
    depth and volume through the day. A diff's rows say which version they are from.

    \b
    Examples:
      ruletape show results.db fills --symbol AAPL
      ruletape show diff.db differences --csv > differences.csv
      ruletape show diff.db fills --parquet fills.parquet
    """
    if as_csv and as_json:
        raise click.UsageError("choose one of --csv and --json.")
    if parquet is not None and (as_csv or table is None):
        raise click.UsageError("--parquet needs one TABLE, and cannot go with --csv.")
    if reason := why_no_rows(results, table, selection):
        warn(reason)
    rows = result_rows(results, table, selection)
    if parquet is not None and table is not None:
        written = write_parquet(results, table, parquet, selection)
        if as_json:
            say_json({"rows": written, "file": parquet})
        else:
            say(f"Wrote {count(written, 'row')} to {parquet}")
    elif as_json:
        for row in rows:
            say_json(row)
    elif as_csv:
        _print_csv(results, table, selection)
    else:
        _print_tables(rows)


def _print_csv(results: str, table: str | None, selection: Selection) -> None:
    names = result_columns(results, table)
    stored = next((one for one in STORED_TABLES if one.name == table), None)
    if stored is None or sys.stdout.isatty():
        rows = ([row.get(name) for name in names] for row in result_rows(results, table, selection))
        say_csv(names, rows, text_columns=set(names) - set(MONEY_COLUMNS))
        return
    say_csv(names, ())
    with open_results(results) as opened:
        sys.stdout.writelines(csv_blocks(opened, stored, opened.streams(selection)))


def _print_tables(rows: Iterable[dict[str, Any]]) -> None:
    printed = False
    for _, group in groupby(rows, key=lambda row: [row.get(name) for name in _GROUPED_BY]):
        while page := list(islice(group, _PAGE_ROWS)):
            if printed:
                say()
            _print_page(page)
            printed = True
    if not printed:
        say("No rows.")


def _print_page(rows: list[dict[str, Any]]) -> None:
    """Keep it narrow: what the rows share goes above them, and sentences go beneath each one."""
    from ruletape.replay.summary.diff import (
        outcome_text,  # Slow to load, and CSV has no use for it.
    )

    first = rows[0]
    shared = [n for n in _HEADING if first.get(n) and all(row[n] == first[n] for row in rows)]
    hidden = {*_LEFT_TO_JSON, *shared, *_SENTENCES}
    if first["table"] != "differences":  # Only there does one row refer to another.
        hidden.add("row")
    names = [name for name in first if name not in hidden]
    say(f"{first['table']}: " + ", ".join(_HEADING[name].format(first[name]) for name in shared))
    cells = ([format_clock(row[n]) if n == "time_ns" else row[n] for n in names] for row in rows)
    lines = table_lines([name.removesuffix("_ns") for name in names], cells)
    sys.stdout.write(next(lines))
    for row, line in zip(rows, lines, strict=True):
        sys.stdout.write(line)
        if first["table"] == "differences":
            say(f"    old: {outcome_text(row['kind'], row['old'], row['new'])}")
            say(f"    new: {outcome_text(row['kind'], row['new'], row['old'])}")
        for name in _SENTENCES:
            if row.get(name) and name not in ("old", "new"):
                say(f"    {name}: {row[name]}")
