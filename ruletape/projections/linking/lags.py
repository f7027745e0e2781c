"""How a member's clock stands to the feed's, measured on the orders that are linked so far."""

from typing import Final

from ruletape.projections.linking.members import Sent

_ENOUGH: Final = 5
_LEAST_MARGIN_NS: Final = 1_000
_ONE_IN: Final = 50


def usual_lags(orders: list[Sent]) -> tuple[int, int] | None:
    """Return the least and most by which an order's stamp may be expected to follow the feed's.

    That is the range seen, less the rarest at each end, with twice as much again on each side.
    """
    lags = []
    for sent in orders:
        for placing in sent.placings if sent.entry is not None else []:
            if placing.took:
                lags.append(placing.time_ns - placing.took[0].time_ns)
            elif placing.showing is not None and not placing.showing.snapshot:
                lags.append(placing.time_ns - placing.showing.time_ns)
    if len(lags) < _ENOUGH:
        return None
    lags.sort()
    least, most = lags[len(lags) // _ONE_IN], lags[-1 - len(lags) // _ONE_IN]
    margin = max(2 * (most - least), _LEAST_MARGIN_NS)
    return least - margin, most + margin
