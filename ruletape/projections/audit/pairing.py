"""Works out, from the reports, what the venue did at a moment when the rules call for trades.

Most reports name no contra. Where they can be read as the rules' own trades, they are.
"""

from typing import Final, final

from ruletape.projections.audit.coverage import Coverage
from ruletape.projections.audit.record import Report, Ticket
from ruletape.projections.audit.timing import EITHER, LATER, NEVER, NOW, OFF_TIME, Timing
from ruletape.projections.book.journal import Journal
from ruletape.projections.book.outcomes import Fill

# How strong the sign is that an order was the taker's contra, strongest first. A rival is an order
# that the rules give no trade, or less than its report says.
_DUE_NOW: Final = 0
_RIVAL_NOW: Final = 1
_DUE: Final = 2  # Its report could be of this moment, or it would have none.
_RIVAL: Final = 3
_DUE_LATER: Final = 4
_RIVAL_UNLIKELY: Final = 5
_DUE_SILENT: Final = 6


@final
class Due:
    """A trade that the rules give the taker, with its fill and the maker's."""

    def __init__(self, maker: Ticket, own: Fill, theirs: Fill) -> None:
        self.maker = maker
        self.own = own
        self.theirs = theirs
        self.qty = own.qty
        self.price = own.price
        self.left = own.qty  # What no recorded trade has yet been set against.


@final
class Trade:
    """A recorded trade, with the reports that show it. `due` is the trade that it stands for."""

    def __init__(
        self, maker: Ticket, qty: int, own: Report | None, theirs: Report | None, due: Due | None
    ) -> None:
        self.maker = maker
        self.qty = qty
        self.own = own
        self.theirs = theirs
        self.due = due
        self.reports = [report for report in [own, theirs] if report is not None]
        self.price = 0 if due is None else due.price
        for report in self.reports:
            if due is None or report.paid != due.price:
                self.price = report.paid


@final
class _Offer:
    def __init__(self, rank: int, maker: Ticket, report: Report | None, due: Due | None) -> None:
        self.rank = rank
        self.maker = maker
        self.report = report
        self.due = due

    def room(self, wanted: int) -> int:
        if self.report is not None:
            wanted = min(wanted, self.report.left)
        return wanted if self.due is None else min(wanted, self.due.left)

    def price(self) -> int:
        if self.report is not None:
            return self.report.paid
        assert self.due is not None, "an offer has a report or a due trade"
        return self.due.price


