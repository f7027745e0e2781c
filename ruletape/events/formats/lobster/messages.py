"""Reads and checks the rows of a LOBSTER message file, and turns each into one event."""

import re
from collections.abc import Iterator
from datetime import date
from io import BytesIO
from typing import Final, final

from ruletape.errors import InputError
from ruletape.events.formats.feeds.notices import (
    HIDDEN_SIDE_WITHHELD,
    NASDAQ_PRICE_UNIT,
    midnight_ns,
)
from ruletape.events.formats.feeds.rows import MAX_TITLE_ROWS, Rows, plain_number, whole
from ruletape.events.formats.text.noise import without_noise
from ruletape.events.formats.vocabulary import quoted
from ruletape.schemas.base import Event
from ruletape.schemas.records import Clock, FeedAdd, FeedCancel, FeedExecute, FeedTrade, Status
from ruletape.units import MAX_PRICE, MAX_QTY, SECOND, day_bounds

ADD: Final = 1
REDUCE: Final = 2
DELETE: Final = 3
EXECUTE: Final = 4
HIDDEN: Final = 5
CROSS: Final = 6
HALT: Final = 7

_MAX_ID: Final = (1 << 64) - 1
_SECONDS: Final = re.compile(r"([0-9]{1,5})(?:[.,]([0-9]*))?")
_MESSAGE_REST: Final = re.compile(r"[1-7](\.0*)? (-?[0-9]+(\.0*)? ){3}-?1(\.0*)?")
_MPID: Final = re.compile(r"[A-Z][A-Z0-9]{3}")


@final
class Message:
    """One row. The price is in billionths of a dollar, except in a halt, where it is a code."""

    def __init__(
        self, row: int, time_ns: int, kind: int, id: int, qty: int, price: int, side: str, firm: str
    ) -> None:
        self.row = row
        self.time_ns = time_ns
        self.kind = kind
        self.id = id
        self.qty = qty
        self.price = price
        self.side = side
        self.firm = firm

    def event(self) -> Event:
        kind, time_ns, row = self.kind, self.time_ns, self.row
        if kind == ADD:
            return FeedAdd(
                time_ns, str(self.id), self.side, self.qty, self.price, self.firm, record=row
            )
        if kind == DELETE:
            return FeedCancel(time_ns, str(self.id), record=row)
        if kind == REDUCE:
            return FeedCancel(time_ns, str(self.id), self.qty, record=row)
        if kind == EXECUTE:
            return FeedExecute(time_ns, str(self.id), self.qty, self.price, record=row)
        if kind == HALT:
            return Status(time_ns, "open" if self.price == 1 else "halted", record=row)
        if not self.qty:
            return Clock(time_ns, record=row)  # A cross that paired nothing.
        return FeedTrade(
            time_ns, self.qty, self.price, self.side or None, kind == CROSS, record=row
        )


