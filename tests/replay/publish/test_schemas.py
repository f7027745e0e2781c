import io
import json

import avro.io
import avro.schema
import pytest

from ruletape.events.log.log import Log
from ruletape.replay.publish.schemas import avro_schemas
from ruletape.replay.results.tables import STORED_TABLES, stream_columns

from support.following import ADDED_FIELDS, UNPUBLISHED, order
from support.logs import append_events

# Consumers hold these, so none may change. Apache's avro package computed them.
RELEASED = {
    "fills": "a62bfd803fb00f4c",
    "rejects": "3a44d724dbe6ee23",
    "cancels": "ee24309d47b3e0c7",
    "resting": "79817d09dbe811ac",
    "imbalances": "2fa534007666b7b0",
    "auctions": "4d9beba9a46abe2e",
    "findings": "9f193ff926dfda89",
    "differences": "994ffe2a5461252a",
}


def test_released_schemas_never_change():
    assert {one.name: one.fingerprint for one in avro_schemas()[3:11]} == RELEASED


def test_fingerprints_are_those_of_apache_avro(cli):
    printed = [json.loads(line) for line in cli("schemas", "--json").stdout.splitlines()]
    assert [one["name"] for one in printed][:11] == ["event", "batch", "seal", *RELEASED]
    listed = cli("schemas").stdout
    for one in printed:
        assert one["fingerprint"] in listed
        parsed = avro.schema.parse(json.dumps(one["schema"]))
        # That package spells out a fixed type each time it is used, which Avro's rules forbid.
        assert parsed.fingerprint().hex() == one["fingerprint"] or one["name"] == "seal"


@pytest.mark.parametrize("table", STORED_TABLES, ids=lambda table: table.name)
def test_a_schema_has_every_column_of_its_table(table):
    expected = {"table": "string"}
    for column in stream_columns(table, is_diff=True):
        kind = {"integer": "long", "boolean": "boolean"}.get(column.kind, "string")
        expected[column.name] = (
            ["null", kind] if column.optional or column.name == "version" else kind
        )
    del expected["row_id"]
    for name in UNPUBLISHED if table.name == "differences" else ():
        del expected[name]
    fields = avro_schemas(table.name)[0].schema["fields"]
    assert {f["name"]: f["type"] for f in fields if f["name"] not in ADDED_FIELDS} == expected


def test_a_named_schema_is_printed_as_a_usable_file(cli, tmp_path):
    append_events(tmp_path / "log", [order(1, "a")])
    with Log.open(tmp_path / "log") as log:
        (seal,) = log.sealed
    text = cli("schemas", "seal").stdout
    decoder = avro.io.BinaryDecoder(io.BytesIO(seal[10:]))
    assert avro.io.DatumReader(avro.schema.parse(text)).read(decoder)["name"] == "test"
    assert json.loads(text)["fingerprint"] == seal[2:10].hex()


def test_an_unknown_name_gets_the_nearest(cli):
    assert "Did you mean fills?" in cli("schemas", "fill", status=2).stderr
