"""Streams whose books are kept in memory, so that events in order need no replay."""

from collections.abc import Iterable
from hashlib import sha256
from itertools import chain
from typing import NamedTuple

from ruletape.events.log.log import StreamPlan, StreamReader
from ruletape.events.log.merge import rank
from ruletape.events.log.senders import SenderIds
from ruletape.events.log.stores.base import SourceChain
from ruletape.events.log.venue_events import continues
from ruletape.projections.linking.members import is_member_event
from ruletape.replay.run.linked import linked_events, links_of, may_link
from ruletape.replay.run.plan import Job, begin_run, day_input, finish_run, tick_needs_spread
from ruletape.replay.run.resume import ResultsWriter
from ruletape.schemas.base import Event


class StreamState(NamedTuple):
    """`key` is equal only for equal rows. The first `kept_rows` are those of state `continues`."""

    key: str
    continues: str | None = None
    kept_rows: int = 0


def state_key(job: Job) -> str:
    """A row also names its source, which the checkpoint does not cover."""
    return sha256(job.checkpoint().encode() + job.plan.names_digest).hexdigest()


class LiveStream:
    """Making one replays the stream. It writes within the caller's transaction."""

    def __init__(self, reader: StreamReader, job: Job, results: ResultsWriter) -> None:
        self.job = job
        self.kept_rows = 0
        """How many of its rows later events leave alone: all but the resting orders."""
        self._results = results
        self._run = begin_run(reader, job, results.db)
        self._ids = SenderIds()
        self._latest = (-1, 0)  # The greatest time, and rank at that time, of any event so far.
        self._last: Event | None = None
        self._has_orders = False
        links = links_of(reader, job.plan, job.rulebooks)
        self._is_linked = links is not None
        if links is None:
            self._take(map(self._ids.qualify, reader.stored_events(job.plan)))
        else:
            self._take(linked_events(reader, job.plan, links))

    def unread(self, job: Job) -> StreamPlan:
        """Return a plan of just the chains that `go_on` will read."""
        plan, known = job.plan, len(self.job.plan.links)
        if not self._has_new_reference(job):
            return StreamPlan(plan.stream, plan.links[known:], [])
        return StreamPlan(plan.stream, plan.links[known:], [*plan.earlier, _reference(plan.links)])

    def go_on(self, reader: StreamReader, job: Job) -> bool:
        """Bring the stream up to this job; or do nothing and return False, if it needs a replay."""
        plan = job.plan
        if plan.inferred and len(plan.links) > 1:
            return False  # Whether an event is an echo depends on events both before and after it.
        if tick_needs_spread(job) is not None or self._is_linked:
            return False
        if self._has_new_reference(job) and day_input(reader, job) != self._run.old.venue.day:
            return False
        new = plan.links[len(self.job.plan.links) :]
        runs = reader.stored_events(plan.part(new))
        if may_link(plan, job.rulebooks):
            runs = iter(whole := list(runs))
            if self._has_orders or any(is_member_event(event) for run in whole for event in run):
                return False  # A link may join what is new to what was replayed already.
        first = next(runs, [])
        # The merge keeps each source's order, so all that is new follows its first event.
        if first and (first[0].time_ns, rank(first[0])) < self._latest:
            return False
        if first and self._last is not None and continues(self._last, first[0]):
            return False  # A venue event is applied whole.
        self.job = job._replace(stream_id=self.job.stream_id)
        self._results.drop_stream(self.job.stream_id, after=self.kept_rows)
        self._run.writer.written = self.kept_rows
        self._take(map(self._ids.qualify, chain([first], runs)))
        return True

    def _has_new_reference(self, job: Job) -> bool:
        old, new = self.job.plan, job.plan
        added = _reference(new.links[len(old.links) :])
        return bool(added) or sum(map(len, new.earlier)) != sum(map(len, old.earlier))

    def _take(self, runs: Iterable[list[Event]]) -> None:
        latest_ns = self.job.plan.max_time_ns
        for events in runs:
            last = [(latest_ns, rank(event)) for event in events if event.time_ns == latest_ns]
            self._latest = max([self._latest, *last])
            self._last = events[-1] if events else self._last
            self._has_orders = self._has_orders or any(map(is_member_event, events))
            self._run.feed(events)
        self.kept_rows = self._run.writer.written
        finish_run(self._run, self.job)


def _reference(links: list[SourceChain]) -> list[SourceChain]:
    return [link for link in links if link.chain.reference]
