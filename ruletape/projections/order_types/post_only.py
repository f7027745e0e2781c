"""Post Only orders and Trade Now: IEX Rule 11.190(b)(20) and (21)."""

from typing import final

from ruletape.projections.book.ladder import NO_PRICE
from ruletape.projections.book.market import Market
from ruletape.projections.book.orders import Level, LiveOrder, Part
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
        self.fee_modifier = fees.POST_ONLY
        self.routes = False
        self.caps_reserve = True
        self._slide = rulebook["post_only.slide"]

    def reach(self, market: Market, order: LiveOrder, part: Part | None) -> int:
        return super().reach(market, order, part) if order.arriving else NO_PRICE

    def takes(self, market: Market, order: LiveOrder, contra: Part) -> bool:
        """Take if the price improvement is at least the fee to take plus the rebate forgone."""
        journal = market.journal
        posted = min(order.limit, order.away())
        price = abs(contra.working)
        removing = fees.REMOVE + fees.POST_ONLY + (0 if contra.displayed else fees.NON_DISPLAYED)
        if order.activity.same_member(contra.order.activity):
            removing += fees.SAME_MEMBER
        take = journal.fees.tariff(removing, price, False)
        post = journal.fees.tariff(fees.ADD, abs(posted), False)
        journal.decide(take.rate, order.id)
        journal.decide(post.rate, order.id)
        sum_of_fees = take.fee_per_billion(price) - post.fee_per_billion(abs(posted))
        return (posted + contra.working) * DOLLAR >= sum_of_fees

    def taken_by(self, level: Level) -> Part | None:
        """A displayed order at the price keeps its priority; other hidden orders give theirs up."""
        part = level.head
        while part is not None and not part.displayed:
            if not part.shows and "trade-now" in part.order.terms.entry.flags:
                return part
            part = part.behind
        return None

    def _place_shown(self, market: Market, part: Part) -> Placement:
        order, ticks = part.order, market.ticks
        price = order.limit
        quoted = min(order.away(), market.book.contra_shown(order.side))
        if price >= quoted:
            price = ticks.behind(quoted)
        hidden = market.book.contra_working(order.side)
        if price > hidden:
            price = ticks.floor(hidden)
        at_limit = price == order.limit
        rule = self._slide if not at_limit else self.take_rule if price == hidden else None
        return unless_cancelled(order, Placement(price, price, rule), self._slide)
