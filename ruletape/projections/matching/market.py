"""What a pricing policy can see of one series."""

from typing import final

from ruletape.projections.book import Book, Side
from ruletape.projections.journal import Journal
from ruletape.projections.matching.watches import Watches
from ruletape.projections.ticks import Ticks


@final
class Market:
    def __init__(self, series: str, journal: Journal, ticks: Ticks, round_lot: int) -> None:
        self.book = Book(series)
        self.journal = journal
        self.ticks = ticks
        self.round_lot = round_lot
        self.halted = False
        self.bid_watches = Watches(self.book, self.book.bids)
        self.ask_watches = Watches(self.book, self.book.asks)

    def watches(self, side: Side) -> Watches:
        return self.bid_watches if side is self.book.bids else self.ask_watches
