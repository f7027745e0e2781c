"""One process's share of the streams of a source that several read at once."""

from collections.abc import Callable
from typing import NamedTuple


class Buffered(NamedTuple):
    """What one process tells the others whenever they meet."""

    size: int
    """The bytes in its partial batches."""
    overflowed: bool
    """Whether it found, in the last message, that all of them together held too much."""


class Share(NamedTuple):
    """Streams are dealt out in turn, in the order in which the source first names them."""

    number: int
    among: int
    meet: Callable[[Buffered], list[Buffered]]
    """Waits until every process is at the same message, and returns what each said, by number."""
