"""`ruletape import`."""

import sys
from datetime import date
from typing import Any

import click

from ruletape.cli.options import DateType, jobs_option, json_option, split_commas
from ruletape.cli.output import count, progress_bar, say, say_json, warn
from ruletape.events.formats.detection import FORMATS
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.importing.files import import_files
from ruletape.events.importing.options import checked_options
from ruletape.events.importing.report import ImportReport
from ruletape.events.log.stores import KAFKA_SCHEME
from ruletape.system.workers import core_count


@click.command("import")
@click.argument("log")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--format", metavar="F", help=f"{', '.join(FORMATS)}.  [default: detected]")
@click.option("--venue", metavar="MIC", help="The venue, where a file names none.")
@click.option("--date", "day", type=DateType(), help="The date, where a file gives none.")
@click.option(
    "--symbol",
    multiple=True,
    metavar="S",
    help="Only this symbol, or the symbol of a file that names none; may be repeated.",
)
@click.option("--as", "role", type=click.Choice(["quotes"]), help="Read a feed as away quotes.")
@click.option("--allow-truncated", is_flag=True, help="Keep the whole records of a cut-off file.")
@click.option("--timezone", metavar="ZONE", help="The IANA zone of times that have no offset.")
@click.option(
    "--map",
    "renames",
    multiple=True,
    metavar="THEIRS=OURS",
    help="Read a column as one of our fields, or with THEIRS= ignore it; may be repeated.",
)
@click.option("--encoding", metavar="NAME", help="The encoding of text, such as cp1251.")
@click.option("--date-order", metavar="mdy|dmy", help="How to read a date such as 03/04/2024.")
@click.option("--decimal", metavar="point|comma", help="How to read a number such as 1,234.")
@click.option("--dry-run", is_flag=True, help="Say what would be added, and change nothing.")
@click.option("--follow", is_flag=True, help="Keep reading a topic until interrupted.")
@click.option("--dead-letter", metavar="TOPIC", help="Send a topic's bad records here and go on.")
@click.option("--schema-registry", metavar="URL", help="The registry of a topic's Avro schemas.")
@jobs_option
@json_option
def command(
    log: str,
    files: tuple[str, ...],
    day: date | None,
    symbol: tuple[str, ...],
    role: str | None,
    renames: tuple[str, ...],
    dry_run: bool,
    follow: bool,
    dead_letter: str | None,
    schema_registry: str | None,
    jobs: int | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Append files or a Kafka topic to LOG, which is made if need be.

    Format and compression are detected from the content, and - is standard input. Either every
    file is imported or none is. Importing a file again adds nothing.

    \b
    Examples:
      ruletape import day.log orders.csv quotes.jsonl.gz
      ruletape import day.log 01302020.NASDAQ_ITCH50.gz --symbol AAPL
      ruletape import day.log blotter.csv --venue IEXG --map Ref=id --date-order mdy
      ruletape import day.log blotter.csv --timezone UTC --dry-run
      ruletape import day.log kafka://localhost:9092/orders --follow
    """
    options = ImportOptions(
        day=day,
        symbols=split_commas(symbol),
        as_quotes=role == "quotes",
        columns=_renames(renames),
        **reading,
    )
    if any(file.startswith(KAFKA_SCHEME) for file in files):
        if len(files) > 1:
            raise click.UsageError("Import a topic by itself, without files or other topics.")
        from ruletape.events.importing.topic.follower import import_topic

        report = import_topic(
            log,
            files[0],
            checked_options(options),
            follow=follow,
            dead_letter=dead_letter,
            schema_registry=schema_registry,
            on_seal=(lambda sealed: _print(sealed, as_json)) if follow else None,
            dry_run=dry_run,
        )
        if follow:
            return
    elif follow or dead_letter or schema_registry:
        raise click.UsageError("--follow, --dead-letter and --schema-registry are for a topic.")
    else:
        with progress_bar("Importing", "bytes") as progress:
            report = import_files(
                log, files, options, jobs=jobs or core_count(), progress=progress, dry_run=dry_run
            )
    _print(report, as_json)


def _renames(values: tuple[str, ...]) -> dict[str, str]:
    """Split at commas only where that leaves pairs, since a column's name may hold one."""
    renames = {}
    for value in values:
        parts = value.split(",")
        for pair in parts if all("=" in part for part in parts) else [value]:
            theirs, equals, ours = pair.rpartition("=")
            if not equals or not theirs.strip():
                raise click.BadParameter(f"{pair!r} is not THEIRS=OURS.", param_hint="--map")
            renames[theirs.strip()] = ours.strip()
    return renames


def _print(report: ImportReport, as_json: bool) -> None:
    if as_json:
        say_json(report.to_json())
    else:
        for warning in report.warnings:
            warn(warning)
        for source in report.sources:
            added = f"{count(source.events, 'event')} in {count(source.streams, 'stream')}"
            repeat = source.repeated_events and not source.events
            say(f"{source.name} ({source.format}): {'already imported' if repeat else added}")
        if report.dry_run:
            say(f"Would add {count(report.events, 'event')}. This was a dry run: nothing changed.")
        else:
            say(f"Added {count(report.events, 'event')}. The log's root is {report.root}")
    sys.stdout.flush()
