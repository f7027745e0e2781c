"""`ruletape sources`."""

import click

from ruletape.cli.options import json_option
from ruletape.cli.output import say, say_json, say_table
from ruletape.events.log.sources import LogSource, list_sources

_OPTIONS = ("as", "date", "date-order", "decimal", "encoding", "map", "symbol", "timezone", "venue")


@click.command("sources")
@click.argument("log")
@json_option
def command(log: str, as_json: bool) -> None:
    """List what was imported into LOG: each source's number, options, warnings and state.

    \b
    Example:
      ruletape sources day.log
    """
    sources = list_sources(log)
    if as_json:
        say_json({"sources": [source.to_json() for source in sources]})
        return
    if not sources:
        say("The log has no sources.")
        return
    header = ["Source", "Name", "Format", "Events", "Streams", "Dates", "SHA-256", "State"]
    say_table(header, map(_row, sources))
    notes = [f"Source {source.source}: {note}" for source in sources for note in _notes(source)]
    for line in [""] * bool(notes) + notes:
        say(line)


def _row(source: LogSource) -> list[object]:
    first, last = source.first_day, source.last_day
    return [
        *(source.source, source.name, source.format, f"{source.events:,}", f"{source.streams:,}"),
        first if first == last else f"{first} to {last}",
        source.sha256[:12],
        "withdrawn" if source.withdrawn else "in use",
    ]


def _notes(source: LogSource) -> list[str]:
    notes = [f"withdrawn: {source.reason}"] if source.withdrawn else []
    if source.read_with and source.source > source.read_with[0]:
        return notes
    if source.read_with:
        notes.append(f"read as one with the sources up to {source.read_with[-1]}")
    if options := [f"--{key} {source.details[key]}" for key in _OPTIONS if key in source.details]:
        notes.append(f"read with {' '.join(options)}")
    return notes + source.warnings
