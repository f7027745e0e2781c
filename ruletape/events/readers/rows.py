"""Turns rows of text into events."""

from typing import Final, final

from ruletape.events.readers import checks
from ruletape.events.readers import vocabulary as words
from ruletape.events.readers.base import ImportOptions
from ruletape.events.readers.cells import Cells, trim
from ruletape.events.readers.checks import FieldError
from ruletape.events.readers.columns import Columns, likely_price
from ruletape.events.readers.numbers import Numbers
from ruletape.events.readers.times import Times
from ruletape.events.staging import Sink
from ruletape.schemas import records
from ruletape.schemas.base import Event

_REMEMBERED: Final = 100_000
# Instructions that these events cannot carry. Other unused cells merely restate the order.
_DROPPED: Final[dict[str, tuple[str, ...]]] = {
    "replace": ("tif", "display", "flags", "discretion"),
    "reduce": ("price", "new_id"),
    "cross": ("tif", "display", "discretion"),
    "cancel": ("qty",),
}


@final
class Wanted:
    """What `--symbol` selects: whole roots, or single series with their roots' events."""

    def __init__(self, symbols: tuple[str, ...]) -> None:
        self._symbols = {checks.parse_symbol(symbol) for symbol in symbols}
        self._roots = {symbol[0] for symbol in self._symbols}

    def has(self, root: str, series: str) -> bool:
        if not self._roots:
            return True
        if not series:
            return root in self._roots
        return (root, "") in self._symbols or (root, series) in self._symbols


