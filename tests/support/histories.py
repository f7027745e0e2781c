"""Small logs written as lines of `TIME EVENT key=value ...`, and the demo's history."""

import json
from functools import cache

from ruletape.events.importing.files import import_files
from ruletape.replay.demo.history import generate
from ruletape.replay.results.show import result_rows


def import_lines(log, lines, venue="XNAS", day="2024-03-01", symbol="XYZ"):
    """Import the lines as one more source, and return the log's path."""
    events = []
    for line in filter(str.strip, lines.splitlines()):
        clock, kind, *pairs = line.split()
        fields = {key: value.replace(",", " ") for key, value in (p.split("=", 1) for p in pairs)}
        time = clock if "T" in clock else f"{day}T{clock}"
        events.append({"time": time, "venue": venue, "symbol": symbol, "event": kind, **fields})
    file = log.with_name(f"source-{len(list(log.parent.glob('source-*'))) + 1}.jsonl")
    file.write_text("".join(json.dumps(event) + "\n" for event in events))
    import_files(log, [file])
    return log


@cache
def demo_rows():
    """Return the demo's history as (venue, root, event) rows."""
    rows = []
    generate(1, lambda stream, event: rows.append((stream.venue, stream.root, event)))
    return rows


def columns(results, table, *names):
    return [tuple(row[name] for name in names) for row in result_rows(results, table)]
