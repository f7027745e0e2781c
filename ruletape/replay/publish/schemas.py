"""The schema of every Avro record that Ruletape reads or writes."""

from dataclasses import dataclass
from typing import Any

from ruletape.errors import InputError, suggestion
from ruletape.replay.results.tables import STORED_TABLES
from ruletape.schemas import catalog
from ruletape.schemas.catalog import SINGLE_OBJECT_MARKER, Schema

_LOG_SCHEMAS = ("event", "batch", "seal")


@dataclass(frozen=True)
class AvroSchema:
    """One schema of the log's records or of a published table."""

    name: str
    """event, batch, seal, a later version such as event-v2, or a result table."""
    fingerprint: str
    """Its CRC-64-AVRO in hex, in the order in which those bytes follow C3 01 in a record."""
    schema: Schema
    """The schema itself, as parsed JSON."""

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self))


def avro_schemas(name: str | None = None) -> list[AvroSchema]:
    """Return every schema, or just the one named. Each is self-contained."""
    schemas = {name: catalog.load(name) for name in _LOG_SCHEMAS}
    schemas |= {table.name: row_schema(table.name) for table in STORED_TABLES}
    schemas |= {name: catalog.load(name) for name in (catalog.EVENT, catalog.BATCH, "withdrawal")}
    if name is not None and name not in schemas:
        raise InputError(
            f"there is no schema {name!r}.{suggestion(name, schemas)} "
            f"The schemas are {', '.join(schemas)}."
        )
    return [
        AvroSchema(key, _fingerprint(schema), schema)
        for key, schema in schemas.items()
        if name in (None, key)
    ]


def row_schema(table: str) -> Schema:
    schema: Schema = catalog.read_file(f"results/{table}")
    return schema


def _fingerprint(schema: Schema) -> str:
    return catalog.single_object_prefix(schema).removeprefix(SINGLE_OBJECT_MARKER).hex()
