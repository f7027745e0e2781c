"""One stream's state at a venue, which its books and mechanisms share."""

from datetime import date
from typing import Final, NamedTuple, final

from ruletape.events.streams import Stream
from ruletape.projections.book.index import OrderIndex
from ruletape.projections.book.journal import Journal
from ruletape.projections.book.market import Market
from ruletape.projections.book.quality import Quality
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.policies import Policies
from ruletape.projections.rules.round_lots import tiered_lot
from ruletape.projections.rules.ticks import Ticks
from ruletape.schemas.records import Close, Instrument

NEVER: Final = (1 << 62) - 1


class DayInput(NamedTuple):
    """What a stream needs to know beyond its own events."""

    instrument: Instrument | None = None
    """The last one of an earlier day."""
    earlier_closes: tuple[tuple[date, Close], ...] = ()
    """One for each day that has one, the latest first."""
    close: Close | None = None
    """This day's own."""
    quoted_spread: int | None = None
    """This day's, weighted by time; measured only where the tick depends on it."""


def completed(later: Instrument, earlier: Instrument) -> Instrument:
    """A feed knows the round lot and not the index, and a user's file often the reverse."""
    round_lot, index = later.round_lot or earlier.round_lot, later.index or earlier.index
    return Instrument(later.time_ns, round_lot, later.prior_close, index, later.ticks)


@final
class Venue:
    """One stream's state: its books, open orders, reference data and journal."""

    def __init__(self, stream: Stream, policies: Policies, day: DayInput, measuring: bool) -> None:
        self._measuring = measuring
        self.stream = stream
        self.policies = policies
        self.rulebook = policies.rulebook
        self.day = day
        self.journal = Journal(policies.fees, self.rulebook["multiplier"].number)
        self.orders = OrderIndex()
        self.due_ns = NEVER
        self.halted = False
        self.has_feed = False  # Whether a feed has put orders on its books.
        self.instrument = day.instrument or Instrument(0)
        self.prior_close: int | None = None  # As an instrument event of this day gave it.
        self._first_price = 0
        self.awaits_price = self.rulebook["round_lot.tiers"].value is not None
        self.ticks = Ticks(self.rulebook, self.instrument.ticks, day.quoted_spread)
        self.matchers: dict[str, Matcher] = {}
        self.root = self._open("")

    def matcher(self, series: str) -> Matcher:
        if not series:
            return self.root
        return self.matchers.get(series) or self._open(series)

    def wake_at(self, time_ns: int) -> None:
        """Tell the projection that a mechanism now has a timer due at this time."""
        self.due_ns = min(self.due_ns, time_ns)

    def round_lot(self) -> int:
        stated = self.instrument.round_lot
        if stated is not None and stated > 0:
            return stated
        tiers, closes = self.rulebook["round_lot.tiers"].value, self.day.earlier_closes
        price = self.prior_close or (closes[0][1].price if closes else self._first_price)
        if isinstance(tiers, str) and price:
            return tiered_lot(tiers, price)
        return self.rulebook["round_lot"].number

    def note_price(self, price: int) -> None:
        """With no prior close, the day's first price sets a round lot that depends on the price."""
        if price > 0:
            self.awaits_price = False
            self._first_price = price
            self.root.market.round_lot = self.round_lot()

    def describe(self, instrument: Instrument) -> None:
        keeps = self.rulebook.get("close.keeps_reference_data")
        if keeps is not None and keeps.on:
            instrument = completed(instrument, self.instrument)
        self.instrument = instrument
        if instrument.prior_close is not None:
            self.prior_close = instrument.prior_close
        self.ticks = Ticks(self.rulebook, instrument.ticks, self.day.quoted_spread)
        for matcher in self.matchers.values():
            matcher.market.ticks = self.ticks
            matcher.market.round_lot = self.round_lot()

    def set_halted(self, series: str, halted: bool) -> None:
        """A status for the root applies to every series."""
        if series:
            self.matcher(series).set_halted(halted)
            return
        self.halted = halted
        for matcher in self.matchers.values():
            matcher.set_halted(halted)

    def _open(self, series: str) -> Matcher:
        market = Market(series, self.journal, self.ticks, self.round_lot())
        market.halted = self.halted
        protected = self.rulebook["away_quote.protected"].on
        market.book.bids.protected = market.book.asks.protected = protected
        matcher = self.matchers[series] = Matcher(market, self.policies, self.orders)
        matcher.quality = Quality(market) if self._measuring else None
        return matcher
