"""One incident in full: its rule, its book, and the records of the orders involved."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruletape.errors import InputError
from ruletape.events.log.indexed import open_selected
from ruletape.events.log.log import Log, StreamPlan, StreamReader, reading
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.notebook import Displayed
from ruletape.progress import Progress, silent
from ruletape.projections.rules.loading.versions import Rules
from ruletape.replay.explain.events import in_words
from ruletape.replay.explain.sentences import meaning
from ruletape.replay.reconcile.audit import run_audit
from ruletape.replay.reconcile.storing import stream_tag
from ruletape.replay.reconcile.summary import incidents_of
from ruletape.replay.results.reading import open_results
from ruletape.replay.results.tables import RESULTS_FILE
from ruletape.replay.run.bundled import one_version
from ruletape.replay.run.scheduling import Workers, results_path
from ruletape.schemas.base import Event
from ruletape.schemas.records import FeedReplace, Replace

_NAME = re.compile(r"INC-[0-9a-f]{10}")
_RECORDS_EACH_WAY = 25


@dataclass(frozen=True)
class IncidentStory(Displayed):
    """One incident of an audit, with its rule and its records."""

    rules: str
    """The rules that the audit applied."""
    incident: dict[str, Any]
    """As in `Reconciliation.incidents`."""
    provides: str
    """What its paragraph says."""
    records: list[dict[str, Any]] | None
    """Its orders' nearest events, in words. None if only results were given."""

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self))


def is_incident_name(text: str) -> bool:
    return _NAME.fullmatch(text) is not None


def explain_incident(
    log: str | Path,
    name: str,
    *,
    rules: Rules | None = None,
    as_venue: str | None = None,
    selection: Selection = EVERYTHING,
    progress: Progress = silent,
) -> IncidentStory:
    """Tell the incident of this name, from an audit's results, or by auditing its stream again."""
    if _holds_results(log):
        if rules is not None or as_venue is not None:
            raise InputError(f"{log}: results have their own rules, so none may be named.")
        story, where = _from_results(Path(log), name, None), "these results"
    else:
        story = _from_log(log, name, rules, as_venue, selection, progress)
        where = "an audit under these rules. Give the --rules that `reconcile` had"
    if story is None:
        raise InputError(f"{log}: there is no incident {name} in {where}.")
    return story


def _holds_results(log: str | Path) -> bool:
    try:
        return RESULTS_FILE.is_at(Path(log))
    except InputError:
        return False


def _from_log(
    log: str | Path,
    name: str,
    rules: Rules | None,
    as_venue: str | None,
    selection: Selection,
    progress: Progress,
) -> IncidentStory | None:
    version = one_version(log, rules, as_venue)
    with open_selected(log, selection) as opened:
        for plan in opened.plans(selection):
            if name.startswith(stream_tag(plan.stream)):
                venue, day, root = plan.stream
                alone, workers = Selection((venue,), (root,), day, day), Workers(1, None, progress)
                with results_path(None) as path:
                    run_audit(opened, version, alone, path, workers, durable=False)
                    if story := _from_results(path, name, (opened, plan)):
                        return story
    return None


def _from_results(
    path: Path, name: str, source: tuple[Log, StreamPlan] | None
) -> IncidentStory | None:
    with open_results(path) as results:
        if not results.is_audit:
            raise InputError(f"{path}: these results are not an audit's.")
        files = dict(results.db.execute("SELECT source, name FROM sources"))
        for stream in [s for s in results.streams() if name.startswith(stream_tag(s.stream))]:
            for incident in incidents_of(results, [stream]):
                if incident["incident"] == name:
                    rulebook = results.rulebooks()[stream.statistics["rulebooks"][0]]
                    provides = meaning(rulebook[incident["rule_key"]])
                    records = None if source is None else _records(*source, incident, files)
                    return IncidentStory(results.run["rules"][0], incident, provides, records)
    return None


def _records(
    log: Log, plan: StreamPlan, incident: dict[str, Any], files: dict[int, str]
) -> list[dict[str, Any]]:
    named = {incident[key] for key in ("order_id", "contra_id", "passed_over")} - {None}
    with reading(log.store, [plan]) as reader:
        ids = _every_id(reader, plan, named)
        found = [
            (number, event)
            for number, event in enumerate(_events(reader, plan), 1)
            if getattr(event, "id", None) in ids
        ]
    before = sum(number <= incident["event"] for number, _ in found)
    return [
        {
            "time_ns": event.time_ns,
            "text": in_words(event),
            "file": files.get(event.source),
            "record": event.record,
        }
        for _, event in found[max(0, before - _RECORDS_EACH_WAY) : before + _RECORDS_EACH_WAY]
    ]


def _every_id(reader: StreamReader, plan: StreamPlan, named: set[str]) -> set[str]:
    """Return all the ids that these orders have had."""
    first_ids: dict[str, str] = {}
    for event in _events(reader, plan):
        if isinstance(event, Replace | FeedReplace) and event.new_id:
            first_ids[event.new_id] = first_ids.get(event.id, event.id)
    firsts = {first_ids.get(order_id, order_id.removesuffix("/contra")) for order_id in named}
    return named | firsts | {order_id for order_id, first in first_ids.items() if first in firsts}


def _events(reader: StreamReader, plan: StreamPlan) -> Iterator[Event]:
    return (event for events in reader.events(plan) for event in events)
