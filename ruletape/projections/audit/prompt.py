"""The lag of a short, sparse stream, whose reports each come on the heels of an arrival.

Measured against the rules' own trades, one mistake among so few would pass for the lag.
"""

from bisect import bisect_right
from typing import Final, final

from ruletape.projections.audit.record import Arrival, Record, Report

_FEW_REPORTS: Final = 100
_ARRIVALS: Final = 1000
_PROMPTER: Final = 10  # How much shorter than the usual time between arrivals a prompt lag is.


@final
class Prompt:
    """`lags` is empty unless most reports follow an arrival `within_ns`."""

    def __init__(self, record: Record) -> None:
        self.lags: list[int] = []
        self.within_ns = 0
        self.is_every_report = False
        if len(record.reports) > _FEW_REPORTS or len(record.arrivals) < 2:
            return
        times = [arrival.time_ns for arrival in record.arrivals]
        gaps = sorted([times[at] - times[at - 1] for at in range(1, min(len(times), _ARRIVALS))])
        self.within_ns = gaps[(len(gaps) - 1) // 2] // _PROMPTER
        lags: list[int] = []
        for report in record.reports:
            index = bisect_right(times, report.time_ns) - 1
            while index >= 0 and report.time_ns - times[index] <= self.within_ns:
                if _is_party(record.arrivals[index], report):
                    lags.append(report.time_ns - times[index])
                    break
                index -= 1
        if 3 * len(lags) > 2 * len(record.reports):
            self.lags, self.is_every_report = lags, len(lags) == len(record.reports)


def _is_party(arrival: Arrival, report: Report) -> bool:
    if arrival.ticket is report.ticket:
        return True
    if report.contra is not None:
        return arrival.ticket is report.contra
    return arrival.ticket.sign == -report.sign
