"""Checks what a report was charged against the fills that the rules give it."""

from typing import final

from ruletape.projections.audit.casebook import WRONG_FEE, Casebook, Incident, Mismatch
from ruletape.projections.audit.record import Report
from ruletape.projections.rules.fees import FeeSchedule, Tariff
from ruletape.units import format_money


@final
class FeeCheck:
    """One firm's reports that are wrong in the same way, at the same rate, are one incident."""

    def __init__(self, schedule: FeeSchedule, casebook: Casebook) -> None:
        self._schedule = schedule
        self._casebook = casebook

    def check(self, report: Report) -> None:
        """A report with a code but no fee is taken to have been charged that code's rate."""
        if not report.fills or report.incident is not None or report.unchecked or report.busted:
            return
        execution, schedule = report.execution, self._schedule
        code, charged = execution.fee_code, execution.fee
        if charged is None and not code:
            return
        tariffs = [pair[0].tariff for pair in report.fills]
        codes = "+".join(sorted({tariff.code for tariff in tariffs}))
        as_coded = schedule.by_code(code, report.paid, report.series != "")
        # Outside IEX the codes are our own, and a venue's cannot be held against them.
        comparable = as_coded is not None or (schedule.venues_own_codes and code != "")
        if charged is None and as_coded is not None:
            charged = as_coded.fee(report.qty, report.paid)
            tariffs.append(as_coded)
        due = _due(report)
        excess = None if charged is None or due is None else charged - due
        if excess is None and not comparable:
            return
        self._casebook.count("fees_checked")
        if excess or (comparable and codes != code):
            detail = (
                f"recorded {code or 'no code'}, fee {_amount(charged)}; "
                f"the rules give {codes}, fee {_amount(due)}"
            )
            rate = "" if charged is None else str(charged // report.qty)
            self.wrong(report, excess, tariffs, detail, f"{code} {codes} {rate}")

    def wrong(
        self, report: Report, excess: int | None, tariffs: list[Tariff], detail: str, way: str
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
        filed = casebook.file(incident, [f"fee {at.firm} {way}"])
        filed.stake(report.qty, excess)
        filed.recorded.append(report)


def _due(report: Report) -> int | None:
    total = 0
    for fill, qty in report.fills:
        fee = fill.tariff.fee(qty, report.paid)
        if fee is None:
            return None
        total += fee
    return total


def _amount(nanos: int | None) -> str:
    return "unknown" if nanos is None else format_money(nanos)
