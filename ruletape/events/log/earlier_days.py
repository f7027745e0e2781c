"""A stream's earlier reference data, looked up in a log file's index as far back as it is read."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from hashlib import sha256
from itertools import groupby, islice
from pathlib import Path
from typing import overload

from ruletape.events.log.stores.base import SourceChain
from ruletape.events.log.stores.file import LOG_FILE, translated
from ruletape.events.log.stores.file_index import untrue_index
from ruletape.events.streams import Stream
from ruletape.schemas import codec
from ruletape.schemas.wire import Reader

_DAYS_AT_HAND = 2  # Most streams find an instrument on the day before, and look no further.

_Day = list[tuple[int, bytes]]  # Sources and their encoded chains.


class EarlierDays(Sequence[list[SourceChain]]):
    """The chains by day, oldest first, in a log of this many `sources`. It can be pickled."""

    def __init__(
        self,
        db: sqlite3.Connection,
        location: str,
        stream: Stream,
        sources: int,
        withdrawn: Iterable[int],
    ) -> None:
        self._location = location
        self._key = stream.venue, stream.root, str(stream.day), sources
        self._from = f"""FROM index_reference WHERE (venue, root) = (?, ?) AND day < ?
            AND source <= ? AND source NOT IN ({", ".join(map(str, withdrawn))})"""
        in_order = f"SELECT hashes {self._from} ORDER BY day, source"
        query = f"SELECT group_concat(hex(hashes), '') FROM ({in_order})"
        (hashes,) = db.execute(query, self._key).fetchone()
        self.digest = sha256(bytes.fromhex(hashes or "")).digest()
        """Of the hashes of all their reference batches."""
        self._latest = list(islice(self._newest_first(db), _DAYS_AT_HAND))

    def _newest_first(self, db: sqlite3.Connection) -> Iterator[_Day]:
        query = f"SELECT day, source, chain {self._from} ORDER BY day DESC, source DESC"
        with closing(db.execute(query, self._key)) as rows:
            for _, day in groupby(rows, key=lambda row: row[0]):
                yield [row[1:] for row in day][::-1]

    def __reversed__(self) -> Iterator[list[SourceChain]]:
        yield from map(self._decoded, self._latest)
        if len(self._latest) == _DAYS_AT_HAND:
            path = Path(self._location)
            with translated(path, "index"), closing(LOG_FILE.connect(path)) as db:
                rest = list(self._newest_first(db))[_DAYS_AT_HAND:]
            yield from map(self._decoded, rest)

    def _decoded(self, day: _Day) -> list[SourceChain]:
        try:
            return [SourceChain(source, codec.read_chain(Reader(data))) for source, data in day]
        except (ValueError, IndexError, TypeError, AttributeError):
            raise untrue_index(self._location) from None

    def __iter__(self) -> Iterator[list[SourceChain]]:
        return iter([*reversed(self)][::-1])

    def __len__(self) -> int:
        return sum(1 for _ in reversed(self))

    @overload
    def __getitem__(self, index: int) -> list[SourceChain]: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[list[SourceChain]]: ...
    def __getitem__(self, index: int | slice) -> object:
        return [*iter(self)][index]
