"""Sets what a venue recorded against what its rules produce."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ruletape.events.log.log import Log, open_streams
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.progress import Progress, silent
from ruletape.projections.rules.loading.versions import HISTORIC, RuleVersion
from ruletape.replay.reconcile.executions import Executions, Mismatch
from ruletape.replay.run.plan import Job, plan_jobs, plans_of, start
from ruletape.replay.run.scheduling import Workers, group_jobs, running_engine
from ruletape.system.workers import run_tasks
from ruletape.units import format_money, optional_money


@dataclass(frozen=True)
class Reconciliation:
    """Money is a decimal string."""

    rules: str
    recorded: int
    """Executions that the rules could have produced, after busts and corrections."""
    matched: int
    """Those that the replay gives too: the same order, price and quantity."""
    hidden: int
    """Executions of orders that a feed never showed. These and `auction` are counted apart."""
    auction: int
    busted: int
    unrecorded: int
    """Fills that the replay gives an order whose executions are recorded, but which they lack."""
    fees_checked: int
    """Matched executions with a fee or a fee code that could be compared."""
    fee_mismatches: int
    overcharge: str
    """What was charged beyond the rules' fees, over the executions where that is more."""
    undercharge: str
    assumed_rates: list[str]
    """The rates used in these sums that are assumed, not sourced."""
    mismatches: list[dict[str, Any]] = field(repr=False)

    @property
    def agrees(self) -> bool:
        return not self.mismatches

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass
class _Checked:
    counts: Counter[str]
    assumed_rates: set[str]
    mismatches: list[dict[str, Any]]


def reconcile_log(
    log: str | Path,
    rules: str = HISTORIC,
    *,
    selection: Selection = EVERYTHING,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Reconciliation:
    """Replay the selected streams, and look for each recorded execution among the fills."""
    version = RuleVersion(rules)
    with Log.open(log) as opened:
        planned = plan_jobs(opened, [version], selection)
        total = sum(job.plan.events for job in planned)
        processes = Workers(jobs).processes(total)
        tasks = [(opened.store.location, g) for g in group_jobs(opened.store, planned, processes)]
        names = [seal.name for seal in opened.seals]
    whole = _Checked(Counter(), set(), [])
    with closing(run_tasks(_check_streams, tasks, processes, scheduler)) as finished:
        for part in finished:
            whole.counts.update(part.counts)
            whole.assumed_rates |= part.assumed_rates
            whole.mismatches += part.mismatches
            progress(whole.counts["events"], total)
    counts = whole.counts
    whole.mismatches.sort(key=lambda row: (row["venue"], row["date"], row["root"], row["event"]))
    for row in whole.mismatches:
        row["file"] = names[row.pop("source") - 1]
        del row["root"]
    tallied = ("recorded", "matched", "hidden", "auction", "busted", "unrecorded", "fees_checked")
    return Reconciliation(
        rules=version.text,
        **{name: counts[name] for name in (*tallied, "fee_mismatches")},
        overcharge=format_money(counts["overcharge"]),
        undercharge=format_money(counts["undercharge"]),
        assumed_rates=sorted(whole.assumed_rates),
        mismatches=whole.mismatches,
    )


def _check_streams(task: tuple[str, list[Job]]) -> _Checked:
    location, jobs = task
    checked = _Checked(Counter(), set(), [])
    with open_streams(location, plans_of(jobs)) as reader, running_engine():
        for job in jobs:
            executions = Executions(start(reader, job)[0], _may_have_reports(job))
            for events in reader.events(job.plan):
                executions.feed(events)
            executions.finish()
            checked.counts.update(executions.counts, events=job.plan.events)
            checked.assumed_rates |= executions.assumed_rates
            checked.mismatches += _rows(job, executions.mismatches)
    return checked


def _may_have_reports(job: Job) -> bool:
    return any(link.chain.feed_events < link.chain.events for link in job.plan.links)


def _rows(job: Job, mismatches: list[Mismatch]) -> Iterator[dict[str, Any]]:
    stream = job.plan.stream
    for mismatch in mismatches:
        at = mismatch.at
        yield {
            "kind": mismatch.kind,
            "venue": stream.venue,
            "date": str(stream.day),
            "root": stream.root,
            "symbol": at.series or stream.root,
            "time_ns": at.time_ns,
            "order_id": at.order_id,
            "qty": mismatch.qty,
            "price": optional_money(mismatch.price),
            "detail": mismatch.detail,
            "overcharge": optional_money(mismatch.overcharge),
            "event": at.event,
            "source": at.source,
            "record": at.record,
        }
