"""`ruletape schemas`."""

import json

import click

from ruletape.cli.options import json_option
from ruletape.cli.output import say, say_json, say_table
from ruletape.replay.publish.schemas import avro_schemas


@click.command("schemas")
@click.argument("name", required=False)
@json_option
def command(name: str | None, as_json: bool) -> None:
    """List the Avro schemas and their fingerprints, or print the schema NAME.

    NAME is event, batch, seal or a result table. With --json, each line has a name, a fingerprint
    and a whole schema: enough to decode any record by the eight bytes after its C3 01.

    \b
    Examples:
      ruletape schemas fills > fills.avsc
      ruletape schemas --json > schemas.jsonl
    """
    schemas = avro_schemas(name)
    if as_json:
        for one in schemas:
            say_json(one.to_json())
    elif name is not None:
        # Avro ignores attributes that it does not know, so this is still the same schema.
        click.echo(
            json.dumps({"fingerprint": schemas[0].fingerprint} | schemas[0].schema, indent=2)
        )
    else:
        rows = ([one.name, one.fingerprint, one.schema["doc"]] for one in schemas)
        say_table(["Name", "Fingerprint", "Record"], rows)
        say("Print one with `ruletape schemas NAME`, or all with --json.")