@final
class Messages:
    """A message file. Once it has been read, `cut_at` is where a cut-off last row starts."""

    def __init__(self, rows: Rows, day: date, record_base: int = 0) -> None:
        self.name = rows.name
        self.count = 0
        self._record_base = record_base
        self._rows = rows
        self._start_ns, self._end_ns = day_bounds(day)
        self._midnight_ns = midnight_ns(day)
        self._hidden_sides_known = day < HIDDEN_SIDE_WITHHELD
        self.cut_at: int | None = None

    def read(self) -> Iterator[Message]:
        rows = self._rows
        for cells in untitled(rows):
            if rows.open_offset is not None and _is_cut(cells):
                self.cut_at = rows.open_offset
                return
            try:
                message = self._parse(cells)
            except ValueError as error:
                raise rows.error(str(error)) from None
            self.count += 1
            yield message

    def _parse(self, cells: list[str]) -> Message:
        if len(cells) < 6 or (len(cells) > 7 and "".join(cells[7:]).strip()):
            raise ValueError(f"a LOBSTER message has 6 or 7 columns, not {len(cells)}")
        time_ns = self._midnight_ns + _nanos_after_midnight(cells[0])
        if not self._start_ns <= time_ns < self._end_ns:
            raise ValueError(f"time: {quoted(cells[0])} seconds after midnight is not in the day")
        row = self._record_base + self._rows.number
        kind = whole("type", cells[1], ADD, HALT)
        if kind == HALT:
            return Message(row, time_ns, kind, 0, 0, whole("price", cells[4], -1, 1), "", "")
        id = whole("order id", cells[2], 0 if kind < HIDDEN else -1, _MAX_ID)
        qty = whole("size", cells[3], 0 if kind == CROSS else 1, MAX_QTY)
        price = (
            whole("price", cells[4], 1 if qty else 0, MAX_PRICE // NASDAQ_PRICE_UNIT - 1)
            * NASDAQ_PRICE_UNIT
        )
        direction = whole("direction", cells[5], -1, 1)
        if not direction and kind != CROSS:
            raise ValueError("direction: 0 is neither 1 (buy) nor -1 (sell)")
        firm = _firm(cells[6]) if kind == ADD and len(cells) > 6 else ""
        side = "buy" if direction > 0 else "sell"
        if kind == CROSS or (kind == HIDDEN and not self._hidden_sides_known):
            side = ""
        return Message(row, time_ns, kind, id, qty, price, side, firm)


def untitled(rows: Rows) -> Iterator[list[str]]:
    """Yield the rows below any title or header, less any index column. LOBSTER writes none."""
    header: list[str] = []
    first_column = -1
    for count, cells in enumerate(rows.read()):
        if first_column < 0:
            if count < MAX_TITLE_ROWS and _is_title(cells):
                header = cells
                continue
            first_column = int(_opens_with_index(cells))
            if _swaps_size_and_price(header[first_column:]):
                rows.number -= 1
                raise rows.error("LOBSTER's order of columns has the size before the price")
        yield cells[first_column:] or [""]


def _opens_with_index(cells: list[str]) -> bool:
    """An orderbook row has four columns a level, and a message has its type second."""
    if not cells[0].strip().isdigit() or looks_like_message(cells):
        return False
    filled = len([cell for cell in cells if cell.strip()])
    return looks_like_message(cells[1:]) or (filled > 4 and filled % 4 == 1)


def first_nanos(name: str, head: bytes) -> int:
    """Return the time of a file's first message, or 0 if the reading itself will refuse it."""
    try:
        return _nanos_after_midnight(next(untitled(Rows(name, BytesIO(head))), [""])[0])
    except (InputError, ValueError):
        return 0


def looks_like_message(cells: list[str]) -> bool:
    words = [without_noise(plain_number(cell)) for cell in cells[:6]]
    return (
        len(words) >= 6
        and _SECONDS.fullmatch(words[0]) is not None
        and _MESSAGE_REST.fullmatch(" ".join(words[1:6])) is not None
    )


def _is_title(cells: list[str]) -> bool:
    """Return whether a row is words, or the column numbers that pandas writes as a header."""
    words = [cell.strip() for cell in cells]
    columns = words if words[0].isdigit() else words[1:]  # Less the name of an index.
    if len(columns) > 3 and columns == [str(column) for column in range(len(columns))]:
        return True
    numbers = [word for word in words if word.lstrip("-")[:1].isdigit()]
    return len(numbers) < 3 and not words[0][:1].isdigit()


def _swaps_size_and_price(header: list[str]) -> bool:
    """Any other change of order fails the checks on each row; this one would pass them."""
    return len(header) >= 6 and header[3].strip().lower() == "price"


def _nanos_after_midnight(text: str) -> int:
    match = _SECONDS.fullmatch(text) or _SECONDS.fullmatch(plain_number(text))
    if match is None:
        raise ValueError(f"time: {quoted(text)} is not a number of seconds after midnight")
    fraction: str = match[2] or ""
    # Digits past the ninth are a float's noise, which falls on either side of the true time.
    return int(match[1]) * SECOND + (int((fraction + "0000000000")[:10]) + 5) // 10


def _firm(text: str) -> str:
    mpid = text.strip().upper()
    return mpid if mpid not in ("NULL", "NONE") and _MPID.fullmatch(mpid) else ""


def _is_cut(cells: list[str]) -> bool:
    if len(cells) < 6 or cells[5].strip() in ("", "-"):
        return True
    mpid = cells[6].strip() if len(cells) == 7 else ""
    return 0 < len(mpid) < 4 and mpid.upper() not in ("NA", "NAN")
