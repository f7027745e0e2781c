"""How one Avro value in a record names its schema: by fingerprint, or by a registry's id."""

from collections.abc import Sequence
from functools import cache
from io import BytesIO
from typing import Any

import fastavro

from ruletape.events.kafka.registry import Registry
from ruletape.schemas.catalog import SINGLE_OBJECT_MARKER, Schema, single_object_prefix

_CONFLUENT_MARKER = b"\x00"
_CONFLUENT_PREFIX_BYTES = 5


def is_framed(value: bytes) -> bool:
    return value.startswith((SINGLE_OBJECT_MARKER, _CONFLUENT_MARKER))


class Encoder:
    """Writes single objects, or with a registry Confluent's framing, under `TOPIC-value`."""

    def __init__(self, schema: Schema, topic: str, registry: Registry | None = None) -> None:
        self._schema = fastavro.parse_schema(schema)
        if registry is None:
            self._prefix = single_object_prefix(schema)
        else:
            schema_id = registry.register(f"{topic}-value", schema)
            self._prefix = _CONFLUENT_MARKER + schema_id.to_bytes(4)

    def encode(self, datum: dict[str, Any]) -> bytes:
        out = BytesIO()
        out.write(self._prefix)
        fastavro.schemaless_writer(out, self._schema, datum)
        return out.getvalue()


class Decoder:
    """Reads either framing as `schema`. A record in a union comes as (its name, its fields)."""

    def __init__(
        self, schema: Schema, registry: Registry | None = None, earlier: Sequence[Schema] = ()
    ) -> None:
        """A record in one of the `earlier` schemas comes without the fields that it lacks."""
        self._schema = fastavro.parse_schema(schema)
        self._prefix = single_object_prefix(schema)
        self._ours = {
            single_object_prefix(one): fastavro.parse_schema(one) for one in (schema, *earlier)
        }
        self._registry = registry
        self._registered = cache(self._look_up)

    def decode(self, value: bytes, *, as_written: bool = False) -> Any:
        """Raise ValueError for a bad record, and StoreError for a registry that is not working."""
        body = BytesIO(value)
        if value.startswith(_CONFLUENT_MARKER) and len(value) >= _CONFLUENT_PREFIX_BYTES:
            schema_id = int.from_bytes(body.read(_CONFLUENT_PREFIX_BYTES))
            if (writer := self._registered(schema_id)) is None:
                raise ValueError(f"the registry has no self-contained Avro schema {schema_id}")
        elif (writer := self._ours.get(body.read(len(self._prefix)))) is None:
            raise ValueError(
                f"it opens with {value[: len(self._prefix)].hex()}, which names no known schema; "
                f"ours is {' or '.join(prefix.hex() for prefix in self._ours)}"
            )
        is_ours = any(writer is ours for ours in self._ours.values())
        reader = None if as_written or is_ours else self._schema
        try:
            datum = fastavro.schemaless_reader(body, writer, reader, return_record_name=True)
        except Exception as error:  # fastavro meets damaged bytes with errors of every kind.
            cause = str(error)[:200] or "it ends too soon"
            raise ValueError(f"its Avro cannot be read as our schema: {cause}") from None
        if body.read(1):
            raise ValueError("bytes follow the end of its Avro value")
        return datum

    def _look_up(self, schema_id: int) -> Any:
        if self._registry is None:
            raise ValueError("it has a schema registry's framing, which needs --schema-registry")
        if (schema := self._registry.schema(schema_id)) is None:
            return None
        try:
            return self._ours.get(single_object_prefix(schema)) or fastavro.parse_schema(schema)
        except (fastavro.schema.SchemaParseException, ValueError, KeyError, TypeError):
            return None
