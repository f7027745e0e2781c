"""NYSE's Symbol Index Mapping file (Common Client 2.4p, section 9), for captures that begin late.

A row has the symbol, its CQS spelling, its index, the market, the listing market, the tape, the
round lot, the price scale and the matching engine partition.
"""

import re
from collections.abc import Iterator
from io import BytesIO
from itertools import islice
from typing import Final, NamedTuple

from ruletape.errors import InputError
from ruletape.events.formats.checks import parse_symbol
from ruletape.events.formats.feeds.rows import MAX_TITLE_ROWS, Rows, whole
from ruletape.events.formats.vocabulary import quoted

_MARKET_IDS: Final = {"N": 1, "P": 3, "A": 9, "C": 10, "M": 11}
_COLUMNS: Final = 9
_ROW: Final = re.compile(
    r"[A-Z][^|]*\|[^|]*\|[0-9]+\|[NPACM]\|[A-Z]\|[ABCQ]?\|[0-9]+\|[0-9]\|[0-9]+"
)


class Listing(NamedTuple):
    """What a mapping says, whether it is a message or a row. A row has no prior close."""

    symbol_index: int
    symbol: str
    market: int
    partition: int
    listing_code: str
    scale: int
    round_lot: int
    prior_close: int


def is_mapping_file(head: bytes) -> bool:
    if b"\0\0" in head[:4096]:  # A binary file, which need not be split into lines to tell.
        return False
    try:
        rows = list(islice(Rows("", BytesIO(head)).read(), MAX_TITLE_ROWS + 1))
    except InputError:
        return False
    return any(_is_row(cells) or _is_row(cells[1:]) for cells in rows)


def listings(rows: Rows) -> Iterator[Listing]:
    """Yield the rows below any title or header, less any index column."""
    first_column = -1
    for cells in rows.read():
        if first_column < 0:
            first_column = 0 if _is_row(cells) else 1 if _is_row(cells[1:]) else -1
        if first_column >= 0:
            try:
                listing = _listing([cell.strip() for cell in cells[first_column:]])
            except ValueError as error:
                raise rows.error(str(error)) from None
            yield listing


def _is_row(cells: list[str]) -> bool:
    return _ROW.fullmatch("|".join([cell.strip() for cell in cells[:_COLUMNS]])) is not None


def _listing(cells: list[str]) -> Listing:
    if len(cells) < _COLUMNS:
        raise ValueError(f"a mapping has at least {_COLUMNS} columns, not {len(cells)}")
    try:
        parse_symbol(cells[0])
    except ValueError as error:
        raise ValueError(f"symbol: {error}") from None
    if cells[3] not in _MARKET_IDS:
        raise ValueError(f"market: {quoted(cells[3])} is not one of {', '.join(_MARKET_IDS)}")
    return Listing(
        whole("symbol index", cells[2], 0, 0xFFFF_FFFF),
        cells[0],
        _MARKET_IDS[cells[3]],
        whole("system id", cells[8], 0, 0xFF),
        cells[4],
        whole("price scale", cells[7], 0, 9),
        whole("round lot", cells[6], 0, 0xFFFF),
        0,
    )
