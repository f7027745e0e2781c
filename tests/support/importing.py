"""Imports bytes as a file, for the tests of the pipeline and of our own formats."""

import tempfile
from itertools import cycle
from pathlib import Path

import pytest

from ruletape.errors import InputError
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.importing.files import import_files

from support.logs import events_by_stream

OPEN_NS = 1_709_303_400 * 10**9  # 09:30 in New York on 1 March 2024.
HEADER = "time,venue,symbol,event,id,side,qty,price\n"
ORDER = {
    "time": "2024-03-01T09:30:00",
    "venue": "XNYS",
    "symbol": "XYZ",
    "event": "order",
    "id": "A",
    "side": "buy",
    "qty": "100",
    "price": "10",
}


def orders_csv(count, symbols=("XYZ",), tag="o"):
    rows = (
        f"2024-03-01T09:30:00.{n:06},XNYS,{symbol},order,{tag}{n},buy,100,10.25\n"
        for n, symbol in zip(range(count), cycle(symbols))
    )
    return (HEADER + "".join(rows)).encode()


def table(*changes, delimiter=","):
    """Return a CSV file with a row for each dict of changes to ORDER."""
    rows = [{**ORDER, **change} for change in changes]
    names = list({name: None for row in rows for name in row})
    lines = [names, *([f'"{row.get(name, "")}"' for name in names] for row in rows)]
    return "".join(delimiter.join(line) + "\n" for line in lines)


def imported(data, name="data", **options):
    """Return the events by stream, and the report."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, name)
        file.write_bytes(data.encode() if isinstance(data, str) else data)
        log = Path(folder, "log")
        try:
            report = import_files(log, [file], ImportOptions(**options))
        except InputError:
            assert not log.exists()
            raise
        return events_by_stream(log), report


def events(data, **options):
    return [event for stream in imported(data, **options)[0].values() for event in stream]


def warnings(data, **options):
    return "\n".join(imported(data, **options)[1].warnings)


def refusal(data, **options):
    with pytest.raises(InputError) as caught:
        imported(data, **options)
    return str(caught.value)
