"""`ruletape replay`."""

import shlex
from typing import Any

import click

from ruletape.cli.options import (
    as_venue_option,
    jobs_option,
    json_option,
    scheduler_option,
    selection_options,
)
from ruletape.cli.output import count, progress_bar, say, say_json, say_table
from ruletape.replay.run.replay import replay_log
from ruletape.replay.summary.flow import flow_sentence
from ruletape.replay.summary.replay import ReplaySummary

_LISTED_TOTALS = 20


@click.command("replay")
@click.argument("log")
@click.option("--rules", metavar="R", help="The rules.  [default: historic]")
@click.option("--out", metavar="RESULTS", help="Keep every row here; a later run catches it up.")
@click.option("--follow", is_flag=True, help="Take in each new source until interrupted.")
@click.option("--publish", metavar="TARGET", help="With --follow, send rows to Kafka as they come.")
@click.option("--schema-registry", metavar="URL", help="With --publish, use Confluent's framing.")
@as_venue_option
@selection_options
@jobs_option
@scheduler_option
@json_option
def command(
    log: str,
    rules: str | None,
    out: str | None,
    follow: bool,
    publish: str | None,
    schema_registry: str | None,
    as_json: bool,
    **scope: Any,
) -> None:
    """Re-match the history in LOG under one version of the rules.

    R is historic, latest or a date, then any of +FILING, -FILING and overlay files, with commas.

    \b
    Examples:
      ruletape replay log.db --out results.db
      ruletape replay log.db --rules historic,+SR-IEX-2024-04,what-if.toml
      ruletape replay log.db --follow --out results.db --publish kafka://localhost:9092/audit
    """
    if follow:
        from ruletape.cli import updates

        updates.follow(
            log,
            rules or "historic",
            as_json,
            out=out,
            publish=publish,
            schema_registry=schema_registry,
            **scope,
        )
        return
    if publish or schema_registry:
        raise click.UsageError(
            "--publish and --schema-registry need --follow. `ruletape publish` sends results once."
        )
    with progress_bar("Replaying") as progress:
        summary = replay_log(log, rules, out=out, progress=progress, **scope)
    if as_json:
        say_json(summary.to_json())
    else:
        print_summary(summary, out)


def print_summary(summary: ReplaySummary, out: str | None) -> None:
    kept = summary.streams - summary.replayed
    say(
        f"Replayed {count(summary.events, 'event')} in {count(summary.streams, 'stream')} under "
        f"{summary.rules}" + (f" ({kept:,} already up to date)." if kept else ".")
    )
    say(
        f"{count(summary.fills, 'fill')} (two to a trade), volume {summary.volume:,}, "
        f"{count(summary.rejects, 'reject')}, {count(summary.cancels, 'cancel')} by rule, "
        f"{summary.resting:,} left resting."
    )
    if summary.totals:
        say()
        header = ["Firm", "Code", "Fills", "Quantity", "Fees less rebates"]
        rows = (
            [t["firm"] or "(unknown)", t["fee_code"], f"{t['fills']:,}", f"{t['qty']:,}"]
            + [t["net"] or "unknown"]
            for t in summary.totals[:_LISTED_TOTALS]
        )
        say_table(header, rows, "  ")
        if len(summary.totals) > _LISTED_TOTALS:
            say(f"  and {len(summary.totals) - _LISTED_TOTALS:,} more: `show RESULTS totals`")
        say()
    for assumption in summary.flow:
        say(flow_sentence(assumption))
    print_unpriced(summary)
    print_findings(summary)
    for warning in summary.warnings:
        say(warning)
    say(f"Digest: {summary.digest}")
    say(f"Rows: ruletape show {shlex.quote(out)}" if out else "Add --out RESULTS to keep the rows.")


def print_unpriced(summary: ReplaySummary, under: str = "") -> None:
    if summary.unpriced_qty:
        say(
            f"No fee rate is known for {summary.unpriced_qty:,} of the {summary.volume * 2:,} "
            f"shares or contracts filled{under}, counting both sides."
        )


def print_findings(summary: ReplaySummary, under: str = "") -> None:
    if summary.findings:
        listed = ", ".join(f"{number:,} {kind}" for kind, number in summary.findings.items())
        say(f"Findings{under}: {listed}.")
