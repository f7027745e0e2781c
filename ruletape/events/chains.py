"""Reads a chain's records and holds them to the hashes in its seal."""

from collections.abc import Iterator
from hashlib import sha256

from ruletape.errors import IntegrityError
from ruletape.events.staging import NO_PREVIOUS
from ruletape.events.stores.base import BatchReader, SourceChain
from ruletape.schemas.base import Event
from ruletape.schemas.batches import decode_events, decode_header
from ruletape.schemas.records import BatchHeader


def records(reader: BatchReader, link: SourceChain) -> Iterator[bytes]:
    """Yield the chain's records, each once the next has vouched for it.

    Only the last is vouched for by the seal, so nothing is proved until the iterator ends.
    """
    held, expected = b"", NO_PREVIOUS
    for number in range(link.chain.batches):
        value, header = _fetch(reader, link, number)
        if header is None or (header.stream, header.number, header.previous) != (
            link.chain.stream,
            number,
            expected,
        ):
            raise first_fault(reader, link)
        if held:
            yield held
        held, expected = value, sha256(value).digest()
    if expected != link.chain.head:
        raise first_fault(reader, link)
    yield held


def events(reader: BatchReader, link: SourceChain) -> Iterator[list[Event]]:
    for number, value in enumerate(records(reader, link)):
        yield decoded(link, number, value)


def reference_events(reader: BatchReader, link: SourceChain) -> Iterator[Event]:
    """Yield the events of just those batches that the seal lists as holding reference data."""
    for listed in link.chain.reference:
        value, _ = _fetch(reader, link, listed.number)
        if sha256(value).digest() != listed.sha256:
            kind = "changed" if value else "missing"
            raise IntegrityError(kind, place(link, listed.number), "it does not match its seal")
        yield from decoded(link, listed.number, value)


def decoded(link: SourceChain, number: int, value: bytes) -> list[Event]:
    try:
        return decode_events(value, link.source)
    except (ValueError, IndexError) as error:
        raise IntegrityError("changed", place(link, number), f"unreadable: {error}") from None


def first_fault(reader: BatchReader, link: SourceChain) -> IntegrityError:
    """Find the first bad record of a chain that is known to be broken.

    Trust flows backwards from the seal: a record whose hash is right says what the hash of the
    one before it must be. Below a bad record, each is judged by what its successor says.
    """
    found = [_summary(reader, link, number) for number in range(link.chain.batches)]
    positions = {summary[0]: number for number, summary in enumerate(found) if summary}
    fault = IntegrityError("changed", place(link, 0), "it does not open its chain")
    expected: bytes | None = link.chain.head
    for number in reversed(range(len(found))):
        summary, where = found[number], place(link, number)
        if expected in positions:
            if positions[expected] != number:
                detail = f"it is stored as batch {positions[expected]}"
                fault = IntegrityError("reordered", where, detail)
            summary = found[positions[expected]]
        elif summary is None or (summary[1] and summary[1].number > number and expected):
            fault = IntegrityError("missing", where, "the store does not hold it")
            summary = None
        elif expected or summary[1] is None:
            fault = IntegrityError("changed", where, "its hash is not the one that was sealed")
            summary = None
        expected = summary[1].previous if summary and summary[1] else None
    return fault


def place(link: SourceChain, number: int) -> str:
    return f"source {link.source}, {link.chain.stream}, batch {number}"


def _summary(
    reader: BatchReader, link: SourceChain, number: int
) -> tuple[bytes, BatchHeader | None] | None:
    value, header = _fetch(reader, link, number)
    return (sha256(value).digest(), header) if value else None


def _fetch(reader: BatchReader, link: SourceChain, number: int) -> tuple[bytes, BatchHeader | None]:
    """Return the record (empty if missing) and its header (None if unreadable)."""
    try:
        value = reader.batch(link, number)
        return (b"", None) if value is None else (value, decode_header(value))
    except (ValueError, IndexError):
        return b"unreadable", None
