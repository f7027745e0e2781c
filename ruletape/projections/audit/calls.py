"""Holds to the record what a mechanism traded: an auction, a cross, a complex order.

Its fills are compared order by order once it has run, and the book is then put right.
"""

from typing import final

from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import (
    MISSED_TRADE,
    OUT_OF_TURN,
    WRONG_PRICE,
    WRONG_QUANTITY,
    Incident,
)
from ruletape.projections.audit.inquiry import Inquiry, passed_key
from ruletape.projections.audit.picture import required
from ruletape.projections.audit.record import Report, Ticket
from ruletape.projections.audit.timing import EITHER, LATER, OFF_TIME
from ruletape.projections.audit.trial import Trial, execute
from ruletape.projections.book.outcomes import Fill
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.options.cross_prices import QccPrices
from ruletape.projections.options.dbbo import Dbbo
from ruletape.projections.options.leg_prices import LegRange
from ruletape.projections.options.strategy import Strategy
from ruletape.units import CENT, format_money


@final
class _Share:
    """One fill, with the reports set against it and how much of it they do not show."""

    def __init__(self, ticket: Ticket, fill: Fill) -> None:
        self.ticket = ticket
        self.fill = fill
        self.sign = 1 if fill.side == "buy" else -1
        self.left = fill.qty
        self.reports: list[tuple[Report, int]] = []

    def repriced(self) -> list[tuple[Report, int]]:
        return [pair for pair in self.reports if pair[0].paid != self.fill.price]


