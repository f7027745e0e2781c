"""Looks for one stream's recorded executions among its replayed fills.

A feed's execution is checked at once, against the fill of the order inferred from it. An execution
report may be stamped well before or after its fill, and be cut differently, so reports are checked
at the end, against all that their order traded at that price.
"""

from typing import Final, final

from ruletape.projections.book.outcomes import Fill, Outcome
from ruletape.projections.rematch import Rematch
from ruletape.projections.rules import fees
from ruletape.schemas.base import Event
from ruletape.schemas.records import Execution, FeedExecute, FeedTrade
from ruletape.units import format_money

_LISTED_FILLS: Final = 4


@final
class Mismatch:
    """`kind` is unknown-order, not-reproduced, unrecorded, unknown-correction or fee."""

    def __init__(self, kind: str, at: Outcome, qty: int, price: int | None, detail: str) -> None:
        self.kind = kind
        self.at = at
        self.qty = qty
        self.price = price
        self.detail = detail
        self.overcharge: int | None = None


@final
class _Unclaimed:
    def __init__(self, fill: Fill) -> None:
        self.fill = fill
        self.qty = fill.qty


@final
class Executions:
    def __init__(self, rematch: Rematch, keeps_fills: bool) -> None:
        """Fills are kept only if there may be execution reports to claim them."""
        self._rematch = rematch
        self._keeps_fills = keeps_fills
        self._reports: dict[int, tuple[Execution, Outcome]] = {}
        self._by_exec_id: dict[tuple[str, str], int] = {}
        self._fills: dict[str, list[_Unclaimed]] = {}
        self.counts: dict[str, int] = {}
        self.assumed_rates: set[str] = set()
        self.mismatches: list[Mismatch] = []

    def feed(self, events: list[Event]) -> None:
        outcomes = self._rematch.journal.outcomes
        for event in events:
            if isinstance(event, FeedExecute) and not event.auction:
                self._apply_feed_execution(event)
            else:
                self._rematch.apply(event)
                if isinstance(event, Execution):
                    self._take_report(event)
                elif isinstance(event, (FeedExecute, FeedTrade)):
                    self._count("auction" if event.auction else "hidden")
            if outcomes:
                self._keep(outcomes)
                outcomes.clear()

    def finish(self) -> None:
        # Reports first claim fills with their own code, so that a wrong code displaces no other.
        reports = list(self._reports.values())
        waiting = [pair for pair in reports if not self._claim(pair[0], pair[1], True)]
        for report, at in waiting:
            if not self._claim(report, at, False):
                self._not_reproduced(report, at)
        self._count("recorded", len(reports))
        for order_id in dict.fromkeys([pair[0].id for pair in reports]):
            self._list_unrecorded(order_id)

    def _apply_feed_execution(self, event: FeedExecute) -> None:
        order = self._rematch.venue.orders.by_id.get(event.id)
        known = order is not None and order.feed_qty > 0
        price = order.price() if order is not None and event.price is None else event.price
        self._rematch.apply(event)
        self._count("recorded")
        added = [
            o for o in self._rematch.journal.outcomes if isinstance(o, Fill) and not o.inferred
        ]
        if sum([f.qty for f in added if f.order_id == event.id and f.price == price]) == event.qty:
            self._count("matched")
            return
        kind = "not-reproduced" if known else "unknown-order"
        detail = _filled("the rules fill", added) if known else "the feed does not show this order"
        self.mismatches.append(
            Mismatch(kind, self._here(event, event.id), event.qty, price, detail)
        )

    def _take_report(self, report: Execution) -> None:
        at = self._here(report, report.id)
        if report.corrects:
            earlier = self._by_exec_id.get((report.sender, report.corrects), 0)
            if self._reports.pop(earlier, None) is None:
                detail = f"it corrects {report.corrects}, which this day does not hold"
                self.mismatches.append(
                    Mismatch("unknown-correction", at, report.qty, report.price, detail)
                )
            elif not report.qty:
                self._count("busted")
        if report.qty or not report.corrects:
            self._reports[at.event] = (report, at)
            for exec_id in (report.exec_id, report.corrects):
                if exec_id:
                    self._by_exec_id[(report.sender, exec_id)] = at.event

    def _keep(self, outcomes: list[Outcome]) -> None:
        if self._keeps_fills:
            for outcome in outcomes:
                if isinstance(outcome, Fill):
                    self._fills.setdefault(outcome.order_id, []).append(_Unclaimed(outcome))

    def _claim(self, report: Execution, at: Outcome, same_code: bool) -> bool:
        """Take the report's quantity from its order's fills, if they have that much left."""
        candidates = [
            left
            for left in self._fills.get(report.id, [])
            if left.qty
            and left.fill.price == report.price
            and report.series in ("", left.fill.series)
            and report.contra_id in ("", left.fill.contra_id)
            and (not same_code or report.fee_code in ("", left.fill.tariff.code))
        ]
        if not 0 < report.qty <= sum([left.qty for left in candidates]):
            return False
        claimed: list[tuple[Fill, int]] = []
        wanted = report.qty
        for left in [left for left in candidates if left.qty == wanted][:1] or candidates:
            qty = min(wanted, left.qty)
            if qty:
                claimed.append((left.fill, qty))
                left.qty -= qty
                wanted -= qty
        self._count("matched")
        self._check_fee(report, at, claimed)
        return True

    def _check_fee(self, report: Execution, at: Outcome, claimed: list[tuple[Fill, int]]) -> None:
        """A report with a code but no fee is taken to have been charged that code's rate."""
        schedule = self._rematch.journal.fees
        codes = sorted({pair[0].tariff.code for pair in claimed})
        as_coded = schedule.by_code(report.fee_code, report.price, claimed[0][0].series != "")
        # Outside IEX the codes are our own, and a venue's cannot be held against them.
        comparable = as_coded is not None or (schedule.venues_own_codes and report.fee_code != "")
        tariffs = [pair[0].tariff for pair in claimed]
        charged = report.fee
        if charged is None and as_coded is not None:
            charged = as_coded.fee(report.qty, report.price)
            tariffs.append(as_coded)
        due = _due(claimed)
        excess = None if charged is None or due is None else charged - due
        if excess is None and not comparable:
            return
        self._count("fees_checked")
        if not excess and not (comparable and codes != [report.fee_code]):
            return
        self._count("fee_mismatches")
        if excess:
            self._count("overcharge" if excess > 0 else "undercharge", abs(excess))
            self.assumed_rates |= _assumed(tariffs)
        detail = (
            f"recorded {report.fee_code or 'no code'}, fee {_amount(charged)}; "
            f"the rules give {'+'.join(codes)}, fee {_amount(due)}"
        )
        mismatch = Mismatch("fee", at, report.qty, report.price, detail)
        mismatch.overcharge = excess
        self.mismatches.append(mismatch)

    def _not_reproduced(self, report: Execution, at: Outcome) -> None:
        fills = [left.fill for left in self._fills.get(report.id, [])]
        detail = _filled("in all, the rules fill", fills)
        self.mismatches.append(Mismatch("not-reproduced", at, report.qty, report.price, detail))

    def _list_unrecorded(self, order_id: str) -> None:
        for left in self._fills.get(order_id, []):
            if left.qty:
                self._count("unrecorded")
                detail = f"the rules fill it against {left.fill.contra_id}; no execution says so"
                fill = left.fill
                self.mismatches.append(Mismatch("unrecorded", fill, left.qty, fill.price, detail))

    def _here(self, event: Event, order_id: str) -> Outcome:
        at = Outcome(event.series, order_id, "")
        self._rematch.journal.stamp(at)
        return at

    def _count(self, name: str, number: int = 1) -> None:
        self.counts[name] = self.counts.get(name, 0) + number


def _due(claimed: list[tuple[Fill, int]]) -> int | None:
    total = 0
    for fill, qty in claimed:
        fee = fill.tariff.fee(qty, fill.price)
        if fee is None:
            return None
        total += fee
    return total


def _assumed(tariffs: list[fees.Tariff]) -> set[str]:
    return {f"{t.rate.key} = {t.rate.text}" for t in tariffs if t.rate.basis == "assumed"}


def _amount(nanos: int | None) -> str:
    return "unknown" if nanos is None else format_money(nanos)


def _filled(opening: str, fills: list[Fill]) -> str:
    listed = [f"{f.qty} of {f.order_id} at {format_money(f.price)}" for f in fills[:_LISTED_FILLS]]
    more = f" and {len(fills) - _LISTED_FILLS} more" if len(fills) > _LISTED_FILLS else ""
    return f"{opening} {', '.join(listed) or 'nothing'}{more}"
