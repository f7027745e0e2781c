"""Audits one stream into a results file."""

import gc
import json
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from hashlib import sha256
from typing import Any, NamedTuple

from ruletape.events.log.log import StreamPlan, StreamReader
from ruletape.events.streams import Stream
from ruletape.projections.audit.casebook import Casebook, Incident, Mismatch, Recorded
from ruletape.projections.audit.feed_book import Sight
from ruletape.projections.audit.queues import Queues
from ruletape.projections.audit.stream import audit_stream
from ruletape.replay.reconcile.member import store_member_rows
from ruletape.replay.results.tables import BOTH, INCIDENTS, ROW_BITS
from ruletape.replay.run.linked import links_of
from ruletape.replay.run.plan import Job, day_input, note_stream, policies_of
from ruletape.schemas.base import Event
from ruletape.schemas.records import Seal
from ruletape.units import optional_money

_KEPT_EVENTS = 200_000
_LISTED_EXECUTIONS = 50
_LARGEST_STORED = (1 << 63) - 1
_UNSTATED_DEPTH = 10_000


class Auditing(NamedTuple):
    sight: Sight
    firm: str | None = None

    def key(self) -> str:
        return f"audit {tuple(self.sight)} {self.firm!r}"

    def run(
        self, reader: StreamReader, job: Job, db: sqlite3.Connection, advance: Callable[[int], None]
    ) -> None:
        queues = None if self.firm is None else Queues(self.firm)
        casebook = self.audit(reader, job, advance, queues)
        incidents = casebook.standing()
        rows = [
            _incident_row(job, number, incident) for number, incident in enumerate(incidents, 1)
        ]
        marks = ", ".join("?" * len(INCIDENTS.stored_names()))
        db.executemany(f"INSERT INTO incidents_rows VALUES ({marks})", rows)
        db.executemany(
            f"INSERT INTO mismatch_rows VALUES ({', '.join('?' * 12)})",
            [_mismatch_row(job, each) for each in sorted(casebook.mismatches, key=_event)],
        )
        stream, places = job.plan.stream, [] if queues is None else queues.places
        store_member_rows(
            db, job.stream_id, stream, casebook, places, partial(incident_name, stream)
        )
        found = {
            "counts": dict(sorted(casebook.counts.items())),
            "unchecked": dict(sorted(casebook.unchecked.items())),
            "limits": sorted(casebook.limits),
            "assumed_rates": sorted(casebook.assumed_rates),
        }
        note_stream(db, job, {"audit": found, "old": {"digest": _digest(found, incidents)}})

    def audit(
        self, reader: StreamReader, job: Job, advance: Callable[[int], None], queues: Queues | None
    ) -> Casebook:
        plan, policies = job.plan, policies_of(job.rulebooks[0])
        reading = _Reading(reader, plan, advance)
        day, links = day_input(reader, job), links_of(reader, plan, job.rulebooks)
        with _collector_paused() if reading.keeps else nullcontext():
            return audit_stream(
                plan.stream, policies, day, self.sight, plan.is_feed, reading, links, queues
            )


@contextmanager
def _collector_paused() -> Iterator[None]:
    """All that a short log of orders allocates is kept to its end, so looking finds no garbage."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def sight_of(plan: StreamPlan, seals: Sequence[Seal]) -> Sight:
    """Return what the stream's sources say that they lack. Away quotes are no part of its book."""
    own = [seals[link.source - 1] for link in plan.links]
    feeds = [seals[link.source - 1] for link in plan.links if link.chain.feed_events]
    return Sight(
        depth=min(filter(None, map(_depth, feeds)), default=0),
        gaps=any("gaps" in seal.details for seal in feeds or own if not _is_quotes(seal)),
        truncated=any("truncated" in seal.details for seal in own),
    )


