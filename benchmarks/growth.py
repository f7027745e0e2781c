"""Shapes of flow whose cost would square, if each event looked at all that rests.

They are timed within one process, so that starting up does not flatter the ratio.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import ruletape
from benchmarks.cases import Row, costlier, same
from benchmarks.inputs import Inputs
from benchmarks.timing import cpu_race

Events = Iterator[dict[str, Any]]

_TAKEN = 5
_CAPACITIES = ("firm",) * 9 + ("customer",)


def _order(venue: str, name: str, side: str, qty: int, price: str, **terms: object) -> dict:
    stream = {"time": "2024-11-04T10:00:01", "venue": venue, "symbol": "XYZ", "event": "order"}
    return stream | {"id": name, "side": side, "qty": qty, "price": price} | terms


def _series(strike: int) -> str:
    return f"XYZ241220C{strike:05}000"


def _crowd(venue: str, symbol: str, orders: int) -> Events:
    """Buyers of many sizes at one price, and a tenth as many small sellers."""
    for n in range(orders):
        terms = {"symbol": symbol, "capacity": _CAPACITIES[n % 10]}
        yield _order(
            venue, f"B{n}", "buy", 1 + n % 7 if n % 10 == 9 else 10 + n % 91, "1.00", **terms
        )
    for n in range(orders // 10):
        yield _order(venue, f"S{n}", "sell", _TAKEN, "1.00", symbol=symbol, tif="ioc")


def _shared_leg(strategies: int) -> Events:
    """Spreads that all buy one series, whose best offer then changes ten times for each."""
    shared = _series(1)
    yield _order("ARCO", "offer", "sell", 10, "2.50", symbol=shared)
    for n in range(strategies):
        other = _series(2 + n)
        yield _order("ARCO", f"B{n}", "buy", 10, "1.00", symbol=other)
        yield _order("ARCO", f"C{n}", "buy", 1, "0.50", legs=f"+1:{shared} -1:{other}")
    for n in range(5 * strategies):
        order = _order("ARCO", f"S{n}", "sell", 1, f"2.{n % 5}0", symbol=shared)
        yield order
        yield {key: order[key] for key in ("time", "venue", "symbol", "id")} | {"event": "cancel"}


def _tenfold(
    inputs: Inputs, work: str, events: Callable[[int], Events], size: int, rules: str = "historic"
) -> tuple[Row, ruletape.ReplaySummary]:
    replays = []
    for count in (size, size // 10):
        (inputs.folder / f"growth-{count}.db").unlink(missing_ok=True)
        log = inputs.log(f"growth-{count}", inputs.write_jsonl("growth.jsonl", events(count)))
        replays.append(partial(ruletape.replay_log, log, rules, jobs=1))
    summary = replays[0]()
    same(0, summary.rejects)
    return costlier(work, "a tenth of each", 12, *cpu_race(*replays)), summary


def allocation(inputs: Inputs, peers: Path) -> Iterator[Row]:
    overlay = inputs.folder / "pro-rata.toml"
    overlay.write_text('XNAS.allocation = "pro-rata"')
    for name, venue, symbol, rules in (
        ("Pro rata", "XNAS", "XYZ", f"historic,{overlay}"),
        ("AMXO's allocation", "AMXO", _series(50), "historic"),
    ):
        work = f"{name}: 20,000 orders at one price, and 2,000 takers"
        row, summary = _tenfold(inputs, work, partial(_crowd, venue, symbol), 20_000, rules)
        same(2_000 * _TAKEN, summary.volume)
        yield row


def strategies(inputs: Inputs, peers: Path) -> Iterator[Row]:
    work = "2,000 strategies that share a leg, and 20,000 orders and cancels in it"
    row, summary = _tenfold(inputs, work, _shared_leg, 2_000)
    same(2 * 2_000 + 1, summary.resting)
    yield row


CASES = {"allocation": allocation, "strategies": strategies}
