"""What a pricing policy can see of one series."""

from typing import final

from ruletape.projections.book.book import Book
from ruletape.projections.book.journal import Journal
from ruletape.projections.book.watches import Gauge, Moves
from ruletape.projections.rules.ticks import Ticks


@final
class Market:
    def __init__(self, series: str, journal: Journal, ticks: Ticks, round_lot: int) -> None:
        self.book = Book(series)
        self.journal = journal
        self.ticks = ticks
        self.round_lot = round_lot
        self.halted = False
        self.last_sale = 0  # The price of the day's latest trade of a round lot or more.
        self.restrained = False  # Whether any order may ever have been held short of its limit.
        self.short_sales_restricted = False
        self.gauges: dict[tuple[str, int, bool], Gauge] = {}  # By name, side and Rule 201's test.
        self.falls = Moves(self.book, rising=False)
        self.rises = Moves(self.book, rising=True)

    def keep(self, key: tuple[str, int, bool], gauge: Gauge) -> Gauge:
        """Start to follow a price that parts will wait on."""
        self.gauges[key] = gauge
        self.falls.gauges.append(gauge)
        self.rises.gauges.append(gauge)
        return gauge
