"""Which orders the continuous book accepts, and under which pricing policy."""

from typing import Final, final

from ruletape.projections.book.market import Market
from ruletape.projections.book.terms import Refusal, can_rest, reserve_display
from ruletape.projections.order_types.alo import AloPricing
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.order_types.midpoint import MidpointPricing
from ruletape.projections.order_types.non_routable import NonRoutablePricing
from ruletape.projections.order_types.options_alo import NeverTakingAloPricing
from ruletape.projections.order_types.options_non_routable import AdvanceOncePricing
from ruletape.projections.order_types.post_only import PostOnlyPricing
from ruletape.projections.order_types.reserve import Reserve
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.schemas.records import Order

NOT_OFFERED: Final = "not-offered"
_AUCTION_FLAGS: Final = ("imbalance-offset", "qcc", "cube")
_OFFERED_KEYS: Final = {
    "alo": "alo.offered",
    "post-only": "post_only.offered",
    "trade-now": "trade_now.offered",
}


@final
class Admission:
    def __init__(self, rulebook: Rulebook) -> None:
        self._rules = rulebook
        self._offered = {flag: rulebook[key] for flag, key in _OFFERED_KEYS.items()}
        self._advances_once = rulebook["non_routable.pricing"].value == "once"
        self.routable = Pricing(rulebook)
        self.routable.caps_reserve = self._advances_once
        self.non_routable = (
            AdvanceOncePricing(rulebook) if self._advances_once else NonRoutablePricing(rulebook)
        )
        self.reserve = Reserve(rulebook)
        self._midpoint = MidpointPricing(rulebook)
        # A venue's baseline has an order type's paragraphs only if it can ever offer the type.
        self._alo: Pricing | None = None
        if rulebook.get("alo.take"):
            self._alo = AloPricing(rulebook)
        elif rulebook.get("alo.advance"):
            self._alo = NeverTakingAloPricing(rulebook)
        self._post_only = PostOnlyPricing(rulebook) if rulebook.get("post_only.take") else None

    def pricing(self, market: Market, entry: Order) -> Pricing | Refusal:
        refusal = self.check_price(market, entry.price) or self._check_terms(entry)
        if refusal is not None:
            return refusal
        pricing = self._for_flags(market, entry) if entry.flags else self.routable
        if isinstance(pricing, Pricing) and reserve_display(entry):
            return self.reserve.check(market, entry) or pricing
        return pricing

    def check_price(self, market: Market, price: int | None) -> Refusal | None:
        if price is None:
            return None
        if price <= 0:
            return Refusal("price-not-positive", self._rules["terms"])
        if market.journal.studying:
            market.journal.consult(market.ticks.rule(price))
            market.journal.consult(market.ticks.break_rule)
        return None if market.ticks.allows(price) else Refusal("off-tick", market.ticks.rule(price))

    def _check_terms(self, entry: Order) -> Refusal | None:
        if entry.legs or entry.discretion is not None or entry.tif == "close" or entry.tif == "gtx":
            return Refusal(NOT_OFFERED, self._rules["not_offered"])
        if entry.display is not None and entry.display < 0:
            return Refusal("display-negative", self._rules["terms"])
        return None

    def _for_flags(self, market: Market, entry: Order) -> Pricing | Refusal:
        rules, flags = self._rules, entry.flags
        for flag in flags:
            refusal = self._check_offered(market, entry, flag)
            if refusal is not None:
                return refusal
        if "alo" in flags:
            return self._for_alo(entry)
        if "post-only" in flags and not self._disregards_post_only(market, entry):
            if not can_rest(entry) or entry.display == 0 or "midpoint" in flags:
                return Refusal("post-only-terms", rules["post_only.terms"])
            assert self._post_only is not None
            return self._post_only
        if "midpoint" in flags:
            shows = entry.display is not None and entry.display > 0
            return Refusal("midpoint-displayed", rules["terms"]) if shows else self._midpoint
        if "non-routable" in flags or "iso" in flags or "post-only" in flags:
            return self.non_routable
        return self.routable

    def _check_offered(self, market: Market, entry: Order, flag: str) -> Refusal | None:
        rule = self._offered.get(flag)
        if rule is not None:
            market.journal.consult(rule)
            if not rule.on:
                return Refusal(NOT_OFFERED, rule)
            if (self._alo if flag == "alo" else self._post_only) is None:
                return Refusal("not-modelled", self._rules["not_modelled"])
        elif flag in _AUCTION_FLAGS or (flag == "cancel-after-reprice" and not self._advances_once):
            return Refusal(NOT_OFFERED, self._rules["not_offered"])
        return None

    def _for_alo(self, entry: Order) -> Pricing | Refusal:
        assert self._alo is not None
        refusal = self.reserve.check_alo(entry)
        if refusal is not None:
            return refusal
        if "iso" in entry.flags or "midpoint" in entry.flags:
            return Refusal("not-modelled", self._rules["not_modelled"])
        if reserve_display(entry):
            return self._alo
        if not can_rest(entry) or (entry.display == 0 and self._advances_once):
            return Refusal("alo-terms", self._rules["alo.terms"])
        return self._alo

    def _disregards_post_only(self, market: Market, entry: Order) -> bool:
        rule = self._rules["post_only.minimum_price"]
        if entry.price is None or entry.price >= rule.number:
            market.journal.consult(rule)
            return False
        market.journal.decide(rule, entry.id)
        return True
