"""A book of pegged orders, and quotes that move every one of them."""

from collections.abc import Iterator
from typing import Any

_STREAM = {"time": "2024-11-04T10:00:01", "venue": "IEXG", "symbol": "XYZ"}


def pegged_events(orders: int, types: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    """Yield this many pegs to buy, of each type in turn, and then ten times as many quotes."""
    yield _quote(0)
    for n in range(orders):
        terms = {"side": "buy", "qty": 100, "price": f"11.{n % 100:02}"}
        yield {**_STREAM, "event": "order", "id": f"P{n}", "flags": types[n % len(types)], **terms}
    yield from (_quote(n % 3) for n in range(1, 10 * orders + 1))


def _quote(cents: int) -> dict[str, Any]:
    return {**_STREAM, "event": "quote", "bid": f"10.{cents:02}", "ask": f"10.{cents + 4:02}"}
