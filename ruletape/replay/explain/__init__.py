"""One order's life, told from a traced run of the real projection."""

from collections.abc import Callable
from pathlib import Path

from ruletape.errors import InputError
from ruletape.events.log.indexed import open_selected
from ruletape.events.log.joined import source_name
from ruletape.events.log.log import StreamReader, reading
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.progress import Progress, silent
from ruletape.projections.flow.adapt import assumptions
from ruletape.projections.linking.rewriting import replayed_name
from ruletape.projections.rules.loading.studies import (
    Change,
    Percent,
    Variation,
)
from ruletape.projections.rules.loading.versions import Rules
from ruletape.replay.explain.causes import Causes
from ruletape.replay.explain.finding import Trail, find_trail, may_hold
from ruletape.replay.explain.lives import Life
from ruletape.replay.explain.story import Explanation, Story, tell
from ruletape.replay.explain.tracing import Tracer
from ruletape.replay.run.bundled import versions_for
from ruletape.replay.run.linked import linked_events, links_of
from ruletape.replay.run.plan import Job, events_of, plan_jobs, plans_of, run_job, start
from ruletape.replay.run.resume import scratch_part
from ruletape.replay.run.scheduling import running_engine
from ruletape.system.scratch import scratch_folder

__all__ = ["Explanation", "explain_order"]

_MOST_STREAMS = 20
_KEPT_MOMENTS = 5000


def explain_order(
    log: str | Path,
    order_id: str,
    *,
    rules: Rules | None = None,
    change: Change | None = None,
    old: Rules | None = None,
    new: Rules | None = None,
    adopt: Percent | None = None,
    firm: str | None = None,
    seed: int | None = None,
    as_venue: str | None = None,
    selection: Selection = EVERYTHING,
    progress: Progress = silent,
) -> Explanation:
    """Tell the life of every order with this id: under `rules`, or under two versions."""
    versions, _ = versions_for(log, rules, change, old, new, Variation(adopt, firm, seed, as_venue))
    stories: list[Story] = []
    untold = done = 0
    with open_selected(log, selection) as opened:
        jobs = plan_jobs(opened, versions, selection)
        files = {number: source_name(seal) for number, seal in enumerate(opened.seals, 1)}
        with reading(opened.store, plans_of(jobs)) as reader, running_engine():
            holders = _holders(reader, jobs, order_id, progress)
            total = len(versions) * sum(job.plan.events for job, *_ in holders)

            def advance(events: int) -> None:
                nonlocal done
                done += events
                progress(done, total)

            for job, trail, name in holders:
                tracer = Tracer(start(reader, job), trail, _KEPT_MOMENTS)
                tracer.asked = name
                trace(reader, job, tracer, advance)
                told = [tell(life, job.plan.stream, job.rulebooks, files) for life in tracer.lives]
                if any(life.parting for life in tracer.lives):
                    _attribute(reader, job, list(zip(tracer.lives, told, strict=True)), advance)
                stories += told
                untold += tracer.untold
        if not stories:
            where = "the log" if selection == EVERYTHING else "the streams selected"
            raise InputError(f"no order in {where} has the id {order_id!r}.")
        by_version = zip(*(job.rulebooks for job, *_ in holders), strict=True)
        assumed = [
            list({(r.key, r.text): r for book in books for r in assumptions(book)}.values())
            for books in by_version
        ]
        texts = [version.text for version in versions]
        return Explanation(order_id, texts, stories, untold, opened.root, files, assumed)


def trace(reader: StreamReader, job: Job, tracer: Tracer, advance: Callable[[int], None]) -> None:
    """Feed a tracer as much of its stream as it needs. Finding its trail checked the hashes."""
    for events in events_of(reader, job):
        tracer.feed(events)
        advance(len(events))
        if tracer.done():
            break
    tracer.finish()


def _holders(
    reader: StreamReader, jobs: list[Job], order_id: str, progress: Progress
) -> list[tuple[Job, Trail, str]]:
    """Each comes with the order's id there, which for a linked order is the feed's."""
    try:
        order_id.encode()
    except UnicodeError:
        raise InputError(f"the order id {order_id!r} is not UTF-8 text.") from None
    holders = []
    done, total = 0, sum(job.plan.events for job in jobs)
    for job in jobs:
        if order_id and may_hold(reader, job.plan, order_id):
            links = links_of(reader, job.plan, job.rulebooks)
            name = order_id if links is None else replayed_name(links, order_id)
            trail = find_trail(linked_events(reader, job.plan, links), {name})
            holders += [(job, trail, name)] if trail.last else []
        if len(holders) > _MOST_STREAMS:
            listed = "".join(f"\n  {job.plan.stream}" for job, *_ in holders)
            raise InputError(
                f"more than {_MOST_STREAMS} streams have an order {order_id!r}. Choose among them "
                f"with --venue, --symbol, --from and --to. The first are:{listed}"
            )
        done += job.plan.events
        progress(done, total)
    return holders


def _attribute(
    reader: StreamReader, job: Job, told: list[tuple[Life, Story]], advance: Callable[[int], None]
) -> None:
    """Diff the stream as `diff` does, so that rows and causes are those that it would give."""
    with (
        scratch_folder() as folder,
        scratch_part(Path(folder, "diff.db")) as db,
    ):
        run_job(reader, job, db, advance)
        causes = Causes(db)
        for life, story in told:
            first, last = story.passages[0].event, story.passages[-1].event
            last = job.plan.events if any(ending.open for ending in life.endings) else last
            rows = causes.where("event BETWEEN ? AND ?", first, last)
            story.differences = [row for row in rows if row.order_id in life.ids]
            chains = [causes.chain(difference) for difference in reversed(story.differences)]
            earliest = {chain.direct.id: chain for chain in chains}
            story.chains = sorted(earliest.values(), key=lambda chain: chain.links[0].id)
            links = [link for chain in story.chains for link in chain.links]
            story.workings = {link.row: causes.workings(link) for link in links}