@final
class RowParser:
    """Reads one file's rows. After `parse`, `venue` and `root` say where its event belongs."""

    def __init__(
        self, options: ImportOptions, *, guarded: bool = False, points_usual: bool = True
    ) -> None:
        self._options = options
        self._numbers = Numbers(options.decimal, points_usual)
        self._times = Times(options)
        self._cells = Cells(self._numbers, guarded)
        self._wanted = Wanted(options.symbols)
        self._venues: dict[str, str] = {}
        self._symbols: dict[str, tuple[str, str]] = {}
        self._columns = Columns({}, [])
        self._dropped: dict[str, tuple[int, int]] = {}
        self.venue = ""
        self.root = ""

    def use(self, columns: Columns) -> None:
        self._columns = columns
        self._cells.positions = columns.positions

    def learn(self, row: list[str]) -> None:
        """Look ahead at a row, for the decimal mark and the order of day and month."""
        for field, position in self._cells.positions.items():
            cell = row[position] if position < len(row) else ""
            if field in words.MONEY_FIELDS or field in words.COUNT_FIELDS:
                self._numbers.learn(cell[:100])
            elif field in ("time", "date"):
                self._times.learn(cell)

    def add(self, row: list[str], record: int, sink: Sink) -> None:
        """Send the sink the row's event, if its symbol is wanted."""
        event = self.parse(row, record)
        if self._wanted.has(self.root, event.series):
            sink.add(self.venue, self.root, event)

    def parse(self, row: list[str], record: int) -> Event:
        """Return the row's event, or raise FieldError."""
        cells = self._cells
        cells.row = row
        kind = _needed_text("event", cells.word("event", words.EVENT))
        time_ns = self._time(kind == "instrument" or kind == "close")
        self.venue = self._venues.get(cells.raw("venue")) or self._venue()
        symbol = self._symbols.get(cells.raw("symbol")) or self._symbol()
        self.root = symbol[0]
        event = _build(kind, time_ns, cells)
        event.series = symbol[1]
        event.record = record
        checks.check_event(self.venue, self.root, event)
        if isinstance(event, records.Order):
            if event.price is None:
                self._refuse_lost_price()
        elif kind in _DROPPED:
            self._note_dropped(kind, record)
        return event

    def finish(self, sink: Sink) -> None:
        """Give the warnings that reading the rows has called for."""
        for message, seen in self._dropped.items():
            sink.warn(message, f"line {seen[1]}", seen[0])
        for venue in dict.fromkeys(self._venues.values()):
            if warning := checks.venue_warning(venue):
                sink.warn(warning)
        if self._cells.float_ids:
            sink.warn("ids written as decimals, such as 12.0, were read as whole numbers")
        if self._numbers.rounded:
            sink.warn("floating-point noise, as in 10.010000000000002, was rounded off prices")
        if self._times.lacked_seconds:
            sink.warn("some times have no seconds; a spreadsheet may have dropped them")

    def _time(self, whole_day: bool) -> int:
        cells = self._cells
        text = trim(cells.raw("time"))
        if len(text) > 40 or text.startswith("="):
            text = cells.value("time")
        if "date" in cells.positions and (not text or ":" in text[:3]):
            day = cells.value("date").removesuffix("00:00:00").rstrip("T ")
            text = f"{day} {text}".strip()
        try:
            return self._times.parse(_needed_text("time", text), whole_day)
        except ValueError as error:
            raise FieldError("time", str(error)) from None

    def _venue(self) -> str:
        cell = self._cells.raw("venue")
        text = self._cells.value("venue") or self._options.venue
        if not text:
            raise FieldError("venue", "it is missing. Give one with --venue")
        try:
            venue = checks.parse_venue(text)
        except ValueError as error:
            raise FieldError("venue", str(error)) from None
        if len(self._venues) < _REMEMBERED and len(cell) < 100:
            self._venues[cell] = venue
        return venue

    def _symbol(self) -> tuple[str, str]:
        cell = self._cells.raw("symbol")
        text = self._cells.unwrapped(trim(cell))
        if not text and len(self._options.symbols) != 1:
            raise FieldError("symbol", "it is missing. Give exactly one with --symbol")
        try:
            symbol = checks.parse_symbol(text or self._options.symbols[0])
        except ValueError as error:
            raise FieldError("symbol", str(error)) from None
        if len(self._symbols) < _REMEMBERED and len(cell) < 100:
            self._symbols[cell] = symbol
        return symbol

    def _refuse_lost_price(self) -> None:
        """Make sure that an order without a price was meant as a market order."""
        cell = trim(self._cells.raw("price"))
        if cell.upper() in ("NA", "N/A"):
            cause = f"{words.quoted(cell)} is not a number. Leave it empty for a market order"
            raise FieldError("price", cause)
        name = likely_price(self._columns)
        if name:
            raise FieldError(
                "price",
                f"there is none, which makes a market order, but there is {words.quoted(name)}. "
                "Use that with --map NAME=price, or ignore it with --map NAME=",
            )

    def _note_dropped(self, kind: str, record: int) -> None:
        for field in _DROPPED[kind]:
            if self._cells.raw(field) and self._cells.value(field):
                message = f"a {kind} takes no {field}, so it was ignored"
                count, first = self._dropped.get(message, (0, record))
                self._dropped[message] = (count + 1, first)


def _needed(field: str, number: int | None) -> int:
    if number is None:
        raise FieldError(field, "it is missing")
    return number


def _needed_text(field: str, text: str | None) -> str:
    if not text:
        raise FieldError(field, "it is missing")
    return text


def _id(cells: Cells) -> str:
    return _needed_text("id", cells.text("id"))


def _qty(cells: Cells) -> int:
    return _needed("qty", cells.count("qty"))


def _price(cells: Cells) -> int:
    return _needed("price", cells.money("price"))


def _side(cells: Cells) -> str:
    return _needed_text("side", cells.word("side", words.SIDE))


