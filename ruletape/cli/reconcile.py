"""`ruletape reconcile`."""

from typing import Any

import click

from ruletape.cli.main import fail_check_if
from ruletape.cli.options import jobs_option, json_option, scheduler_option, selection_options
from ruletape.cli.output import count, progress_bar, say, say_json, say_table
from ruletape.replay.reconcile.audit import Reconciliation, reconcile_log
from ruletape.units import format_time


@click.command("reconcile")
@click.argument("log")
@click.option("--rules", default="historic", metavar="R", help="The rules.  [default: historic]")
@click.option("--exit-code", is_flag=True, help="Exit with 1 if any fill or fee differs.")
@click.option(
    "--limit",
    type=click.IntRange(min=0),
    default=200,
    show_default=True,
    metavar="N",
    help="Mismatches to print. --json has them all.",
)
@selection_options
@jobs_option
@scheduler_option
@json_option
def command(log: str, exit_code: bool, limit: int, as_json: bool, **options: Any) -> None:
    """Check the executions and fees recorded in LOG against what the venue's rules give.

    \b
    Examples:
      ruletape reconcile log.db
      ruletape reconcile log.db --rules historic,our-rates.toml --exit-code
    """
    with progress_bar("Reconciling") as progress:
        result = reconcile_log(log, progress=progress, **options)
    fail_check_if(exit_code and not result.agrees)
    if as_json:
        say_json(result.to_json())
    else:
        _print_summary(result)
        _print_mismatches(result.mismatches, limit)


def _print_summary(result: Reconciliation) -> None:
    if not result.recorded:
        say("The streams selected have no recorded executions, so nothing was checked.")
    else:
        recorded = count(result.recorded, "recorded execution")
        say(f"Under {result.rules}, the replay reproduces {result.matched:,} of {recorded}.")
    apart = {
        "of hidden orders": result.hidden,
        "in auctions": result.auction,
        "busted": result.busted,
    }
    if any(apart.values()):
        say("Counted apart: " + ", ".join(f"{n:,} {what}" for what, n in apart.items() if n) + ".")
    if result.unrecorded:
        say(f"The replay also gives those orders {count(result.unrecorded, 'fill')} not recorded.")
    if result.fees_checked:
        say(
            f"Fees: {result.fee_mismatches:,} of {result.fees_checked:,} checked differ. "
            f"Overcharged ${result.overcharge}, undercharged ${result.undercharge}."
        )
    if result.assumed_rates:
        say(f"These sums rest on assumed rates: {', '.join(result.assumed_rates)}.")


def _print_mismatches(mismatches: list[dict[str, Any]], limit: int) -> None:
    if mismatches[:limit]:
        say()
        rows = (
            [format_time(m["time_ns"])[:-6]]
            + [m[name] for name in ("venue", "symbol", "order_id", "qty", "price", "kind")]
            + [f"{m['file']}:{m['record']}", m["detail"]]
            for m in mismatches[:limit]
        )
        header = ["Time", "Venue", "Symbol", "Order", "Qty", "Price", "Kind", "Record", "Detail"]
        say_table(header, rows)
    if len(mismatches) > limit:
        say(f"{len(mismatches) - limit:,} more are not shown: raise --limit, or use --json.")
