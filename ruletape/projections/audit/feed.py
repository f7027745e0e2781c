"""Audits a feed. Its book is kept as recorded, and each sweep is first put to the matcher."""

from typing import Final, final

from ruletape.events.log.venue_events import says_more
from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import (
    MISSED_TRADE,
    NOT_ALLOWED,
    OUT_OF_TURN,
    WRONG_PRICE,
    WRONG_QUANTITY,
    Casebook,
    Incident,
    Mismatch,
    Recorded,
    stamped,
)
from ruletape.projections.audit.feed_book import FeedBook, Sight
from ruletape.projections.audit.picture import picture, required
from ruletape.projections.audit.trial import Trial
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.book.outcomes import Fill
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.venue import Venue
from ruletape.schemas.base import Event
from ruletape.schemas.records import (
    FeedAdd,
    FeedCancel,
    FeedClear,
    FeedExecute,
    FeedReplace,
    FeedTrade,
    Instrument,
    Quote,
    Status,
)
from ruletape.units import format_money

_UNSEEN_TERMS: Final = (
    "A feed shows neither who traded nor on what terms. Self-trade prevention, a minimum quantity "
    "or an order on its way out of the book could explain this."
)
_UNSEEN_PRICE: Final = "Discretion, which a feed does not show, could explain this."
_UNSEEN_RESERVE: Final = "A reserve behind the displayed size could explain this."


