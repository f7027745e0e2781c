"""What a pricing policy can see of one series."""

from typing import final

from ruletape.projections.book.book import Book
from ruletape.projections.book.journal import Journal
from ruletape.projections.book.watches import Moves
from ruletape.projections.rules.ticks import Ticks


@final
class Market:
    def __init__(self, series: str, journal: Journal, ticks: Ticks, round_lot: int) -> None:
        self.book = Book(series)
        self.journal = journal
        self.ticks = ticks
        self.round_lot = round_lot
        self.halted = False
        self.falls = Moves(self.book, rising=False)
        self.rises = Moves(self.book, rising=True)
