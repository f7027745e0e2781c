"""Chooses the differences that a report lists, and explains them in one traced pass a stream."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ruletape.errors import InputError
from ruletape.events.log.log import Log, StreamReader, reading
from ruletape.events.streams import Stream
from ruletape.progress import Progress
from ruletape.replay.explain import trace
from ruletape.replay.explain.causes import Causes, Chain, Difference
from ruletape.replay.explain.finding import find_trail
from ruletape.replay.explain.lives import BookView, Life
from ruletape.replay.explain.story import Story, tell
from ruletape.replay.explain.tracing import Tracer
from ruletape.replay.results.reading import Results, StreamResult
from ruletape.replay.results.tables import ROW_BITS
from ruletape.replay.run.plan import Job, events_of, plans_of, start
from ruletape.replay.run.scheduling import running_engine

_MOST_ROWS = 400  # Their direct causes come on top.
_MOST_STREAMS = 100
_MOST_EVENTS = 5_000_000  # Beyond this, a stream is traced only for a sort that no other shows.
_KEPT_MOMENTS = 8


class Listed(NamedTuple):
    """`life` is the order's place in `Sample.stories`, if the difference is an order's."""

    stream: Stream
    difference: Difference
    chain: Chain
    workings: dict[int, tuple[str, str]]
    life: int | None


@dataclass
class Sample:
    chosen: list[int] = field(default_factory=list)
    """Row ids, the most telling first: the first divergence, each sort's first, then the rest."""
    rows: dict[int, Listed] = field(default_factory=dict)
    stories: list[Story] = field(default_factory=list)
    books: list[BookView] = field(default_factory=list)
    """Old and new, just after the first divergence."""

    def listed(self, share: int) -> list[Listed]:
        """Return one in `share` of those chosen, and their direct causes, by time."""
        chosen = self.chosen[: max(1, len(self.chosen) // share)]
        ids = {*chosen, *(self.rows[row_id].chain.direct.id for row_id in chosen)}
        return sorted(
            (self.rows[row_id] for row_id in ids),
            key=lambda row: (row.difference.time_ns, row.stream, row.difference.row),
        )


def take_sample(
    log: Log,
    results: Results,
    streams: Sequence[StreamResult],
    files: Mapping[int, str],
    progress: Progress,
) -> Sample:
    differing = {s.id: s for s in streams if s.statistics.get("effects")}
    if not differing:
        return Sample()
    causes = Causes(results.db)
    sample = Sample(_choose(results, causes, differing))
    chains = {row_id: causes.chain(causes.get(row_id)) for row_id in sample.chosen}
    chains |= {chain.direct.id: causes.chain(chain.direct) for chain in chains.values()}
    by_stream: dict[Stream, list[Chain]] = {}
    for row_id, chain in chains.items():
        by_stream.setdefault(differing[row_id >> ROW_BITS].stream, []).append(chain)
    jobs = _jobs(log, results, [s for s in differing.values() if s.stream in by_stream])
    done, total = 0, sum(job.plan.events for job in jobs)
    with reading(log.store, plans_of(jobs)) as reader, running_engine():
        for job in jobs:
            progress(done, total)
            _explain(sample, reader, job, by_stream[job.plan.stream], causes, files)
            done += job.plan.events
    return sample


def _choose(results: Results, causes: Causes, differing: dict[int, StreamResult]) -> list[int]:
    """Nothing here depends on streams' ids, which depend on how the results were resumed."""

    def order(difference: Difference) -> tuple[int, Stream, int]:
        return difference.time_ns, differing[difference.stream_id].stream, difference.row

    query = f"SELECT min(id) FROM differences_rows GROUP BY id >> {ROW_BITS}, filing, kind, cause"
    firsts = [causes.get(row_id) for (row_id,) in results.db.execute(query).fetchall()]
    openers = {first.stream_id: first for first in sorted(firsts, reverse=True)}
    sorts = {(f.filing, f.kind, f.cause): f for f in sorted(firsts, key=order, reverse=True)}
    telling = [min(openers.values(), key=order), *sorted(sorts.values(), key=order)][:_MOST_STREAMS]
    traced = _traced(differing, [difference.stream_id for difference in telling])
    spread = list(_spread(results, traced))
    # Any start of the list is then spread over all the streams and the whole day.
    ranked = sorted(enumerate(spread), key=lambda pair: f"{pair[0]:b}"[::-1].ljust(16, "0"))
    return list(dict.fromkeys([*(d.id for d in telling), *(row_id for _, row_id in ranked)]))


def _count(stream: StreamResult) -> int:
    effects = [e for kinds in stream.statistics["effects"].values() for e in kinds.values()]
    return sum(effect["direct"] + effect["knock_on"] for effect in effects)


def _traced(differing: dict[int, StreamResult], needed: list[int]) -> list[StreamResult]:
    """Add the streams that differ most to those needed. Return the least different first."""
    traced = {number: differing[number] for number in needed}
    events = sum(stream.events for stream in traced.values())
    for stream in sorted(differing.values(), key=lambda s: (-_count(s), s.stream)):
        has_room = len(traced) < _MOST_STREAMS and events + stream.events <= _MOST_EVENTS
        if has_room and stream.id not in traced:
            traced[stream.id] = stream
            events += stream.events
    return sorted(traced.values(), key=lambda s: (_count(s), s.stream))


def _spread(results: Results, traced: list[StreamResult]) -> Iterator[int]:
    """Share the rows among streams, and take each stream's at even steps."""
    query = "SELECT id FROM differences_rows WHERE id BETWEEN ? AND ? ORDER BY id"
    left = _MOST_ROWS
    for index, stream in enumerate(traced):
        step = -(-_count(stream) // (left // (len(traced) - index)))
        for (row_id,) in islice(results.db.execute(query, stream.row_ids), 0, None, step):
            left -= 1
            yield row_id


def _jobs(log: Log, results: Results, streams: list[StreamResult]) -> list[Job]:
    """The rulebooks are the results' own: an overlay's file may have changed since, or be gone."""
    rulebooks, plans = results.rulebooks(), {plan.stream: plan for plan in log.plans()}
    jobs = []
    for result in streams:
        plan = plans.get(result.stream)
        if plan is None or plan.events != result.events:
            raise InputError(f"the results for {result.stream} were not made from this log.")
        jobs.append(Job(plan, tuple(rulebooks[key] for key in result.statistics["rulebooks"])))
    return jobs


def _explain(
    sample: Sample,
    reader: StreamReader,
    job: Job,
    chains: list[Chain],
    causes: Causes,
    files: Mapping[int, str],
) -> None:
    stream, differences = job.plan.stream, [chain.links[0] for chain in chains]
    trail = find_trail(events_of(reader, job), {d.order_id for d in differences if d.order_id})
    tracer = Tracer(start(reader, job), trail, _KEPT_MOMENTS)
    for difference in differences:
        tracer.pins.setdefault(difference.event, []).append(difference.order_id)
        if difference.id == sample.chosen[0]:
            tracer.book_at = difference.event, difference.series
    trace(reader, job, tracer, lambda events: None)
    sample.books += tracer.books
    told: dict[Life, int] = {}
    for difference, chain in zip(differences, chains, strict=True):
        life = tracer.pinned.get((difference.event, difference.order_id))
        if life is not None and life not in told:
            told[life] = len(sample.stories)
            sample.stories.append(tell(life, stream, job.rulebooks, files))
        workings = {link.row: causes.workings(link) for link in chain.links}
        number = None if life is None else told[life]
        sample.rows[difference.id] = Listed(stream, difference, chain, workings, number)
