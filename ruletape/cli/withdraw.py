"""`ruletape withdraw`."""

import click

from ruletape.cli.options import json_option
from ruletape.cli.output import count, say, say_json, warn
from ruletape.events.log.sources import withdraw_source


@click.command("withdraw")
@click.argument("log")
@click.argument("source")
@click.option("--reason", required=True, metavar="TEXT", help="Why. Reports and bundles show it.")
@json_option
def command(log: str, source: str, reason: str, as_json: bool) -> None:
    """Take a wrong import out of use, by appending a record that says so.

    SOURCE is a number, name or SHA-256 from `ruletape sources`. Nothing is erased, earlier roots
    still verify, and the file can be imported again with other options.

    \b
    Example:
      ruletape withdraw day.log blotter.csv --reason "its times are UTC"
      ruletape import day.log blotter.csv --timezone UTC
    """
    report = withdraw_source(log, source, reason)
    if as_json:
        say_json(report.to_json())
        return
    for warning in report.warnings:
        warn(warning)
    for gone in report.withdrawn:
        say(f"Withdrew source {gone.source}, {gone.name}.")
    say(f"Replays now leave out {count(report.events, 'event')}. The log's root is {report.root}")
