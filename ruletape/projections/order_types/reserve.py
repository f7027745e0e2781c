"""Reserve Orders: which are accepted, and when a display is refilled: Rule 7.31E(d)(1).

The reserve itself is priced as a hidden order is, in `limit`.
"""

from typing import Final, final

from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.book.terms import Refusal, can_rest, reserve_display
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.schemas.records import Order

_RESERVE_TIFS: Final = {"day": ("day",), "day-or-gtc": ("day", "gtc")}
# (d)(1) and (C) allow only an Inside Limit Order, a Non-Routable Limit Order and, since, an ALO.
_NOT_WITH_RESERVE: Final = ("iso", "primary-peg", "non-display-remove")


@final
class Reserve:
    def __init__(self, rulebook: Rulebook) -> None:
        self._rules = rulebook
        self.refill = rulebook["reserve.refill"]
        self._refills_below_round_lot = self.refill.value == "below-round-lot"

    def check_alo(self, entry: Order) -> Refusal | None:
        """Refuse an ALO Reserve Order where it is not offered: (d)(1)(C)."""
        if reserve_display(entry) and not self._rules["reserve.alo"].on:
            return Refusal("alo-reserve", self._rules["reserve.alo"])
        return None

    def check(self, market: Market, entry: Order) -> Refusal | None:
        terms, lots = self._rules["reserve.terms"], self._rules["reserve.round_lots"]
        market.journal.consult(terms)
        market.journal.consult(lots)
        if "alo" in entry.flags:
            market.journal.consult(self._rules["reserve.alo"])
        tifs = _RESERVE_TIFS.get(terms.text)
        if tifs is not None and (entry.tif not in tifs or entry.price is None):
            return Refusal("reserve-terms", terms)
        if terms.text == "day" and any(flag in _NOT_WITH_RESERVE for flag in entry.flags):
            return Refusal("reserve-terms", terms)
        if "alo" in entry.flags and not can_rest(entry):
            return Refusal("alo-terms", self._rules["alo.terms"])
        return self._check_round_lots(market, entry) if lots.on else None

    def _check_round_lots(self, market: Market, entry: Order) -> Refusal | None:
        sizes = [self._rules["round_lot"], self._rules["round_lot.tiers"]]
        if reserve_display(entry) % market.round_lot == 0:
            for rule in sizes:
                market.journal.consult(rule)
            return None
        for rule in sizes:
            market.journal.decide(rule, entry.id)
        return Refusal("display-not-round-lots", self._rules["reserve.round_lots"])

    def needs_refill(self, market: Market, order: LiveOrder) -> bool:
        shown = order.shown_qty()
        if shown == order.open:
            return False
        if 0 < shown < market.round_lot:
            market.journal.decide(self.refill, order.id)
        enough = market.round_lot if self._refills_below_round_lot else 1
        return shown < enough and shown < order.terms.display_size