@final
class Call:
    """All that mechanisms traded at one moment."""

    def __init__(self, inquiry: Inquiry, trial: Trial, fills: list[Fill]) -> None:
        self._inquiry = inquiry
        self._trial = trial
        self._shares = [_Share(inquiry.record.ticket(fill.order_id), fill) for fill in fills]
        self._by_order: dict[Ticket, list[_Share]] = {}
        for share in self._shares:
            self._by_order.setdefault(share.ticket, []).append(share)
        self._rivals: list[tuple[Report, int]] = []

    def check(self) -> list[Matcher]:
        """Return the books that had to be put right, which must then settle."""
        for whole, same_price in [(True, True), (False, True), (False, False)]:
            for share in self._shares:
                self._claim(share, whole, same_price, EITHER)
        if self._short():
            self._find_rivals()
            if not self._rivals:
                for share in self._shares:
                    self._claim(share, False, True, LATER)
        mispriced = [s for s in self._shares if s.repriced() and not self._chose_lawfully(s.ticket)]
        short, wrong = self._short(), set(mispriced)
        for share in self._shares:
            if share not in wrong:
                for report, qty in share.reports:
                    report.fills.append((share.fill, qty))
        if not short and not mispriced:
            return []
        books = self._put_back(short)
        self._report(short, mispriced)
        return books + self._apply(short)

    def _short(self) -> list[_Share]:
        return [s for s in self._shares if s.left and self._inquiry.covers(s.ticket, s.fill)]

    def _claim(self, share: _Share, whole: bool, same_price: bool, worst_fit: int) -> None:
        fill = share.fill
        for report in (
            share.ticket.open_reports(len(self._by_order[share.ticket])) if share.left else []
        ):
            if (
                share.left
                and report.left
                and not report.unchecked
                and report.series == fill.series
                and (report.paid == fill.price or not same_price)
                and (not whole or _is_whole(report, share))
                and self._inquiry.timing.fit(report) <= worst_fit
            ):
                qty = min(share.left, report.left)
                share.left -= qty
                report.left -= qty
                share.reports.append((report, qty))

    def _find_rivals(self) -> None:
        """Find who got what others lack. At another price, anyone on either side may have."""
        timing = self._inquiry.timing
        seen = [pair[0] for share in self._shares for pair in share.reports]
        room: dict[tuple[str, int], int] = {}
        for share in self._short():
            key = (share.fill.series, share.sign)
            room[key] = room.get(key, 0) + share.left
        prices = {r.paid for r in seen} | {share.fill.price for share in self._shares}
        time_ns = seen[0].time_ns if seen else self._inquiry.journal.time_ns + timing.lag.low
        for report in timing.near(time_ns):
            key = (report.series, report.sign)
            qty = min(report.left, room.get(key, 0))
            fits = qty > 0 and report.paid in prices and report.ticket.arrived > 0
            if fits and timing.fit(report) <= OFF_TIME:
                room[key] -= qty
                report.left -= qty
                self._rivals.append((report, qty))

    def _chose_lawfully(self, ticket: Ticket) -> bool:
        """The rules fix a complex order's net price, and leave the venue its legs' prices."""
        entry = ticket.entry
        if entry is None or not entry.legs:
            return False
        venue, strategy = self._inquiry.venue, Strategy(entry.legs)
        books = [venue.matcher(series).book for series in strategy.series]
        dbbo = Dbbo(books, strategy.ratios, venue.rulebook)
        if "qcc" in entry.flags:
            ranges = QccPrices(venue).leg_ranges(dbbo, entry.id)
        else:
            ranges = [LegRange(1, leg.bid // CENT, leg.ask // CENT) for leg in dbbo.legs]
        net = 0
        for share in self._by_order[ticket]:
            leg = ranges[strategy.series.index(share.fill.series)]
            for report, qty in share.repriced():
                cents = report.paid // CENT
                if report.paid % CENT or not leg.low <= cents <= leg.high or cents in leg.barred:
                    return False
                net += share.sign * qty * (report.paid - share.fill.price)
        return net == 0

    # Incidents

    def _report(self, short: list[_Share], mispriced: list[_Share]) -> None:
        inquiry = self._inquiry
        first = (mispriced or short)[0]
        series = first.fill.series
        if mispriced:
            incident, culprit = self._wrong_price(first), first.ticket
        elif self._rivals:
            incident, culprit = self._out_of_turn(first), self._rivals[0][0].ticket
        else:
            incident, culprit = self._too_little(first), first.ticket
        if self._lacks_interest():
            incident.doubt = doubts.AUCTION
        incident.required = [
            required(s.fill.order_id, s.fill.contra_id, s.fill.qty, s.fill.price)
            for s in (mispriced + short)[:20]
        ]
        keys = [passed_key(share.ticket) for share in short]
        others = [s.ticket for s in mispriced + short] + [pair[0].ticket for pair in self._rivals]
        filed = inquiry.file(incident, series, culprit, others, keys)
        for share in mispriced + short:
            for pair in share.reports:
                filed.question(pair[0])
            inquiry.list_unrecorded(share.ticket, share.fill, share.left)
        for pair in self._rivals:
            filed.question(pair[0])
        for share in [share for share in mispriced if share.sign == first.sign]:
            for report, qty in share.repriced():
                filed.stake(qty, inquiry.value(series, qty, report.paid - share.fill.price))
        for share in [] if mispriced else [share for share in short if share.sign == first.sign]:
            filed.stake(share.left, inquiry.value(series, share.left, share.fill.price))

    def _wrong_price(self, share: _Share) -> Incident:
        fill, (report, qty) = share.fill, share.repriced()[0]
        detail = (
            f"{fill.order_id} traded {qty:,} at {format_money(report.paid)}, which the rules do "
            f"not allow; {format_money(fill.price)} is a price that they do"
        )
        incident = Incident(WRONG_PRICE, fill.rule or self._inquiry.rules["priority"], detail)
        incident.price, incident.contra_id = report.paid, fill.contra_id
        return incident

    def _out_of_turn(self, share: _Share) -> Incident:
        fill, (report, qty) = share.fill, self._rivals[0]
        detail = (
            f"{report.ticket.id} traded {qty:,} at {format_money(report.paid)} that the rules give "
            f"to {fill.order_id}"
        )
        shared = share.left < fill.qty and report.ticket in self._by_order
        kind = WRONG_QUANTITY if shared else OUT_OF_TURN
        incident = Incident(kind, fill.rule or self._inquiry.rules["priority"], detail)
        incident.price, incident.passed_over = report.paid, fill.order_id
        return incident

    def _too_little(self, share: _Share) -> Incident:
        fill, rule = share.fill, share.fill.rule or self._inquiry.rules["priority"]
        due = f"{fill.qty:,} at {format_money(fill.price)}"
        if share.reports:
            detail = f"{fill.order_id} traded {fill.qty - share.left:,}; the rules give {due}"
            incident = Incident(WRONG_QUANTITY, rule, detail)
        else:
            detail = f"{fill.order_id} should have traded {due}, and did not"
            incident = Incident(MISSED_TRADE, rule, detail)
            incident.passed_over = fill.contra_id or fill.order_id
        incident.price, incident.contra_id = fill.price, fill.contra_id
        return incident

    def _lacks_interest(self) -> bool:
        """If an auction's reported buys and sells do not balance, some order is not in the log."""
        if not any(share.fill.role == "auction" for share in self._shares):
            return False
        pairs = self._rivals + [pair for share in self._shares for pair in share.reports]
        return sum([report.sign * report.qty for report in {pair[0] for pair in pairs}]) != 0

    # The book

    def _put_back(self, short: list[_Share]) -> list[Matcher]:
        """Restore the orders that traded less than the rules gave them, where that can be done."""
        books: list[Matcher] = []
        for ticket in dict.fromkeys([share.ticket for share in short]):
            kept = self._trial.kept.get(ticket.id)
            if kept is not None and isinstance(home := kept.order.home, Matcher):
                self._trial.restore(home, kept)
                books.append(home)
        return books

    def _apply(self, short: list[_Share]) -> list[Matcher]:
        venue, books = self._inquiry.venue, []
        for ticket in dict.fromkeys([share.ticket for share in short]):
            kept = self._trial.kept.get(ticket.id)
            if kept is not None and isinstance(kept.order.home, Matcher):
                own = self._by_order[ticket]
                execute(venue, kept.order, sum([share.fill.qty - share.left for share in own]))
            else:
                ticket.doubt = ticket.doubt or doubts.LOST_TRACK
        for report, qty in self._rivals:
            order = venue.orders.live(report.ticket.id)
            if order is not None and isinstance(order.home, Matcher):
                execute(venue, order, qty)
                books.append(order.home)
            elif order is not None:
                report.ticket.doubt = report.ticket.doubt or doubts.LOST_TRACK
        return books


def _is_whole(report: Report, share: _Share) -> bool:
    coded = report.execution.fee_code in ("", share.fill.tariff.code)
    return coded and report.left == share.left and report.contra_id in ("", share.fill.contra_id)
