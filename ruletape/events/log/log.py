"""The log: sealed sources in a store, seen as streams of events."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Self

from ruletape.errors import InputError, IntegrityError
from ruletape.events.log import chains, echoes, joined, merkle
from ruletape.events.log.merge import merge
from ruletape.events.log.senders import SenderIds
from ruletape.events.log.staged import Staged, chains_as_read
from ruletape.events.log.stores import open_store
from ruletape.events.log.stores.base import BatchReader, NewSource, SourceChain, Store
from ruletape.events.log.venue_events import whole_batches
from ruletape.events.streams import EVERYTHING, Selection, Stream
from ruletape.schemas.base import Event
from ruletape.schemas.batches import UnknownSchema, decode_seal, encode_seal
from ruletape.schemas.records import Close, Instrument, Seal


class StreamPlan:
    """Everything needed to read one stream without its log's seals, so a worker can be sent it.

    `earlier` holds the chains with reference data of the same venue and root, by day, oldest first.
    """

    def __init__(
        self, stream: Stream, links: list[SourceChain], earlier: list[list[SourceChain]]
    ) -> None:
        self.stream = stream
        self.links = links
        self.earlier = earlier
        self.inferred: dict[int, dict[str, str]] = {}
        self.joined: dict[int, int] = {}
        """How many files each source has that has several."""
        self.events = sum(link.chain.events for link in links)

    @property
    def is_feed(self) -> bool:
        return any(link.chain.feed_events for link in self.links)

    @property
    def sources(self) -> list[int]:
        """The sources that its events may name."""
        firsts = [link.source for link in self.links]
        return [first + file for first in firsts for file in range(self.joined.get(first, 1))]

    def input_digest(self) -> str:
        """Return a hash that changes whenever what a replay of this stream reads does."""
        digest = sha256()
        for link in self.links:
            digest.update(link.source.to_bytes(8) + link.chain.head)
        for day in self.earlier:
            for link in day:
                digest.update(b"".join(listed.sha256 for listed in link.chain.reference))
        return digest.hexdigest()


class StreamReader:
    """Reads planned streams, checking every hash on the way."""

    def __init__(self, batches: BatchReader) -> None:
        self.batches = batches

    def events(self, plan: StreamPlan) -> Iterator[list[Event]]:
        """Yield the stream's events, merged, in runs. The hashes hold only once this has ended."""
        return map(SenderIds().qualify, self.stored_events(plan))

    def stored_events(self, plan: StreamPlan) -> Iterator[list[Event]]:
        """Do as `events` does, but leave each sender's ids as they were imported."""
        if plan.inferred and len(plan.links) > 1:
            runs = echoes.without_echoes(lambda: self._merged(plan), plan.inferred)
        else:
            runs = self._merged(plan)
        if plan.is_feed:
            runs = whole_batches(runs)
        return (joined.traced(run, plan.joined) for run in runs) if plan.joined else runs

    def _merged(self, plan: StreamPlan) -> Iterator[list[Event]]:
        return merge(
            [(link.chain.first_time_ns, chains.events(self.batches, link)) for link in plan.links]
        )

    def check(self, *plans: StreamPlan) -> None:
        """Check the streams' hashes alone, for callers that answer before reading them all."""
        for link in [link for plan in plans for link in plan.links]:
            for _ in chains.records(self.batches, link):
                pass

    def reference(self, day: list[SourceChain]) -> list[Instrument | Close]:
        """Return the instrument and close events of one day's chains, in time order."""
        found = [
            event
            for link in day
            for event in chains.reference_events(self.batches, link)
            if isinstance(event, Instrument | Close)
        ]
        return sorted(found, key=lambda event: event.time_ns)


@contextmanager
def reading(store: Store, plans: Sequence[StreamPlan]) -> Iterator[StreamReader]:
    links = {
        (link.source, link.chain.stream): link
        for plan in plans
        for day in (plan.links, *plan.earlier)
        for link in day
    }
    with store.reading(list(links.values())) as batches:
        yield StreamReader(batches)


