"""What a store must do. It keeps bytes; the log decides whether to believe them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

from ruletape.events.streams import Selection
from ruletape.schemas.records import Chain


class PackedBatch(NamedTuple):
    stream: str
    number: int
    packed: bytes


class NewSource(NamedTuple):
    seal: bytes
    batches: Iterable[PackedBatch]


class SourceChain(NamedTuple):
    """A chain, and the position in the log (from 1) of the source that sealed it."""

    source: int
    chain: Chain


class Excerpt(NamedTuple):
    """Says that a store has only some streams of the log with this root, and lacks some seals."""

    root: str
    selection: Selection
    withheld: int


class BatchReader(ABC):
    @abstractmethod
    def batch(self, link: SourceChain, number: int) -> bytes | None:
        """Return one record, or None if it is not there. Raises ValueError if it is unreadable."""


class Store(ABC):
    location: str
    """What opens this store again, from any working directory."""
    excerpt: Excerpt | None = None

    @abstractmethod
    def seals(self) -> list[bytes]:
        """Return every seal now in the store, oldest first."""

    @abstractmethod
    def append(self, plan: Callable[[list[bytes]], Sequence[NewSource]]) -> None:
        """Write the sources that `plan` chooses on seeing the store's seals.

        A source counts only once its seal is written, and the seal follows all of its batches.
        """

    @abstractmethod
    def reading(self, links: Sequence[SourceChain]) -> AbstractContextManager[BatchReader]:
        """Make ready to read these chains' batches, in any order and more than once."""

    def shard(self, stream: str) -> int | None:
        """Return a number shared by streams that are cheaper to read together, if there are any."""
        return None

    def strays(self, links: Sequence[SourceChain]) -> Iterator[str]:
        """Given every sealed chain, name the records that the store should not hold."""
        return iter(())

    def check_index(self) -> None:
        """Raise IntegrityError if what the store keeps to find seals by is not true of them."""
        return

    @abstractmethod
    def close(self) -> None: ...
