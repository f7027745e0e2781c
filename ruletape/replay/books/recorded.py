"""Every feed's book at one time, on all cores."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ruletape.errors import InputError
from ruletape.events.log.grouping import into_tasks
from ruletape.events.log.indexed import open_selected
from ruletape.events.log.plans import StreamPlan
from ruletape.events.log.stream_reader import StreamReader, open_streams
from ruletape.events.streams import EVERYTHING, Selection
from ruletape.progress import Progress, silent
from ruletape.replay.books.cursor import SeriesOrders
from ruletape.replay.books.states import DEFAULT_LEVELS, BookState, instant, shown
from ruletape.replay.run.scheduling import running_engine
from ruletape.system.workers import run_tasks
from ruletape.units import trading_date

_TASK_EVENTS = 100_000


class _Task(NamedTuple):
    log: str
    plans: list[StreamPlan]
    at_ns: int
    levels: int
    orders: bool


def recorded_books(
    log: str | Path,
    at: str | int,
    *,
    levels: int = DEFAULT_LEVELS,
    orders: bool = False,
    selection: Selection = EVERYTHING,
    jobs: int | None = None,
    progress: Progress = silent,
) -> list[BookState]:
    """Return the book of each stock or series that has a feed on that day, by venue and symbol.

    Each is what `book_states` gives for the same `at`, with no rules.
    """
    with open_selected(log, selection) as opened:
        feeds = [plan for plan in opened.plans(selection) if plan.is_feed]
        at_ns = instant(at, sorted({plan.stream.day for plan in feeds})) if feeds else 0
        plans = [plan for plan in feeds if plan.stream.day == trading_date(at_ns)]
        if not plans:
            where = "log" if selection == EVERYTHING else "selection"
            when = f" on {trading_date(at_ns)}" if feeds else ""
            raise InputError(f"the {where} has no feed of orders{when}.")
        groups = into_tasks(opened.store, plans, lambda p: (str(p.stream), p.events), _TASK_EVENTS)
        tasks = [_Task(opened.store.location, group, at_ns, levels, orders) for group in groups]
    total, done = sum(plan.events for plan in plans), 0
    books: list[BookState] = []
    with closing(run_tasks(_rebuild, tasks, jobs)) as finished:
        for events, states in finished:
            books += states
            done += events
            progress(done, total)
    return sorted(books, key=lambda book: (book.venue, book.symbol))


def _rebuild(task: _Task) -> tuple[int, list[BookState]]:
    with open_streams(task.log, task.plans) as reader, running_engine():
        states = [state for plan in task.plans for state in _states(reader, plan, task)]
    return sum(plan.events for plan in task.plans), states


def _states(reader: StreamReader, plan: StreamPlan, task: _Task) -> Iterator[BookState]:
    left = SeriesOrders()
    for events in reader.stored_events(plan):
        left.apply_until(events, task.at_ns)
    for series, survivors in left.by_series.items():
        rebuild, unapplied = survivors.rebuilt(), survivors.unapplied
        named = plan.stream.venue, series or plan.stream.root, task.at_ns
        yield BookState(*named, *shown(rebuild.book, task.levels, task.orders), True, unapplied)
        rebuild.release()
