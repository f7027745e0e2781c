"""Turns rows of text into events."""

from typing import Final, final

from ruletape.events.formats import checks
from ruletape.events.formats import vocabulary as words
from ruletape.events.formats.checks import FieldError
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.text.builders import build_event, needed_text
from ruletape.events.formats.text.cells import Cells, trim
from ruletape.events.formats.text.columns import Columns, likely_price
from ruletape.events.formats.text.numbers import Numbers
from ruletape.events.formats.text.times import Times
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log.sink import Sink
from ruletape.schemas import records
from ruletape.schemas.base import Event

_REMEMBERED: Final = 100_000
# Instructions that these events cannot carry. Other unused cells merely restate the order.
_DROPPED: Final[dict[str, tuple[str, ...]]] = {
    "replace": ("tif", "display", "flags", "discretion", "stp", "min_qty", "sessions"),
    "reduce": ("price", "new_id"),
    "cross": ("tif", "display", "discretion"),
    "cancel": ("qty",),
}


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
        self._may_be_numbered = False
        self._notes: dict[str, tuple[int, int]] = {}
        self._dashed: dict[str, str] = {}
        self.venue = ""
        self.root = ""

    def use(self, columns: Columns) -> None:
        self._columns = columns
        self._cells.positions = columns.positions
        self._may_be_numbered = columns.positions.get("index") == 0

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
        if self._wanted.includes(self.root):
            sink.add(self.venue, self.root, event)

    def parse(self, row: list[str], record: int) -> Event:
        """Return the row's event, or raise FieldError."""
        cells = self._cells
        cells.row = row
        if self._may_be_numbered and trim(row[0]).isdigit():
            row[0] = ""  # A data frame's `index`, and not the stock's.
        kind = needed_text("event", cells.word("event", words.EVENT))
        time_ns = self._time(kind == "instrument" or kind == "close")
        self.venue = self._venues.get(cells.raw("venue")) or self._venue()
        symbol = self._symbols.get(cells.raw("symbol")) or self._symbol()
        self.root = symbol[0]
        event = build_event(kind, time_ns, cells)
        event.series = symbol[1]
        event.record = record
        checks.check_event(self.venue, self.root, event)
        if isinstance(event, records.Order):
            if event.price is None:
                self._refuse_lost_price()
            if event.tif == "close":
                self._note_close_type(event.price is not None, record)
        elif kind in _DROPPED and not (isinstance(event, records.Replace) and event.restates):
            self._note_dropped(kind, record)
        return event

    def forget(self) -> None:
        """Let no row so far decide how the next one's numbers and dates are read."""
        self._numbers.mark = self._options.decimal
        self._cells.forget_numbers()
        self._times.set_order(self._options.date_order)

    def finish(self, sink: Sink) -> None:
        """Give the warnings that reading a file's rows has called for."""
        self.warn(sink)
        self._wanted.warn_of_missing(sink)

    def warn(self, sink: Sink) -> None:
        for message, seen in self._notes.items():
            sink.warn(message, f"line {seen[1]}" if seen[1] else "", seen[0])
        for venue in dict.fromkeys(self._venues.values()):
            if warning := checks.venue_warning(venue):
                sink.warn(warning)
        if self._cells.float_ids:
            sink.warn("ids written as decimals, such as 12.0, were read as whole numbers")
        if self._numbers.rounded:
            sink.warn("floating-point noise, as in 10.010000000000002, was rounded off prices")
        for text, name in self._dashed.items():
            sink.warn(
                f"{text} was read as Nasdaq spells a preferred stock, {name}. If it is a class of "
                f"common stock, write {text.replace('-', '.')}"
            )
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
            return self._times.parse(needed_text("time", text), whole_day)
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
        if text[-2:-1] == "-" and symbol[0][-4:-1] == ".PR" and len(self._dashed) < 3:
            self._dashed[text] = symbol[0]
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
                self._note(f"a {kind} takes no {field}, so it was ignored", record)

    def _note_close_type(self, has_price: bool, record: int) -> None:
        """Both MOC and LOC stand for `close`, and only the price tells them apart."""
        said = words.fold(self._cells.raw("tif"))
        if said == "moc" and has_price:
            self._note("an MOC order has a price, so it was read as LOC", record)
        elif said == "loc" and not has_price:
            self._note("an LOC order has no price, so it was read as MOC", record)

    def _note(self, message: str, record: int) -> None:
        count, first = self._notes.get(message, (0, record))
        self._notes[message] = (count + 1, first)
