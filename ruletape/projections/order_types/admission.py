"""Which orders the continuous book accepts, and under which pricing policy."""

from typing import Final, final

from ruletape.projections.book.market import Market
from ruletape.projections.book.terms import Refusal, can_rest, reserve_display
from ruletape.projections.order_types.alo import AloPricing
from ruletape.projections.order_types.ceilings import Ceilings, OwnCeiling
from ruletape.projections.order_types.d_limit import DLimit, check_d_limit
from ruletape.projections.order_types.day_iso_alo import DayIsoAloPricing
from ruletape.projections.order_types.discretionary_peg import DiscretionPricing
from ruletape.projections.order_types.inside_limit import InsideLimit, check_inside_limit
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.order_types.midpoint import MidpointPricing
from ruletape.projections.order_types.midpoint_alo import MidpointAloPricing
from ruletape.projections.order_types.minimum_qty import MinimumQty
from ruletape.projections.order_types.non_routable import NonRoutablePricing
from ruletape.projections.order_types.options_alo import NeverTakingAloPricing
from ruletape.projections.order_types.options_non_routable import AdvanceOncePricing
from ruletape.projections.order_types.pegs import check_peg
from ruletape.projections.order_types.post_only import PostOnlyPricing
from ruletape.projections.order_types.primary_peg import DisplayedPegPricing
from ruletape.projections.order_types.reserve import Reserve
from ruletape.projections.order_types.self_trade import SelfTrade
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.schemas.records import Order

