"""Names what is wrong with a feed's executions, and with the orders that it lets rest."""

from typing import Final, final

from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import (
    MISSED_TRADE,
    NOT_ALLOWED,
    OUT_OF_TURN,
    WRONG_PRICE,
    WRONG_QUANTITY,
    Casebook,
    Incident,
    Recorded,
    stamped,
)
from ruletape.projections.audit.feed_book import FeedBook
from ruletape.projections.audit.picture import picture, required
from ruletape.projections.audit.sweep import Hit
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.book.outcomes import Fill
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.venue import Venue
from ruletape.units import format_money

_UNSEEN_TERMS: Final = (
    "A feed shows neither who traded nor on what terms. Self-trade prevention, a minimum quantity "
    "or an order on its way out of the book could explain this."
)
_UNSEEN_PRICE: Final = "Discretion, which a feed does not show, could explain this."
_UNSEEN_RESERVE: Final = "A reserve behind the displayed size could explain this."


@final
class FeedIncidents:
    """Each is of the journal's present moment, and of the book before the execution."""

    def __init__(self, venue: Venue, book: FeedBook, casebook: Casebook) -> None:
        self.questioned: list[Recorded] = []
        self.crossings: list[Incident] = []  # Since the book was last uncrossed.
        self._venue = venue
        self._book = book
        self._casebook = casebook

    def breaks_terms(self, matcher: Matcher, hit: Hit) -> bool:
        """Deal with an execution that is wrong, or cannot be checked, whoever's turn it was."""
        order, rules, shown = hit.order, self._venue.rulebook, abs(hit.order.limit)
        keys, each, qty = [f"terms {order.id}"], hit.price, hit.qty
        signed = order.side.signed(hit.price)
        if matcher.market.halted:
            detail = f"{order.id} traded {hit.described()} during a halt"
            incident = Incident(NOT_ALLOWED, rules["halt"], detail)
            keys = [f"halt {self._book.halted_ns}"]
        elif order.limit < signed <= matcher.market.ticks.ahead(order.limit):
            self._casebook.leave_unchecked(doubts.WORKING_PRICE)
            return True
        elif hit.price != shown:
            detail = f"{order.id} showed {format_money(shown)}, but traded {hit.described()}"
            incident = Incident(WRONG_PRICE, rules["priority"], detail)
            incident.lawful_cause = _UNSEEN_PRICE if signed > order.limit else ""
            each = abs(hit.price - shown)
        elif hit.qty > order.open:
            detail = f"{order.id} showed {order.open:,}, but traded {hit.described()}"
            incident = Incident(WRONG_QUANTITY, rules["terms"], detail)
            incident.lawful_cause = _UNSEEN_RESERVE
            incident.doubt = doubts.INFERRED_PLACE if self._book.is_inferred(order.id) else ""
            qty = hit.qty - order.open
        else:
            return False
        if not matcher.market.halted:
            incident.required = [required(order.id, "", min(hit.qty, order.open), shown)]
        self._file(matcher, incident, keys, order, hit).stake(qty, qty * self._unit(matcher, each))
        return True

    def out_of_turn(self, matcher: Matcher, hit: Hit, passed: list[Fill], due: list[Fill]) -> None:
        order, first, allocation = hit.order, passed[0], self._venue.policies.allocation
        detail = (
            f"{order.id} traded {hit.described()} ahead of {first.order_id}, "
            f"which was due {first.qty:,} at {format_money(first.price)}"
        )
        rule = self._venue.rulebook["priority"] if allocation.by_time else allocation.rule
        incident = Incident(OUT_OF_TURN, rule, detail)
        incident.passed_over, incident.lawful_cause = first.order_id, _UNSEEN_TERMS
        incident.required = [required(f.order_id, "", f.qty, f.price) for f in due]
        keys = [f"passed {first.order_id}", f"ahead {order.id}"]
        if first.price == hit.price and self._book.order_is_inferred(order.id, first.order_id):
            incident.doubt, keys = doubts.INFERRED_PLACE, []
        filed = self._file(matcher, incident, keys, order, hit)
        for fill in passed:
            size = self._venue.orders.by_id[fill.order_id].open
            filed.deprive(fill.order_id, fill.qty, size, self._unit(matcher, fill.price))

    def objected(self, matcher: Matcher, hit: Hit, incident: Incident) -> None:
        """File what a member's records hold against an execution. It is of the member's order."""
        member, qty, dollars = incident.at, incident.qty, incident.dollars or 0
        incident.qty, incident.dollars = 0, 0
        # Its hidden fills, which are judged with the reports, may be past the same limit.
        key = f"{'limit' if incident.kind == NOT_ALLOWED else 'member'} {member.order_id}"
        filed = self._file(matcher, incident, [key], hit.order, hit)
        filed.stake(qty, self._unit(matcher, dollars))
        if filed is incident:
            incident.at = stamped(self._venue.journal, matcher.series, member.order_id, member.firm)
            incident.contra_id = hit.order.id

    def rests_through(self, order: LiveOrder) -> None:
        matcher = self._venue.matcher(order.home.series)
        best = matcher.book.contra(order.side).best()
        assert best is not None and best.head is not None
        if matcher.market.halted:
            return
        other, price = best.head.order, abs(best.price)
        qty = min(order.open, other.open)
        detail = (
            f"{order.id} came to rest at {format_money(abs(order.limit))}, where it should have "
            f"traded {qty:,} with {other.id} at {format_money(price)}"
        )
        incident = Incident(MISSED_TRADE, self._venue.rulebook["priority"], detail)
        incident.passed_over, incident.lawful_cause = other.id, _UNSEEN_TERMS
        incident.required = [required(order.id, other.id, qty, price)]
        incident.price, incident.contra_id = price, other.id
        keys = [f"passed {other.id}", f"passed {order.id}"]
        filed = self._file(matcher, incident, keys, order, None)
        filed.deprive(other.id, qty, other.open, self._unit(matcher, price))
        self._book.note_crossed(other.id)
        if filed is incident:
            self.crossings.append(incident)

    def excuse_crossings(self) -> None:
        """Orders may cross while they wait for an auction."""
        for incident in self.crossings:
            incident.doubt = doubts.AUCTION
            self._book.forget_doubt(incident)
        self.crossings.clear()

    def _file(
        self,
        matcher: Matcher,
        incident: Incident,
        keys: list[str],
        order: LiveOrder,
        hit: Hit | None,
    ) -> Incident:
        filed = self._casebook.file(incident, keys)
        at = stamped(self._venue.journal, matcher.series, order.id, order.activity.firm)
        if filed is incident:
            incident.at = at
            incident.book = picture(matcher.market, [order.id, incident.passed_over])
            self._book.doubt_until_heard_of(incident)
        if hit is not None:
            filed.price = filed.price or hit.price
            self.questioned.append(Recorded(at, hit.qty, hit.price, ""))
            filed.question(self.questioned[-1])
        return filed

    def _unit(self, matcher: Matcher, price: int) -> int:
        return price * (self._venue.rulebook["multiplier"].number if matcher.series else 1)
