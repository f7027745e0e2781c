"""How long a stream's reports take to follow their trades.

Too wide a span can hide a mistake, but too narrow a one accuses. So it is exact where the reports
are, and otherwise generous.
"""

from typing import Final, final

from ruletape.units import MINUTE, SECOND

LATEST: Final = 10 * MINUTE
"""A report any later than this is of a late trade, and is not a late report."""

_EARLIEST: Final = 5 * SECOND  # How far a report's clock may run behind the others'.
_SLOW_REPORT: Final = SECOND
_LONGEST_TAIL: Final = 10
_UNSEEN_TAIL: Final = 4
_TELLING: Final = 4  # Fewer samples than this say nothing of how the lag varies.


@final
class Lag:
    """The usual lag is from `low` to `high`, and none is under `least`.

    `twinned` says that a trade's two reports bear one time, though their lag varies.
    """

    def __init__(self, samples: list[int], certain: list[int], twinned: bool) -> None:
        """A mistake can throw `samples` far out. The `certain` lags are of immediate orders."""
        furthest = max(_SLOW_REPORT // 10, _LONGEST_TAIL * _LONGEST_TAIL * typical(samples))
        usual = _usual(sorted([sample for sample in samples if abs(sample) <= furthest]))
        near = usual[0] if usual else 0
        usual = sorted(usual + [lag for lag in certain if abs(lag - near) <= _SLOW_REPORT])
        self.low = self.high = 0
        if usual:
            first, spread = usual[0], usual[-1] - usual[0]
            has_tail = spread > 3 * (usual[len(usual) // 2] - first)
            self.low = first - spread // 2
            self.high = usual[-1] + spread * (_UNSEEN_TAIL if has_tail else 1)
            if first >= 0:
                self.low = max(0, self.low)
        self.is_exact = self.low == self.high and len(usual) >= _TELLING
        self.least = self.low if self.is_exact or len(usual) >= 4 * _TELLING else min(0, self.low)
        self.earliest = min(0, self.low) - _EARLIEST
        self.twinned = twinned and self.low < self.high


def typical(delays: list[int]) -> int:
    """Return a size of delay that mistakes, which throw some far out, leave as it is."""
    return sorted([abs(delay) for delay in delays])[(len(delays) - 1) // 3] if delays else 0


def _usual(samples: list[int]) -> list[int]:
    """The half of the samples that is closest together sets the scale."""
    if len(samples) < _TELLING:
        return [min(samples, key=abs)] if samples else []
    half = len(samples) // 2
    spans = [(samples[at + half] - samples[at], at) for at in range(len(samples) - half)]
    width, start = min(spans)
    middle = samples[start + half // 2]
    usual = [sample for sample in samples if abs(sample - middle) <= _LONGEST_TAIL * width]
    close = [sample for sample in samples if abs(sample - middle) <= _SLOW_REPORT // 10]
    return close if len(close) - len(usual) >= max(4, len(samples) // 10) else usual
