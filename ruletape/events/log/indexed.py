"""Opens a log file at a cost that follows what is wanted of it, and not its length.

The index only says where to look. A stream's own chains are read from their seals, each of which
is held to its link. Any other store, and a file whose index is behind, is opened whole.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path

from ruletape.events.log.earlier_days import EarlierDays
from ruletape.events.log.joined import following_seals, sealed_files
from ruletape.events.log.log import Log
from ruletape.events.log.merkle import Peaks
from ruletape.events.log.plans import StreamPlan
from ruletape.events.log.staged import Staged
from ruletape.events.log.stores import open_store
from ruletape.events.log.stores.base import Store
from ruletape.events.log.stores.file import UNREAD, FileStore
from ruletape.events.log.stores.file_index import State, untrue_index
from ruletape.events.streams import EVERYTHING, Selection, Stream
from ruletape.events.symbols import security_name
from ruletape.schemas import codec
from ruletape.schemas.batches import decode_seal
from ruletape.schemas.records import Seal
from ruletape.schemas.wire import Reader
from ruletape.units import MINUTE

_NO_SEAL = Seal("", bytes(32), "", {}, (), ())
_ANY_TIME = 2**62
_CLOCKS_APART_NS = 5 * MINUTE


@contextmanager
def open_selected(location: str | Path, selection: Selection) -> Iterator[Log]:
    """Open a log to read just these streams."""
    with closing(open_store(location)) as store:
        log: Log | None = None
        if selection != EVERYTHING and isinstance(store, FileStore):
            with store.indexed() as index:
                if index is not None:
                    log = _SelectedLog(store, *index, selection)
        yield log or Log(store)


def log_to_add_to(store: Store, sources: Sequence[Staged]) -> Log:
    """Return a log with at least the seals that could hold these sources' files or events."""
    if isinstance(store, FileStore):
        with store.indexed() as index:
            if index is not None:
                wanted = {found for new in sources for found in _bearing_on(index[0], new)}
                return _PartialLog(store, *index, dict.fromkeys(wanted))
    return Log(store)


def _bearing_on(db: sqlite3.Connection, new: Staged) -> Iterator[int]:
    for file in sealed_files(new.seal):
        query = "SELECT source FROM index_files WHERE sha256 = ?"
        yield from (row[0] for row in db.execute(query, (bytes.fromhex(file.sha256),)))
    spellings: dict[str, list[str]] = {}
    if any("." in chain.stream for chain in new.seal.chains):
        for (root,) in db.execute("SELECT DISTINCT root FROM index_roots"):
            spellings.setdefault(security_name(root), []).append(root)
    query = """SELECT source FROM index_chains
        WHERE (day, venue, root) = (?, ?, ?) AND max_time_ns >= ? AND first_time_ns <= ?"""
    for chain in new.seal.chains:
        venue, day, name = Stream.parse(chain.stream)
        earliest = 0 if chain.stream in new.stepped_back else chain.first_time_ns
        # The same FIX request may be stamped by its sender's clock or, once answered, the venue's.
        margin = _CLOCKS_APART_NS if new.seal.format == "fix" else 0
        for root in spellings.get(name, [name]):
            span = (earliest - margin, chain.max_time_ns + margin)
            span = span if root == name else (0, _ANY_TIME)
            yield from (row[0] for row in db.execute(query, (str(day), venue, root, *span)))


class _PartialLog(Log):
    """A log with every withdrawal, the wanted seals, and those that are appended from now on.

    `wanted` gives, for each source, where its wanted chains start, or None for the whole seal.
    """

    def __init__(
        self,
        store: FileStore,
        db: sqlite3.Connection,
        state: State,
        wanted: dict[int, list[int] | None],
    ) -> None:
        self._begin(store)
        self.sealed = [UNREAD] * state.sources
        self.seals = [_NO_SEAL] * state.sources
        self._peaks = Peaks(state.sources, state.peaks)
        withdrawals = [row[0] for row in db.execute("SELECT source FROM index_withdrawals")]
        # The last seal lists the withdrawals before it, so the index cannot leave one out.
        last: dict[int, list[int] | None] = {state.sources: []}
        wanted = last | wanted | dict.fromkeys(withdrawals)
        if not all(isinstance(source, int) and 0 < source <= state.sources for source in wanted):
            raise untrue_index(store.location)
        for source, starts in sorted(wanted.items()):
            value = store.seal(source)
            try:
                if starts is None:
                    self._read(source, value)
                else:
                    self._note(source, _part_of_seal(db, source, value, starts))
            except (ValueError, IndexError, TypeError):
                raise untrue_index(store.location) from None
        for source, seal in self.in_use():
            self.seals[source : source + len(sealed_files(seal)) - 1] = following_seals(seal)
        self._plan_again()
        store.pass_over(state)


def _part_of_seal(db: sqlite3.Connection, source: int, value: bytes, starts: list[int]) -> Seal:
    (size,) = db.execute("SELECT heading FROM index_seals WHERE source = ?", (source,)).fetchone()
    seal = decode_seal(value[:size] + b"\0")
    reader, chains = Reader(value if starts else b""), []
    for start in sorted(starts):
        reader.position = start
        chains.append(codec.read_chain(reader))
    seal.chains = tuple(chains)
    return seal


class _SelectedLog(_PartialLog):
    def __init__(
        self, store: FileStore, db: sqlite3.Connection, state: State, selection: Selection
    ) -> None:
        listed = db.execute("SELECT root, venue FROM index_roots").fetchall()
        self._venues = {venue for _, venue in listed}
        roots = selection.roots({root for root, _ in listed})
        venues = {venue.strip().upper() for venue in selection.venues} or self._venues
        pairs = [(venue, root) for root, venue in listed if root in roots and venue in venues]
        wanted: dict[int, list[int] | None] = {}
        for source, start in _chains(db, selection, pairs):
            starts = wanted[source] = wanted.get(source) or []
            starts.append(start)
        super().__init__(store, db, state, wanted)
        withdrawn = tuple(self.withdrawn)
        self._earlier = {
            stream: EarlierDays(db, store.location, stream, state.sources, withdrawn)
            for stream in self._planner.streams
        }

    def refresh(self) -> bool:
        raise AssertionError("a log that is open for some streams does not follow its store")

    def venues(self) -> set[str]:
        return self._venues

    def streams(self) -> list[Stream]:
        with Log.open(self.store.location) as whole:
            return whole.streams()

    def plans(self, selection: Selection = EVERYTHING) -> list[StreamPlan]:
        plans = super().plans(selection)
        for plan in plans:
            plan.earlier = self._earlier[plan.stream]
            plan.earlier_digest = self._earlier[plan.stream].digest
        return plans


def _chains(
    db: sqlite3.Connection, selection: Selection, pairs: list[tuple[str, str]]
) -> Iterator[tuple[int, int]]:
    """Yield the source and start of each chain of these venues and roots on the selected days."""
    last = str(selection.last_day or date.max)
    first_after = "SELECT min(day) FROM index_chains WHERE day > ?"
    first_from = "SELECT min(day) FROM index_chains WHERE day >= ?"
    query = "SELECT source, start FROM index_chains WHERE (day, venue, root) = (?, ?, ?)"
    (day,) = db.execute(first_from, (str(selection.first_day or date.min),)).fetchone()
    while isinstance(day, str) and day <= last:
        for pair in pairs:
            yield from db.execute(query, (day, *pair))
        (day,) = db.execute(first_after, (day,)).fetchone()
