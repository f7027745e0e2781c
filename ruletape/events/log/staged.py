"""A source that has been read whole and waits in a scratch file to be appended to a log."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from os import SEEK_CUR
from pathlib import Path
from typing import NamedTuple

from ruletape.events.log.joined import SealedFile, sealed_files
from ruletape.events.log.packing import unpack
from ruletape.events.log.stores.base import PackedBatch
from ruletape.events.streams import present_name
from ruletape.schemas.base import Event
from ruletape.schemas.batches import decode_events
from ruletape.schemas.records import Chain, Seal

TOPIC_FORMAT = "kafka"
AS_READ = "sorted"
"""The seal's detail that gives each sorted chain's first time and content in the file's order."""
REMAINDER = "the log already held the first"
"""Opens the warning of a source that has only the rest of its file's events."""

_Place = tuple[int, int, int]  # A batch's number, offset and size.


class Staged(NamedTuple):
    """Built from a `Sink`: its seal, the file it spooled to, and its `spooled` list."""

    seal: Seal
    spool: Path
    spooled: list[tuple[str, int]]
    stepped_back: Mapping[str, int] = {}
    """How many events of each stream come after a later one."""
    paths: tuple[str, ...] = ()
    """Where its file, or each of its files, was read from."""
    copies: tuple[Path | None, ...] = ()
    """Where the data of each waits, compressed, if it came from an archive or a pipe."""

    def batches(self) -> Iterator[PackedBatch]:
        """Yield the batches of the streams that the seal names, one stream after another."""
        places = self._places()
        for stream in sorted(chain.stream for chain in self.seal.chains):
            yield from self._read(stream, places.get(stream, []))

    def reader(self) -> Callable[[str], Iterator[list[Event]]]:
        """Return a function that yields one stream's events, a batch at a time."""
        places = cache(self._places)

        def events(stream: str) -> Iterator[list[Event]]:
            for place in places()[stream]:
                (batch,) = self._read(stream, [place])  # So that many can be under way at once.
                yield decode_events(unpack(batch.packed), 0)

        return events

    def _places(self) -> dict[str, list[_Place]]:
        places: dict[str, list[_Place]] = {}
        with self.spool.open("rb") as file:
            for stream, number in self.spooled:
                size = int.from_bytes(file.read(4), "big")
                places.setdefault(stream, []).append(
                    (number, file.seek(size, SEEK_CUR) - size, size)
                )
        return places

    def _read(self, stream: str, places: list[_Place]) -> Iterator[PackedBatch]:
        with self.spool.open("rb") as file:
            for number, start, size in places:
                file.seek(start)
                yield PackedBatch(stream, number, file.read(size))

    def without_repeats(self, earlier: list[Seal]) -> "Staged":
        """Drop the streams that the log already holds from this source.

        A source is a repeat if an earlier one gave exactly the same events, as a compressed copy
        does. A stream is a repeat if the same file gave it before, so that importing one symbol of
        a file and then all of it doubles nothing. A stretch of a topic is never a repeat: its
        offsets say that it is new, whatever it holds.
        """
        seal = self.seal
        if seal.format == TOPIC_FORMAT:
            return self
        content = _content(seal)
        held = held_streams(seal, sealed_files(seal), earlier)
        if any(
            len(other.chains) == len(content) and _content(other) == content for other in earlier
        ):
            held = {chain.stream for chain in seal.chains}
        chains = tuple(chain for chain in seal.chains if chain.stream not in held)
        fresh = Seal(seal.name, seal.sha256, seal.format, seal.details, seal.warnings, chains)
        return self._replace(seal=fresh)


def is_remainder(seal: Seal) -> bool:
    return any(warning.startswith(REMAINDER) for warning in seal.warnings)


def held_streams(seal: Seal, files: Sequence[SealedFile], earlier: list[Seal]) -> set[str]:
    """Return the streams that these files of a source gave before, when read in the same role."""
    wanted = {(file.sha256, file.member) for file in files}
    return {
        present_name(chain.stream)
        for other in earlier
        if (other.format, other.details.get("as")) == (seal.format, seal.details.get("as"))
        and wanted <= {(file.sha256, file.member) for file in sealed_files(other)}
        for chain in other.chains
    }


def as_read_detail(chains: Sequence[Chain]) -> str:
    return json.dumps(
        {chain.stream: [chain.first_time_ns, chain.content.hex()] for chain in chains}
    )


def chains_as_read(seal: Seal) -> Sequence[Chain]:
    """Return the seal's chains with the first time and the content that they had before sorting.

    Raises ValueError if the seal's account of that is faulty.
    """
    if AS_READ not in seal.details:
        return seal.chains
    try:
        unsorted = json.loads(seal.details[AS_READ])
        chains = []
        for chain in seal.chains:
            first_ns, content = unsorted.get(
                chain.stream, (chain.first_time_ns, chain.content.hex())
            )
            fields = {name: getattr(chain, name) for name in Chain.FIELDS}
            fields.update(first_time_ns=first_ns, content=bytes.fromhex(content))
            chains.append(Chain(**fields))
    except (AttributeError, TypeError, RecursionError):
        raise ValueError("its account of the sorting is faulty") from None
    return chains


def _content(seal: Seal) -> list[tuple[str, bytes]]:
    return sorted((present_name(chain.stream), chain.content) for chain in chains_as_read(seal))
