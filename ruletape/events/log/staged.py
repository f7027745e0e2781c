"""A source that has been read whole and waits in a scratch file to be appended to a log."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ruletape.events.log.stores.base import PackedBatch
from ruletape.schemas.records import Seal

TOPIC_FORMAT = "kafka"


class Staged(NamedTuple):
    """Built from a `Sink`: its seal, the file it spooled to, and its `spooled` list."""

    seal: Seal
    spool: Path
    spooled: list[tuple[str, int]]

    def batches(self) -> Iterator[PackedBatch]:
        """Yield the batches of the streams that the seal names."""
        sealed = {chain.stream for chain in self.seal.chains}
        with self.spool.open("rb") as file:
            for stream, number in self.spooled:
                packed = file.read(int.from_bytes(file.read(4), "big"))
                if stream in sealed:
                    yield PackedBatch(stream, number, packed)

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
        content = [(chain.stream, chain.content) for chain in seal.chains]
        held: set[str] = set()
        for other in earlier:
            same_file = other.sha256 == seal.sha256 and _reading(other) == _reading(seal)
            if same_file or content == [(chain.stream, chain.content) for chain in other.chains]:
                held.update(chain.stream for chain in other.chains)
        chains = tuple(chain for chain in seal.chains if chain.stream not in held)
        fresh = Seal(seal.name, seal.sha256, seal.format, seal.details, seal.warnings, chains)
        return self._replace(seal=fresh)


def _reading(seal: Seal) -> tuple[str, str | None, str | None]:
    return seal.format, seal.details.get("as"), seal.details.get("member")
