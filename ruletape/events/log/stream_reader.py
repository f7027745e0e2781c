"""Reads planned streams from a store."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from ruletape.events.log import chains, echoes, joined
from ruletape.events.log.merge import merge
from ruletape.events.log.plans import StreamPlan
from ruletape.events.log.senders import SenderIds
from ruletape.events.log.stores import open_store
from ruletape.events.log.stores.base import BatchReader, SourceChain, Store
from ruletape.events.log.venue_events import whole_batches
from ruletape.schemas.base import Event
from ruletape.schemas.records import Close, Instrument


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
        # Earlier days that are looked up on demand are in a file, which needs no notice of them.
        for day in (plan.links, *(plan.earlier if plan.earlier_digest is None else ()))
        for link in day
    }
    with store.reading(list(links.values())) as batches:
        yield StreamReader(batches)


@contextmanager
def open_streams(location: str, plans: Sequence[StreamPlan]) -> Iterator[StreamReader]:
    """Open the store just to read these plans, as a worker does."""
    with closing(open_store(location)) as store, reading(store, plans) as reader:
        yield reader
