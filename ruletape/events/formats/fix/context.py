"""What every kind of message needs while a log is read."""

import heapq
import json
import sys
from datetime import date
from typing import final

from ruletape.events.formats.fix.arrivals import Arrivals
from ruletape.events.formats.fix.chain import Draft, OrderChain, OrderEvent
from ruletape.events.formats.fix.dialects import standard
from ruletape.events.formats.fix.dialects.venues import dialect_of
from ruletape.events.formats.fix.instruments import Product, product_of
from ruletape.events.formats.fix.message import Message, NotModelled, Warn
from ruletape.events.formats.fix.notes import Notes
from ruletape.events.formats.fix.orders import Orders
from ruletape.events.formats.fix.outbox import Outbox
from ruletape.events.formats.fix.parties import Parties, firm_of
from ruletape.events.formats.fix.terms import buys
from ruletape.events.formats.fix.times import Times
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log import echoes
from ruletape.events.log.sink import Sink
from ruletape.schemas.records import Cancel
from ruletape.units import MAX_PRICE, day_bounds, trading_date

Holder = tuple[str, str, str, str]
"""A venue, a root, a firm and a sender."""


@final
class Context:
    """The orders so far, and the time and dialect of the message in hand."""

    def __init__(self, options: ImportOptions, sink: Sink) -> None:
        self._sink = sink
        self._symbol = options.symbols[0] if len(options.symbols) == 1 else ""
        self._maturities: dict[str, str] = {}
        self._reach: dict[tuple[str, str, bool], int] = {}
        self._inferred_for: dict[str, str] = {}
        self._expiries: list[tuple[int, int, int, OrderChain]] = []
        self._day_start = self._day_end = 0
        self.notes = Notes(sink)
        self.warn: Warn = self.notes.warn
        self.times = Times(options.timezone)
        self.parties = Parties((options.venue or "").strip().upper())
        self.orders = Orders()
        self.arrivals = Arrivals()
        self.outbox = Outbox(sink, Wanted(options.symbols), self._idle)
        # For Pillar: each session's default for self-trade prevention, the day's orders that a
        # bulk cancel could reach, and what recent bulk cancels gave.
        self.default_stp: dict[str, str] = {}
        self.holdings: dict[Holder, dict[str, dict[OrderChain, None]]] = {}
        self.bulk_cancels: dict[tuple[str, str], list[tuple[Draft, list[OrderChain]]]] = {}
        # The acknowledgements so far of complex orders that the log has no request for.
        self.strategies: dict[tuple[str, str], list[Message]] = {}
        self.dialect = standard.EQUITIES
        self.record = self.time_ns = self.day_number = 0
        self.day = date.min
        self.day_text = ""

    def set_time(self, time_ns: int) -> None:
        self.time_ns = time_ns
        if not self._day_start <= time_ns < self._day_end:
            day = trading_date(time_ns)
            if day > self.day:
                self.holdings.clear()
                self._reach.clear()
            self.day, self.day_text, self.day_number = day, str(day), day.toordinal()
            self._day_start, self._day_end = day_bounds(day)

    def emit(self, chain: OrderChain, event: OrderEvent | None) -> Draft:
        """Hold an event at the venue's time, which is the message's."""
        draft = Draft(event, self.time_ns, self.arrivals.position(), self.record)
        draft.timed = True
        chain.reported_ns = max(chain.reported_ns, self.time_ns)
        self.outbox.hold(chain, draft)
        return draft

    def change(self, chain: OrderChain, event: OrderEvent | None, message: Message) -> Draft:
        """Hold an order, or a change to one, whether it was requested or is reported."""
        if message.is_answer:
            draft = self.emit(chain, event)
            draft.time_ns = chain.changed_ns = max(draft.time_ns, chain.changed_ns)
            return draft
        draft = Draft(event, self.time_ns, self.arrivals.position(), self.record)
        draft.number = message.raw(34)
        self.arrivals.follows(chain, draft)
        self.arrivals.sent(message.member, draft)
        self.outbox.hold(chain, draft)
        return draft

    def touch(self, chain: OrderChain) -> None:
        """See that an order which ends without an event is retired in its turn."""
        if not chain.held:
            self.outbox.hold(chain, Draft(None, self.time_ns, self.arrivals.position(), 0))

    def expire_at(self, chain: OrderChain, time_ns: int) -> None:
        heapq.heappush(self._expiries, (time_ns, self.arrivals.position(), self.record, chain))

    def expire(self, time_ns: int) -> None:
        """Cancel the open orders that were good until this time."""
        while self._expiries and self._expiries[0][0] <= time_ns:
            due_ns, _, record, chain = heapq.heappop(self._expiries)
            if chain.is_working and chain.entry is not None and chain.keys:
                cancel = Cancel(0, "", series=chain.product.series, origin="venue")
                due_ns = max(due_ns, chain.entry.time_ns)
                self.outbox.hold(chain, Draft(cancel, due_ns, self.arrivals.position(), record))
                chain.closed = True

    def finish(self) -> None:
        self.expire(sys.maxsize)
        self.outbox.flush()
        if self._inferred_for:
            senders = {
                sender: echoes.IN_PART if member in self.orders.members else echoes.WHOLLY
                for sender, member in self._inferred_for.items()
            }
            self._sink.details[echoes.DETAIL] = json.dumps(senders, sort_keys=True)

    def note_second_hand(self, chain: OrderChain) -> None:
        """Record that another source may hold the same events at first hand."""
        self._inferred_for[chain.sender] = chain.member

    def note_inferred(self, chain: OrderChain, what: str) -> None:
        self.note_second_hand(chain)
        self.notes.warn(
            f"{what} is inferred from an execution report, as the file has no request for it"
        )

    def note_price(self, chain: OrderChain) -> None:
        """Keep each side's furthest limit, signed so that more is more aggressive on either."""
        price = chain.price
        reach = MAX_PRICE if price is None else price if chain.buys else -price
        key = _side_of_book(chain, bool(chain.buys))
        if reach > self._reach.get(key, -MAX_PRICE):
            self._reach[key] = reach

    def could_trade(self, chain: OrderChain) -> bool:
        """Return whether the day has so far had a buy and a sell that meet in the order's book."""
        buy, sell = [self._reach.get(_side_of_book(chain, side)) for side in (True, False)]
        return buy is not None and sell is not None and buy + sell >= 0

    def new_chain(self, message: Message, name: str, product: Product | None = None) -> OrderChain:
        """Return a chain for an order first met in this message, not yet findable by any id."""
        if product is None:
            product = product_of(message, self._symbol)
        if not product.root:
            if message.kind not in ("F", "G", "AC", "8", "UCC"):
                raise message.error(55, "the symbol is missing")
            raise NotModelled("an order that is not in this file and has no symbol (55)")
        is_option = bool(product.series or product.legs) or message.raw(442) in ("2", "3")
        maturity = "" if is_option else message.text(200) or message.text(541)
        if maturity and self._maturities.setdefault(product.root, maturity) != maturity:
            self.warn("contracts of different maturities share a symbol, and so share one book")
        venue = self.parties.venue_of(message, is_option, self.warn)
        dialect = self.dialect
        if dialect.name == "standard":  # A broker passes the venue's instructions through.
            dialect = dialect_of(venue, is_option)
        elif is_option:
            dialect = dialect_of("ARCO" if dialect.name == "pillar" else "", True)
        # Tens of thousands of chains are held at once, so they share what they can.
        sender, member = sys.intern(message.sender), sys.intern(message.member)
        firm, venue = sys.intern(firm_of(message)), sys.intern(venue)
        chain = OrderChain(name, sender, member, firm, venue, product, self.day, dialect)
        chain.buys = buys(message)
        return chain

    def note_holding(self, chain: OrderChain, tif: str) -> None:
        by_tif = self.holdings.setdefault(_holder(chain), {})
        by_tif.setdefault(tif, {})[chain] = None

    def _idle(self, chain: OrderChain) -> None:
        if chain.is_open and not (chain.never_rests or chain.is_cross):
            return
        if chain.keys:
            self.orders.retire(chain)
        if self.holdings and (by_tif := self.holdings.get(_holder(chain))):
            for chains in by_tif.values():
                chains.pop(chain, None)


def _holder(chain: OrderChain) -> Holder:
    return chain.venue, chain.product.root, chain.firm, chain.sender


def _side_of_book(chain: OrderChain, is_buy: bool) -> tuple[str, str, bool]:
    return chain.venue, chain.product.series or chain.product.root, is_buy
