"""`ruletape show`."""

import csv
import sys
from collections.abc import Iterable
from itertools import chain, groupby
from typing import Any

import click

from ruletape.cli.options import json_option, selection_options
from ruletape.cli.output import plain, say, say_json, say_table
from ruletape.events.spreadsheet import guard
from ruletape.events.streams import Selection
from ruletape.replay.results.tables import MONEY_COLUMNS
from ruletape.replay.showing import result_columns, result_rows
from ruletape.units import format_clock

_LEFT_TO_JSON = ("table", "event", "capacity", "inferred")


@click.command("show")
@click.argument("results")
@click.argument("table", required=False)
@selection_options
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV that is safe to open as a sheet.")
@json_option
def command(
    results: str, table: str | None, selection: Selection, as_csv: bool, as_json: bool
) -> None:
    """Print the rows in RESULTS, of one TABLE or of all.

    TABLE is fills, rejects, cancels, resting, imbalances, auctions, findings or differences; or
    totals, for fees by firm and code. A diff's rows say which version they are from.

    \b
    Examples:
      ruletape show results.db fills --symbol AAPL
      ruletape show diff.db differences --csv > differences.csv
    """
    if as_csv and as_json:
        raise click.UsageError("choose one of --csv and --json.")
    rows = result_rows(results, table, selection)
    if as_json:
        for row in rows:
            say_json(row)
    elif as_csv:
        _print_csv(result_columns(results, table), rows)
    else:
        _print_tables(rows)


def _print_csv(columns: list[str], rows: Iterable[dict[str, Any]]) -> None:
    def cell(name: str, value: object) -> object:
        if not isinstance(value, str) or name in MONEY_COLUMNS:
            return value
        return guard(plain(value) if on_terminal else value)

    on_terminal = sys.stdout.isatty()
    writer = csv.writer(sys.stdout)
    writer.writerow(columns)
    writer.writerows([cell(name, row.get(name)) for name in columns] for row in rows)


def _print_tables(rows: Iterable[dict[str, Any]]) -> None:
    printed = False
    for table, group in groupby(rows, key=lambda row: row["table"]):
        first = next(group)
        names = [name for name in first if name not in _LEFT_TO_JSON]
        if table != "differences":  # Only there does one row refer to another.
            names = [name for name in names if name != "row"]
        if printed:
            say()
        say(table)
        lines = (
            [format_clock(row[name]) if name == "time_ns" else row[name] for name in names]
            for row in chain([first], group)
        )
        say_table([name.removesuffix("_ns") for name in names], lines)
        printed = True
    if not printed:
        say("No rows.")
