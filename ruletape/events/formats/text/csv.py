"""Our CSV, as spreadsheets and people save it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Final, NamedTuple

from ruletape.errors import InputError
from ruletape.events.formats.checks import FieldError
from ruletape.events.formats.limits import MAX_LINE
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.formats.text.cells import trim
from ruletape.events.formats.text.columns import Columns, field_of, ignored_warning, match_columns
from ruletape.events.formats.text.lines import Lines, preview
from ruletape.events.formats.text.rows import RowParser
from ruletape.events.formats.vocabulary import EVENT, fold, quoted
from ruletape.events.log.sink import Sink

_DELIMITERS: Final = ",;\t|"
_TOTALS: Final = ("total", "totals", "subtotal", "grandtotal")
_TITLE_LINES: Final = 100
_LOOKAHEAD_LINES: Final = 2000
_LOOKAHEAD_CHARACTERS: Final = 2_000_000
_MOST_COLUMNS: Final = 16_384


class _Header(NamedTuple):
    number: int
    delimiter: str
    names: list[str]


def recognises(name: str, head: bytes) -> bool:
    header = _find_header(enumerate(io.StringIO(preview(head), newline=""), 1), {})
    return header is not None and {"time", "event"} <= {fold(cell) for cell in header.names}


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    text = Lines(source, options, sink)
    lines = enumerate(chain.from_iterable(text.blocks()), 1)
    first = next((item for item in lines if item[1].strip()), None)
    if first is None:
        return
    header = _find_header(chain([first], lines), options.columns)
    if header is None:
        raise InputError(
            f"{source.name}, line {first[0]}: no header names the columns time, venue, symbol and "
            f"event; the file opens with {quoted(first[1].strip())}. Rename its columns with "
            "--map THEIRS=OURS or, if it is not our CSV, name its --format."
        )
    if header.number > first[0] and not first[1].lower().startswith("sep="):
        sink.warn(f"the lines above the header, which is line {header.number}, were skipped")
    try:
        columns = _columns(header, options, sink)
    except FieldError as error:
        raise InputError(f"{source.name}, line {header.number}, {error}") from None
    _Table(source.name, header, columns, text, options, sink).read(lines)


def _find_header(lines: Iterator[tuple[int, str]], renames: Mapping[str, str]) -> _Header | None:
    """Take lines up to the first that names three of our fields, or two and little else."""
    for number, line in islice(lines, _TITLE_LINES):
        for delimiter in _DELIMITERS:
            if not 0 < line.count(delimiter) < _MOST_COLUMNS:
                continue
            try:
                names = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                continue
            fields = {field_of(name, renames)[1] for name in names} - {""}
            if len(fields) >= 3 or fields == {"time", "event"}:
                return _Header(number, delimiter, names)
    return None


def _columns(header: _Header, options: ImportOptions, sink: Sink) -> Columns:
    columns = match_columns(header.names, options.columns)
    present = set(columns.positions) | ({"time"} if "date" in columns.positions else set())
    for field in ("time", "event"):
        if field not in present:
            others = ", ".join(quoted(name) for name in columns.ignored[:10])
            unused = f" (unused: {others})" if others else ""
            raise FieldError(field, f"no column has it. Name one with --map NAME={field}{unused}")
    for name in columns.ignored:
        sink.warn(ignored_warning(name, columns, "column"))
    names = {fold(name) for name in header.names}
    for name in options.columns:
        if fold(name) not in names:
            sink.warn(f"--map names {quoted(name)}, but there is no such column")
    return columns


class _Table:
    """The rows under a header."""

    def __init__(
        self,
        name: str,
        header: _Header,
        columns: Columns,
        text: Lines,
        options: ImportOptions,
        sink: Sink,
    ) -> None:
        self._name = name
        self._header = header
        self._delimiter = header.delimiter
        self._width = len(header.names)
        self._columns = columns
        self._text = text
        self._sink = sink
        self._parser = RowParser(options, guarded=True, points_usual=header.delimiter != ";")
        self._parser.use(columns)
        self._padding = re.compile(rf'"[ \xa0]+(?=[{header.delimiter}\r\n]|$)')
        self._allow_truncated = options.allow_truncated
        self._ragged = False
        self._has_row_names = False

    def read(self, lines: Iterator[tuple[int, str]]) -> None:
        self._read_rows(chain(self._look_ahead(lines), lines))
        self._parser.finish(self._sink)

    def _read_rows(self, lines: Iterator[tuple[int, str]]) -> None:
        for number, line in lines:
            if len(line) <= 2 and not line.strip():
                continue
            if '"' in line:
                row, line = self._quoted_row(number, line, lines)
            else:
                row = line.rstrip("\r\n").split(self._delimiter)
            if self._has_row_names and len(row) == self._width + 1:
                del row[0]
            if line[-1] not in "\r\n" and self._is_cut_off(row, number, line):
                return
            if len(row) != self._width and not self._fit(row, number, line):
                continue
            try:
                self._parser.add(row, number, self._sink)
            except FieldError as error:
                self._refuse_unless_filler(row, number, line, error)

    def _look_ahead(self, lines: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
        ahead: list[tuple[int, str]] = []
        size = 0
        for item in lines:
            ahead.append(item)
            size += len(item[1])
            if len(ahead) == _LOOKAHEAD_LINES or size > _LOOKAHEAD_CHARACTERS:
                break
        rows: list[list[str]] = []
        try:
            for row in self._reader([item[1] for item in ahead]):
                if not _is_blank(row):
                    rows.append(row)
        except csv.Error:
            pass  # Reading the row in earnest will say what is wrong with it.
        self._has_row_names = bool(rows) and all(self._opens_with_its_number(row) for row in rows)
        if self._has_row_names:
            self._sink.warn(
                "the first column has no header and numbers the rows, so it was ignored"
            )
        for row in rows:
            self._parser.learn(row[1:] if self._has_row_names else row)
        return ahead

    def _opens_with_its_number(self, row: list[str]) -> bool:
        """R writes the rows' numbers with no cell for them in the header."""
        if len(row) != self._width + 1 or not trim(row[0]).isdigit():
            return False
        at = self._columns.positions["event"]
        return EVENT.get(trim(row[at])) is None and EVENT.get(trim(row[at + 1])) is not None

    def _reader(self, lines: Iterable[str]) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=True)

    def _quoted_row(
        self, number: int, line: str, lines: Iterator[tuple[int, str]]
    ) -> tuple[list[str], str]:
        """Return the row that opens on this line and may run on, and its text."""
        taken = [line]
        try:
            row = next(self._reader(_run_on(taken, lines)))
            return row, "".join(taken)
        except csv.Error as error:
            cause = str(error)
        text = "".join(taken)
        # A quotation mark left open above whole rows is a slip, and must not take them with it.
        if "end of data" in cause and (len(taken) == 1 or "truncated" in self._sink.details):
            self._text.cut_off(number, text, "a quotation mark is never closed")
            return [], text
        try:
            return next(self._reader([self._padding.sub('"', text)])), text
        except csv.Error:
            too_long = "limit" in cause
            cause = cause if too_long else "a quotation mark is never closed, or text follows one"
            raise InputError(f"{self._name}, line {number}: {cause}.") from None

    def _is_cut_off(self, row: list[str], number: int, line: str) -> bool:
        """Judge a last row that has no line end, refusing it unless a cut is allowed."""
        short = len(row) < self._width and not self._ragged
        if _is_blank(row) or line.startswith("#") or not (short or self._allow_truncated):
            return False
        cause = f"the last row has no line end, and {len(row)} of its {self._width} fields"
        self._text.cut_off(number, line, cause)
        return True

    def _fit(self, row: list[str], number: int, line: str) -> bool:
        """Make a row as wide as the header, and return whether it should be read."""
        if _is_blank(row):
            return False
        if len(row) > self._width:
            if _is_blank(row[self._width :]) or line.startswith("#"):
                return True
            raise InputError(
                f"{self._name}, line {number}: {len(row)} fields, but the header has "
                f"{self._width}. Put a value that holds {self._delimiter!r} in quotation marks."
            )
        self._ragged = self._ragged or not line.startswith("#")
        row.extend([""] * (self._width - len(row)))
        return True

    def _refuse_unless_filler(
        self, row: list[str], number: int, line: str, error: FieldError
    ) -> None:
        """Pass over empty rows, comments, totals, and the header again where files were joined."""
        if _is_blank(row) or list(map(fold, row)) == list(map(fold, self._header.names)):
            return
        if line.startswith("#") and error.field == "event":
            self._sink.warn("a comment was skipped", f"line {number}")
            return
        opening = next(filter(None, map(trim, row)), "")
        if error.field == "event" and fold(opening).rstrip(":") in _TOTALS:
            self._sink.warn("a row of totals was skipped", f"line {number}")
            return
        position = self._columns.positions.get(error.field)
        theirs = error.field if position is None else self._header.names[position].strip()
        column = "" if theirs == error.field else f" (column {quoted(theirs)})"
        place = f"{self._name}, line {number}, field {error.field}{column}"
        raise InputError(f"{place}: {error.cause}") from None


def _run_on(taken: list[str], lines: Iterator[tuple[int, str]]) -> Iterator[str]:
    """Yield the line taken, then as many more as are asked for, keeping each."""
    size = len(taken[0])
    yield taken[0]
    while (item := next(lines, None)) is not None:
        size += len(item[1])
        if size > MAX_LINE:
            raise csv.Error(f"the row is longer than the limit of {MAX_LINE:,} characters")
        taken.append(item[1])
        yield item[1]


def _is_blank(row: list[str]) -> bool:
    return not trim("".join(row))
