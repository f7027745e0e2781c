"""The log: sealed sources in a store, seen as streams of events."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

from ruletape.errors import InputError, IntegrityError
from ruletape.events.log import echoes, joined, merkle, withdrawal
from ruletape.events.log.plans import Planner, StreamPlan
from ruletape.events.log.staged import TOPIC_FORMAT, Staged, chains_as_read
from ruletape.events.log.stores import open_store
from ruletape.events.log.stores.base import NewSource, SourceChain, Store
from ruletape.events.log.stream_reader import StreamReader, open_streams, reading
from ruletape.events.log.withdrawal import Withdrawal, WithdrawnSource
from ruletape.events.streams import EVERYTHING, Selection, Stream
from ruletape.schemas.batches import UnknownSchema, decode_seal, encode_seal
from ruletape.schemas.records import Seal

__all__ = ["Log", "StreamPlan", "StreamReader", "open_streams", "reading"]

_LACKS = ("gaps", "depth", "truncated", "begins")


def _check_readable(seal: Seal) -> None:
    """Raise ValueError for a seal that no import writes, before anything relies on it."""
    names = [chain.stream for chain in seal.chains]
    if len(set(names)) < len(names) or any(str(Stream.parse(name)) != name for name in names):
        raise ValueError("it names a stream twice, or in another spelling")
    if not isinstance(echoes.inferred_senders(seal.details), dict):
        raise ValueError("its inferred senders are not a JSON object")
    joined.following_seals(seal)
    chains_as_read(seal)


class Log:
    """A store's sealed sources as they stood when it was opened, or last refreshed.

    `seals` has every source, by number from 1. `plans` leaves out those in `withdrawn`.
    """

    def __init__(self, store: Store) -> None:
        self._begin(store)
        self.refresh()

    def _begin(self, store: Store) -> None:
        self.store = store
        self.sealed: list[bytes] = []
        self.seals: list[Seal] = []
        self.withdrawn: dict[int, WithdrawnSource] = {}
        self.withdrawals: tuple[int, ...] = ()
        """Where the records of withdrawal stand."""
        self.incomplete: dict[int, dict[str, str]] = {}
        """What a source's reader knew it to lack: `gaps`, `depth` or `truncated`."""
        self._with_chains: dict[int, Seal] = {}
        self._planner = Planner()
        self._peaks = merkle.Peaks()

    @classmethod
    def open(cls, location: str | Path, *, create: bool = False) -> Self:
        store = open_store(location, create=create)
        try:
            return cls(store)
        except BaseException:
            store.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.store.close()

    def refresh(self) -> bool:
        """Take in the sources sealed since the last look, and return whether there were any."""
        return self._take(self.store.seals())

    def _take(self, sealed: list[bytes]) -> bool:
        known, withdrawals = len(self.sealed), self.withdrawals
        if sealed[:known] != self.sealed:
            raise IntegrityError("changed", self.store.location, "its seals changed while open")
        for source, value in enumerate(sealed[known:], known + 1):
            self._read(source, value)
            self.sealed.append(value)
            if self.withdrawals == withdrawals and source in self._with_chains:
                self._planner.add(source, self._with_chains[source])
        if self.withdrawals != withdrawals:
            self._plan_again()
        return len(sealed) > known

    def _read(self, source: int, value: bytes) -> None:
        place = f"{self.store.location}, seal {source}"
        try:
            if value.startswith(withdrawal.PREFIX):
                self._note_withdrawal(source, Withdrawal.decode(value))
            else:
                self._note(source, decode_seal(value))
        except UnknownSchema as error:
            raise InputError(f"{place}: {error}. Was it written by a newer Ruletape?") from None
        except (ValueError, IndexError) as error:
            raise IntegrityError("changed", place, f"unreadable: {error}") from None

    def _note(self, source: int, seal: Seal) -> None:
        _check_readable(seal)
        listed = seal.details.get(withdrawal.DETAIL, "")
        if seal.format and listed != withdrawal.listed(self.withdrawals):
            detail = f"it follows the withdrawals [{listed}], which are not the ones here"
            raise IntegrityError("missing", f"{self.store.location}, seal {source}", detail)
        self.seals[source - 1 : source] = [seal]
        if seal.chains:
            self._with_chains[source] = seal
        if lacks := {key: seal.details[key] for key in _LACKS if key in seal.details}:
            self.incomplete[source] = lacks

    def _note_withdrawal(self, position: int, record: Withdrawal) -> None:
        if not 0 < record.source <= position - len(record.files):
            raise ValueError("it withdraws a source that is not before it")
        seal = self.seals[record.source - 1]
        is_here = bool(seal.format)  # A bundle need not hold it.
        if is_here and (record.files != _files(seal) or seal.format == withdrawal.FORMAT):
            raise ValueError(f"it does not describe source {record.source}")
        self._note(position, record.as_seal())
        self.withdrawn.update({gone.source: gone for gone in record.sources(position)})
        self.withdrawals += (position,)

    def _plan_again(self) -> None:
        self._planner = _planner(self.in_use())

    @property
    def root(self) -> str:
        if self.store.excerpt is not None:
            return self.store.excerpt.root
        for value in self.sealed[self._peaks.count :]:
            self._peaks.add(value)
        return self._peaks.root().hex()

    def in_use(self) -> list[tuple[int, Seal]]:
        """Return the numbers and seals of the sources that have events and are not withdrawn."""
        return [item for item in self._with_chains.items() if item[0] not in self.withdrawn]

    def links(self) -> list[SourceChain]:
        """Return every chain, withdrawn or not, by source and then by stream."""
        numbered = self._with_chains.items()
        return [SourceChain(source, chain) for source, seal in numbered for chain in seal.chains]

    def streams(self) -> list[Stream]:
        """Return the streams in use, by venue, day and root."""
        return self._held(self._planner)

    def venues(self) -> set[str]:
        return {stream.venue for stream in self.streams()}

    def _held(self, planner: Planner) -> list[Stream]:
        streams, excerpt = sorted(planner.streams), self.store.excerpt
        return streams if excerpt is None else excerpt.selection.choose_exactly(streams)

    def plans(self, selection: Selection = EVERYTHING) -> list[StreamPlan]:
        """Return the selected streams, by venue, day and root."""
        return [self._planner.plan(s) for s in selection.choose(self._held(self._planner))]

    def stored_plans(self, selection: Selection = EVERYTHING) -> list[StreamPlan]:
        """Do as `plans` does, but with the withdrawn sources wherever the store still has them."""
        if not self.withdrawn or self.store.excerpt is not None:
            return self.plans(selection)
        planner = _planner(list(self._with_chains.items()))
        return [planner.plan(stream) for stream in selection.choose(self._held(planner))]

    def append(
        self,
        sources: Sequence[Staged],
        *,
        keep_empty: bool = False,
        keep_repeats: bool = False,
        check: Callable[[], None] = lambda: None,
    ) -> list[Seal]:
        """Seal the sources, less what the log already holds; return each one's seal as trimmed.

        A source with nothing new is not written unless `keep_empty` is set, which lets a seal
        record progress through a topic. `keep_repeats` is for a caller that has trimmed them.
        `check` runs when `seals` holds exactly those that the new ones would follow, and may raise
        to call the append off.
        """
        trimmed: list[Seal] = []

        def plan(sealed: list[bytes]) -> list[NewSource]:
            self._take(sealed)
            check()
            trimmed.clear()
            new = []
            for staged in sources:
                if not keep_repeats and staged.seal.format != TOPIC_FORMAT:
                    staged = staged.without_repeats([seal for _, seal in self.in_use()] + trimmed)
                trimmed.append(staged.seal)
                if staged.seal.chains or keep_empty:
                    seal = self._stamped(staged.seal)
                    new.append(NewSource(encode_seal(seal), staged.batches()))
                    new += [NewSource(encode_seal(s), ()) for s in joined.following_seals(seal)]
            return new

        self.store.append(plan)
        self.refresh()
        return trimmed

    def _stamped(self, seal: Seal) -> Seal:
        details = dict(seal.details)
        if self.withdrawals:
            details[withdrawal.DETAIL] = withdrawal.listed(self.withdrawals)
            details = dict(sorted(details.items()))
        return Seal(seal.name, seal.sha256, seal.format, details, seal.warnings, seal.chains)

    def withdraw(self, sources: Sequence[int], reason: str) -> None:
        """Append a withdrawal for each source, and for those that were read as one with it."""

        def plan(sealed: list[bytes]) -> list[NewSource]:
            self._take(sealed)
            earlier, new = self.withdrawals, []
            for position, source in enumerate(sources, len(sealed) + 1):
                if source in self.withdrawn:
                    raise InputError(f"{self.store.location}: {self.withdrawn[source]}")
                record = Withdrawal(source, _files(self.seals[source - 1]), reason, earlier)
                new.append(NewSource(record.encode(), ()))
                earlier += (position,)
            return new

        self.store.append(plan)
        self.refresh()


def _files(seal: Seal) -> tuple[tuple[str, bytes], ...]:
    return tuple((file.full_name, bytes.fromhex(file.sha256)) for file in joined.sealed_files(seal))


def _planner(seals: list[tuple[int, Seal]]) -> Planner:
    planner = Planner()
    for source, seal in seals:
        planner.add(source, seal)
    return planner
