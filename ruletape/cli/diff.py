"""`ruletape diff`."""

import shlex
from typing import Any

import click
from click.core import ParameterSource

from ruletape.cli.diff_summary import print_summary
from ruletape.cli.main import fail_check_if
from ruletape.cli.options import (
    adoption_options,
    as_venue_option,
    hours_option,
    jobs_option,
    json_option,
    scheduler_option,
    selection_options,
)
from ruletape.cli.output import progress_bar, say, say_json
from ruletape.replay.diff.study import diff_log


@click.command("diff")
@click.argument("log")
@click.option("--change", metavar="ID", help="Compare without and with this filing, part or file.")
@click.option("--old", metavar="R", help="The old rules, as for replay's --rules.")
@click.option("--new", metavar="R", help="The new rules.")
@adoption_options(
    "With --change, P percent of the eligible orders take up what it offers, against history. "
    "Several, as in 10,25,50, give a table."
)
@as_venue_option
@click.option("--out", metavar="RESULTS", help="Keep every difference, and both sides' rows, here.")
@click.option("--html", metavar="FILE", help="Write a report that explains the differences.")
@click.option("--exit-code", is_flag=True, help="Exit with 1 if there are differences.")
@hours_option
@selection_options
@jobs_option
@scheduler_option
@json_option
def command(log: str, exit_code: bool, as_json: bool, **options: Any) -> None:
    """Replay LOG under two versions of the rules, and say what differs and why.

    \b
    Examples:
      ruletape diff log.db --change SR-IEX-2024-04 --out diff.db --html report.html
      ruletape diff log.db --change SR-NYSECHX-2023-21 --adopt 10,25,50
      ruletape diff log.db --change my-filing.toml --as-venue XASE
      ruletape diff log.db --old historic --new historic,pro-rata.toml
    """
    if click.get_current_context().get_parameter_source("hours") is ParameterSource.DEFAULT:
        options["hours"] = None  # A bundle has its own.
    with progress_bar("Comparing") as progress:
        summary = diff_log(log, progress=progress, **options)
    fail_check_if(exit_code and summary.differences > 0)
    if as_json:
        say_json(summary.to_json())
    else:
        print_summary(summary)
        if summary.differences and options["out"]:
            say(f"Rows: ruletape show {shlex.quote(options['out'])} differences")
        elif summary.differences:
            say("Add --out to keep the rows.")
        if options["html"] is not None:
            say(f"Report: {options['html']}")
