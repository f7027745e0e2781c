"""Reports that no trade of the rules accounts for: each is paired if it can be, and applied."""

from collections import deque
from typing import final

from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import MISSED_TRADE, WRONG_QUANTITY, Incident
from ruletape.projections.audit.inquiry import Inquiry, passed_key, taking_key
from ruletape.projections.audit.permission import (
    Objection,
    in_halt,
    no_taking,
    objection_to,
    overfilled,
    past_limit,
)
from ruletape.projections.audit.record import Report, Ticket
from ruletape.projections.audit.timing import EITHER, NOW
from ruletape.projections.audit.trial import execute
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.venue import NEVER
from ruletape.projections.order_types.limit import Pricing
from ruletape.units import format_clock, format_money


@final
class Strays:
    """A report may be stamped early, so one whose other side is unknown waits a little."""

    def __init__(self, inquiry: Inquiry) -> None:
        self.due_ns = 0  # Nothing needs doing until after this time.
        self._inquiry = inquiry
        self._reports = inquiry.record.reports
        self._next = 0
        self._waiting: deque[Report] = deque()
        self._filled: dict[Ticket, int] = {}

    def reach(self, time_ns: int) -> None:
        """Deal with the reports of trades that must have come before this time."""
        lag, waiting = self._inquiry.timing.lag, self._waiting
        while self._next < len(self._reports):
            report = self._reports[self._next]
            if report.left:
                if report.time_ns - lag.low >= time_ns:
                    break
                self._settle(report, False)
                if report.left:
                    waiting.append(report)
            self._next += 1
        while waiting and (not waiting[0].left or waiting[0].time_ns - lag.earliest < time_ns):
            self._settle(waiting.popleft(), True)
        self.due_ns = waiting[0].time_ns - lag.earliest if waiting else NEVER
        if self._next < len(self._reports):
            self.due_ns = min(self.due_ns, self._reports[self._next].time_ns - lag.low)

    def on_arrival(self, ticket: Ticket) -> None:
        """Apply at once what an order can only have traded as it arrived, before others meet it."""
        inquiry = self._inquiry
        for report in [] if inquiry.coverage.doubt else ticket.open_reports():
            while report.left and not report.unchecked and self._is_of_now(report):
                twin = self._twin(report, True)
                other = report.contra if twin is None else twin.ticket
                is_named = other is not None
                other = other or self._first_unreported(report)
                if other is None or not other.arrived or not self._is_final(report, other):
                    return
                self._pair(report, other, twin, "")
                inquiry.adrift = inquiry.adrift or not is_named
            if report.left:
                return

    def _is_of_now(self, report: Report) -> bool:
        """A report that is quicker than usual is of this moment too."""
        timing, delay = self._inquiry.timing, report.time_ns - self._inquiry.journal.time_ns
        return 0 <= delay < timing.lag.low or timing.fit(report) == NOW

    def _first_unreported(self, report: Report) -> Ticket | None:
        """Return the first in line, if it is at the report's price and would have no report.

        What forbids a trade with it forbids one with any other order at that price.
        """
        inquiry, ticket, entry = self._inquiry, report.ticket, report.ticket.entry
        if entry is None or entry.legs or entry.stp or entry.min_qty or ticket.routed:
            return None
        book = inquiry.venue.matcher(report.series).book
        best = book.contra(book.side(entry.side)).best()
        if best is None or best.head is None or abs(best.price) != report.paid:
            return None
        first = inquiry.record.ticket(best.head.order.id)
        return None if inquiry.coverage.covers(first, "add", report.time_ns) else first

    def _is_final(self, report: Report, other: Ticket) -> bool:
        """Return whether no repricing could yet give the rules this trade."""
        order = self._inquiry.venue.orders.live(report.ticket.id)
        if order is None:
            return True
        pricing = order.terms.order_type
        adds_only = isinstance(pricing, Pricing) and pricing.take_rule is not None
        if adds_only and order.limit == -other.limit == report.sign * report.paid:
            held_by = self._inquiry.venue.orders.live(other.id)
            if held_by is not None and held_by.child is not None:
                return held_by.child.display == held_by.limit
        return self._is_still(report.ticket) and self._is_still(other)

    def _is_still(self, ticket: Ticket) -> bool:
        """Return whether an order can trade again only if another meets it."""
        order = self._inquiry.venue.orders.live(ticket.id)
        if order is None:
            return True
        part, home = order.child, order.home
        if part is None or order.reserve is not None or order.terms.min_qty:
            return False
        return part.display == order.limit and isinstance(home, Matcher) and not home.market.halted

    def _settle(self, report: Report, last_chance: bool) -> None:
        ticket, doubt = report.ticket, self._inquiry.coverage.doubt
        if not report.left or not (last_chance or ticket.arrived or ticket.entry is None):
            return
        if report.unchecked or doubt:
            self._alone(report, report.unchecked or doubt)
            return
        while report.left:
            twin = self._twin(report, False)
            other = self._contra(report) if twin is None else twin.ticket
            if other is None or not (last_chance or self._is_over(report, other)):
                break
            is_guess = twin is None and report.contra is None and self._inquiry.is_guessing()
            self._pair(report, other, twin, doubts.AMBIGUOUS if is_guess else "")
        if report.left and last_chance:
            routed = doubts.ROUTED if ticket.routed else doubts.NO_CONTRA
            self._alone(report, doubts.UNKNOWN_ORDER if ticket.entry is None else routed)

    def _twin(self, report: Report, certain: bool) -> Report | None:
        """Return the other side's report. If the trade is `certain`, there must be one."""
        doubtful: Report | None = None
        timing, two_sided = self._inquiry.timing, self._inquiry.coverage.two_sided
        for other in timing.near(report.time_ns):
            if (
                other.sign == -report.sign
                and (other.series, other.paid) == (report.series, report.paid)
                and other.ticket.arrived
                and (two_sided or report.contra is not None or self._could_meet(report, other))
                and (report.contra is None or report.contra is other.ticket)
                and (other.contra is None or other.contra is report.ticket)
            ):
                if other.time_ns == report.time_ns or not timing.has_later_cause(other):
                    return other
                if certain and timing.fit(other) == EITHER:
                    doubtful = doubtful or other
        return doubtful

    def _could_meet(self, report: Report, other: Report) -> bool:
        """Where few trades are reported to both sides, two reports may each have a side unseen."""
        maker = min(report.ticket, other.ticket, key=_arrival)
        return report.qty == other.qty and self._inquiry.venue.orders.live(maker.id) is not None

    def _contra(self, report: Report) -> Ticket | None:
        """Return the other side where it has no report: the one named, or the one just arrived."""
        if report.contra is not None:
            return report.contra if report.contra.arrived else None
        makers_only = self._inquiry.coverage.unreported_role == "remove"
        is_live = self._inquiry.venue.orders.live(report.ticket.id) is not None
        if self._inquiry.coverage.two_sided or not (
            is_live or (makers_only and report.ticket.ending)
        ):
            return None
        takers = [
            taker
            for taker in self._inquiry.timing.arrivals_before(report)
            if taker.arrived > report.ticket.arrived
            and (makers_only or (not taker.reports and taker.limit >= taker.sign * report.paid))
        ]
        return takers[0] if len(takers) == 1 else None

    def _is_over(self, report: Report, other: Ticket) -> bool:
        """Return False if an auction, or a repricing, may yet give the rules this very trade."""
        lag = self._inquiry.timing.lag
        arrived_ns = max(report.ticket.arrived_ns, other.arrived_ns)
        on_arrival = report.time_ns - arrived_ns <= lag.high
        for ticket in [report.ticket, other]:
            order = self._inquiry.venue.orders.live(ticket.id)
            if order is not None:
                part = order.best_part()
                if not isinstance(order.home, Matcher):
                    return False
                if part is not None and part.working != order.limit and not on_arrival:
                    return False
        return True

    def _pair(self, report: Report, other: Ticket, twin: Report | None, doubt: str) -> None:
        inquiry, qty = self._inquiry, report.left if twin is None else min(report.left, twin.left)
        is_taker = report.ticket.arrived > other.arrived
        taker, maker = (report.ticket, other) if is_taker else (other, report.ticket)
        incident = self._missed_earlier(report, [taker, maker])
        if incident is None:
            objection = self._objection(report, taker, maker, qty)
            objection.doubt = objection.doubt or doubt or self._unseen_trades(objection)
            trade = f"{taker.id} traded {qty:,} at {format_money(report.paid)} with {maker.id}"
            incident = self._file(objection, trade, report, qty, [taker, maker])
        for each in [report] if twin is None else [report, twin]:
            incident.question(each)
            each.left -= qty
        for ticket in [taker, maker]:
            self._execute(ticket, report, qty)
        inquiry.venue.matcher(report.series).printed(qty, report.paid)

    def _unseen_trades(self, objection: Objection) -> str:
        """What an unreported order has left is known only while the venue keeps to the rules."""
        inquiry = self._inquiry
        if objection.kind != WRONG_QUANTITY or objection.culprit.reports:
            return ""
        doubt = doubts.LOST_TRACK if inquiry.adrift else ""
        inquiry.adrift = inquiry.adrift or inquiry.coverage.is_of_some_firms()
        return doubt

    def _objection(self, report: Report, taker: Ticket, maker: Ticket, qty: int) -> Objection:
        inquiry = self._inquiry
        found = objection_to(inquiry, taker, maker, report.series, report.paid, report.time_ns)
        for ticket in [taker, maker]:
            order = inquiry.venue.orders.live(ticket.id)
            if order is not None and order.terms.entry.legs:
                continue
            if order is not None and not isinstance(order.home, Matcher):
                found = found or no_taking(inquiry, taker)
                found.doubt = doubts.AUCTION
            elif not ticket.ending and (order is None or order.open < qty):
                found = found or overfilled(inquiry, ticket)
        found = found or no_taking(inquiry, taker)
        came_back = taker.routed and report.time_ns - taker.arrived_ns > inquiry.timing.lag.high
        if came_back or maker.routed:
            found.doubt = doubts.ROUTED
        return found

    def _alone(self, report: Report, reason: str) -> None:
        """Some things are wrong with a fill whatever the book was, and whoever the other side."""
        inquiry, ticket, qty = self._inquiry, report.ticket, report.left
        incident: Incident | None = None
        if not report.unchecked and ticket.arrived:
            incident = self._missed_earlier(report, [ticket])
            objection = (
                in_halt(inquiry, ticket, report.series, report.time_ns)
                or past_limit(inquiry, ticket, report.paid, report.time_ns)
                or (overfilled(inquiry, ticket) if self._is_overfilled(report) else None)
            )
            if incident is None and objection is not None:
                trade = f"{ticket.id} traded {qty:,} at {format_money(report.paid)}"
                incident = self._file(objection, trade, report, qty, [ticket])
        if incident is None:
            report.unchecked = reason
        else:
            incident.question(report)
        if not ticket.routed:
            inquiry.go_adrift(report.time_ns - inquiry.timing.lag.high)
        report.left = 0
        self._execute(ticket, report, qty)

    def _is_overfilled(self, report: Report) -> bool:
        ticket, entry = report.ticket, report.ticket.entry
        if entry is None or entry.legs or ticket.amended:
            return False
        if ticket not in self._filled:
            self._filled[ticket] = sum([each.qty for each in ticket.reports if not each.busted])
        order = self._inquiry.venue.orders.live(ticket.id)
        return self._filled[ticket] > entry.qty and (order is None or order.open < report.left)

    def _missed_earlier(self, report: Report, tickets: list[Ticket]) -> Incident | None:
        """A trade that was missed and then made late is one incident."""
        incident = self._inquiry.casebook.find([passed_key(ticket) for ticket in tickets])
        if incident is None or incident.kind not in (MISSED_TRADE, WRONG_QUANTITY):
            return None
        if not incident.recorded:
            incident.detail += f" until {format_clock(report.time_ns)}"
        return incident

    def _file(
        self, objection: Objection, trade: str, report: Report, qty: int, tickets: list[Ticket]
    ) -> Incident:
        inquiry, incident = self._inquiry, objection.incident(trade)
        others = [ticket for ticket in tickets if ticket is not objection.culprit]
        incident.price, incident.contra_id = report.paid, others[0].id if others else ""
        incident.recorded.append(report)
        keys = [objection.key]
        if report.time_ns - tickets[0].arrived_ns <= inquiry.timing.lag.high:
            keys.append(taking_key(tickets[0]))
        filed = inquiry.file(incident, report.series, objection.culprit, others, keys)
        incident.recorded.clear()
        if filed is incident:
            at = incident.at
            at.time_ns, at.event = report.time_ns, report.at.event
            at.source, at.record = report.at.source, report.at.record
        filed.stake(qty, inquiry.value(report.series, qty, report.paid))
        return filed

    def _execute(self, ticket: Ticket, report: Report, qty: int) -> None:
        """A complex order's units are counted on its first leg."""
        venue = self._inquiry.venue
        order = venue.orders.live(ticket.id)
        if order is None or not ticket.arrived:
            return
        legs = order.terms.entry.legs
        if legs and report.series:
            qty = qty // abs(legs[0].ratio) if legs[0].series == report.series else 0
        if order.home.frozen(order) is None or isinstance(order.home, Matcher):
            execute(venue, order, qty)
            venue.matcher(order.home.series).settle()


def _arrival(ticket: Ticket) -> int:
    return ticket.arrived
