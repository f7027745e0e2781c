"""One instrument's away quote, from the best prices of one publisher or of many."""

from typing import final

from ruletape.events.formats.databento.publishers import CONSOLIDATORS
from ruletape.events.formats.databento.record import Record
from ruletape.events.formats.feeds.book import NO_QUOTE, Top
from ruletape.units import MAX_QTY


@final
class AwayMarket:
    """`tops` is keyed by the publisher's venue."""

    def __init__(self, venue: str) -> None:
        self._venue = venue
        self.tops: dict[str, Top] = {}

    def set_side(self, publisher: str, record: Record) -> None:
        """Top-of-book datasets give a quote as two MBO adds, each of which replaces a side."""
        bid, ask, bid_qty, ask_qty = self.tops.get(publisher, NO_QUOTE)
        price, qty = (record.price, record.qty) if record.qty and record.price else (None, None)
        if record.side == "buy":
            self.tops[publisher] = (price, ask, qty, ask_qty)
        elif record.side == "sell":
            self.tops[publisher] = (bid, price, bid_qty, qty)

    def best(self) -> Top:
        """Prefer a consolidated quote, unless the venue's own prices can be left out instead."""
        tops = self.tops
        others = [
            top for name, top in tops.items() if name != self._venue and name not in CONSOLIDATORS
        ]
        own_is_known = self._venue in tops and self._venue not in CONSOLIDATORS
        if not (own_is_known and others):
            for name in CONSOLIDATORS:
                if name in tops:
                    return tops[name]
        return _best_of(others or list(tops.values()))


def _best_of(tops: list[Top]) -> Top:
    if len(tops) == 1:
        return tops[0]
    bids = [top[0] for top in tops if top[0] is not None]
    asks = [top[1] for top in tops if top[1] is not None]
    bid, ask = max(bids) if bids else None, min(asks) if asks else None
    bid_qty = sum([top[2] or 0 for top in tops if top[0] == bid])
    ask_qty = sum([top[3] or 0 for top in tops if top[1] == ask])
    return bid, ask, min(bid_qty, MAX_QTY) or None, min(ask_qty, MAX_QTY) or None
