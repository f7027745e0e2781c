"""Links an order by its side, price, size and time, where only one thing on the feed fits."""

from typing import Final, final

from ruletape.projections.book.terms import can_rest
from ruletape.projections.linking.claims import Claims
from ruletape.projections.linking.lags import usual_lags
from ruletape.projections.linking.members import BY_TERMS, TAKER, Placing, Reported, Sent
from ruletape.projections.linking.tape import Burst, Showing

_SAME_STAMP_NS: Final = 1_000  # FIX often drops a feed's nanoseconds.
_ROUNDS: Final = 4


@final
class _Fit:
    """What an order may have done on arrival: taken a burst, come to rest, or both."""

    def __init__(self, burst: Burst | None, showing: Showing | None) -> None:
        self.burst = burst
        self.showing = showing
        self.numbers = [] if burst is None else [burst.prints[0].number]
        self.time_ns = 0 if burst is None else burst.time_ns
        if showing is not None:
            self.numbers.append(showing.number)
            self.time_ns = self.time_ns or showing.time_ns


@final
class _Question:
    def __init__(self, sent: Sent, placing: Placing) -> None:
        self.sent = sent
        self.placing = placing
        self.fits: list[_Fit] = []


@final
class TermsLinker:
    def __init__(self, claims: Claims, orders: list[Sent]) -> None:
        self._claims = claims
        self._orders = orders
        self._lags: tuple[int, int] | None = None
        self._reporting = {sent.firm for sent in orders if sent.reports}

    def link(self) -> None:
        """Each link may leave another order with only one fit."""
        asked = [
            _Question(sent, placing)
            for sent in self._orders
            if sent.entry is not None and not sent.entry.rejected and not sent.entry.legs
            for placing in sent.placings
            if not placing.keeps_place
        ]
        for _ in range(_ROUNDS):
            self._lags = usual_lags(self._orders)
            for question in asked:
                question.fits = self._best(question, self._fits(question.sent, question.placing))
                question.placing.is_ambiguous = bool(question.fits)
            asked = [question for question in asked if question.fits]
            if not self._settle(asked):
                return
            asked = [question for question in asked if question.placing.is_ambiguous]

    def _settle(self, asked: list[_Question]) -> bool:
        """Like orders of one firm, with just as many fits that nobody else has, pair in turn."""
        wanted: dict[int, int] = {}
        alike: dict[str, list[_Question]] = {}
        for question in asked:
            numbers = [number for fit in question.fits for number in fit.numbers]
            alike.setdefault(f"{question.sent.firm} {numbers}", []).append(question)
            for number in set(numbers):
                wanted[number] = wanted.get(number, 0) + 1
        settled = False
        for group in alike.values():
            fits = sorted(group[0].fits, key=lambda fit: fit.numbers[0])
            rivals = {wanted[number] for fit in fits for number in fit.numbers}
            if len(fits) == len(group) and rivals == {len(group)}:
                group.sort(key=lambda question: question.placing.time_ns)
                for index, question in enumerate(group):
                    self._accept(question.sent, question.placing, fits[index])
                settled = True
        return settled

    def _accept(self, sent: Sent, placing: Placing, fit: _Fit) -> None:
        claims = self._claims
        placing.is_ambiguous, sent.how = False, sent.how or BY_TERMS
        if fit.showing is not None and claims.own(sent, fit.showing, BY_TERMS):
            placing.rest_as(fit.showing)
        if fit.burst is None:
            return
        reports = self._reports_near(sent, fit.burst.time_ns)
        for each in fit.burst.prints:
            at_price = [report for report in reports if report.price == each.price]
            for report in [r for r in at_price if r.left == each.qty] + at_price:
                if report.left and each.taker_left:
                    claims.attach(sent, report, each, TAKER, BY_TERMS)
            if each.taker_left:
                claims.take(sent, placing, each)

    # What fits

    def _fits(self, sent: Sent, placing: Placing) -> list[_Fit]:
        claims, fits = self._claims, []
        rests = placing.showing is None and sent.may_show()
        if rests:
            for showing in claims.showings_near(placing.limit, placing.time_ns):
                if self._may_be(sent, placing, showing, placing.untaken()):
                    fits.append(_Fit(None, showing))
        if placing.took:
            left = None if placing.burst is None else placing.burst.rest
            return [fit for fit in fits if fit.showing is left] or fits
        has_rested = bool(fits) or placing.showing is not None
        for burst in claims.bursts_near(placing.time_ns):
            if self._may_take(sent, placing, burst):
                left_qty, rest = placing.qty - sum([each.qty for each in burst.prints]), burst.rest
                if rest is not None and rest is placing.showing:
                    if rest.qty == sent.shown_of(left_qty):
                        fits.append(_Fit(burst, None))
                elif rest is not None and rests and self._may_be(sent, placing, rest, left_qty):
                    fits.append(_Fit(burst, rest))
                elif placing.showing is None and (
                    not left_qty or (not has_rested and self._may_stop(sent, placing, burst))
                ):
                    fits.append(_Fit(burst, None))
        return fits

    def _may_be(self, sent: Sent, placing: Placing, showing: Showing, qty: int) -> bool:
        claims = self._claims
        terms = (showing.series, showing.sign * showing.price, showing.qty)
        if terms != (sent.series, placing.limit, sent.shown_of(qty)) or showing.snapshot:
            return False
        if showing.root in claims.owners:
            return claims.owners[showing.root] is sent and not showing.is_placed
        if placing.venue_id and claims.order_ids_hold:
            return False
        return placing is not sent.placings[-1] or self._ends_alike(sent, showing)

    def _ends_alike(self, sent: Sent, showing: Showing) -> bool:
        """An order that the member cancelled does not stay on the feed."""
        deadline = sent.cancelled_ns + self._claims.window_ns
        if not sent.cancelled_ns or deadline > self._claims.tape.last_ns:
            return True
        return 0 < showing.gone_ns <= deadline

    def _may_take(self, sent: Sent, placing: Placing, burst: Burst) -> bool:
        if (burst.sign, burst.series) != (sent.sign, sent.series):
            return False
        due: dict[int, int] = {}
        for each in burst.prints:
            if each.taker_left < each.qty:
                return False
            due[each.price] = due.get(each.price, 0) + each.qty
        if sent.firm not in self._reporting:
            reach = placing.limit - (1 if _adds_only(sent) else 0)
            within = all(sent.sign * price <= reach for price in due)
            return within and sum(due.values()) <= placing.qty
        for report in self._reports_near(sent, burst.time_ns):
            due[report.price] = due.get(report.price, 0) - report.left
        return max(due.values()) <= 0 and (_can_rest(sent) or not any(due.values()))

    def _may_stop(self, sent: Sent, placing: Placing, burst: Burst) -> bool:
        """Return whether it may have taken only this much, and shown nothing of the rest."""
        if sent.firm in self._reporting:
            return True
        return not sent.may_show() and burst.next_price > placing.limit

    def _reports_near(self, sent: Sent, time_ns: int) -> list[Reported]:
        return [
            report
            for report in sent.reports
            if report.left
            and not report.execution.routed
            and not (report.trade_id and self._claims.trade_ids_hold)
            and self._claims.is_near(report.time_ns, time_ns)
        ]

    # Telling fits apart

    def _best(self, question: _Question, fits: list[_Fit]) -> list[_Fit]:
        """What became of the order may tell them apart, or its stamp. Being nearer never does."""
        sent, placing = question.sent, question.placing
        if len(fits) > 1:
            owned = [
                f for f in fits if f.showing is not None and f.showing.root in self._claims.owners
            ]
            named = [f for f in fits if f.showing is not None and f.showing.id == placing.id]
            fits = owned or named or fits
        if len(fits) > 1 and len(sent.placings) == 1 and not sent.display():
            fits = [fit for fit in fits if self._fares_alike(sent, fit)] or fits
        least, most = self._lags or (-_SAME_STAMP_NS, _SAME_STAMP_NS)
        fits = [fit for fit in fits if least <= placing.time_ns - fit.time_ns <= most] or fits
        if least <= 0 <= most:
            return [f for f in fits if abs(f.time_ns - placing.time_ns) < _SAME_STAMP_NS] or fits
        return fits

    def _fares_alike(self, sent: Sent, fit: _Fit) -> bool:
        claims, showing = self._claims, fit.showing
        made = [] if showing is None else claims.tape.prints_of.get(showing.root, [])
        unfilled = showing is not None and sum([each.qty for each in made]) < showing.qty
        gone_ns = showing.gone_ns if showing is not None and unfilled else 0
        if gone_ns and sent.cancelled_ns and not claims.is_near(gone_ns, sent.cancelled_ns):
            return False
        if sent.firm not in self._reporting:
            return True
        traded = sum([each.qty for each in made + ([] if fit.burst is None else fit.burst.prints)])
        return traded == sum([report.left for report in sent.reports])


def _adds_only(sent: Sent) -> bool:
    """With no report to say so, such an order is not supposed to have taken at its limit."""
    return sent.entry is not None and ("alo" in sent.entry.flags or "post-only" in sent.entry.flags)


def _can_rest(sent: Sent) -> bool:
    return sent.entry is not None and can_rest(sent.entry)
