"""What every kind of message needs while one file is read."""

import json
import sys
from typing import Final

from ruletape.events.formats.fix.instruments import Product, product_of
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.fix.orders import Draft, OrderChain, OrderEvent, Orders
from ruletape.events.formats.fix.outbox import Outbox
from ruletape.events.formats.fix.parties import firm_of, member_of, sender_of, venue_of
from ruletape.events.formats.fix.terms import buys, unread_user_tags
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log import echoes
from ruletape.events.log.sink import Sink
from ruletape.units import MAX_PRICE, trading_date

MAX_WARNING_KINDS: Final = 200
_LISTED_TAGS: Final = 40


class Context:
    """The orders so far, and the place and time of the message in hand."""

    def __init__(self, options: ImportOptions, sink: Sink) -> None:
        self._sink = sink
        self._venue = (options.venue or "").strip().upper()
        symbols = [symbol.strip().upper() for symbol in options.symbols]
        self._symbol = symbols[0] if len(symbols) == 1 else ""
        self._warned: set[str] = set()
        self._maturities: dict[str, str] = {}
        self._products: dict[Product, Product] = {}
        self._reach: dict[tuple[object, bool], int] = {}
        self._user_tags: set[int] = set()
        self._user_tag_count, self._user_tag_place = 0, ""
        self.outbox = Outbox(sink, Wanted(options.symbols))
        self.orders = Orders()
        self._inferred_for: dict[str, str] = {}
        self.place = ""
        self.record = 0
        self.time_ns = 0

    def warn(self, text: str) -> None:
        # Some warnings quote a value, and the seal must not grow with the file.
        if text not in self._warned and len(self._warned) >= MAX_WARNING_KINDS:
            text = "there are further kinds of warning, too many to list"
        self._warned.add(text)
        self._sink.warn(text, self.place)

    def emit(self, chain: OrderChain, event: OrderEvent | None) -> Draft:
        draft = Draft(event, self.time_ns)
        if event is not None:
            event.record = self.record
            self.outbox.hold(chain, draft)
        return draft

    def finish(self) -> None:
        self.outbox.flush()
        if self._user_tags:
            tags = ", ".join(map(str, sorted(self._user_tags)[:_LISTED_TAGS]))
            tags += " and more" if len(self._user_tags) > _LISTED_TAGS else ""
            text = f"user-defined tags are not read, nor any instruction in them replayed: {tags}"
            self._sink.warn(text, self._user_tag_place, self._user_tag_count)
        if self._inferred_for:
            senders = {
                sender: echoes.IN_PART if member in self.orders.members else echoes.WHOLLY
                for sender, member in self._inferred_for.items()
            }
            self._sink.details[echoes.DETAIL] = json.dumps(senders, sort_keys=True)

    def note_user_tags(self, message: Message) -> None:
        """Some venues put dozens on every order, so they share one warning."""
        if tags := unread_user_tags(message):
            if len(self._user_tags) <= _LISTED_TAGS:
                self._user_tags.update(tags)
            self._user_tag_count += 1
            self._user_tag_place = self._user_tag_place or self.place

    def note_second_hand(self, chain: OrderChain) -> None:
        """Record that another source may hold the same events at first hand."""
        self._inferred_for[chain.sender] = chain.member

    def note_inferred(self, chain: OrderChain, what: str) -> None:
        self.note_second_hand(chain)
        self.warn(f"{what} is inferred from an execution report, as the file has no request for it")

    def note_price(self, chain: OrderChain) -> None:
        key, reach = (chain.book, bool(chain.buys)), _reach(chain)
        self._reach[key] = max(reach, self._reach.get(key, reach))

    def could_trade(self, chain: OrderChain) -> bool:
        """Return whether the file has so far had a buy and a sell that meet in the order's book."""
        buy, sell = (self._reach.get((chain.book, side)) for side in (True, False))
        return buy is not None and sell is not None and buy + sell >= 0

    def new_chain(self, message: Message, name: str, product: Product | None = None) -> OrderChain:
        """Return a chain for an order first met in this message, not yet findable by any id."""
        product = product or product_of(message, self._symbol)
        if not product.root:
            if message.text(35) not in ("F", "G", "AC", "8"):
                raise message.error(55, "the symbol is missing")
            raise NotModelled("an order that is not in this file and has no symbol (55)")
        is_option = bool(product.series or product.legs) or message.text(442) in ("2", "3")
        if not is_option and (maturity := message.text(200) or message.text(541)):
            self._note_maturity(product.root, maturity)
        if not product.legs:  # Chains last as long as the file, so they share what they can.
            product = self._products.setdefault(product, product)
        return OrderChain(
            names=[name],
            sender=sys.intern(sender_of(message)),
            member=sys.intern(member_of(message)),
            firm=sys.intern(firm_of(message)),
            venue=self._venue or venue_of(message, is_option, self.warn),
            product=product,
            day=trading_date(self.time_ns),
            buys=buys(message),
        )

    def _note_maturity(self, root: str, maturity: str) -> None:
        if self._maturities.setdefault(root, maturity) != maturity:
            self.warn("contracts of different maturities share a symbol, and so share one book")


def _reach(chain: OrderChain) -> int:
    """Return the order's limit, signed so that more is more aggressive on either side."""
    if chain.price is None:
        return MAX_PRICE
    return chain.price if chain.buys else -chain.price
