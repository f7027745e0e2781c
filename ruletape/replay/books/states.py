"""A symbol's displayed book, at one time or after every event."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from ruletape.errors import InputError
from ruletape.events.log.indexed import open_selected
from ruletape.events.log.log import StreamReader, reading
from ruletape.events.streams import EVERYTHING, Selection, split_symbol
from ruletape.notebook import Displayed
from ruletape.progress import Progress, silent
from ruletape.projections.book.book import Book
from ruletape.projections.book.orders import Side
from ruletape.projections.rules.loading.versions import Rules
from ruletape.replay.books.cursor import BookCursor
from ruletape.replay.run.bundled import one_version
from ruletape.replay.run.plan import Job, events_of, plan_jobs, plans_of, start
from ruletape.replay.run.scheduling import running_engine
from ruletape.units import MAX_TIME, MIN_TIME, NEW_YORK, format_money, to_ns, trading_date

DEFAULT_LEVELS = 10
_FRACTION = re.compile(r"\.([0-9]+)")
_TIME_OF_DAY = re.compile(r"[0-9]{1,2}:")

_Levels = list[tuple[int, int]]
_Orders = dict[str, list[tuple[int, int, str]]]


@dataclass(frozen=True)
class BookState(Displayed):
    """Levels are (price, quantity), best first, with prices in billionths of a dollar."""

    venue: str
    """Its MIC."""
    symbol: str
    """The stock, or the option series."""
    time_ns: int
    """Nanoseconds since 1970, in UTC."""
    bids: list[tuple[int, int]]
    """The displayed levels, highest first."""
    asks: list[tuple[int, int]]
    """The displayed levels, lowest first."""
    orders: dict[str, list[tuple[int, int, str]]] | None
    """If asked for, each side's (price, quantity, id) at those levels, in order of priority."""
    recorded: bool
    """True for a feed's book as it was; False for one re-matched under rules."""
    unapplied: int
    """Feed messages so far that named an unknown order, or added a live one again."""

    def to_json(self) -> dict[str, Any]:
        state: dict[str, Any] = {
            "venue": self.venue,
            "symbol": self.symbol,
            "time_ns": self.time_ns,
        }
        state["bids"] = [[format_money(price), qty] for price, qty in self.bids]
        state["asks"] = [[format_money(price), qty] for price, qty in self.asks]
        if self.orders is not None:
            state["orders"] = {
                side: [[format_money(price), qty, order_id] for price, qty, order_id in orders]
                for side, orders in self.orders.items()
            }
        return state


def book_states(
    log: str | Path,
    symbol: str,
    *,
    at: str | int | None = None,
    levels: int = DEFAULT_LEVELS,
    orders: bool = False,
    rules: Rules | None = None,
    as_venue: str | None = None,
    selection: Selection = EVERYTHING,
    progress: Progress = silent,
) -> Iterator[BookState]:
    """Yield the book once every event stamped `at` or before has applied, or else after each event.

    `at` is nanoseconds since 1970, or ISO 8601 (New York's time if it has no offset), or a time of
    day if only one day is selected. A feed is shown as recorded unless `rules` are given.
    """
    try:
        root, series = split_symbol(symbol.strip().upper())
    except ValueError as error:
        raise InputError(str(error)) from None
    root = root if series else symbol.strip()
    one_symbol = selection._replace(symbols=(root,))
    with open_selected(log, one_symbol) as opened:
        version = one_version(log, rules, as_venue)
        jobs = plan_jobs(opened, [version], one_symbol)
        if jobs and not selection.choose([job.plan.stream for job in jobs]):
            raise InputError(f"--symbol {','.join(selection.symbols)} leaves out {root}.")
        at_ns = None if at is None else instant(at, sorted({job.plan.stream.day for job in jobs}))
        if at_ns is not None:
            jobs = [job for job in jobs if job.plan.stream.day == trading_date(at_ns)]
        if not jobs:
            when = "" if at_ns is None else f" on {trading_date(at_ns)}"
            where = "log" if selection == EVERYTHING else "selection"
            raise InputError(f"the {where} has no events for {root}{when}.")
        venues = sorted({job.plan.stream.venue for job in jobs})
        if len(venues) > 1:
            raise InputError(f"{root} has a book on {', '.join(venues)}. Choose one with --venue.")
        if len(names := sorted({job.plan.stream.root for job in jobs})) > 1:
            # An older log may hold one security under two spellings, each with a book of its own.
            spelling = root.upper() if root.upper() in names else names[0]
            jobs = [job for job in jobs if job.plan.stream.root == spelling]
        with reading(opened.store, plans_of(jobs)) as reader, running_engine():
            for job in jobs:
                recorded = rules is None and as_venue is None and job.plan.is_feed
                view = _View(job, series, levels, orders, recorded)
                yield from view.states(reader, at_ns, progress)


