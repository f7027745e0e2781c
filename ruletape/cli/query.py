"""`ruletape query`."""

from collections.abc import Iterable, Iterator
from typing import Any

import click

from ruletape.cli.options import json_option
from ruletape.cli.output import say_csv, say_json, say_table, warn
from ruletape.replay.query.database import run_query

_TEXT_COLUMNS = ("order_id", "contra_id", "firm", "symbol", "file", "fee_code")


@click.command("query")
@click.argument("results")
@click.argument("sql")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV that is safe to open as a sheet.")
@json_option
def command(results: str, sql: str, as_csv: bool, as_json: bool) -> None:
    """Run one read-only SQL statement on RESULTS, or on a bundle's.

    The tables are those of `show`. Prices and money are decimal text, which compares and sorts by
    value. exact_sum(x) and exact_product(x, y) work on it without floats. A diff has each outcome
    under both versions, so choose one with `version`.

    \b
    Examples:
      ruletape query results.db "SELECT firm, exact_sum(fee) FROM fills GROUP BY 1"
      ruletape query diff.db "SELECT * FROM fills WHERE version = 'new'" --csv
    """
    if as_csv and as_json:
        raise click.UsageError("choose one of --csv and --json.")
    with run_query(results, sql) as (names, found):
        rows = _printable(names, found)
        if as_json:
            for row in rows:
                say_json(dict(zip(names, row, strict=True)))
        elif as_csv:
            say_csv(names, rows, text_columns=_TEXT_COLUMNS)
        else:
            say_table(names, rows)


def _printable(names: list[str], rows: Iterable[Any]) -> Iterator[list[Any]]:
    warned = False
    for row in rows:
        if not warned and float in map(type, row):
            warned, name = True, names[[*map(type, row)].index(float)]
            warn(f"{name} is a float, and may be inexact. exact_sum and exact_product are exact.")
        yield [value.hex() if isinstance(value, bytes) else value for value in row]