def _build(kind: str, time_ns: int, cells: Cells) -> Event:
    if kind == "order":
        return _order(time_ns, cells)
    if kind == "cancel":
        return records.Cancel(time_ns, _id(cells), cells.text("sender"))
    if kind == "quote":
        bid, ask = cells.money("bid"), cells.money("ask")
        return records.Quote(time_ns, bid, ask, cells.count("bid_qty"), cells.count("ask_qty"))
    if kind == "reduce":
        return records.Reduce(time_ns, _id(cells), _qty(cells), cells.text("sender"))
    if kind == "replace":
        new_id, qty, price = cells.text("new_id"), cells.count("qty"), cells.money("price")
        return records.Replace(time_ns, _id(cells), new_id, qty, price, cells.text("sender"))
    if kind == "execution":
        return _execution(time_ns, cells)
    if kind == "cross":
        return _cross(time_ns, cells)
    if kind.startswith("feed-"):
        return _feed_event(kind, time_ns, cells)
    return _reference_event(kind, time_ns, cells)


def _order(time_ns: int, cells: Cells) -> Event:
    return records.Order(
        time_ns,
        _id(cells),
        _side(cells),
        _qty(cells),
        cells.money("price"),
        cells.text("firm"),
        cells.word("tif", words.TIF) or "day",
        cells.count("display"),
        cells.flags(words.FLAG),
        cells.word("capacity", words.CAPACITY) or "firm",
        cells.money("discretion"),
        cells.legs(),
        cells.text("account"),
        cells.text("sender"),
    )


def _cross(time_ns: int, cells: Cells) -> Event:
    return records.Cross(
        time_ns,
        _id(cells),
        _qty(cells),
        _price(cells),
        cells.word("side", words.SIDE) or "buy",
        cells.text("firm"),
        cells.word("capacity", words.CAPACITY) or "firm",
        cells.text("contra_firm"),
        cells.word("contra_capacity", words.CAPACITY) or "firm",
        cells.flags(words.FLAG),
        cells.legs(),
        cells.text("account"),
        cells.text("contra_account"),
        cells.text("sender"),
    )


def _execution(time_ns: int, cells: Cells) -> Event:
    return records.Execution(
        time_ns,
        _id(cells),
        _qty(cells),
        _price(cells),
        cells.text("fee_code"),
        cells.money("fee"),
        cells.text("contra_id"),
        cells.text("firm"),
        cells.text("exec_id"),
        cells.text("corrects"),
        cells.text("sender"),
    )


def _feed_event(kind: str, time_ns: int, cells: Cells) -> Event:
    if kind == "feed-add":
        firm, snapshot = cells.text("firm"), cells.truth("snapshot")
        side, qty, limit = _side(cells), _qty(cells), _price(cells)
        return records.FeedAdd(time_ns, _id(cells), side, qty, limit, firm, snapshot)
    if kind == "feed-cancel":
        return records.FeedCancel(time_ns, _id(cells), cells.count("qty") or 0)
    if kind == "feed-execute":
        price, auction = cells.money("price"), cells.truth("auction")
        return records.FeedExecute(time_ns, _id(cells), _qty(cells), price, auction)
    if kind == "feed-replace":
        new_id = cells.text("new_id") or _id(cells)
        return records.FeedReplace(time_ns, _id(cells), new_id, _qty(cells), _price(cells))
    if kind == "feed-trade":
        resting, auction = cells.word("side", words.SIDE), cells.truth("auction")
        return records.FeedTrade(time_ns, _qty(cells), _price(cells), resting, auction)
    return records.FeedClear(time_ns)


def _reference_event(kind: str, time_ns: int, cells: Cells) -> Event:
    if kind == "instrument":
        round_lot, prior_close = cells.count("round_lot"), cells.money("prior_close")
        index, ticks = cells.word("index", words.INDEX), cells.word("ticks", words.TICKS)
        return records.Instrument(time_ns, round_lot, prior_close, index, ticks)
    if kind == "close":
        return records.Close(time_ns, _qty(cells), _price(cells), cells.flags(words.CLOSE_FLAG))
    if kind == "status":
        return records.Status(time_ns, _needed_text("status", cells.word("status", words.STATUS)))
    return records.Clock(time_ns)
