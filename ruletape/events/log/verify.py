"""Checks that a log is what its seals say, and that it goes on from a root kept earlier."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from ruletape.errors import InputError, IntegrityError
from ruletape.events.log import chains, merkle
from ruletape.events.log.grouping import into_tasks
from ruletape.events.log.log import Log, StreamPlan
from ruletape.events.log.sink import is_feed
from ruletape.events.log.stores import open_store
from ruletape.events.log.stores.base import BatchReader, SourceChain, Store
from ruletape.events.log.withdrawal import WithdrawnSource
from ruletape.events.streams import EVERYTHING, Selection, Stream
from ruletape.notebook import Displayed
from ruletape.progress import Progress, silent
from ruletape.schemas.batches import decode_header, entry_bytes
from ruletape.schemas.records import Chain, Close, Instrument, ReferenceBatch
from ruletape.system.workers import core_count, run_tasks
from ruletape.units import day_bounds

_TASK_EVENTS = 500_000
_WORTH_A_POOL = 100_000


@dataclass(frozen=True)
class Fault:
    """The first thing that a check found wrong."""

    kind: str
    """changed, missing, reordered, unsealed or truncated."""
    place: str
    """The record, seal or member."""
    detail: str
    """What is wrong with it, in words."""

    @staticmethod
    def of(error: IntegrityError) -> "Fault":
        return Fault(error.kind, error.place, error.detail)

    def __str__(self) -> str:
        return f"{self.place}: {self.kind}: {self.detail}"


@dataclass(frozen=True)
class Verification(Displayed):
    """The counts are those of the seals; all but `sources` are of the selected streams."""

    root: str | None = None
    """None if the seals cannot be read."""
    events: int = 0
    """How many events the selected streams have."""
    batches: int = 0
    """How many stored records hold them."""
    streams: int = 0
    """How many streams were selected."""
    sources: int = 0
    """How many sources the log has."""
    root_covers: int | None = None
    """How many sources the log had when the given root was its root."""
    fault: Fault | None = None
    """The first: of the seals, then the given root, then batches by source, stream and number."""
    withdrawn: tuple[WithdrawnSource, ...] = ()
    """Their records are still in the log, and are checked and counted like the rest."""

    @property
    def ok(self) -> bool:
        """Whether there is no fault."""
        return self.fault is None

    def to_json(self) -> dict[str, Any]:
        fields = asdict(self)
        withdrawn = list(fields.pop("withdrawn"))
        return {"ok": self.ok, **fields} | ({"withdrawn": withdrawn} if withdrawn else {})


class Check(NamedTuple):
    """A chain to check: `whole`, or just the reference batches that later days read."""

    link: SourceChain
    whole: bool

    @property
    def events(self) -> int:
        return self.link.chain.events if self.whole else 0


class _Found(NamedTuple):
    source: int
    stream: str
    fault: Fault


def parse_root(text: str) -> bytes:
    if not re.fullmatch("[0-9a-fA-F]{64}", text.strip()):
        raise InputError(f"{text!r} is not a root, which is 64 hexadecimal digits.")
    return bytes.fromhex(text)


def verify_log(
    log: str | Path,
    root: str | None = None,
    *,
    selection: Selection = EVERYTHING,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Verification:
    """Check every seal, and every record that the selected streams read. A fault is returned.

    Only `root`, kept from earlier, can show that the last sources were removed whole or that
    the log was written anew.
    """
    kept = None if root is None else parse_root(root)
    found = Verification()
    try:
        with Log.open(log) as opened:
            plans = opened.stored_plans(selection)
            if not plans and opened.links():
                raise InputError(f"{log}: no stream matches, so there is nothing to verify.")
            checks = checks_for(plans)
            batches = sum(check.link.chain.batches for check in checks if check.whole)
            events = sum(plan.events for plan in plans)
            found = Verification(opened.root, events, batches, len(plans), len(opened.seals))
            found = replace(found, withdrawn=tuple(opened.withdrawn.values()))
            if kept is not None:
                found = replace(found, root_covers=_sources_under(opened, kept))
            fault = _first_fault(opened.store, checks, jobs, scheduler, progress)
            fault = fault or _first_stray(opened)
            if fault is None:
                opened.store.check_index()
            return replace(found, fault=fault)
    except IntegrityError as error:
        return replace(found, fault=Fault.of(error))


def checks_for(plans: list[StreamPlan]) -> list[Check]:
    """Return the chains that these streams read, each once, by source and then stream."""
    earlier = [Check(link, False) for plan in plans for day in plan.earlier for link in day]
    own = [Check(link, True) for plan in plans for link in plan.links]
    by_key = {(check.link.source, check.link.chain.stream): check for check in earlier + own}
    return [by_key[key] for key in sorted(by_key)]


def check_chain(reader: BatchReader, link: SourceChain) -> None:
    """Raise IntegrityError unless the chain's hashes hold and all that its seal says is true."""
    try:
        actual = _described(reader, link)
    except IntegrityError:
        # A record is decoded before the seal has vouched for it, so let the hashes speak first.
        for _ in chains.records(reader, link):
            pass
        raise
    for field in Chain.FIELDS:
        if getattr(actual, field) != getattr(link.chain, field):
            place = f"seal {link.source}, {link.chain.stream}"
            raise IntegrityError("changed", place, f"its `{field}` is not true of the records")


