"""Costs that must not grow with a log's length.

They are too small to time as whole processes, and waiting for the disk would hide them, so they
are timed here, by the processor's clock.
"""

import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from statistics import median

import ruletape
from benchmarks.cases import Row, costlier
from benchmarks.inputs import Inputs
from benchmarks.timing import cpu_seconds

_HEADER = "time,venue,symbol,event,id,side,qty,price,round_lot\n"
_OPEN_MS = 1_709_303_400_000
_UPDATES = 30
_SYMBOLS = 200


def _import_second(log: Path, second: int) -> None:
    """Import what a follower might seal: a second's trades in a few symbols."""
    rows = (
        f"{_OPEN_MS + second * 1000 + n},XNAS,{symbol},order,{side}{second},{side},100,10.00,\n"
        for symbol in ("AAA", "BBB", "CCC")
        for n, side in enumerate(("buy", "sell"))
    )
    file = log.with_name(f"{log.name}-{second}.csv")
    file.write_text(_HEADER + "".join(rows))
    assert ruletape.import_files(log, [file]).events == 6
    file.unlink()


def _update_seconds(log: Path, first: int) -> float:
    """Return the median time from a source's sealing to the end of the follower's update."""
    took: list[float] = []
    sealed_at: list[float] = []

    def on_update(update: ruletape.FollowUpdate) -> None:
        if sealed_at:
            took.append(time.process_time() - sealed_at[-1])
            assert update.continued == 3
        if len(took) < _UPDATES:
            _import_second(log, first + len(sealed_at))
            sealed_at.append(time.process_time())

    ruletape.follow_log(log, on_update=on_update, stopping=lambda: len(took) == _UPDATES)
    return median(took)


def many_sources(inputs: Inputs, peers: Path) -> Iterator[Row]:
    _import_second(inputs.folder / "warm.log", 0)
    imports, updates = {}, {}
    for count in (150, 1500):
        log = inputs.folder / f"sources-{count}.log"
        imports[count] = cpu_seconds(lambda: [_import_second(log, n) for n in range(count)])  # noqa: B023
        updates[count] = _update_seconds(log, count)
    yield costlier("1,500 small imports into one log", "150", 12, imports[1500], imports[150])
    yield costlier(
        "A follower's update at 1,500 sources", "at 150", 1.2, updates[1500], updates[150]
    )


def _import_day(log: Path, day: date) -> None:
    """As in a feed, each symbol's day opens with reference data, which later days can look up."""
    symbols = [f"S{n}" for n in range(_SYMBOLS)]
    rows = [f"{day}T04:00:00,XNAS,{symbol},instrument,,,,,100\n" for symbol in symbols]
    for side in ("buy", "sell"):
        rows += [f"{day}T10:00:00,XNAS,{s},order,{side},{side},100,10.00,\n" for s in symbols]
    file = log.with_suffix(".csv")
    file.write_text(_HEADER + "".join(rows))
    ruletape.import_files(log, [file])


def many_days(inputs: Inputs, peers: Path) -> Iterator[Row]:
    last = date(2024, 3, 1)
    calendar = (last - timedelta(back) for back in range(400))
    days = [day for day in calendar if day.weekday() < 5][:250]
    long, short = inputs.folder / "year.log", inputs.folder / "day.log"
    _import_day(short, last)
    for day in reversed(days):
        _import_day(long, day)
    for what, symbols in (("one symbol", ("S7",)), (f"{_SYMBOLS} symbols", ())):
        selection = ruletape.Selection(symbols=symbols, first_day=last, last_day=last)
        digests, seconds = set(), {long: [], short: []}
        for log in [long, short] * 5:
            began = time.process_time()
            digests.add(ruletape.replay_log(log, selection=selection, jobs=1).digest)
            seconds[log].append(time.process_time() - began)
        assert len(digests) == 1
        work = f"Replay of one day and {what} from a log of 250 days"
        yield costlier(work, "a log of that day", 1.2, min(seconds[long]), min(seconds[short]))


CASES = {"sources": many_sources, "days": many_days}