def _depth(seal: Seal) -> int:
    """The first release did not seal a LOBSTER file's depth, but it warned of a depth of one."""
    stated = seal.details.get("depth", "")
    if stated.isdecimal():
        return int(stated)
    if seal.format != "lobster":
        return 0
    return 1 if any("one level" in warning for warning in seal.warnings) else _UNSTATED_DEPTH


def _is_quotes(seal: Seal) -> bool:
    return seal.details.get("as") == "quotes"


def stream_tag(stream: Stream) -> str:
    """Return how the names of a stream's incidents begin, by which `explain` finds the stream."""
    return "INC-" + sha256(str(stream).encode()).hexdigest()[:4]


def incident_name(stream: Stream, incident: Incident) -> str:
    """The name stays the same however the log's files are split, or others are added to it."""
    at = incident.at
    facts = [incident.kind, at.time_ns, at.order_id, incident.passed_over, incident.detail]
    return stream_tag(stream) + sha256(json.dumps(facts).encode()).hexdigest()[:6]


class _Reading:
    """Reads a stream as often as asked. A short log of orders is decoded only once."""

    def __init__(
        self, reader: StreamReader, plan: StreamPlan, advance: Callable[[int], None]
    ) -> None:
        self._reader, self._plan, self._advance = reader, plan, advance
        self._kept: list[list[Event]] | None = None
        self._is_first = True
        self.keeps = plan.events <= _KEPT_EVENTS and not plan.is_feed

    def __call__(self) -> Iterator[list[Event]]:
        if self._kept is not None:
            return iter(self._kept)
        return self._first() if self._is_first else self._reader.events(self._plan)

    def _first(self) -> Iterator[list[Event]]:
        self._is_first = False
        kept = []
        for events in self._reader.events(self._plan):
            if self.keeps:
                kept.append(events)
            yield events
            self._advance(len(events))
        self._kept = kept if self.keeps else None


def _incident_row(job: Job, number: int, incident: Incident) -> list[object]:
    at = incident.at
    recorded = [each for each in incident.recorded if not each.busted]
    evidence = {
        "book": incident.book or None,
        "required": incident.required,
        "recorded": [_recorded(each) for each in recorded[:_LISTED_EXECUTIONS]],
    }
    return [
        *((job.stream_id << ROW_BITS) + number, BOTH, at.source, at.record),
        *(at.time_ns, at.event, at.series, at.order_id, at.firm),
        *(incident_name(job.plan.stream, incident), incident.kind),
        *(incident.passed_over, incident.contra_id, len(recorded), incident.qty),
        *(_storable(incident.price), _storable(incident.dollars)),
        *(incident.rule.label, incident.rule.key, incident.detail, incident.lawful_cause),
        json.dumps(evidence),
    ]


def _recorded(execution: Recorded) -> dict[str, Any]:
    at = execution.at
    return {
        "time_ns": at.time_ns,
        "order_id": at.order_id,
        "contra_id": execution.contra_id or None,
        "qty": execution.qty,
        "price": optional_money(execution.price),
        "source": at.source,
        "record": at.record,
    }


def _mismatch_row(job: Job, mismatch: Mismatch) -> list[object]:
    at = mismatch.at
    return [
        *(job.stream_id, mismatch.kind, at.series, at.time_ns, at.order_id, mismatch.qty),
        *(optional_money(mismatch.price), mismatch.detail, optional_money(mismatch.overcharge)),
        *(at.event, at.source, at.record),
    ]


def _storable(nanos: int | None) -> object:
    return "" if nanos is None or abs(nanos) > _LARGEST_STORED else nanos


def _event(mismatch: Mismatch) -> int:
    return mismatch.at.event


def _digest(found: dict[str, Any], incidents: list[Incident]) -> str:
    """It covers what was found, and none of the wording."""
    facts = [
        [i.kind, i.at.time_ns, i.at.order_id, i.passed_over, i.qty, i.dollars] for i in incidents
    ]
    return sha256(json.dumps([found["counts"], found["unchecked"], facts]).encode()).hexdigest()
