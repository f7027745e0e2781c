"""Whole records of the log, batches and seals, in Avro's single-object encoding."""

from typing import Final

from librt.strings import BytesWriter

from ruletape.schemas import codec
from ruletape.schemas.base import Event
from ruletape.schemas.records import BatchHeader, Seal
from ruletape.schemas.wire import Reader, write_long, write_string

_LONGEST_HEADER: Final = 1024


class UnknownSchema(ValueError):
    """A record names a writer schema that this release does not have."""


def write_entry(
    out: BytesWriter, event: Event, time_before: int, record_before: int, version: int = 1
) -> None:
    """Version 1 leaves out the fields that it lacks: ask `codec.fits_v1` first."""
    write_long(out, event.time_ns - time_before)
    write_long(out, event.record - record_before)
    write_string(out, event.series)
    if version == 1:
        codec.write_body_v1(out, event)
    else:
        codec.write_body(out, event)


def encode_batch(header: BatchHeader, count: int, entries: bytes, version: int = 1) -> bytes:
    """Return the record that holds `count` entries, already encoded."""
    out = BytesWriter()
    out.write(codec.BATCH_V1_PREFIX if version == 1 else codec.BATCH_PREFIX)
    codec.write_batch_header(out, header)
    write_long(out, count)
    out.write(entries)
    out.append(0)
    return out.getvalue()


def decode_header(value: bytes) -> BatchHeader:
    return codec.read_batch_header(_open_batch(value[:_LONGEST_HEADER]))


def entry_bytes(value: bytes) -> bytes:
    """Return the encoded entries that `encode_batch` was given."""
    reader = _open_batch(value[:_LONGEST_HEADER])
    codec.read_batch_header(reader)
    reader.size()
    return value[reader.position : -1]


def decode_events(value: bytes, source: int) -> list[Event]:
    reader, is_v1 = _open_batch(value), value.startswith(codec.BATCH_V1_PREFIX)
    header = codec.read_batch_header(reader)
    time_ns, record = header.time_ns, header.record
    events: list[Event] = []
    count = reader.size()
    while count:
        time_ns += int(reader.long())
        record += int(reader.long())
        if is_v1:
            events.append(codec.read_body_v1(reader, time_ns, reader.string(), record, source))
        else:
            events.append(codec.read_body(reader, time_ns, reader.string(), record, source))
        count -= 1
        if not count:
            count = reader.size()
    _close(reader)
    return events


def encode_seal(seal: Seal) -> bytes:
    out = BytesWriter()
    out.write(codec.SEAL_PREFIX)
    codec.write_seal(out, seal)
    return out.getvalue()


def decode_seal(value: bytes) -> Seal:
    reader = _open(value, codec.SEAL_PREFIX)
    seal = codec.read_seal(reader)
    _close(reader)
    return seal


def _open_batch(value: bytes) -> Reader:
    is_v1 = value.startswith(codec.BATCH_V1_PREFIX)
    return _open(value, codec.BATCH_V1_PREFIX if is_v1 else codec.BATCH_PREFIX)


def _open(value: bytes, prefix: bytes) -> Reader:
    if not value.startswith(prefix):
        raise UnknownSchema(f"it opens with {value[: len(prefix)].hex()}, not {prefix.hex()}")
    return Reader(value, len(prefix))


def _close(reader: Reader) -> None:
    if reader.position != len(reader.data):
        raise ValueError("bytes follow the end of the record")
