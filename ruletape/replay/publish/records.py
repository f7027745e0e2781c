"""A row as it is published, and the id that follows from its content.

A row's content is the JSON array of its record's fields, less `id` and `retracted`. Consumers and
ledgers keep ids for good, so neither that text nor its hash may ever change.
"""

import functools
import json
from collections.abc import Iterator
from hashlib import sha256
from typing import Any

from ruletape.replay.publish.schemas import row_schema
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import Table

_to_json = json.JSONEncoder(separators=(",", ":")).encode


def contents(
    results: Results, table: Table, stream: StreamResult, after: int = 0
) -> Iterator[tuple[int, str]]:
    """Yield the number and content of each of the stream's rows above `after`, in order."""
    digests = stream.statistics["rulebooks"]
    by_version = {None: digests, "old": digests[:1], "new": digests[1:]}
    for row in results.rows(table, [stream], after):
        row["table"] = table.name
        row["rulebooks"] = by_version[row.setdefault("version", None)]
        yield row["row"], content_of(table.name, row)


def content_of(table: str, record: dict[str, Any]) -> str:
    return _to_json([record[name] for name in _content_fields(table)])


def record_of(table: str, content: str, retracted: bool) -> dict[str, Any]:
    record = dict(zip(_content_fields(table), json.loads(content), strict=True))
    return record | {"id": sha256(content.encode()).hexdigest()[:32], "retracted": retracted}


@functools.cache
def _content_fields(table: str) -> list[str]:
    names = [field["name"] for field in row_schema(table)["fields"]]
    return [name for name in names if name not in ("id", "retracted")]
