"""Holds each taking on the continuous book to the record, and names what departs from it."""

from typing import Final, final

from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import (
    MISSED_TRADE,
    OUT_OF_TURN,
    WRONG_PRICE,
    WRONG_QUANTITY,
    Incident,
)
from ruletape.projections.audit.inquiry import Inquiry, passed_key, taking_key
from ruletape.projections.audit.pairing import Due, Pairing, Trade
from ruletape.projections.audit.permission import objection_to, overfilled
from ruletape.projections.audit.picture import required
from ruletape.projections.audit.record import Ticket
from ruletape.projections.audit.timing import NOW
from ruletape.projections.book.orders import Side
from ruletape.projections.book.outcomes import Fill, Outcome
from ruletape.projections.rules.rulebook import Rule
from ruletape.units import format_money

_SELF_TRADE: Final = "Self-trade prevention that the log does not show could explain this."
_UNSEEN_REFUSAL: Final = "The venue may have refused or cancelled an order without a record here."


@final
class Taking:
    """What the rules give a taker, beside what the venue recorded."""

    def __init__(self, inquiry: Inquiry, taker: Ticket, answer: list[Outcome]) -> None:
        self._inquiry = inquiry
        self._taker = taker
        fills = [each for each in answer if isinstance(each, Fill)]
        self.due = [self._due(fills[at], fills[at + 1]) for at in range(0, len(fills), 2)]
        self.trades: list[Trade] = []
        if self.due:
            pairing = Pairing(inquiry.timing, inquiry.coverage, inquiry.journal, taker, self.due)
            pairing.pair()
            self.trades = pairing.trades
            if pairing.guessed:
                inquiry.casebook.limits.add(doubts.OVERLAPPING)
        self._wrong = [trade for trade in self.trades if not self._accept(trade)]
        self._short = [due for due in self.due if due.left]

    def agrees(self) -> bool:
        return not self._wrong and not self._short

    def doubt_turns(self, contra: Side) -> None:
        """Where makers have no reports, any order left at the last price may have been one."""
        if not self.due or self._inquiry.coverage.unreported_role != "add":
            return
        price, best = self.due[-1].price, contra.best()
        if best is None or abs(best.price) != price:
            return
        last = [trade for trade in self.trades if trade.price == price]
        waiting, part = {trade.maker.id for trade in last}, best.head
        while part is not None and len(waiting) < 2:
            waiting.add(part.order.id)
            part = part.behind
        for trade in last if len(waiting) > 1 else []:
            if trade.own is not None and trade.theirs is None and not _names_contra(trade):
                trade.own.turn_unknown = True

    def _due(self, one: Fill, other: Fill) -> Due:
        own, theirs = (one, other) if one.order_id == self._taker.id else (other, one)
        return Due(self._inquiry.record.ticket(theirs.order_id), own, theirs)

    def _accept(self, trade: Trade) -> bool:
        """One side's report is enough, unless the other side's gives another quantity."""
        due = trade.due
        if due is None or trade.price != due.price:
            return False
        sides = [(self._taker, trade.own, due.own), (trade.maker, trade.theirs, due.theirs)]
        if any(side[1] is None and self._reports_less(side[0]) for side in sides):
            return False
        for ticket, report, fill in sides:
            if report is not None:
                report.fills.append((fill, trade.qty))
            elif trade.reports and fill.role != self._inquiry.coverage.unreported_role:
                self._inquiry.list_unrecorded(ticket, fill, trade.qty)
                self._note_silence(ticket, fill, trade)
        return True

    def _note_silence(self, ticket: Ticket, fill: Fill, trade: Trade) -> None:
        """A maker that should have a report and has none may not be the one that traded."""
        inquiry = self._inquiry
        inquiry.coverage.traded_unreported(ticket)
        if trade.own is not None and not _names_contra(trade) and inquiry.covers(ticket, fill):
            trade.own.unchecked = doubts.NO_CONTRA
            ticket.doubt = ticket.doubt or doubts.LOST_TRACK

    def _reports_less(self, ticket: Ticket) -> bool:
        return any(
            report.ticket is ticket and self._inquiry.timing.fit(report) == NOW
            for trade in self.trades
            for report in trade.reports
        )

    # Incidents

    def report(self) -> None:
        """File one incident. The book must be as it was before the taking."""
        inquiry, taker = self._inquiry, self._taker
        rivals = [trade for trade in self._wrong if trade.due is None]
        if rivals:
            incident = self._instead(rivals)
        elif self._short:
            incident = self._too_little(self._short[0])
        else:
            incident = self._other_terms(self._wrong[0])
        if any(trade.theirs is None and not _names_contra(trade) for trade in self._wrong):
            inquiry.adrift = True
        if not incident.required:
            incident.required = [required(taker.id, d.maker.id, d.qty, d.price) for d in self.due]
        for trade in self._wrong:
            for report in trade.reports:
                incident.question(report)
            if trade.due is not None:
                self._list_unrecorded(trade.due, trade.qty)
        for due in self._short:
            self._list_unrecorded(due, due.left)
        inquiry.casebook.refile(incident, [incident.doubt + taking_key(taker)])

    def _list_unrecorded(self, due: Due, qty: int) -> None:
        self._inquiry.list_unrecorded(self._taker, due.own, qty)
        self._inquiry.list_unrecorded(due.maker, due.theirs, qty)

    def _instead(self, rivals: list[Trade]) -> Incident:
        """The taker traded with an order that the rules do not give it."""
        inquiry, taker, passed = self._inquiry, self._taker, self._short[0]
        trade, series = rivals[0], passed.own.series
        maker, time_ns = trade.maker, trade.reports[0].time_ns
        objection = objection_to(inquiry, taker, maker, series, trade.price, time_ns)
        order = inquiry.venue.orders.live(maker.id)
        got = sum([each.qty for each in self.trades if each.maker is maker])
        if objection is None and got > (0 if order is None else order.open):
            objection = overfilled(inquiry, maker)
        if objection is not None:
            incident = objection.incident(f"{taker.id} traded {_terms(trade)} with {maker.id}")
            culprit, keys = objection.culprit, [objection.key]
        else:
            detail = (
                f"{maker.id} traded {_terms(trade)} with {taker.id} ahead of {passed.maker.id}, "
                f"which was due {passed.left:,} at {format_money(passed.price)}"
            )
            kind = WRONG_QUANTITY if self._only_shares_differ(rivals) else OUT_OF_TURN
            incident = Incident(kind, self._priority(passed), detail)
            incident.lawful_cause = self._self_trade(passed.maker)
            culprit, keys = maker, [passed_key(passed.maker), f"ahead {maker.id}"]
        incident.passed_over, incident.price = passed.maker.id, trade.price
        incident.contra_id = maker.id if culprit is taker else taker.id
        filed = self._file(incident, passed, culprit, [maker, passed.maker], keys)
        self._deprive(filed)
        return filed

    def _file(
        self, incident: Incident, due: Due, culprit: Ticket, makers: list[Ticket], keys: list[str]
    ) -> Incident:
        """Once the book is adrift, an order that would have no report may have traded already."""
        inquiry = self._inquiry
        if self._is_ambiguous():
            incident.doubt = incident.doubt or doubts.AMBIGUOUS
        takes_unseen = inquiry.coverage.unreported_role == "remove"
        is_blind = takes_unseen or not inquiry.covers(due.maker, due.theirs)
        if inquiry.adrift and is_blind:
            incident.doubt = incident.doubt or doubts.LOST_TRACK
        involved = [self._taker, *makers, *[trade.maker for trade in self._wrong]]
        involved += [each.maker for each in self._short]
        filed = inquiry.file(incident, due.own.series, culprit, involved, keys)
        if is_blind and filed is incident:
            inquiry.blind.append(incident)
            inquiry.adrift = inquiry.adrift or inquiry.coverage.is_of_some_firms()
        return filed

    def _is_ambiguous(self) -> bool:
        """Return whether another pairing of the reports at hand would tell another story."""
        inquiry, timing = self._inquiry, self._inquiry.timing
        if not inquiry.is_guessing():
            return False
        if not inquiry.coverage.two_sided:
            return True
        if not self._taker.reports:  # It did not trade, but its maker may have gone as it arrived.
            return any(
                report.left and report.time_ns <= due.maker.arrived_ns + timing.lag.high
                for due in self._short
                for report in due.maker.open_reports()
            )
        tickets = [self._taker, *[trade.maker for trade in self._wrong]]
        tickets += [due.maker for due in self._short]
        return any(
            report.left
            and report.contra is None
            and report.time_ns <= inquiry.journal.time_ns + timing.lag.high
            for ticket in tickets
            for report in ticket.open_reports()
        )

    def _deprive(self, incident: Incident) -> None:
        for due in self._short:
            order = self._inquiry.venue.orders.live(due.maker.id)
            each = self._inquiry.value(due.own.series, 1, due.price)
            incident.deprive(due.maker.id, due.left, due.qty if order is None else order.open, each)

    def _only_shares_differ(self, rivals: list[Trade]) -> bool:
        """Under pro rata, the right orders may trade in the wrong proportions."""
        if self._inquiry.venue.policies.allocation.by_time:
            return False
        makers = {due.maker for due in self.due}
        served = all(due.left < due.qty for due in self._short)
        return served and all(trade.maker in makers for trade in rivals)

    def _too_little(self, due: Due) -> Incident:
        taker, maker = self._taker, due.maker
        at = f"at {format_money(due.price)}"
        if due.left == due.qty:
            detail = f"{taker.id} should have traded {due.qty:,} with {maker.id} {at}, and did not"
            incident = Incident(MISSED_TRADE, self._priority(due), detail)
            incident.passed_over = maker.id
            incident.lawful_cause = self._self_trade(maker) or _UNSEEN_REFUSAL
        else:
            got = due.qty - due.left
            detail = f"{taker.id} traded {got:,} with {maker.id} {at}; the rules give {due.qty:,}"
            incident = Incident(WRONG_QUANTITY, self._priority(due), detail)
        incident.contra_id, incident.price = maker.id, due.price
        keys = [passed_key(each.maker) for each in self._short] + [passed_key(taker)]
        filed = self._file(incident, due, taker, [maker], keys)
        for trade in self.trades:
            if trade.due is due:
                for report in trade.reports:
                    filed.question(report)
        self._deprive(filed)
        return filed

    def _other_terms(self, trade: Trade) -> Incident:
        """The right orders traded, but a report has another price or quantity."""
        inquiry, taker, due = self._inquiry, self._taker, trade.due
        assert due is not None
        series, own_is_right = due.own.series, trade.own is None or trade.own.paid == due.price
        if trade.price == due.price:
            culprit = taker if trade.own is None else trade.maker
            detail = (
                f"{taker.id} traded {due.qty:,} with {trade.maker.id} at "
                f"{format_money(due.price)}, but {culprit.id} is reported {trade.qty:,} less"
            )
            incident = Incident(WRONG_QUANTITY, inquiry.rules["terms"], detail)
        else:
            culprit = trade.maker if own_is_right else taker
            known = trade.theirs is not None or _names_contra(trade)
            contra = f" with {trade.maker.id}" if known else ""
            detail = (
                f"{taker.id} traded {_terms(trade)}{contra}; "
                f"the rules give {format_money(due.price)}"
            )
            if not known and taker.sign * trade.price > taker.sign * due.price:
                detail += f", so the price is wrong or {trade.maker.id} was passed over"
            incident = Incident(WRONG_PRICE, due.own.rule or inquiry.rules["priority"], detail)
            if self._may_be_hidden(trade, due):
                incident.doubt = doubts.NO_CONTRA
        incident.price = trade.price
        incident.contra_id = trade.maker.id if culprit is taker else taker.id
        filed = self._file(incident, due, culprit, [trade.maker], [])
        for each in self._wrong:
            assert each.due is not None
            difference = each.price - each.due.price
            filed.stake(each.qty, inquiry.value(series, each.qty, difference or each.price))
        return filed

    def _may_be_hidden(self, trade: Trade, due: Due) -> bool:
        """A better price that only the taker reports may have come from an order not in the log."""
        if trade.theirs is not None or _names_contra(trade):
            return False
        return self._taker.sign * trade.price < self._taker.sign * due.price

    def _priority(self, due: Due) -> Rule:
        allocation = self._inquiry.venue.policies.allocation
        usual = self._inquiry.rules["priority"] if allocation.by_time else allocation.rule
        return due.theirs.rule or usual

    def _self_trade(self, maker: Ticket) -> str:
        firms = [self._taker.firm, maker.firm]
        return _SELF_TRADE if firms[0] == firms[1] or "" in firms else ""


def _names_contra(trade: Trade) -> bool:
    return trade.own is not None and trade.own.contra is not None


def _terms(trade: Trade) -> str:
    return f"{trade.qty:,} at {format_money(trade.price)}"
