"""Avro container files of `ruletape.Event` records."""

import io
import json
import zlib
from collections.abc import Iterable, Iterator
from hashlib import sha256
from typing import Any, BinaryIO

import zstandard

from ruletape.errors import InputError
from ruletape.events.formats.limits import MAX_AVRO_BLOCK
from ruletape.events.formats.reader import ImportOptions, Source
from ruletape.events.formats.vocabulary import quoted
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log.sink import Sink
from ruletape.events.streams import Stream
from ruletape.schemas.base import Event

_MAGIC = b"Obj\x01"
_SYNC_BYTES = 16
_MOST_WARNINGS = 100
_ENUMS_IN_ARRAYS = ("Flag", "CloseFlag", "Session")


def recognises(name: str, head: bytes) -> bool:
    return head.startswith(_MAGIC)


def read(source: Source, options: ImportOptions, sink: Sink) -> None:
    from ruletape.events.formats.avro.records import from_avro, unknown_fields

    container = _Container(source.stream)
    wanted = Wanted(options.symbols)
    ignored: dict[str, None] = {}
    number = 1
    try:
        for record in container.records():
            venue, root, event = from_avro(record)
            ignored.update(dict.fromkeys(unknown_fields(record)))
            event.record = number
            if wanted.includes(root):
                sink.add(venue, root, event)
            number += 1
    except EOFError:
        cut = f"cut off in the block at byte {container.block_start}"
        if not options.allow_truncated:
            advice = "--allow-truncated keeps the blocks before it."
            raise InputError(f"{source.name}, record {number}: {cut}. {advice}") from None
        sink.details.setdefault("truncated", f"at byte {container.block_start}")
        sink.warn(f"{cut}; the records before it were kept")
    except InputError as error:
        if not str(error).startswith("field "):
            raise
        raise InputError(f"{source.name}, record {number}, {error}") from None
    except (ValueError, zlib.error, zstandard.ZstdError) as error:
        raise InputError(f"{source.name}, record {number}: {error}.") from None
    for name in list(ignored)[:_MOST_WARNINGS]:
        sink.warn(f"field {quoted(name)} was ignored")
    wanted.warn_of_missing(sink)


def write(file: BinaryIO, rows: Iterable[tuple[Stream, Event]]) -> None:
    import fastavro

    from ruletape.events.formats.avro.records import to_avro
    from ruletape.schemas import catalog

    records = (to_avro(stream.venue, stream.root, event) for stream, event in rows)
    # A fixed marker, where Avro's habit is a random one, makes the same events the same file.
    marker = sha256(b"ruletape.Event").digest()[:16]
    fastavro.writer(file, catalog.load(catalog.EVENT), records, sync_marker=marker)


class _Container:
    """The file's framing. fastavro's own reader sets no bound on a block, packed or unpacked."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._position = 0
        self.block_start = 0

    def records(self) -> Iterator[dict[str, Any]]:
        if self._take(len(_MAGIC)) != _MAGIC:
            raise ValueError("this is not an Avro container file")
        metadata = self._metadata()
        sync = self._take(_SYNC_BYTES)
        schema = _event_schema(metadata.get(b"avro.schema", b""))
        self.block_start = self._position
        while first := self._stream.read(1):
            self._position += 1
            count = self._long(first)
            packed = self._take(self._long())
            if self._take(_SYNC_BYTES) != sync:
                raise ValueError(f"the block at byte {self.block_start} is damaged")
            yield from _decoded(_unpacked(packed, metadata.get(b"avro.codec")), count, schema)
            self.block_start = self._position

    def _metadata(self) -> dict[bytes, bytes]:
        metadata = {}
        while count := self._long():
            if count < 0:
                self._long()
            for _ in range(abs(count)):
                key = self._take(self._long())
                metadata[key] = self._take(self._long())
                if self._position > MAX_AVRO_BLOCK:
                    raise ValueError("the header is too long")
        return metadata

    def _take(self, size: int) -> bytes:
        if not 0 <= size <= MAX_AVRO_BLOCK:
            raise ValueError(f"a block of {size:,} bytes is past the limit of {MAX_AVRO_BLOCK:,}")
        data = self._stream.read(size)
        self._position += len(data)
        if len(data) < size:
            raise EOFError
        return data

    def _long(self, first: bytes = b"") -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = (first if first and not shift else self._take(1))[0]
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return (value >> 1) ^ -(value & 1)
        raise ValueError(f"the block at byte {self.block_start} is damaged")


def _event_schema(text: bytes) -> Any:
    import fastavro

    try:
        schema: Any = fastavro.parse_schema(json.loads(text))
        name = schema["name"]
    except Exception as error:  # fastavro raises many kinds, depending on where a schema is wrong.
        raise ValueError(f"the file's schema is unreadable ({error})") from None
    if name != "ruletape.Event":
        raise ValueError(f"its records are {name}, not ruletape.Event (see `ruletape schemas`)")
    if _has_endless_array(json.loads(text)):
        raise ValueError("its schema has an array that ruletape.Event does not")
    return schema


def _has_endless_array(node: Any) -> bool:
    """Find an array whose items may take no bytes, so that a few bytes could ask for billions."""
    if isinstance(node, list):
        return any(_has_endless_array(item) for item in node)
    if not isinstance(node, dict):
        return False
    if node.get("type") == "array":
        items = node["items"]
        name = str(items.get("name") if isinstance(items, dict) else items).rpartition(".")[2]
        return name not in (*_ENUMS_IN_ARRAYS, "Leg", "string") or _has_endless_array(items)
    if node.get("name") in ("Leg", "ruletape.Leg"):
        return [part.get("type") for part in node.get("fields", [])][:1] != ["long"]
    if str(node.get("name")).removeprefix("ruletape.") in _ENUMS_IN_ARRAYS:
        return bool(node.get("type") != "enum")
    return any(_has_endless_array(node.get(key)) for key in ("type", "fields", "values"))


def _unpacked(packed: bytes, codec: bytes | None) -> bytes:
    if codec in (None, b"null"):
        return packed
    if codec == b"deflate":
        data = zlib.decompressobj(-zlib.MAX_WBITS).decompress(packed, MAX_AVRO_BLOCK + 1)
    elif codec == b"zstandard":
        data = zstandard.ZstdDecompressor().stream_reader(packed).read(MAX_AVRO_BLOCK + 1)
    else:
        raise ValueError(f"its codec is {codec!r:.40}; only null, deflate and zstandard are read")
    if len(data) > MAX_AVRO_BLOCK:
        raise ValueError(f"a block expands past the limit of {MAX_AVRO_BLOCK:,} bytes")
    return data


def _decoded(data: bytes, count: int, schema: Any) -> Iterator[dict[str, Any]]:
    from fastavro import schemaless_reader

    block = io.BytesIO(data)
    for _ in range(count):
        try:
            record: Any = schemaless_reader(block, schema, None, return_record_name=True)
        except Exception as error:  # As above: damaged bytes give almost any kind.
            raise ValueError(f"the record is damaged ({type(error).__name__})") from None
        yield record
    if block.tell() != len(data):
        raise ValueError("a block holds more than its records")
