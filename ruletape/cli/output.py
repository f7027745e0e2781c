"""Printing. Whatever came from a user's file stays text: it cannot steer a terminal or a sheet."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from ruletape.progress import Progress, silent

# Control characters, line and paragraph separators, and the marks that reverse text's direction.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[-+]?\$?[0-9][0-9,]*(\.[0-9]+)?(%| \+ unknown)?|unknown|-?")
_MEASURED_ROWS = 1000


def plain(value: object) -> str:
    """Return the value as one line, with control characters spelled out."""
    text = "-" if value is None else str(value)
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def say(text: str = "") -> None:
    sys.stdout.write(plain(text) + "\n")


def warn(text: str) -> None:
    sys.stderr.write(f"Warning: {plain(text)}\n")


def say_json(value: object) -> None:
    """Print a JSON value on one line."""
    sys.stdout.write(json.dumps(value) + "\n")


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Print aligned columns, numbers to the right. Rows stream once the first are measured."""
    for line in table_lines(header, rows):
        sys.stdout.write(indent + line + "\n")


def table_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    lines = ([plain(value) for value in row] for row in rows)
    first = [line for _, line in zip(range(_MEASURED_ROWS), lines, strict=False)]
    columns = list(zip(header, *first, strict=True))
    widths = [max(map(len, column)) for column in columns]
    numeric = [all(_NUMBER.fullmatch(cell) for cell in column[1:]) for column in columns]
    for part in ([header], first, lines):
        for line in part:
            cells = zip(line, widths, numeric, strict=True)
            text = "  ".join(
                c.rjust(width) if right else c.ljust(width) for c, width, right in cells
            )
            yield text.rstrip()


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