@final
class FeedAudit:
    """Events are taken a moment at a time: the records that a venue made of one event."""

    def __init__(self, venue: Venue, casebook: Casebook, sight: Sight) -> None:
        self.book = FeedBook(venue, sight)
        self._venue = venue
        self._journal = venue.journal
        self._casebook = casebook
        self._trial = Trial(venue)
        self._moment: list[Event] = []
        self._first_event = 1  # The number of the moment's first event.
        self._done: set[int] = set()  # Places in the moment that were applied ahead of their turn.
        self._matched = 0
        self._questioned: list[Recorded] = []
        self._crossings: list[Incident] = []  # Since the book was last uncrossed.

    def feed(self, events: list[Event]) -> None:
        moment = self._moment
        for event in events:
            if moment and event.time_ns != moment[-1].time_ns and not says_more(moment[-1]):
                self._take_moment()
            moment.append(event)

    def finish(self) -> None:
        self._take_moment()
        casebook, doubt = self._casebook, self.book.doubt_of_all(self._casebook.incidents)
        if self._matched or self._questioned:
            casebook.limits.add(doubts.FEED)
        if doubt:
            casebook.leave_unchecked(doubt, self._matched + len(self._questioned))
            for incident in casebook.incidents:
                incident.doubt = doubt
            return
        casebook.count("recorded", self._matched)
        casebook.count("matched", self._matched)
        for execution in self._questioned:
            casebook.tally(execution)

    def _take_moment(self) -> None:
        moment, book = self._moment, self.book
        added: LiveOrder | None = None
        for index, event in enumerate(moment):
            if self._done and index in self._done:
                continue
            if isinstance(event, FeedAdd):
                order = book.add(event)
                if order is not None and book.meets_contra(order) and not event.snapshot:
                    added = self._arrived(index, order)
            elif isinstance(event, FeedCancel):
                book.cancel(event)
            elif isinstance(event, FeedExecute):
                self._execute(index, event)
            elif isinstance(event, FeedReplace):
                order = book.replace(event)
                if order is not None and book.meets_contra(order):
                    added = self._arrived(index, order)
            else:
                self._other(event)
        if added is not None and added.open and book.meets_contra(added):
            self._rests_through(added)
        elif self._crossings and not book.is_crossed(self._crossings[0].at.series):
            self._crossings.clear()
        self._first_event += len(moment)
        moment.clear()
        if self._done:
            self._done.clear()

    def _arrived(self, index: int, order: LiveOrder) -> LiveOrder:
        self._reach(index)
        return order

    def _reach(self, index: int) -> None:
        journal, event = self._journal, self._moment[index]
        journal.time_ns, journal.event = event.time_ns, self._first_event + index
        journal.source, journal.record = event.source, event.record

    def _other(self, event: Event) -> None:
        if isinstance(event, FeedTrade):
            self._count_apart(event.auction)
        elif isinstance(event, Quote):
            self._venue.matcher(event.series).book.set_away(event.bid, event.ask)
        elif isinstance(event, FeedClear):
            self.book.clear(event.series)
        elif isinstance(event, Instrument):
            self._venue.describe(event)
        elif isinstance(event, Status):
            self.book.set_halted(event)

    def _count_apart(self, auction: bool) -> None:
        self._casebook.count("auction" if auction else "hidden")
        if auction:  # Orders may cross while they wait for an auction.
            for incident in self._crossings:
                incident.doubt = doubts.AUCTION
                self.book.forget_doubt(incident)

    # Executions

    def _execute(self, index: int, event: FeedExecute) -> None:
        order = self.book.heard_of(event.id)
        if event.auction:
            self._count_apart(True)
        elif order is None:
            self._reach(index)
            at = stamped(self._journal, event.series, event.id, "")
            detail = "the feed does not show this order"
            self._casebook.mismatches.append(
                Mismatch("unknown-order", at, event.qty, event.price, detail)
            )
            self._casebook.leave_unchecked(doubts.UNKNOWN_ORDER)
        else:
            self._sweep(index, order)
            return
        if order is not None:
            self.book.reduce(order, event.qty)

    def _sweep(self, first: int, order: LiveOrder) -> None:
        """Executions of one venue event, on one side, are one incoming order."""
        matcher = self._venue.matcher(order.home.series)
        matcher.anchor = self._trial
        hits = self._hits(first, order)
        self._reach(first)
        if len(hits) > 1:
            self._done.update([hit.index for hit in hits])
        if not matcher.market.halted and self._in_turn(matcher, hits):
            self._matched += len(hits)
            return
        due = self._ask(matcher, hits)
        self._trial.undo(matcher)
        if self._withdraw_early(hits[-1].index, due, hits):
            self._sweep(first, order)
        elif self._venue.policies.allocation.by_time:
            for hit in hits:
                self._judge_alone(matcher, hit, hits)
        else:
            self._judge_shares(matcher, hits, due)

    def _hits(self, first: int, order: LiveOrder) -> list["_Hit"]:
        hits: list[_Hit] = []
        for index in range(first, len(self._moment)):
            event = self._moment[index]
            if isinstance(event, FeedExecute):
                other = self.book.heard_of(event.id)
                if event.auction or other is None or other.side is not order.side:
                    break
                hits.append(_Hit(index, event, other))
            elif not isinstance(event, FeedTrade) and index not in self._done:
                break
        return hits

    def _ask(self, matcher: Matcher, hits: list["_Hit"]) -> list[Fill]:
        """Return the makers' fills, for a taker that reaches as far as the sweep did."""
        side = matcher.book.contra(hits[0].order.side)
        taker = LiveOrder(
            "",
            "buy" if side.sign > 0 else "sell",
            side,
            max([-hit.order.limit for hit in hits]),
            sum([hit.qty for hit in hits]),
            self._venue.policies.inferred_terms,
            self._journal.activities.of("", "firm"),
            matcher,
        )
        answer = self._trial.ask(matcher, taker, None)
        return [each for each in answer if isinstance(each, Fill) and each.order_id]

    def _in_turn(self, matcher: Matcher, hits: list["_Hit"]) -> bool:
        """If the rules give just these executions, they have now been applied."""
        if any(hit.price != abs(hit.order.limit) for hit in hits):
            return False
        if _by_order(self._ask(matcher, hits)) == _recorded(hits):
            return True
        self._trial.undo(matcher)
        return False

    def _withdraw_early(self, last: int, due: list[Fill], hits: list["_Hit"]) -> bool:
        """One venue event is applied whole: an order that it cancels was not passed over."""
        passed, found = set(_by_order(due)) - set(_recorded(hits)), False
        for index in range(last + 1, len(self._moment)):
            event = self._moment[index]
            if isinstance(event, FeedCancel) and event.id in passed and index not in self._done:
                self.book.cancel(event)
                self._done.add(index)
                found = True
        return found

    def _judge_alone(self, matcher: Matcher, hit: "_Hit", sweep: list["_Hit"]) -> None:
        """Under time priority, each execution must be of the order that is first in line."""
        self._reach(hit.index)
        due = self._ask(matcher, [hit])
        self._trial.undo(matcher)
        later = _recorded([other for other in sweep if other.index > hit.index])
        ahead = [
            fill
            for fill in due
            if fill.order_id != hit.order.id
            and later.get(fill.order_id, 0) < self._trial.kept[fill.order_id].open
        ]
        if not self._breaks_terms(matcher, hit):
            if ahead:
                self._out_of_turn(matcher, hit, ahead[0], due)
            else:
                self._matched += 1
        self.book.reduce(hit.order, hit.qty)

    def _judge_shares(self, matcher: Matcher, hits: list["_Hit"], due: list[Fill]) -> None:
        shares, got = _by_order(due), _recorded(hits)
        short = [fill for fill in due if got.get(fill.order_id, 0) < shares[fill.order_id]]
        for hit in hits:
            self._reach(hit.index)
            if not self._breaks_terms(matcher, hit):
                if short and got[hit.order.id] > shares.get(hit.order.id, 0):
                    self._out_of_turn(matcher, hit, short[0], due)
                else:
                    self._matched += 1
        for hit in hits:
            self.book.reduce(hit.order, hit.qty)

    # Incidents

    def _breaks_terms(self, matcher: Matcher, hit: "_Hit") -> bool:
        """Deal with an execution that is wrong, or cannot be checked, whoever's turn it was."""
        order, rules, shown = hit.order, self._venue.rulebook, abs(hit.order.limit)
        keys, dollars = [f"terms {order.id}"], self._value(matcher, hit.qty, hit.price)
        signed, qty = order.side.signed(hit.price), hit.qty
        if any(_is_auction(event) for event in self._moment):
            self._casebook.leave_unchecked(doubts.AUCTION)
            return True
        if matcher.market.halted:
            detail = f"{order.id} traded {hit.described()} during a halt"
            incident = Incident(NOT_ALLOWED, rules["halt"], detail)
            keys = [f"halt {self.book.halted_ns}"]
        elif order.limit < signed <= matcher.market.ticks.ahead(order.limit):
            self._casebook.leave_unchecked(doubts.WORKING_PRICE)
            return True
        elif hit.price != shown:
            detail = f"{order.id} showed {format_money(shown)}, but traded {hit.described()}"
            incident = Incident(WRONG_PRICE, rules["priority"], detail)
            incident.lawful_cause = _UNSEEN_PRICE if signed > order.limit else ""
            dollars = self._value(matcher, hit.qty, abs(hit.price - shown))
        elif hit.qty > order.open:
            detail = f"{order.id} showed {order.open:,}, but traded {hit.described()}"
            incident = Incident(WRONG_QUANTITY, rules["terms"], detail)
            incident.lawful_cause = _UNSEEN_RESERVE
            incident.doubt = doubts.INFERRED_PLACE if self.book.is_inferred(order.id) else ""
            qty = hit.qty - order.open
            dollars = self._value(matcher, qty, hit.price)
        else:
            return False
        self._file(matcher, incident, keys, order, hit).stake(qty, dollars)
        return True

    def _out_of_turn(self, matcher: Matcher, hit: "_Hit", passed: Fill, due: list[Fill]) -> None:
        order, allocation = hit.order, self._venue.policies.allocation
        detail = (
            f"{order.id} traded {hit.described()} ahead of {passed.order_id}, "
            f"which was due {passed.qty:,} at {format_money(passed.price)}"
        )
        rule = self._venue.rulebook["priority"] if allocation.by_time else allocation.rule
        incident = Incident(OUT_OF_TURN, rule, detail)
        incident.passed_over, incident.lawful_cause = passed.order_id, _UNSEEN_TERMS
        incident.required = [required(f.order_id, "", f.qty, f.price) for f in due]
        keys = [f"passed {passed.order_id}", f"ahead {order.id}"]
        if passed.price == hit.price and self.book.order_is_inferred(order.id, passed.order_id):
            incident.doubt, keys = doubts.INFERRED_PLACE, []
        filed = self._file(matcher, incident, keys, order, hit)
        filed.stake(hit.qty, self._value(matcher, hit.qty, hit.price))

    def _rests_through(self, order: LiveOrder) -> None:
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
        incident.price = price
        incident.stake(qty, self._value(matcher, qty, price))
        keys = [f"passed {other.id}", f"passed {order.id}"]
        if self._file(matcher, incident, keys, order, None) is incident:
            self._crossings.append(incident)

    def _file(
        self,
        matcher: Matcher,
        incident: Incident,
        keys: list[str],
        order: LiveOrder,
        hit: "_Hit | None",
    ) -> Incident:
        filed = self._casebook.file(incident, keys)
        at = stamped(self._journal, matcher.series, order.id, order.activity.firm)
        if filed is incident:
            incident.at = at
            incident.book = picture(matcher.market, [order.id, incident.passed_over])
            self.book.doubt_until_heard_of(incident)
        if hit is not None:
            filed.price = filed.price or hit.price
            self._questioned.append(Recorded(at, hit.qty, hit.price, ""))
            filed.question(self._questioned[-1])
        return filed

    def _value(self, matcher: Matcher, qty: int, price: int) -> int:
        return qty * price * (self._venue.rulebook["multiplier"].number if matcher.series else 1)


@final
class _Hit:
    """One execution of a sweep, and its place in the moment."""

    def __init__(self, index: int, event: FeedExecute, order: LiveOrder) -> None:
        self.index = index
        self.order = order
        self.qty = event.qty
        self.price = abs(order.limit) if event.price is None else event.price

    def described(self) -> str:
        return f"{self.qty:,} at {format_money(self.price)}"


def _recorded(hits: list[_Hit]) -> dict[str, int]:
    totals: dict[str, int] = {}
    for hit in hits:
        totals[hit.order.id] = totals.get(hit.order.id, 0) + hit.qty
    return totals


def _by_order(fills: list[Fill]) -> dict[str, int]:
    totals: dict[str, int] = {}
    for fill in fills:
        totals[fill.order_id] = totals.get(fill.order_id, 0) + fill.qty
    return totals


def _is_auction(event: Event) -> bool:
    """Some feeds print an auction's executions unmarked, beside its total or the reopening."""
    if isinstance(event, Status):
        return event.status != "halted"
    return isinstance(event, FeedTrade) and event.auction