@final
class Pairing:
    """One taking. It accounts for no more than the rules' quantity: any more is left over."""

    def __init__(
        self, timing: Timing, coverage: Coverage, journal: Journal, taker: Ticket, due: list[Due]
    ) -> None:
        self.trades: list[Trade] = []
        self.guessed = False  # Whether a maker's report could as well be of a later trade.
        self._timing = timing
        self._coverage = coverage
        self._now_ns = journal.time_ns
        self._taker = taker
        self._due = due
        self._series = due[0].own.series
        self._left = sum([each.qty for each in due])
        self._own: list[Report] = []
        self._own_later: list[Report] = []
        self._offers: list[_Offer] = []

    def pair(self) -> None:
        if self._pair_in_order():
            return
        self._find_own()
        self._offers = [offer for due in self._due for offer in self._due_offers(due)]
        if not self._are_filled(_DUE_NOW):
            self._offers += self._rivals(self._are_filled(_DUE))
        self._offers.sort(key=_rank)
        for exact in [True, False]:
            for report in self._own:
                self._pair_at_price(report, exact)
        for report in self._own:
            self._pair_somehow(report)
        self._pair_without_own()

    def _pair_in_order(self) -> bool:
        """Deal with the usual case: each trade is the next report of each side, and on time."""
        own, due, timing = self._taker.open_reports(len(self._due)), self._due, self._timing
        theirs = [each.maker.next_report() for each in due]
        if len(own) < len(due) or (len(due) > 1 and len(set(theirs)) < len(due)):
            return False
        for index, each in enumerate(due):
            other = theirs[index]
            if other is None or not _is_just(other, each.theirs, self._taker):
                return False
            if not _is_just(own[index], each.own, each.maker):
                return False
            if timing.fit(other) != NOW or timing.fit(own[index]) > EITHER:
                return False
        for index, each in enumerate(due):
            self._trade(_Offer(_DUE_NOW, each.maker, theirs[index], each), own[index])
        return True

    def _find_own(self) -> None:
        unreported = self._due[0].own.role == self._coverage.unreported_role
        for report in self._taker.open_reports(len(self._due)):
            fit = self._timing.fit(report) if report.left and not report.unchecked else NEVER
            if unreported and fit != NOW:
                break
            if fit < LATER or (fit == LATER and self._has_twin(report)):
                self._own.append(report)
            elif fit == LATER:
                self._own_later.append(report)
            elif report.time_ns > self._now_ns and report.left and not report.unchecked:
                break
        if (
            len(self._own) > 1
        ):  # An order that takes and is then hit may be told so in either order.
            coded = [r for r in self._own if any(_is_coded_as(r, due.own) for due in self._due)]
            self._own = coded + [report for report in self._own if report not in coded]

    def _has_twin(self, report: Report) -> bool:
        """Two reports that are late together, and are what the rules give, are a late pair."""
        width = self._timing.lag.high - self._timing.lag.low
        return any(
            (other.time_ns == report.time_ns or other.left == report.left == due.qty)
            and (report.contra is None or report.contra is due.maker)
            and other.paid == report.paid == due.price
            and abs(other.time_ns - report.time_ns) <= width
            for due in self._due
            for other in due.maker.open_reports()[:4]
        )

    def _fit(self, report: Report) -> int:
        """Return how well a maker's report fits this taker."""
        if report.contra is not None and report.contra is not self._taker:
            return NEVER
        fit = self._timing.fit(report)
        if fit == NEVER or not self._own:
            return fit
        lag, apart = self._timing.lag, min([abs(own.time_ns - report.time_ns) for own in self._own])
        if lag.twinned and not apart:
            return NOW
        if apart <= lag.high - lag.low and not lag.twinned:
            return min(fit, EITHER)
        return LATER if fit == EITHER or lag.twinned else fit

    def _due_offers(self, due: Due) -> list[_Offer]:
        offers: list[_Offer] = []
        for report in due.maker.open_reports():
            if report.time_ns > self._now_ns and self._timing.is_too_late(report):
                break
            fit = self._fit(report) if report.left and not report.unchecked else NEVER
            if fit == NOW or (fit != NEVER and due.theirs.role != self._coverage.unreported_role):
                rank = _DUE_NOW if fit == NOW else _DUE_LATER if fit == LATER else _DUE
                offers.append(_Offer(rank, due.maker, report, due))
                if fit == LATER and len(offers) > 3:
                    break
        covered = self._coverage.covers(due.maker, due.theirs.role, self._now_ns)
        return [*offers, _Offer(_DUE_SILENT if covered else _DUE, due.maker, None, due)]

    def _are_filled(self, worst_rank: int) -> bool:
        """Return whether the makers' reports, down to this rank, give each all that it is due."""
        shown: dict[Due, int] = {}
        for offer in self._offers:
            if offer.rank <= worst_rank and offer.report is not None and offer.due is not None:
                shown[offer.due] = shown.get(offer.due, 0) + offer.report.left
        makers = {due.maker for due in self._due}
        filled = all(shown.get(due, 0) >= due.qty for due in self._due)
        return filled and len(makers) == len(self._due)

    def _rivals(self, only_certain: bool) -> list[_Offer]:
        timing, taker, first_ns = self._timing, self._taker, self._now_ns + self._timing.lag.low
        if only_certain:
            nearby = timing.open_reports(first_ns, self._now_ns + timing.lag.high)
        else:
            nearby = timing.near(self._own[0].time_ns if self._own else first_ns)
        # Another taking in the same event, as of an order that is repriced, has its own makers.
        others = {
            report.paid
            for report in nearby
            if report.sign == taker.sign and report.ticket is not taker and self._is_certain(report)
        }
        offers: list[_Offer] = []
        for report in nearby:
            if report.sign != taker.sign and report.series == self._series:
                unknown = report.ticket.entry is None
                fit = self._fit(report) if report.ticket.arrived or unknown else NEVER
                if fit == NOW and report.paid not in others:
                    offers.append(_Offer(_RIVAL_NOW, report.ticket, report, None))
                elif fit != NEVER:
                    rank = _RIVAL_UNLIKELY if fit == LATER else _RIVAL
                    offers.append(_Offer(rank, report.ticket, report, None))
        return offers

    def _is_certain(self, report: Report) -> bool:
        return report.ticket.arrived > 0 and self._timing.fit(report) <= OFF_TIME

    def _pair_at_price(self, own: Report, exact: bool) -> None:
        """Reports of one size and code go first, so that no other report displaces them."""
        for offer in self._offers:
            if not own.left or not self._left:
                return
            named = own.contra is None or own.contra is offer.maker
            if not named or offer.price() != own.paid:
                continue
            if not exact:
                if offer.rank != _DUE_SILENT or not self._has_other_price(offer):
                    self._trade(offer, own)
            elif offer.rank <= _DUE and offer.room(own.left):
                if not _is_whole(offer, own):
                    if offer.rank == _DUE_NOW:
                        continue
                    return
                self._trade(offer, own)

    def _has_other_price(self, silent: _Offer) -> bool:
        return any(
            offer.due is silent.due and offer.rank <= _DUE and offer.report is not None
            for offer in self._offers
            if offer.room(1)
        )

    def _pair_somehow(self, own: Report) -> None:
        """No maker fits the report's price, so one of them is wrong, or the maker is unknown."""
        if not own.left or (own.contra is None and self._timing.fit(own) >= EITHER):
            return
        for offer in self._offers:
            named = own.contra is None or own.contra is offer.maker
            likely = offer.rank <= _DUE or offer.rank == _DUE_SILENT
            if named and likely and offer.due is not None and own.left:
                self._trade(offer, own)
        contra = own.contra
        if contra is None or contra.sign == self._taker.sign:
            return
        if contra.arrived or contra.entry is None:
            self._trade(_Offer(_RIVAL, contra, None, None), own)

    def _pair_without_own(self) -> None:
        """The makers' reports may show what the taker's do not."""
        covered = self._coverage.covers(self._taker, self._due[0].own.role, self._now_ns)
        unsure = not (covered and self._coverage.two_sided) or bool(self._own_later)
        for offer in self._offers:
            if offer.rank > _RIVAL or not self._left:
                return
            report = offer.report
            if report is None:
                likely = not covered
            elif offer.due is None:
                likely = not self._own and (offer.rank == _RIVAL_NOW or unsure)
            else:
                likely = unsure or self._timing.fit(report) <= OFF_TIME
            if likely:
                for own in self._own_later:
                    if own.paid == offer.price() and own.contra in (None, offer.maker):
                        self._trade(offer, own)
                self._trade(offer, None)

    def _trade(self, offer: _Offer, own: Report | None) -> None:
        qty = offer.room(self._left if own is None else min(self._left, own.left))
        if qty and (own is None or own is not offer.report):
            trade = Trade(offer.maker, qty, own, offer.report, offer.due)
            self.trades.append(trade)
            self._left -= qty
            if offer.rank > _RIVAL_NOW and (theirs := offer.report) is not None:
                self.guessed = self.guessed or (
                    theirs.contra is None and self._fit(theirs) == EITHER
                )
            for report in trade.reports:
                report.left -= qty
            if offer.due is not None:
                offer.due.left -= qty


def _is_just(report: Report, fill: Fill, contra: Ticket) -> bool:
    if report.unchecked or not (report.contra is None or report.contra is contra):
        return False
    return report.left == fill.qty and report.paid == fill.price and _is_coded_as(report, fill)


def _is_whole(offer: _Offer, own: Report) -> bool:
    due, theirs = offer.due, offer.report
    if due is None or due.left != own.left or (theirs is not None and theirs.left != own.left):
        return False
    return _is_coded_as(own, due.own) and (theirs is None or _is_coded_as(theirs, due.theirs))


def _is_coded_as(report: Report, fill: Fill) -> bool:
    return report.execution.fee_code in ("", fill.tariff.code)


def _rank(offer: _Offer) -> int:
    """Among equals, a report with the code that the trade would have goes first."""
    report, due = offer.report, offer.due
    miscoded = report is not None and due is not None and not _is_coded_as(report, due.theirs)
    return offer.rank * 2 + (1 if miscoded else 0)