@contextmanager
def open_streams(location: str, plans: Sequence[StreamPlan]) -> Iterator[StreamReader]:
    """Open the store just to read these plans, as a worker does."""
    with closing(open_store(location)) as store, reading(store, plans) as reader:
        yield reader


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
    """A store's sealed sources as they stood when it was opened, or last refreshed."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.sealed: list[bytes] = []
        self.seals: list[Seal] = []
        self._links: dict[Stream, list[SourceChain]] = {}
        self._reference_days: dict[tuple[str, str], list[Stream]] = {}
        self.refresh()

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
        known = len(self.sealed)
        if sealed[:known] != self.sealed:
            raise IntegrityError("changed", self.store.location, "its seals changed while open")
        for source, value in enumerate(sealed[known:], known + 1):
            seal = self._decode(source, value)
            for chain in seal.chains:
                stream = Stream.parse(chain.stream)
                self._links.setdefault(stream, []).append(SourceChain(source, chain))
                if chain.reference:
                    days = self._reference_days.setdefault((stream.venue, stream.root), [])
                    if stream not in days:
                        days.insert(bisect_left(days, stream), stream)
            self.sealed.append(value)
            self.seals.append(seal)
        return len(sealed) > known

    def _decode(self, source: int, value: bytes) -> Seal:
        place = f"{self.store.location}, seal {source}"
        try:
            seal = decode_seal(value)
            _check_readable(seal)
            return seal
        except UnknownSchema as error:
            raise InputError(f"{place}: {error}. Was it written by a newer Ruletape?") from None
        except (ValueError, IndexError) as error:
            raise IntegrityError("changed", place, f"unreadable: {error}") from None

    @property
    def root(self) -> str:
        excerpt = self.store.excerpt
        return merkle.root(self.sealed).hex() if excerpt is None else excerpt.root

    def links(self) -> list[SourceChain]:
        """Return every chain, by source and then by stream."""
        numbered = enumerate(self.seals, 1)
        return [SourceChain(source, chain) for source, seal in numbered for chain in seal.chains]

    def plans(self, selection: Selection = EVERYTHING) -> list[StreamPlan]:
        """Return the selected streams, by venue, day and root."""
        streams, excerpt = sorted(self._links), self.store.excerpt
        held = streams if excerpt is None else excerpt.selection.choose(streams)
        return [self._plan(stream) for stream in selection.choose(held)]

    def _plan(self, stream: Stream) -> StreamPlan:
        days = self._reference_days.get((stream.venue, stream.root), [])
        earlier = [
            [link for link in self._links[day] if link.chain.reference]
            for day in days[: bisect_left(days, stream)]
        ]
        plan = StreamPlan(stream, list(self._links[stream]), earlier)
        for link in plan.links:
            if senders := echoes.inferred_senders(self.seals[link.source - 1].details):
                plan.inferred[link.source] = senders
            if joined.FILES in (seal := self.seals[link.source - 1]).details:
                plan.joined[link.source] = len(joined.sealed_files(seal))
        return plan

    def append(
        self,
        sources: Sequence[Staged],
        *,
        keep_empty: bool = False,
        check: Callable[[], None] = lambda: None,
    ) -> list[Seal]:
        """Seal the sources, less what the log already holds; return each one's seal as trimmed.

        A source with nothing new is not written unless `keep_empty` is set, which lets a seal
        record progress through a topic. `check` runs when `seals` holds exactly those that the new
        ones would follow, and may raise to call the append off.
        """
        trimmed: list[Seal] = []

        def plan(sealed: list[bytes]) -> list[NewSource]:
            self._take(sealed)
            check()
            trimmed.clear()
            new = []
            for staged in sources:
                fresh = staged.without_repeats(self.seals + trimmed)
                trimmed.append(fresh.seal)
                if fresh.seal.chains or keep_empty:
                    new.append(NewSource(encode_seal(fresh.seal), fresh.batches()))
                    following = joined.following_seals(fresh.seal)
                    new += [NewSource(encode_seal(seal), ()) for seal in following]
            return new

        self.store.append(plan)
        self.refresh()
        return trimmed
