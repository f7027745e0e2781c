"""Printing. Whatever came from a user's file stays text: it cannot steer a terminal or a sheet."""

import csv
import json
import os
import re
import sys
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from ruletape.cli import fitting
from ruletape.progress import Progress, silent
from ruletape.spreadsheet import guard

# Control characters, line and paragraph separators, and the marks that reverse text's direction.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_AMOUNT = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_USUAL_WIDTH = 80
_NARROWEST = 40


def plain(value: object) -> str:
    """Return the value as one line, with control characters spelled out."""
    text = "-" if value is None else str(value)
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def width_of(stream: TextIO) -> int | None:
    """Return a terminal's width. Output that is piped has none, and keeps one record to a line."""
    if not stream.isatty():
        return None
    if os.environ.get("COLUMNS", "").isdecimal():
        return max(int(os.environ["COLUMNS"]), _NARROWEST)
    try:
        return max(os.get_terminal_size(stream.fileno()).columns or _USUAL_WIDTH, _NARROWEST)
    except (OSError, ValueError):
        return _USUAL_WIDTH


def say(text: str = "", stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    stream.write("\n".join(fitting.wrapped(plain(text), width_of(stream))) + "\n")


def warn(text: str) -> None:
    say(f"Warning: {text}", sys.stderr)


def say_json(value: object) -> None:
    """Print a JSON value on one line."""
    sys.stdout.write(json.dumps(value) + "\n")


def say_csv(
    header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: Container[str] = ()
) -> None:
    """Print CSV that is safe to open as a sheet. Amounts stay numbers, outside `text_columns`."""

    def cell(name: str, value: object) -> object:
        if not isinstance(value, str) or (name not in text_columns and _AMOUNT.fullmatch(value)):
            return value
        return guard(plain(value) if on_terminal else value)

    on_terminal = sys.stdout.isatty()
    writer = csv.writer(sys.stdout)
    writer.writerow(map(guard, header))
    writer.writerows(map(cell, header, row) for row in rows)


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Print aligned columns, numbers to the right."""
    for lines in table_lines(header, rows, indent):
        sys.stdout.write(lines)


def table_lines(
    header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = ""
) -> Iterator[str]:
    """Yield the header's text and then each row's, ready to write."""
    width = width_of(sys.stdout)
    cells = ([plain(value) for value in row] for row in rows)
    for lines in fitting.table([*map(plain, header)], cells, width and width - len(indent)):
        yield "".join(f"{indent}{line}\n" for line in lines)


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


@contextmanager
def progress_bar(label: str, unit: str = "events") -> Iterator[Progress]:
    """Show rate and time left on stderr, if that is a terminal."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(label, markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[rate]}"),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None, rate="")

        def report(done: int, total: int) -> None:
            rate = f"{bar.tasks[0].speed or 0:,.0f} {unit}/s"
            bar.update(task, completed=done, total=total or None, rate=rate)

        yield report