NOT_OFFERED: Final = "not-offered"
_AUCTION_FLAGS: Final = ("imbalance-offset", "qcc", "cube")
_NON_ROUTABLE_FLAGS: Final = ("non-routable", "iso", "post-only", "d-limit")
_OFFERED_KEYS: Final = {
    "alo": "alo.offered",
    "post-only": "post_only.offered",
    "trade-now": "trade_now.offered",
    "inside-limit": "inside_limit",
    "non-display-remove": "non_display_remove",
    "discretionary-peg": "discretionary_peg",
    "d-limit": "d_limit",
    "min-each-cancel": "min_qty.each",
    "min-each-aon": "min_qty.each",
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
        self.ceilings = Ceilings(rulebook)
        self.minimum_qty = MinimumQty(rulebook)
        self.self_trade = SelfTrade(rulebook)
        self._midpoint = MidpointPricing(rulebook)
        self._discretionary_peg = DiscretionPricing(rulebook, True)
        self._primary_peg: Pricing = (
            DisplayedPegPricing(rulebook)
            if rulebook["primary_peg"].value == "displayed"
            else DiscretionPricing(rulebook, False)
        )
        # A venue's baseline has an order type's paragraphs only if it can ever offer the type.
        self._alo: Pricing | None = None
        self._iso_alo: Pricing | None = None
        self._midpoint_alo: Pricing | None = None
        if rulebook.get("alo.take"):
            self._alo = AloPricing(rulebook)
            self._iso_alo = DayIsoAloPricing(rulebook)
            self._midpoint_alo = MidpointAloPricing(rulebook)
        elif rulebook.get("alo.advance"):
            self._alo = NeverTakingAloPricing(rulebook)
        self._post_only = PostOnlyPricing(rulebook) if rulebook.get("post_only.take") else None

    def pricing(self, market: Market, entry: Order) -> Pricing | Refusal:
        refusal = self.check_price(market, entry.price)
        if refusal is not None and _is_midpoint_price(market, entry):
            refusal = None
        refusal = refusal or self._check_terms(entry)
        if refusal is not None:
            return refusal
        pricing = self._for_flags(market, entry) if entry.flags else self.routable
        if isinstance(pricing, Refusal):
            return pricing
        if reserve_display(entry):
            refusal = self.reserve.check(market, entry)
        if refusal is None and (entry.min_qty or entry.flags):
            refusal = self.minimum_qty.check(market.journal, entry, pricing)
        if refusal is None and entry.stp is not None:
            refusal = self.self_trade.check(market.journal, entry, pricing)
        return refusal or pricing

    def own_ceiling(self, entry: Order) -> OwnCeiling | None:
        if "inside-limit" in entry.flags:
            return InsideLimit(self._rules["inside_limit"])
        return DLimit(self._rules["d_limit"]) if "d-limit" in entry.flags else None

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
            refusal = self._check_offered(market, flag)
            if refusal is not None:
                return refusal
        refusal = self._check_own_ceiling(entry)
        if refusal is not None:
            return refusal
        if "primary-peg" in flags or "discretionary-peg" in flags:
            return self._for_peg(market, entry)
        if "alo" in flags:
            return self._for_alo(market, entry)
        if "post-only" in flags and not self._disregards_post_only(market, entry):
            if not can_rest(entry) or entry.display == 0 or "midpoint" in flags:
                return Refusal("post-only-terms", rules["post_only.terms"])
            assert self._post_only is not None
            return self._post_only
        if "midpoint" in flags:
            shows = entry.display is not None and entry.display > 0
            return Refusal("midpoint-displayed", rules["terms"]) if shows else self._midpoint
        if any(flag in _NON_ROUTABLE_FLAGS for flag in flags):
            return self.non_routable
        return self.routable

    def _check_offered(self, market: Market, flag: str) -> Refusal | None:
        rule = self._offered.get(flag)
        if rule is not None:
            market.journal.consult(rule)
            if not rule.on:
                return Refusal(NOT_OFFERED, rule)
            unknown = self._alo is None if flag == "alo" else self._post_only is None
            if unknown and flag in ("alo", "post-only", "trade-now"):
                return Refusal("not-modelled", self._rules["not_modelled"])
        elif flag in _AUCTION_FLAGS or (flag == "cancel-after-reprice" and not self._advances_once):
            return Refusal(NOT_OFFERED, self._rules["not_offered"])
        return None

    def _check_own_ceiling(self, entry: Order) -> Refusal | None:
        if "inside-limit" in entry.flags:
            return check_inside_limit(entry, self._rules["inside_limit"])
        return check_d_limit(entry, self._rules["d_limit"]) if "d-limit" in entry.flags else None

    def _for_peg(self, market: Market, entry: Order) -> Pricing | Refusal:
        is_primary = "primary-peg" in entry.flags
        rule = self._rules["primary_peg" if is_primary else "discretionary_peg"]
        pricing = self._primary_peg if is_primary else self._discretionary_peg
        market.journal.consult(rule)
        if rule.value == NOT_OFFERED:
            return Refusal(NOT_OFFERED, rule)
        if pricing.hides and entry.display:
            return Refusal("peg-terms", rule)
        if not pricing.hides and entry.display == 0:
            return Refusal("not-modelled", self._rules["not_modelled"])
        return check_peg(entry, rule) or pricing

    def _for_alo(self, market: Market, entry: Order) -> Pricing | Refusal:
        assert self._alo is not None
        refusal = self.reserve.check_alo(entry)
        if refusal is not None:
            return refusal
        if "non-display-remove" in entry.flags:
            return Refusal("alo-terms", self._rules["non_display_remove"])
        if "iso" in entry.flags or "midpoint" in entry.flags:
            return self._for_alo_variant(market, entry)
        if reserve_display(entry):
            return self._alo
        if not can_rest(entry) or (entry.display == 0 and self._advances_once):
            return Refusal("alo-terms", self._rules["alo.terms"])
        return self._alo

    def _for_alo_variant(self, market: Market, entry: Order) -> Pricing | Refusal:
        rules, is_midpoint = self._rules, "midpoint" in entry.flags
        rule = rules["alo.midpoint" if is_midpoint else "alo.iso"]
        pricing = self._midpoint_alo if is_midpoint else self._iso_alo
        market.journal.decide(rule, entry.id)
        if pricing is None or not rule.on:
            return Refusal("not-modelled", rules["not_modelled"])
        if is_midpoint and entry.display:
            return Refusal("midpoint-displayed", rules["terms"])
        fits = entry.tif in ("day", "gtc") and "iso" not in entry.flags
        if not (fits if is_midpoint else can_rest(entry) and entry.display != 0):
            return Refusal("alo-terms", rules["alo.terms"])
        return pricing

    def _disregards_post_only(self, market: Market, entry: Order) -> bool:
        rule = self._rules["post_only.minimum_price"]
        if entry.price is None or entry.price >= rule.number:
            market.journal.consult(rule)
            return False
        market.journal.decide(rule, entry.id)
        return True


def _is_midpoint_price(market: Market, entry: Order) -> bool:
    """Whether a midpoint order's limit is excepted from the tick."""
    price = entry.price or 0
    return price > 0 and "midpoint" in entry.flags and market.ticks.allows_midpoint(price)
