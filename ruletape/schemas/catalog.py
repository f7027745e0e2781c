"""The `.avsc` files as self-contained schemas, for fastavro and for other people's programs."""

import json
from pathlib import Path
from typing import Any

from fastavro.schema import fingerprint, to_parsing_canonical_form

Schema = dict[str, Any]

SINGLE_OBJECT_MARKER = b"\xc3\x01"
# A name always means the same schema, so version 1 keeps the bare ones.
EVENT = "event-v2"
BATCH = "batch-v2"
_FOLDER = Path(__file__).with_name("avro")


def read_file(name: str) -> Any:
    return json.loads((_FOLDER / f"{name}.avsc").read_text(encoding="utf-8"))


def load(name: str) -> Schema:
    """Return a schema such as `seal` or `event-v2`, each shared type defined at its first use."""
    record, _, version = name.partition("-")
    folder = f"{version}/" if version else ""
    undefined = {shared["name"]: shared for shared in read_file(f"{folder}types")}

    def expand(node: Any) -> Any:
        if isinstance(node, str):
            return expand(undefined.pop(node)) if node in undefined else node
        if isinstance(node, list):
            return [expand(item) for item in node]
        nested = ("type", "fields", "items", "values")
        return {key: expand(value) if key in nested else value for key, value in node.items()}

    schema: Schema = expand(read_file(folder + record))
    return schema


def single_object_prefix(schema: Schema) -> bytes:
    """Return the ten bytes that open a value in Avro's single-object encoding."""
    canonical = to_parsing_canonical_form(schema)
    return SINGLE_OBJECT_MARKER + bytes.fromhex(fingerprint(canonical, "CRC-64-AVRO"))
