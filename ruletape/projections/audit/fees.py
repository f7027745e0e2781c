"""Checks what each report was charged, and sums its fees by firm and code. No book is needed."""

import re
from typing import Final, final

from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import WRONG_FEE, Casebook, FeeTotal, Incident, Mismatch
from ruletape.projections.audit.record import Report
from ruletape.projections.rules.fees import FeeSchedule, Tariff
from ruletape.units import format_money

_PLAIN_CODE: Final = re.compile("ADD|ADD-HIDDEN|REMOVE|CROSS|AUCTION")
_IEX_CODE: Final = re.compile("[MT][LI][SYW]*")


@final
class FeeCheck:
    """One firm's reports that are wrong in the same way are one incident."""

    def __init__(self, schedule: FeeSchedule, casebook: Casebook) -> None:
        self._schedule = schedule
        self._casebook = casebook
        self._given_codes = _IEX_CODE if schedule.venues_own_codes else _PLAIN_CODE

    def check(self, report: Report, liquidity: int | None = None) -> None:
        """`liquidity` is what a feed shows it to have been, if it is linked to one.

        A code that the rules never give, or one that the book cannot confirm, is taken at its word.
        """
        if report.busted:
            return
        code, given = report.execution.fee_code, self._given(report, liquidity)
        as_coded = None
        if code and report.unchecked != doubts.NET_PRICE:
            as_coded = self._schedule.by_code(code, report.paid, report.series != "")
        if as_coded is not None and not (given and self._given_codes.fullmatch(code)):
            due = as_coded.fee(report.qty, report.paid)
            is_checked = self._against_code(report, as_coded, due)
        else:
            due = _due(report, given)
            is_checked = bool(given) and self._against_rules(report, given, as_coded, due)
        if is_checked:
            self._casebook.count("fees_checked")
        self._sum(report, code or _codes(given), due, is_checked)

    def _given(self, report: Report, liquidity: int | None) -> list[tuple[Tariff, int]]:
        """IEX's codes turn on more than a feed shows."""
        if liquidity is not None and not self._schedule.venues_own_codes:
            return [
                (self._schedule.tariff(liquidity, report.paid, report.series != ""), report.qty)
            ]
        if report.incident is not None or report.unchecked:
            return []
        return [(fill.tariff, qty) for fill, qty in report.fills]

    def _against_code(self, report: Report, tariff: Tariff, due: int | None) -> bool:
        charged = report.execution.fee
        if charged is None or due is None:
            return False
        if charged != due:
            detail = (
                f"recorded {tariff.code}, fee {_amount(charged)}; "
                f"that code's rate of {tariff.rate.text} gives {_amount(due)}"
            )
            rates = [f"rate {charged // report.qty}", f"flat {charged}"]
            rates += [f"of value {charged * 10**12 // (report.qty * report.paid or 1)}"]
            ways = [f"{tariff.code} {rate}" for rate in rates]
            self._wrong(report, charged - due, [tariff], detail, ways)
        return True

    def _against_rules(
        self,
        report: Report,
        given: list[tuple[Tariff, int]],
        as_coded: Tariff | None,
        due: int | None,
    ) -> bool:
        """A report with a code but no fee is taken to have been charged that code's rate."""
        code, charged = report.execution.fee_code, report.execution.fee
        tariffs, codes = [pair[0] for pair in given], _codes(given)
        # Outside IEX the codes are our own, and a venue's cannot be held against them.
        comparable = as_coded is not None or (self._schedule.venues_own_codes and code != "")
        if charged is None and as_coded is not None:
            charged = as_coded.fee(report.qty, report.paid)
            tariffs.append(as_coded)
        excess = None if charged is None or due is None else charged - due
        if excess or (comparable and codes != code):
            detail = (
                f"recorded {code or 'no code'}, fee {_amount(charged)}; "
                f"the rules give {codes}, fee {_amount(due)}"
            )
            rate = "" if charged is None else str(charged // report.qty)
            self._wrong(report, excess, tariffs, detail, [f"{code} {codes} {rate}"])
        return excess is not None or comparable

    def _wrong(
        self,
        report: Report,
        excess: int | None,
        tariffs: list[Tariff],
        detail: str,
        ways: list[str],
    ) -> None:
        """File a wrong fee or code. The first tariff is the one that was due."""
        casebook, at = self._casebook, report.at
        casebook.count("fee_mismatches")
        if excess:
            casebook.count("overcharge" if excess > 0 else "undercharge", abs(excess))
            rates = [tariff.rate for tariff in tariffs if tariff.rate.basis == "assumed"]
            casebook.assumed_rates |= {f"{rate.key} = {rate.text}" for rate in rates}
        mismatch = Mismatch("fee", at, report.qty, report.paid, detail)
        mismatch.overcharge = excess
        casebook.mismatches.append(mismatch)
        incident = Incident(WRONG_FEE, tariffs[0].rate, f"{at.order_id}: {detail}")
        incident.at, incident.price, incident.contra_id = at, report.paid, report.contra_id
        if tariffs[0].rate.basis == "assumed" and excess:
            incident.lawful_cause = "The rate is assumed. The member's own rate may differ."
        filed = casebook.file(incident, [f"fee {at.firm} {way}" for way in ways])
        filed.stake(report.qty, excess)
        filed.recorded.append(report)

    def _sum(self, report: Report, code: str, due: int | None, is_checked: bool) -> None:
        totals, key = self._casebook.fee_totals, (report.at.firm, code)
        if key not in totals:
            totals[key] = FeeTotal()
        totals[key].add(report.qty, report.execution.fee, due, is_checked)


def _due(report: Report, given: list[tuple[Tariff, int]]) -> int | None:
    total = 0
    for tariff, qty in given:
        fee = tariff.fee(qty, report.paid)
        if fee is None:
            return None
        total += fee
    return total if given else None


def _codes(given: list[tuple[Tariff, int]]) -> str:
    return "+".join(sorted({pair[0].code for pair in given}))


def _amount(nanos: int | None) -> str:
    return "unknown" if nanos is None else format_money(nanos)
