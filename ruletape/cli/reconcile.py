"""`ruletape reconcile`."""

import io
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click

from ruletape.cli.main import fail_check_if
from ruletape.cli.member_audit import print_member_audit
from ruletape.cli.options import (
    as_venue_option,
    jobs_option,
    json_option,
    scheduler_option,
    selection_options,
)
from ruletape.cli.output import progress_bar, say, say_csv, say_json, say_table
from ruletape.replay.reconcile.audit import Reconciliation, reconcile_log
from ruletape.system.files import replacing
from ruletape.units import format_clock, format_time

_PRINTED = "-"
_LISTED_WARNINGS = 5
_AMOUNTS = ("price", "dollars")
_CSV_COLUMNS = (
    *("incident", "kind", "venue", "date", "symbol", "time", "time_ns", "order_id", "firm"),
    *("passed_over", "contra_id", "executions", "qty", *_AMOUNTS, "rule", "detail"),
    *("lawful_cause", "file", "record"),
)


@click.command("reconcile")
@click.argument("log", required=False, metavar="LOG")
@click.option("--rules", metavar="R", help="The rules.  [default: historic]")
@as_venue_option
@click.option("--firm", metavar="FIRM", help="List this firm's orders: each one's place and turn.")
@click.option(
    "--invoice", metavar="FILE", help="Check this CSV of billed totals, by month and code."
)
@click.option("--out", metavar="FILE", help="Keep the results here, for show, query and publish.")
@click.option("--html", metavar="FILE", help="Write a report to this file.")
@click.option(
    "--csv",
    is_flag=False,
    flag_value=_PRINTED,
    metavar="[FILE]",
    help="Print the incidents as CSV, or write them to FILE.",
)
@click.option("--exit-code", is_flag=True, help="Exit with 1 on any incident or wrong invoice.")
@click.option(
    "--limit",
    type=click.IntRange(min=0),
    default=200,
    show_default=True,
    metavar="N",
    help="Incidents and orders to print. --json has them all.",
)
@selection_options
@jobs_option
@scheduler_option
@json_option
def command(
    log: str | None, csv: str | None, exit_code: bool, limit: int, as_json: bool, **options: Any
) -> None:
    """Audit LOG: did the venue do what its rules required of the book that it really had?

    Each thing that it seems to have done wrong is one incident, which `explain` tells in full.
    What the log cannot settle is unchecked, with the reason.

    \b
    Examples:
      ruletape reconcile log.db
      ruletape reconcile log.db --out audit.db --html audit.html
      ruletape reconcile log.db --rules historic,our-rates.toml --exit-code
      ruletape reconcile log.db --rules historic,our-rates.toml --firm ACME --invoice march.csv
    """
    if log is None:
        if csv in (None, _PRINTED):
            raise click.UsageError("Missing argument 'LOG'.")
        log, csv = str(csv), _PRINTED  # As in `reconcile --csv LOG`.
    if as_json and csv == _PRINTED:
        raise click.UsageError("--json and --csv cannot both be printed. Give --csv a file.")
    with progress_bar("Auditing") as progress:
        result = reconcile_log(log, progress=progress, **options)
    fail_check_if(exit_code and not result.agrees)
    if csv == _PRINTED:
        _print_csv(result.incidents)
        click.echo(result.conclusion, err=True)
        return
    if csv is not None:
        _write_csv(Path(csv), result.incidents)
    if as_json:
        say_json(result.to_json())
        return
    _print_summary(result)
    _print_incidents(result.incidents, limit, log)
    print_member_audit(result, limit)
    for path in filter(None, (options["out"], options["html"], csv)):
        say(f"Wrote {path}.")


def _print_summary(result: Reconciliation) -> None:
    say(result.conclusion)
    for each in result.unchecked_reasons:
        say(f"  {each['executions']:,} unchecked: {each['detail']}.")
    if result.fees_checked:
        say(
            f"Fees: {result.fee_mismatches:,} of {result.fees_checked:,} checked differ. "
            f"Overcharged ${result.overcharge}, undercharged ${result.undercharge}."
        )
    if result.assumed_rates:
        say(f"These sums rest on assumed rates: {', '.join(result.assumed_rates)}.")
    for sentence in result.coverage:
        say(sentence)
    for warning in result.warnings[:_LISTED_WARNINGS]:
        say(f"Source: {warning}")
    if len(result.warnings) > _LISTED_WARNINGS:
        say(f"And {len(result.warnings) - _LISTED_WARNINGS:,} more, which --json lists.")


def _print_incidents(incidents: list[dict[str, Any]], limit: int, log: str) -> None:
    shown = incidents[:limit]
    if shown:
        say()
        rows = (
            [each["incident"], f"{each['date']} {format_clock(each['time_ns'])}"]
            + [each[name] for name in ("venue", "symbol", "kind", "qty", "dollars", "detail")]
            for each in shown
        )
        say_table(["Incident", "Time", "Venue", "Symbol", "Kind", "Qty", "Dollars", "Detail"], rows)
    if len(incidents) > limit:
        say(f"{len(incidents) - limit:,} more are not shown: raise --limit, or use --csv.")
    if shown:
        say()
        say("An incident is a question for the venue, not a verdict.")
        for cause in dict.fromkeys(filter(None, (each["lawful_cause"] for each in shown))):
            kinds = dict.fromkeys(each["kind"] for each in shown if each["lawful_cause"] == cause)
            say(f"  {', '.join(kinds)}: {cause}")
        say(f"For the rule and the book: ruletape explain {log} {shown[0]['incident']}")


def _print_csv(incidents: list[dict[str, Any]]) -> None:
    timed = (each | {"time": format_time(each["time_ns"])} for each in incidents)
    rows = ([each[name] for name in _CSV_COLUMNS] for each in timed)
    say_csv(_CSV_COLUMNS, rows, set(_CSV_COLUMNS) - set(_AMOUNTS))


def _write_csv(path: Path, incidents: list[dict[str, Any]]) -> None:
    with redirect_stdout(io.StringIO(newline="")) as text:
        _print_csv(incidents)
    with replacing(path) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))
