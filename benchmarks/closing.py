"""One symbol's last ten minutes on NYSE, crowded with closing orders."""

import random
from collections.abc import Iterator
from typing import Any

_DAY = "2024-11-04"
_FREEZE_MS = (15 * 60 + 50) * 60_000
_MIDDLE = 10_000  # In cents.
_PRICES = 1_000  # Closing orders are priced up to this many cents from the middle.
_QUOTES = 1_200


def closing_events(orders: int) -> Iterator[dict[str, Any]]:
    """Yield JSON Lines events, in time order, with this many closing orders, all accepted.

    A third are MOC and LOC orders from just before the freeze, which leave a buy imbalance. The
    rest come after it: offsetting MOC and LOC orders, and Closing IO and D Orders on both sides.
    """
    rng = random.Random(orders)
    early = max(1, orders // 3)
    late = orders - early
    start = _FREEZE_MS - 60_000
    timed = [
        (start, {"event": "instrument", "index": "SP500", "prior_close": _dollars(_MIDDLE)}),
        (start, _order("large", "buy", 50_000 + 100 * orders, tif="close")),
        *((start + n * 60_000 // early, _on_close(rng, n, _side(rng))) for n in range(1, early)),
        *((_FREEZE_MS + n * 589_000 // late, _late(rng, early + n)) for n in range(late)),
        *_moving_bbo(rng),
        (_FREEZE_MS + 600_000, {"event": "clock"}),
    ]
    for ms, event in sorted(timed, key=lambda pair: pair[0]):
        clock = f"{ms // 3_600_000}:{ms // 60_000 % 60:02}:{ms // 1000 % 60:02}.{ms % 1000:03}"
        yield {"time": f"{_DAY}T{clock}", "venue": "XNYS", "symbol": "XYZ", **event}


def _on_close(rng: random.Random, number: int, side: str) -> dict[str, Any]:
    limit = {"price": _any_price(rng)} if rng.random() < 0.8 else {}
    return _order(f"C{number}", side, _size(rng), tif="close", **limit)


def _late(rng: random.Random, number: int) -> dict[str, Any]:
    kind, side = rng.random(), _side(rng)
    if kind < 0.3:
        return _on_close(rng, number, "sell")
    if kind < 0.4:
        terms = {"tif": "close", "flags": "imbalance-offset", "price": _any_price(rng)}
        return _order(f"C{number}", side, _size(rng), **terms)
    sign = 1 if side == "buy" else -1
    limit = _MIDDLE - sign * rng.randrange(50, _PRICES)
    discretion = _dollars(limit + sign * rng.randrange(_PRICES))
    return _order(f"C{number}", side, _size(rng), price=_dollars(limit), discretion=discretion)


def _moving_bbo(rng: random.Random) -> Iterator[tuple[int, dict[str, Any]]]:
    """Twice a second the bid and offer are withdrawn and set again, and a round lot trades."""
    for n in range(_QUOTES):
        ms, bid = _FREEZE_MS + n * 500, _MIDDLE + rng.randrange(-40, 40)
        if n:
            yield ms, {"event": "cancel", "id": f"B{n - 1}"}
            yield ms, {"event": "cancel", "id": f"S{n - 1}"}
        yield ms, _order(f"B{n}", "buy", 500, price=_dollars(bid))
        yield ms, _order(f"S{n}", "sell", 500, price=_dollars(bid + 2))
        yield ms, _order(f"T{n}", _side(rng), 100, tif="ioc")


def _order(order_id: str, side: str, qty: int, **terms: str) -> dict[str, Any]:
    return {"event": "order", "id": order_id, "firm": "FIRM", "side": side, "qty": qty, **terms}


def _side(rng: random.Random) -> str:
    return rng.choice(("buy", "sell"))


def _size(rng: random.Random) -> int:
    return 100 * rng.randrange(1, 10)


def _any_price(rng: random.Random) -> str:
    return _dollars(_MIDDLE + rng.randrange(-_PRICES, _PRICES))


def _dollars(cents: int) -> str:
    return f"{cents // 100}.{cents % 100:02}"
