"""`ruletape copy`."""

import click

from ruletape.cli.options import json_option
from ruletape.cli.output import count, progress_bar, say, say_json
from ruletape.events.log.copy import copy_log


@click.command("copy")
@click.argument("source", metavar="LOG")
@click.argument("target", metavar="TO_LOG")
@json_option
def command(source: str, target: str, as_json: bool) -> None:
    """Copy a log to another store, checking its hashes. The root stays the same.

    Run it again to finish a copy that was cut short, or to bring one up to date.

    \b
    Examples:
      ruletape copy history.log kafka://localhost:9092/history
      ruletape copy history.log 'kafka://k1:9092/history?partitions=32&replication=3'
      ruletape copy kafka://localhost:9092/history backup.log
    """
    with progress_bar("Copying") as progress:
        report = copy_log(source, target, progress=progress)
    if as_json:
        say_json(report._asdict())
        return
    held = f"; {report.already_there:,} already there" if report.already_there else ""
    say(f"Copied {count(report.events, 'event')} in {count(report.sources, 'source')}{held}.")
    say(f"Root {report.root}")
