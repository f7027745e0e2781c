"""`ruletape export`."""

import click

from ruletape.cli.options import json_option, selection_options
from ruletape.cli.output import count, progress_bar, say, say_json, warn
from ruletape.events.export import export_log
from ruletape.events.streams import EVERYTHING, Selection


@click.command("export")
@click.argument("log")
@click.argument("file")
@selection_options
@json_option
def command(log: str, file: str, selection: Selection, as_json: bool) -> None:
    """Write LOG's events to FILE, whose name ends in .parquet, .avro, .jsonl or .csv.

    Streams come one after another, each merged by time. Importing the file into a new log gives
    the same events.

    \b
    Examples:
      ruletape export day.log events.avro
      ruletape export day.log aapl.csv --symbol AAPL --from 2024-03-01
    """
    with progress_bar("Exporting") as progress:
        events = export_log(log, file, selection=selection, progress=progress)
    if not events and selection != EVERYTHING:
        warn("no stream matches the filters.")
    if as_json:
        say_json({"events": events, "file": file})
    else:
        say(f"Wrote {count(events, 'event')} to {file}")