@dataclass
class _View:
    job: Job
    series: str
    levels: int
    orders: bool
    recorded: bool

    def states(
        self, reader: StreamReader, at_ns: int | None, progress: Progress
    ) -> Iterator[BookState]:
        plan = self.job.plan
        if at_ns is None:
            reader.check(plan)
        cursor = BookCursor(self.series, None if self.recorded else start(reader, self.job)[0])
        done = 0
        for events in events_of(reader, self.job):
            if at_ns is not None:
                cursor.apply_until(events, at_ns)
            else:
                cursor.foresee(events)
                for event in events:
                    if cursor.apply(event):
                        yield self._state(cursor, event.time_ns)
            done += len(events)
            progress(done, plan.events)
        if (self.series or cursor.some_series) and not cursor.has_series:
            example = f" Name a series, such as {cursor.some_series}." * bool(cursor.some_series)
            raise InputError(f"{plan.stream} has no book for {self._symbol}.{example}")
        if at_ns is not None:
            cursor.reach(min(at_ns, max(link.chain.max_time_ns for link in plan.links)))
            yield self._state(cursor, at_ns)
        elif cursor.in_snapshot:
            yield self._state(cursor, cursor.time_ns)
        cursor.release()

    @property
    def _symbol(self) -> str:
        return self.series or self.job.plan.stream.root

    def _state(self, cursor: BookCursor, time_ns: int) -> BookState:
        bids, asks, orders = shown(cursor.book, self.levels, self.orders)
        venue, unapplied = self.job.plan.stream.venue, cursor.unapplied()
        return BookState(venue, self._symbol, time_ns, bids, asks, orders, self.recorded, unapplied)


def shown(book: Book, levels: int, orders: bool) -> tuple[_Levels, _Levels, _Orders | None]:
    """Return a state's bids, asks and orders."""
    bids, asks = book.bids.shown(levels), book.asks.shown(levels)
    if not orders:
        return bids, asks, None
    return bids, asks, {"bids": _orders(book.bids, bids), "asks": _orders(book.asks, asks)}


def _orders(side: Side, levels: list[tuple[int, int]]) -> list[tuple[int, int, str]]:
    """List displayed parts by display price; those that work at a better price rank first."""
    worst = side.signed(levels[-1][0]) if levels else 0
    parts = []
    for depth in range(side.depth() if levels else 0):
        if side.level(depth).price < worst:
            break
        parts += [part for part in side.level(depth).parts() if part.display >= worst]
    parts.sort(key=lambda part: -part.display)
    return [(side.signed(part.display), part.qty, part.order.id) for part in parts]


def instant(at: str | int, days: list[date]) -> int:
    if isinstance(at, int) or (at.isascii() and at.isdigit() and len(at) >= 16):
        if not MIN_TIME <= int(at) < MAX_TIME:
            raise InputError(f"--at {at} is not nanoseconds between 1970 and 2100.")
        return int(at)
    fraction = _FRACTION.search(at)
    text = _FRACTION.sub("", at.strip(), 1)
    try:
        if _TIME_OF_DAY.match(text):
            if len(days) != 1:
                raise InputError(f"--at {at} needs a date, since {len(days)} days are selected.")
            moment = datetime.combine(
                days[0], time.fromisoformat(text.zfill(text.count(":") * 3 + 2))
            )
        else:
            moment = datetime.fromisoformat(text if ":" in text else "no time of day")
    except ValueError:
        raise InputError(
            f"--at {at!r} is not a time such as 2024-03-01T10:15:00 or 10:15."
        ) from None
    nanos = int(fraction[1][:9].ljust(9, "0")) if fraction else 0
    at_ns = to_ns(moment if moment.tzinfo else moment.replace(tzinfo=NEW_YORK)) + nanos
    if not MIN_TIME <= at_ns < MAX_TIME:
        raise InputError(f"--at {at} is not between 1970 and 2100.")
    return at_ns
