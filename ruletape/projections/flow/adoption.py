"""Adoption: a seeded share of the eligible orders take up other instructions."""

import json
from copy import copy
from hashlib import sha256
from typing import Any, Final, final

from ruletape.projections.book.market import Market
from ruletape.projections.book.terms import reserve_display
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.schemas.records import Order

_WHOLE: Final = 1_000_000_000  # A percentage is held in billionths of the whole.


@final
class Adoption:
    """One entry of `flow.adopt`, whose keys `rules/loading/recipes.py` has checked."""

    def __init__(self, entry: dict[str, Any], seed: int) -> None:
        self._share: int = entry["percent"]
        self._seed: int = entry.get("seed", seed)
        self._where: dict[str, Any] = entry["where"]
        self._set: dict[str, Any] = entry["set"]

    def is_eligible(self, market: Market, entry: Order, on_feed: bool) -> bool:
        for name, wanted in self._where.items():
            if not _holds(name, wanted, market, entry, on_feed):
                return False
        return True

    def draws(self, stream: str, order_id: str) -> bool:
        """The draw does not depend on the share, so a larger share includes a smaller."""
        text = f"{self._seed}\0{stream}\0{order_id}".encode("utf-8", "surrogatepass")
        return int.from_bytes(sha256(text).digest()[:8], "big") % _WHOLE < self._share

    def applied(self, market: Market, entry: Order) -> Order:
        """Return the order as its sender would have written it."""
        adopted, given = copy(entry), self._set
        added: list[str] = [flag for flag in given.get("flags", []) if flag not in entry.flags]
        adopted.flags = entry.flags + tuple(added)
        adopted.tif = given.get("tif", entry.tif)
        display: int = given.get("display", entry.qty)
        if "display_round_lots" in given:
            display = given["display_round_lots"] * market.round_lot
        if display < entry.qty:
            adopted.display = display
        if entry.price is not None and "improve_ticks" in given:
            adopted.price = _improved(market, entry.side, entry.price, given["improve_ticks"])
        return adopted


def adoptions_of(rulebook: Rulebook) -> list[Adoption]:
    value = rulebook["flow.adopt"].value
    entries = json.loads(value) if isinstance(value, str) else []
    return [Adoption(entry, rulebook["flow.seed"].number) for entry in entries]


def _holds(name: str, wanted: Any, market: Market, entry: Order, on_feed: bool) -> bool:
    if name == "min_size":
        return bool(entry.qty >= wanted)
    if name == "max_size":
        return bool(entry.qty <= wanted)
    if name == "min_round_lots":
        return bool(entry.qty >= wanted * market.round_lot)
    if name == "flags":
        return all(flag in entry.flags for flag in wanted)
    if name == "tick":
        return entry.price is not None and bool(market.ticks.rule(entry.price).number == wanted)
    if name == "at_best":
        side = market.book.side(entry.side)
        best = side.best_shown()
        return bool(wanted == (best is not None and side.signed(best.price) == entry.price))
    if name == "source":
        return ("feed" if on_feed else "orders") in wanted
    if name == "display":
        hidden = entry.display == 0 or "midpoint" in entry.flags
        return ("hidden" if hidden else "reserve" if reserve_display(entry) else "all") in wanted
    if name == "side":
        return entry.side in wanted or (entry.side == "short" and "sell" in wanted)
    return getattr(entry, name) in wanted


def _improved(market: Market, side_name: str, price: int, ticks: int) -> int:
    """An order that would then meet the other side, here or away, stays where it was."""
    side = market.book.side(side_name)
    better = side.signed(price)
    for _ in range(ticks):
        better = market.ticks.ahead(better)
    contra = min(market.book.contra_working(side), market.book.national(side))
    return side.signed(better) if better < contra and better != 0 else price
