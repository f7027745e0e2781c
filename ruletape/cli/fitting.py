"""Fits text and tables to a terminal's width, breaking lines between words only."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest

_NUMBER = re.compile(r"[-+]?\$?[0-9][0-9,]*(\.[0-9]+)?(%| \+ unknown)?|unknown|-?")
# A short label such as `old:` or `Signature  `, under which the rest of the line hangs.
_LABEL = re.compile(r" +([a-z_]{1,12}: +|\S.{0,12}?  +|- )?")
_COMMAND = re.compile(r" *(\S+ -m |\S*/)?ruletape [a-z]")
_WORDS_OF_A_COMMAND = re.compile(r"""(?:[^\s'"]|'[^']*'|"[^"]*")+|\S+""")
_MEASURED_ROWS = 1000
_GAP = "  "
_NARROWEST_PROSE = 24


def wrapped(text: str, width: int | None) -> list[str]:
    """Return a line as several that fit. A word longer than the width stays whole."""
    if width is None or len(text) <= width:
        return [text]
    if _COMMAND.match(text):
        return _continued(text, width)
    return _fill(text, width, " " * _hang(text))


def _hang(text: str) -> int:
    """An indented line or a warning is one of a list, so its later lines must not pass for more."""
    if label := _LABEL.match(text):
        return label.end() + (0 if label[1] else len(_GAP))
    return len(_GAP) if text.startswith("Warning: ") else 0


def _fill(text: str, width: int, hang: str = "") -> list[str]:
    whole_words = textwrap.TextWrapper(
        width, "", hang, break_long_words=False, break_on_hyphens=False
    )
    return whole_words.wrap(text) or [""]


def _continued(command: str, width: int) -> list[str]:
    """Break a command as a shell would accept it."""
    indent = command[: len(command) - len(command.lstrip())]
    first, *words = _WORDS_OF_A_COMMAND.findall(command)
    lines = [indent + first]
    for word in words:
        if len(f"{lines[-1]} {word} \\") > width:
            lines[-1] += " \\"
            lines.append(indent + " ")
        lines[-1] += f" {word}"
    return lines


def table(
    header: Sequence[str], rows: Iterable[list[str]], width: int | None
) -> Iterator[list[str]]:
    """Yield the lines of the header and then of each row. Rows stream once the first are measured.

    In too little width, prose wraps within its column, and the last columns go beneath each row.
    """
    rows = iter(rows)
    first = list(islice(rows, _MEASURED_ROWS))
    columns = list(zip(header, *first, strict=True))
    numeric = [all(_NUMBER.fullmatch(cell) for cell in column[1:]) for column in columns]
    widths = [max(map(len, column)) for column in columns]
    if width is not None:
        widths = _narrowed(widths, [*map(_least_width, columns, numeric)], width)
    for number, row in enumerate(chain([list(header)], first, rows)):
        cells = [
            [cell] if width is None or len(cell) <= size else _fill(cell, size)
            for cell, size in zip(row, widths, strict=False)
        ]
        lines = [_line(line, widths, numeric) for line in zip_longest(*cells, fillvalue="")]
        if number and width is not None:
            rest = zip(header[len(widths) :], row[len(widths) :], strict=True)
            lines += _beneath([f"{name}: {cell}" for name, cell in rest if cell.strip("-")], width)
        yield lines


def in_parts(
    header: list[str], rows: list[list[str]], width: int | None
) -> Iterator[tuple[list[str], list[list[str]]]]:
    """Split a table that is too wide into several, each of which repeats the first column."""
    sizes = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    parts: list[list[int]] = [[0]]
    for column in range(1, len(header)):
        needed = sum(sizes[c] + len(_GAP) for c in parts[-1]) + sizes[column]
        if width is not None and needed > width and len(parts[-1]) > 1:
            parts.append([0])
        parts[-1].append(column)
    for part in parts:
        yield [header[c] for c in part], [[row[c] for c in part] for row in rows]


def _least_width(column: tuple[str, ...], numeric: bool) -> int:
    """A heading may wrap, and so may prose, but not to a sliver."""
    longest = max(map(len, column[1:]), default=0)
    words = (len(word) for cell in column for word in cell.split())
    return max(longest if numeric else min(longest, _NARROWEST_PROSE), max(words, default=0))


def _narrowed(widths: list[int], least: list[int], width: int) -> list[int]:
    """Return the widths of as many columns as can fit."""

    def excess(sizes: list[int]) -> int:
        return sum(sizes) + len(_GAP) * (len(sizes) - 1) - width

    while len(least) > 1 and excess(least) > 0:
        least = least[:-1]
    widths = widths[: len(least)]
    while excess(widths) > 0 and widths != least:
        roomiest = max(range(len(widths)), key=lambda column: widths[column] - least[column])
        widths[roomiest] -= 1
    return widths


def _line(cells: Sequence[str], widths: list[int], numeric: list[bool]) -> str:
    parts = zip(cells, widths, numeric, strict=False)
    return _GAP.join(c.rjust(size) if right else c.ljust(size) for c, size, right in parts).rstrip()


def _beneath(facts: list[str], width: int) -> list[str]:
    lines: list[str] = []
    for fact in facts:
        if lines and len(lines[-1] + _GAP + fact) <= width:
            lines[-1] += _GAP + fact
        else:
            lines += _fill(f"    {fact}", width, " " * 6)
    return lines
