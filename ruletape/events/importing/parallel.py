"""Reads one large piece of data in several processes, each of which stores some of its streams.

This process reads the data once, and passes it on through a few scratch files that it reuses.
Every worker runs the whole reader over all of it, and skips only the storing of others' streams.
So all meet the same warnings and the same error, and send the same messages in the same order.
"""

import shutil
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, cycle, islice
from pathlib import Path
from typing import TYPE_CHECKING

from ruletape.errors import InputError
from ruletape.events.importing.compression import Blocks, CutOff
from ruletape.events.log.share import Buffered, Share
from ruletape.events.log.staged import Staged
from ruletape.events.streams import Stream
from ruletape.system.crew import Crew, crew, crew_size

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

_MOST_WORKERS = 8  # Each checks every message, so more gain little.
_PIECE_BYTES = 1 << 20
_FEWEST_PIECES = 8  # With less data, starting processes costs more than it saves.
_SLOTS = 8  # How many pieces the slowest worker may fall behind.
_TAKEN = "taken"

Read = Callable[[Blocks, Path, Share | None], Staged]
"""Reads the blocks into a spool. It must pickle."""
_Piece = bytes | CutOff | InputError


def read_shared(read: Read, blocks: Blocks, spool: Path, jobs: int | None) -> Staged:
    """Return what `read` would alone, but for the order of the batches in the spool."""
    pieces = _in_pieces(blocks)
    opening = list(islice(pieces, _FEWEST_PIECES))
    workers = min(crew_size(jobs), _MOST_WORKERS) if len(opening) == _FEWEST_PIECES else 1
    if workers == 1:
        return read(_as_blocks(chain(opening, pieces)), spool, None)
    slots = [spool.with_name(f"{spool.name}-slot-{n}") for n in range(_SLOTS)]
    work = [partial(_read_share, read, slots, spool, n, workers) for n in range(workers)]
    with crew(work) as started:
        shares = _Feeder(started, slots).feed(chain(opening, pieces))
    for slot in slots:
        slot.unlink(missing_ok=True)
    return _united(shares)


def _in_pieces(blocks: Blocks) -> Iterator[_Piece]:
    """A fault in the data is its last piece, so that an earlier one in its content comes first."""
    held: list[bytes] = []
    faults: list[_Piece] = []
    size = 0
    try:
        for block in blocks:
            held.append(block)
            size += len(block)
            if size >= _PIECE_BYTES:
                yield b"".join(held)
                held, size = [], 0
    except (CutOff, InputError) as fault:
        faults.append(fault)
    yield b"".join(held)
    yield from faults


def _as_blocks(pieces: Iterator[_Piece]) -> Blocks:
    for piece in pieces:
        if not isinstance(piece, bytes):
            raise piece
        yield piece


class _Feeder:
    """Sends the workers a size for each piece, or its fault, and None at the end."""

    def __init__(self, workers: Crew, slots: list[Path]) -> None:
        self._workers = workers
        self._slots = slots
        self._taken = 0
        self._shares: list[Staged] = []

    def feed(self, pieces: Iterator[_Piece]) -> list[Staged]:
        for slot in self._slots:
            slot.touch()
        for number, piece in enumerate(pieces):
            while number - self._taken >= len(self._slots):
                self._listen()
            if isinstance(piece, bytes):
                with self._slots[number % len(self._slots)].open("r+b") as file:
                    file.write(piece)
            self._workers.tell(len(piece) if isinstance(piece, bytes) else piece)
        self._workers.tell(None)
        while not self._shares:
            self._listen()
        return self._shares

    def _listen(self) -> None:
        messages = self._workers.hear()
        if isinstance(messages[0], Staged):
            self._shares = messages
        elif isinstance(messages[0], Buffered):
            self._workers.tell(messages)
        else:
            self._taken += 1


class _Fed:
    """A worker's end. News of pieces that comes while it waits for a meeting is kept for later."""

    def __init__(self, parent: "Connection", slots: list[Path]) -> None:
        self._parent = parent
        self._slots = slots
        self._early: list[int | CutOff | InputError | None] = []

    def pieces(self) -> Iterator[_Piece]:
        for slot in cycle(self._slots):
            news = self._early.pop(0) if self._early else self._parent.recv()
            if news is None:
                return
            if isinstance(news, int):
                with slot.open("rb") as file:
                    news = file.read(news)
            self._parent.send(_TAKEN)
            yield news

    def meet(self, own: Buffered) -> list[Buffered]:
        self._parent.send(own)
        while not isinstance(news := self._parent.recv(), list):
            self._early.append(news)
        return news


def _read_share(
    read: Read, slots: list[Path], spool: Path, number: int, count: int, parent: "Connection"
) -> Staged:
    fed = _Fed(parent, slots)
    own = spool.with_name(f"{spool.name}-share-{number}") if number else spool
    return read(_as_blocks(fed.pieces()), own, Share(number, count, fed.meet))


def _united(shares: list[Staged]) -> Staged:
    first, *others = shares
    with first.spool.open("ab") as spool:
        for other in others:
            assert other.seal.warnings == first.seal.warnings, "the workers read different data"
            with other.spool.open("rb") as file:
                shutil.copyfileobj(file, spool)
            other.spool.unlink()
    chains = [found for share in shares for found in share.seal.chains]
    first.seal.chains = tuple(sorted(chains, key=lambda found: Stream.parse(found.stream)))
    return first._replace(
        spooled=[batch for share in shares for batch in share.spooled],
        stepped_back={key: n for share in shares for key, n in share.stepped_back.items()},
    )
