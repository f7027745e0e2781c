"""An auction's imbalance and indicative price, published as they change."""

from typing import NamedTuple, final

from ruletape.projections.auctions.single_price.interest import Interest
from ruletape.projections.auctions.single_price.price import match, quantities
from ruletape.projections.auctions.steps import side_name
from ruletape.projections.book.outcomes import Imbalance
from ruletape.projections.matching.venue import Venue


class Indication(NamedTuple):
    """`sign` is 1 for a buy imbalance, -1 for a sell imbalance and 0 for none."""

    sign: int
    qty: int
    paired: int
    reference: int | None
    price: int | None


def indicate(venue: Venue, interest: Interest) -> tuple[Indication, str]:
    """Return the figures and their workings. While nothing pairs off they are at the reference."""
    call = interest.call
    interest.refresh()
    frame = call.frame()
    price = match(interest, frame, venue.ticks).price
    with_reserves = venue.journal.time_ns >= call.reserves_ns
    buying, selling = quantities(interest, price or frame.reference, with_reserves)
    sign = 1 if buying > selling else -1 if selling > buying else 0
    figures = Indication(sign, abs(buying - selling), min(buying, selling), frame.reference, price)
    return figures, f"For the {call.name} auction. {frame.workings}"


@final
class Information:
    def __init__(self, venue: Venue) -> None:
        self.last: Indication | None = None
        self._venue = venue

    def update(self, interest: Interest) -> None:
        """Publish the figures, unless they are what was last published."""
        now, workings = indicate(self._venue, interest)
        if now != self.last:
            self.last = now
            side, rule = side_name(now.sign), self._venue.rulebook["auction.information"]
            self._venue.journal.emit(
                Imbalance(
                    "running",
                    side,
                    now.qty,
                    now.paired,
                    now.qty,
                    now.reference,
                    now.price,
                    workings,
                    rule,
                )
            )
