"""The `.avsc` files as self-contained schemas, for fastavro and for other people's programs."""

import json
from pathlib import Path
from typing import Any

from fastavro.schema import fingerprint, to_parsing_canonical_form

Schema = dict[str, Any]

SINGLE_OBJECT_MARKER = b"\xc3\x01"
_FOLDER = Path(__file__).with_name("avro")


def read_file(name: str) -> Any:
    return json.loads((_FOLDER / f"{name}.avsc").read_text(encoding="utf-8"))


def load(name: str) -> Schema:
    """Return the schema `event`, `batch` or `seal`, each shared type defined at its first use."""
    undefined = {shared["name"]: shared for shared in read_file("types")}

    def expand(node: Any) -> Any:
        if isinstance(node, str):
            return expand(undefined.pop(node)) if node in undefined else node
        if isinstance(node, list):
            return [expand(item) for item in node]
        nested = ("type", "fields", "items", "values")
        return {key: expand(value) if key in nested else value for key, value in node.items()}

    schema: Schema = expand(read_file(name))
    return schema


def single_object_prefix(schema: Schema) -> bytes:
    """Return the ten bytes that open a value in Avro's single-object encoding."""
    canonical = to_parsing_canonical_form(schema)
    return SINGLE_OBJECT_MARKER + bytes.fromhex(fingerprint(canonical, "CRC-64-AVRO"))
