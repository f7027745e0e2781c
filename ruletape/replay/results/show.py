"""The rows of a results file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruletape.events.streams import EVERYTHING, Selection
from ruletape.replay.results.reading import open_results, table_named
from ruletape.replay.results.tables import DIFFERENCES, ROW_TABLES, stream_columns
from ruletape.replay.results.totals import Totals, fee_totals

TOTALS = "totals"


def result_rows(
    results: str | Path, table: str | None = None, selection: Selection = EVERYTHING
) -> Iterator[dict[str, Any]]:
    """Yield one table's rows, or those of every table of outcomes, each with its `table`.

    Prices and money are decimal strings. `totals` is given only when it is named.
    """
    with open_results(results) as opened:
        streams = opened.streams(selection)
        if table == TOTALS:
            yield from ({"table": TOTALS, **row} for row in fee_totals(opened, streams))
            return
        for chosen in ROW_TABLES if table is None else [table_named(table, [TOTALS])]:
            yield from ({"table": chosen.name, **row} for row in opened.rows(chosen, streams))


def result_columns(results: str | Path, table: str | None = None) -> list[str]:
    """Return the keys that `result_rows` can yield, in order."""
    with open_results(results) as opened:
        if table == TOTALS:
            labels = [*["version"] * opened.is_diff, "venue", "firm", "fee_code"]
            return ["table", *labels, *Totals().fills_json()]
        chosen = ROW_TABLES if table is None else [table_named(table, [TOTALS])]
        names = [column.name for one in chosen for column in stream_columns(one, opened.is_diff)]
        return [name for name in dict.fromkeys(["table", *names]) if name != "row_id"]


def why_no_rows(
    results: str | Path, table: str | None = None, selection: Selection = EVERYTHING
) -> str | None:
    """Say why these results cannot have such rows, lest none be read as "nothing happened"."""
    with open_results(results) as opened:
        if table == DIFFERENCES.name and not opened.is_diff:
            return f"{results} holds a replay, and only `diff --out` writes differences."
        if selection != EVERYTHING and not opened.streams(selection):
            return f"no stream in {results} matches the filters."
    return None
