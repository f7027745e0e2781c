"""Post Only orders and Trade Now: IEX Rule 11.190(b)(20) and (21)."""

from typing import final

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import LiveOrder, Part
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.order_types.placement import Placement, unless_cancelled
from ruletape.projections.rules import fees
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.units import DOLLAR


@final
class PostOnlyPricing(Pricing):
    def __init__(self, rulebook: Rulebook) -> None:
        super().__init__(rulebook)
        self.take_rule = rulebook["post_only.take"]
        self.taken_rule = rulebook["trade_now.take"]
        self.adds_only = True
        self.fee_modifier = fees.POST_ONLY
        self.routes = False
        self.caps_reserve = True
        self._slide = rulebook["post_only.slide"]

    def reach(self, market: Market, order: LiveOrder, part: Part | None) -> int:
        return super().reach(market, order, part) if order.arriving else NO_PRICE

    def takes(self, market: Market, order: LiveOrder, contra: Part) -> bool:
        """Take if the price improvement is at least the fee to take plus the rebate forgone."""
        journal = market.journal
        posted = min(order.bound, order.away())
        price = abs(contra.working)
        removing = fees.REMOVE + fees.POST_ONLY + (0 if contra.displayed else fees.NON_DISPLAYED)
        if order.activity.same_member(contra.order.activity):
            removing += fees.SAME_MEMBER
        take = journal.fees.tariff(removing, price, False)
        post = journal.fees.tariff(fees.ADD, abs(posted), False)
        improvement = (posted + contra.working) * DOLLAR
        fee, rebate = take.fee_per_billion(price), -post.fee_per_billion(abs(posted))
        takes = improvement >= fee + rebate
        if journal.studying:
            # A rate decides only if the other version's would give the other answer.
            other = journal.other_fees
            other_fee = other.tariff(removing, price, False).fee_per_billion(price)
            other_rebate = -other.tariff(fees.ADD, abs(posted), False).fee_per_billion(abs(posted))
            journal.consult(take.rate)
            journal.consult(post.rate)
            if takes != (improvement >= other_fee + other_rebate):
                by_fee = takes != (improvement >= other_fee + rebate)
                by_rebate = takes != (improvement >= fee + other_rebate)
                if by_fee or not by_rebate:
                    journal.decide(take.rate, order.id)
                if by_rebate or not by_fee:
                    journal.decide(post.rate, order.id)
        return takes

    def taken_by(self, contra: Part) -> bool:
        return not contra.shows and "trade-now" in contra.order.terms.entry.flags

    def _place_shown(self, market: Market, part: Part) -> Placement:
        order, ticks = part.order, market.ticks
        price = order.bound
        quoted = min(order.away(), market.book.contra_shown(order.side))
        if price >= quoted:
            price = ticks.behind(quoted)
        hidden = market.book.contra_working(order.side)
        if price > hidden:
            price = ticks.floor(hidden)
        at_limit = price == order.bound
        rule = self._slide if not at_limit else self.take_rule if price == hidden else None
        return unless_cancelled(order, Placement(price, price, rule), self._slide)
