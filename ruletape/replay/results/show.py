"""The rows of a results file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ruletape.events.streams import EVERYTHING, Selection
from ruletape.replay.results.reading import Results, StreamResult, open_results, table_named
from ruletape.replay.results.tables import (
    DIFFERENCES,
    INCIDENTS,
    INTRADAY,
    INTRADAY_COLUMNS,
    stream_columns,
)
from ruletape.replay.results.totals import Totals, fee_totals

TOTALS = "totals"
_SUMMED = (TOTALS, INTRADAY)


def result_rows(
    results: str | Path, table: str | None = None, selection: Selection = EVERYTHING
) -> Iterator[dict[str, Any]]:
    """Yield one table's rows, or those of every table of outcomes, each with its `table`.

    Prices and money are decimal strings. `totals` and `intraday` are given only when named.
    """
    with open_results(results) as opened:
        streams = opened.streams(selection)
        if table == TOTALS:
            yield from ({"table": TOTALS, **row} for row in fee_totals(opened, streams))
            return
        if table == INTRADAY:
            yield from ({"table": INTRADAY, **row} for row in _intraday(opened, streams))
            return
        for chosen in opened.tables if table is None else [table_named(table, _SUMMED)]:
            yield from ({"table": chosen.name, **row} for row in opened.rows(chosen, streams))


def result_columns(results: str | Path, table: str | None = None) -> list[str]:
    """Return the keys that `result_rows` can yield, in order."""
    with open_results(results) as opened:
        if table == TOTALS:
            labels = [*["version"] * opened.is_diff, "venue", "firm", "fee_code"]
            return ["table", *labels, *Totals().fills_json()]
        if table == INTRADAY:
            return ["table", *(column.name for column in INTRADAY_COLUMNS)]
        chosen = opened.tables if table is None else [table_named(table, _SUMMED)]
        names = [column.name for one in chosen for column in stream_columns(one, opened.is_diff)]
        return [name for name in dict.fromkeys(["table", *names]) if name != "row_id"]


def why_no_rows(
    results: str | Path, table: str | None = None, selection: Selection = EVERYTHING
) -> str | None:
    """Say why these results cannot have such rows, lest none be read as "nothing happened"."""
    with open_results(results) as opened:
        if opened.is_audit and table not in (None, INCIDENTS.name):
            return f"{results} holds an audit: show its {INCIDENTS.name}, or `query` the rest."
        if table == INCIDENTS.name and not opened.is_audit:
            return f"{results} holds no audit, and only `reconcile --out` writes {table}."
        if table in (DIFFERENCES.name, INTRADAY) and not opened.is_diff:
            return f"{results} holds a replay, and only `diff --out` writes {table}."
        if table == INTRADAY and "hours" not in opened.run:
            return f"an earlier release wrote {results}. Run the diff again for {table}."
        if selection != EVERYTHING and not opened.streams(selection):
            return f"no stream in {results} matches the filters."
    return None


def _intraday(results: Results, streams: Sequence[StreamResult]) -> Iterator[dict[str, Any]]:
    """Each period's old row comes just before its new one."""
    names = [column.name for column in INTRADAY_COLUMNS]
    query = f"""SELECT * FROM {INTRADAY} WHERE (venue, date, symbol) = (?, ?, ?)
        ORDER BY time_ns, version DESC"""
    for result in streams:
        place = result.stream.venue, str(result.stream.day), result.stream.root
        yield from (dict(zip(names, row, strict=True)) for row in results.db.execute(query, place))
