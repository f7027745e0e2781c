"""Reads a chain's records and holds them to the hashes in its seal."""

from collections.abc import Iterator
from hashlib import sha256

from ruletape.errors import InputError, IntegrityError
from ruletape.events.log.sink import NO_PREVIOUS
from ruletape.events.log.stores.base import BatchReader, SourceChain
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
    if not held or expected != link.chain.head:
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
    """Find the first bad record of a chain that is known to be broken."""
    _refuse_later_schema(reader, link)
    expected = NO_PREVIOUS
    for number in range(link.chain.batches):
        value, header = _fetch(reader, link, number)
        if not value:
            return IntegrityError("missing", place(link, number), "the store does not hold it")
        if header is None:
            return IntegrityError("changed", place(link, number), "it cannot be read")
        if (header.stream, header.number) != (link.chain.stream, number):
            if header.previous == expected or not _decodes(value):
                return _changed(link, number)
            return _misplaced(reader, link, number, header)
        digest = sha256(value).digest()
        if header.previous != expected:
            # Either this record or the one before it was changed. The next one says which.
            is_sound = number > 0 and _vouched_hash(reader, link, number) in (digest, None)
            return _changed(link, number - 1 if is_sound else number)
        expected = digest
    return _changed(link, max(link.chain.batches - 1, 0))


def place(link: SourceChain, number: int) -> str:
    return f"source {link.source}, {link.chain.stream}, batch {number}"


def _refuse_later_schema(reader: BatchReader, link: SourceChain) -> None:
    """A record that is just what was sealed is not damaged, even if we cannot read it."""
    value, header = _fetch(reader, link, link.chain.batches - 1)
    if header is None and sha256(value).digest() == link.chain.head:
        raise InputError(
            f"source {link.source}, {link.chain.stream}: its batches are in a schema that this "
            "release does not have. Was it written by a newer Ruletape?"
        )


def _changed(link: SourceChain, number: int) -> IntegrityError:
    return IntegrityError("changed", place(link, number), "its hash is not the one that was sealed")


def _decodes(value: bytes) -> bool:
    try:
        return bool(decode_events(value, 0))
    except (ValueError, IndexError):
        return False


def _misplaced(
    reader: BatchReader, link: SourceChain, number: int, found: BatchHeader
) -> IntegrityError:
    """Say what became of the record in whose place another is stored."""
    for later in range(number + 1, link.chain.batches):
        value, header = _fetch(reader, link, later)
        if not value:
            break
        if header and (header.stream, header.number) == (link.chain.stream, number):
            detail = f"it is stored as batch {later}"
            return IntegrityError("reordered", place(link, number), detail)
    detail = f"batch {found.number} of {found.stream} is stored in its place"
    return IntegrityError("missing", place(link, number), detail)


def _vouched_hash(reader: BatchReader, link: SourceChain, number: int) -> bytes | None:
    """Return the hash that the next record, or the seal, gives this one; None if there is none."""
    if number == link.chain.batches - 1:
        return link.chain.head
    header = _fetch(reader, link, number + 1)[1]
    return header.previous if header and header.number == number + 1 else None


def _fetch(reader: BatchReader, link: SourceChain, number: int) -> tuple[bytes, BatchHeader | None]:
    """Return the record (empty if missing) and its header (None if unreadable)."""
    value = b"unreadable"
    try:
        value = reader.batch(link, number) or b""
        return value, decode_header(value)
    except (ValueError, IndexError):
        return value, None