def _described(reader: BatchReader, link: SourceChain) -> Chain:
    """Return what the seal should say of the chain's records."""
    sealed = link.chain
    start_ns, end_ns = day_bounds(Stream.parse(sealed.stream).day)
    content, reference = sha256(), []
    count = feed_events = first_ns = max_ns = 0
    last = 0, 0
    for number, value in enumerate(chains.records(reader, link)):
        header, events = decode_header(value), chains.decoded(link, number, value)
        times = [event.time_ns for event in events]
        if not times or (header.time_ns, header.record) != last:
            detail = "it does not go on from the batch before it"
            raise IntegrityError("changed", chains.place(link, number), detail)
        if min(times) < start_ns or max(times) >= end_ns:
            detail = "it holds an event of another day"
            raise IntegrityError("changed", chains.place(link, number), detail)
        content.update(entry_bytes(value))
        if not {Instrument, Close}.isdisjoint(map(type, events)):
            reference.append(ReferenceBatch(number, sha256(value).digest()))
        first_ns = first_ns if count else times[0]
        max_ns = max(max_ns, max(times))
        count += len(events)
        feed_events += sum(map(is_feed, events))
        last = times[-1], events[-1].record
    counts = sealed.batches, count, feed_events, first_ns, max_ns
    return Chain(sealed.stream, *counts, sealed.head, content.digest(), tuple(reference))


def _sources_under(log: Log, kept: bytes) -> int:
    if log.store.excerpt is not None and log.store.excerpt.withheld:
        if kept.hex() == log.root:
            return len(log.seals)
        raise InputError(
            f"{log.store.location}: the bundle is of the root {log.root}. It leaves out seals, so "
            "it cannot show whether its log once had the root given."
        )
    for count, root in enumerate(merkle.prefix_roots(log.sealed)):
        if root == kept:
            return count
    raise IntegrityError(
        "truncated",
        f"root {kept.hex()}",
        "it is not this log's root at any length, so sources were removed or rewritten, "
        "or it is another log's",
    )


def _first_stray(log: Log) -> Fault | None:
    for place in log.store.strays(log.links()):
        return Fault("unsealed", place, "no seal covers it: it was added, or its seal was removed")
    return None


def _first_fault(
    store: Store, checks: list[Check], jobs: int | None, scheduler: str | None, progress: Progress
) -> Fault | None:
    """Go on past a fault, so that which is named does not depend on which worker ends first."""
    total, done = sum(check.events for check in checks), 0
    processes = jobs or (core_count() if total >= _WORTH_A_POOL else 1)
    faults: list[_Found] = []

    def advance(events: int) -> None:
        nonlocal done
        done += events
        progress(done, total)

    advance(0)
    if processes == 1 and not scheduler:
        faults += _faults(store, checks, advance)
    else:
        tasks = [(store.location, group) for group in _groups(store, checks, total // processes)]
        with closing(run_tasks(_run_task, tasks, processes, scheduler)) as finished:
            for events, found in finished:
                faults += found
                advance(events)
    return min(faults).fault if faults else None


def _groups(store: Store, checks: list[Check], share: int) -> list[list[Check]]:
    """Divide chains into tasks, largest first. Those that a store reads together stay together."""
    target = min(share // 8, _TASK_EVENTS)
    return into_tasks(store, checks, lambda check: (check.link.chain.stream, check.events), target)


def _run_task(task: tuple[str, list[Check]]) -> tuple[int, list[_Found]]:
    location, checks = task
    with closing(open_store(location)) as store:
        found = list(_faults(store, checks, lambda events: None))
    return sum(check.events for check in checks), found


def _faults(store: Store, checks: list[Check], advance: Callable[[int], None]) -> Iterator[_Found]:
    with store.reading([check.link for check in checks]) as reader:
        for check in checks:
            try:
                run_check(reader, check)
            except IntegrityError as error:
                yield _Found(check.link.source, check.link.chain.stream, Fault.of(error))
            advance(check.events)


def run_check(reader: BatchReader, check: Check) -> None:
    if check.whole:
        check_chain(reader, check.link)
    else:
        for _ in chains.reference_events(reader, check.link):
            pass
