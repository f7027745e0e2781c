"""`ruletape publish`."""

import click

from ruletape.cli.options import json_option, selection_options, split_commas
from ruletape.cli.output import count, progress_bar, say, say_json, say_table
from ruletape.events.streams import Selection


@click.command("publish")
@click.argument("results")
@click.argument("target", metavar="kafka://HOST:PORT/PREFIX")
@click.option("--table", multiple=True, metavar="TABLE", help="Only this table; may be repeated.")
@selection_options
@click.option("--schema-registry", metavar="URL", help="Use this registry and Confluent's framing.")
@json_option
def command(
    results: str,
    target: str,
    table: tuple[str, ...],
    selection: Selection,
    schema_registry: str | None,
    as_json: bool,
) -> None:
    """Send each table in RESULTS to the topic PREFIX.TABLE, one Avro record a row.

    Publishing again repeats the records with the same ids. To keep topics current as a log
    grows, use `replay --follow --publish`.

    \b
    Examples:
      ruletape publish results.db kafka://localhost:9092/audit
      ruletape publish diff.db kafka://localhost:9092/study --table differences
    """
    from ruletape.replay.publish.finished import publish_results

    with progress_bar("Publishing", "records") as progress:
        report = publish_results(
            results,
            target,
            tables=split_commas(table),
            selection=selection,
            schema_registry=schema_registry,
            progress=progress,
        )
    if as_json:
        say_json(report.to_json())
        return
    say(f"Published {count(report.records, 'record')}.")
    say_table(["Topic", "Records"], ([name, f"{n:,}"] for name, n in report.topics.items()), "  ")
