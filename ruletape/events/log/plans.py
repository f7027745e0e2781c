"""Which chains each stream reads."""

from bisect import bisect_left
from collections.abc import Sequence
from hashlib import sha256

from ruletape.events.log import echoes, joined
from ruletape.events.log.stores.base import SourceChain
from ruletape.events.streams import Stream
from ruletape.schemas.records import Seal

_FEED_FORMATS = ("capture", "databento", "itch", "lobster", "taq")


class StreamChains:
    """One stream's chains, with running sums, so that a plan costs the same however many."""

    def __init__(self, links: Sequence[SourceChain] = ()) -> None:
        self.links: list[SourceChain] = []
        self.reference: list[SourceChain] = []
        self.order_links: list[SourceChain] = []
        self.inferred: dict[int, dict[str, str]] = {}
        self.joined: dict[int, int] = {}
        self.events = self.feed_events = self.max_time_ns = 0
        self.heads = self.names = b""
        for link in links:
            self.add(link)

    def add(self, link: SourceChain) -> None:
        chain = link.chain
        self.links.append(link)
        if chain.reference:
            self.reference.append(link)
        self.events += chain.events
        self.feed_events += chain.feed_events
        self.max_time_ns = max(self.max_time_ns, chain.max_time_ns)
        self.heads = sha256(self.heads + link.source.to_bytes(8) + chain.head).digest()


class StreamPlan:
    """Everything needed to read one stream without its log's seals, so a worker can be sent it.

    `earlier` holds the chains with reference data of the same venue and root, by day, oldest first.
    """

    def __init__(
        self,
        stream: Stream,
        links: list[SourceChain] | StreamChains,
        earlier: Sequence[list[SourceChain]],
    ) -> None:
        chains = links if isinstance(links, StreamChains) else StreamChains(links)
        self.stream = stream
        self.links = list(chains.links)
        self.earlier = earlier
        self.earlier_digest: bytes | None = None
        """Given where `earlier` is looked up only as far back as it is read."""
        self.order_links = list(chains.order_links)
        """The chains that may hold members' own events."""
        self.inferred = dict(chains.inferred)
        self.joined = dict(chains.joined)
        """How many files each source has that has several."""
        self.events = chains.events
        self.is_feed = chains.feed_events > 0
        self.max_time_ns = chains.max_time_ns
        self.names_digest = chains.names
        """A hash of its sources' names."""
        self._heads = chains.heads

    @property
    def sources(self) -> list[int]:
        """The sources that its events may name."""
        return self.sources_after(0)

    def sources_after(self, known: int) -> list[int]:
        start = bisect_left(self.links, known + 1, key=lambda link: link.source)
        firsts = [link.source for link in self.links[start:]]
        return [first + file for first in firsts for file in range(self.joined.get(first, 1))]

    def part(self, links: list[SourceChain]) -> "StreamPlan":
        """Return a plan that reads just these of its chains."""
        plan = StreamPlan(self.stream, links, [])
        plan.joined = self.joined
        return plan

    def input_digest(self) -> str:
        """Return a hash that changes whenever what a replay of this stream reads does."""
        earlier = self.earlier_digest
        if earlier is None:
            chains = (link.chain for day in self.earlier for link in day)
            hashes = (listed.sha256 for chain in chains for listed in chain.reference)
            earlier = sha256(b"".join(hashes)).digest()
        return sha256(self._heads + earlier).hexdigest()


class Planner:
    """Takes a log's seals in order, and plans their streams."""

    def __init__(self) -> None:
        self.streams: dict[Stream, StreamChains] = {}
        self._reference_days: dict[tuple[str, str], list[Stream]] = {}

    def add(self, source: int, seal: Seal) -> None:
        senders = echoes.inferred_senders(seal.details)
        files = len(joined.sealed_files(seal))
        name = sha256((seal.name + seal.details.get(joined.FILES, "")).encode()).digest()
        for chain in seal.chains:
            stream = Stream.parse(chain.stream)
            chains = self.streams.get(stream)
            if chains is None:
                chains = self.streams[stream] = StreamChains()
            if chain.reference and not chains.reference:
                days = self._reference_days.setdefault((stream.venue, stream.root), [])
                days.insert(bisect_left(days, stream), stream)
            chains.add(SourceChain(source, chain))
            if seal.format not in _FEED_FORMATS and chain.events > chain.feed_events:
                chains.order_links.append(chains.links[-1])
            chains.names = sha256(chains.names + name).digest()
            if senders:
                chains.inferred[source] = senders
            if files > 1:
                chains.joined[source] = files

    def plan(self, stream: Stream) -> StreamPlan:
        days = self._reference_days.get((stream.venue, stream.root), [])
        earlier = [list(self.streams[day].reference) for day in days[: bisect_left(days, stream)]]
        return StreamPlan(stream, self.streams[stream], earlier)
