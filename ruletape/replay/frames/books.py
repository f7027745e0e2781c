"""A book's states as one row each, with a column for every level's price and size."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from ruletape import arrow
from ruletape.replay.books.states import BookState

_BATCH_STATES = 20_000


def book_table(states: Iterable[BookState], levels: int = 1) -> arrow.Table:
    """Return what `book_states` yields as a `pyarrow.Table`, with this many levels of each side.

    The columns are venue, symbol, time, then bid_1, bid_qty_1, ask_1, ask_qty_1 and so on. A level
    that a state lacks is null.
    """
    kinds = {"venue": "text", "symbol": "text", "time": "time"}
    for level in range(1, levels + 1):
        for side in ("bid", "ask"):
            kinds |= {f"{side}_{level}": "price", f"{side}_qty_{level}": "integer"}
    batches, remaining = [], iter(states)
    while rows := [_row(state, levels) for state in islice(remaining, _BATCH_STATES)]:
        batches.append(
            arrow.batch_of(dict(zip(kinds, zip(*rows, strict=True), strict=True)), kinds)
        )
    return arrow.pyarrow().Table.from_batches(batches, arrow.schema_of(kinds))


def _row(state: BookState, levels: int) -> list[Any]:
    row: list[Any] = [state.venue, state.symbol, state.time_ns]
    for depth in range(levels):
        for side in (state.bids, state.asks):
            row += side[depth] if depth < len(side) else (None, None)
    return row
