"""What the log has shown of each order, and which order a message means."""

from dataclasses import dataclass, field
from datetime import date
from typing import Final, NamedTuple

from ruletape.events.formats.fix.instruments import Product, root_of
from ruletape.events.formats.fix.message import Message
from ruletape.events.formats.fix.parties import firm_of, member_of, sender_of
from ruletape.events.formats.fix.terms import Instructions, buys
from ruletape.schemas.records import Cancel, Cross, Execution, Order, Reduce, Replace

_NO_ORDER_ID: Final = ("", "0", "NONE", "N/A", "UNKNOWN")

OrderEvent = Order | Cross | Cancel | Reduce | Replace | Execution


@dataclass(slots=True, eq=False)
class Draft:
    """An event that a later message may still correct or withdraw."""

    event: OrderEvent | None
    time_ns: int
    released: bool = False


@dataclass(slots=True, eq=False)
class Request:
    """A cancel or replace under its own ClOrdID."""

    draft: Draft
    is_replace: bool = False
    inferred: bool = False
    answered: bool = False
    order_qty: int | None = None
    filled: int = 0
    """How much of the order had traded by the time of the request."""
    earlier_qty: int | None = None
    earlier_price: int | None = None


class Fill(NamedTuple):
    series: str
    qty: int
    price: int


@dataclass(slots=True, eq=False)
class OrderChain:
    """One order, under all the ClOrdIDs that it has had."""

    names: list[str]
    """The ids that the released events have given it; the last is what the replay calls it."""
    sender: str
    member: str
    firm: str
    venue: str
    product: Product
    day: date
    buys: bool | None = None
    instructions: Instructions | None = None
    entry: Draft | None = None
    """The event that entered it, unless that happened outside this file."""
    inferred: bool = False
    left_out: bool = False
    is_cross: bool = False
    acknowledged: bool = False
    ended: bool = False
    order_id: str = ""
    order_qty: int | None = None
    price: int | None = None
    requests: dict[str, Request] = field(default_factory=dict)
    fills: dict[str, list[Fill]] = field(default_factory=dict)
    """By ExecID, which the legs of a trade may share."""
    summaries: list[Draft] | None = field(default_factory=list)
    """Fills taken from a strategy's own reports; None once its legs have had theirs."""
    counted: int = 0
    """The sum of its fills, or of its first leg's once legs are reported one by one."""
    cum_qty: int = 0
    reported: set[tuple[str, str, str, Fill]] = field(default_factory=set)
    leg_ids: dict[str, str] = field(default_factory=dict)
    """From LegRefID to series."""

    def contra(self) -> "OrderChain":
        """Return a chain for the other side of this cross."""
        names = [f"{self.names[0]}/contra"]
        return OrderChain(names, self.sender, self.member, "", self.venue, self.product, self.day)

    @property
    def book(self) -> tuple[str, date, str, str]:
        return self.venue, self.day, self.product.root, self.product.series

    @property
    def first_qty(self) -> int | None:
        first = next((request for request in self.requests.values() if request.is_replace), None)
        return first.earlier_qty if first else self.order_qty

    @property
    def filled(self) -> int:
        by_leg = self.summaries is None and self.product.legs
        ratio = abs(self.product.legs[0].ratio) if by_leg else 1
        return max(self.counted // ratio, self.cum_qty)

    @property
    def is_open(self) -> bool:
        return not self.ended and (self.order_qty is None or self.filled < self.order_qty)


def order_id_of(message: Message) -> str:
    return "" if message.text(37).upper() in _NO_ORDER_ID else message.text(37)


class Orders:
    """Finds an order by its sender's ClOrdIDs, or by the venue's OrderID or ExecIDs."""

    def __init__(self) -> None:
        self._by_client_id: dict[str, dict[str, OrderChain]] = {}
        self._by_venue_id: dict[tuple[int, str, str], OrderChain] = {}
        self.members: set[str] = set()
        """The CompIDs that have sent requests, which a drop copy's has not."""

    def name(self, chain: OrderChain, client_id: str, sender: str = "") -> None:
        if client_id:
            self._by_client_id.setdefault(client_id, {})[sender or chain.sender] = chain

    def note_report(self, chain: OrderChain, message: Message) -> None:
        if order_id := order_id_of(message):
            chain.order_id = order_id
            self._by_venue_id[37, message.text(49), order_id] = chain

    def note_fill(self, chain: OrderChain, message: Message) -> None:
        if 17 in message:
            self._by_venue_id[17, message.text(49), message.text(17)] = chain

    def own(self, sender: str, client_id: str) -> OrderChain | None:
        return self._by_client_id.get(client_id, {}).get(sender)

    def for_request(self, message: Message) -> OrderChain | None:
        """Return the order that a cancel or replace names."""
        client_id, member = message.text(41), member_of(message)
        if chain := self.own(sender_of(message), client_id):
            return chain
        chain = self._by_venue_id.get((37, message.text(56), order_id_of(message)))
        if chain and _agrees(chain, message):
            return chain
        # A member need not repeat OnBehalfOfCompID on a cancel.
        others = [c for c in self._known_as(client_id, message) if c.member == member]
        return others[0] if len(others) == 1 and 115 not in message else None

    def inferred_from(self, message: Message) -> OrderChain | None:
        """Return the order inferred from an acknowledgement logged ahead of this new order."""
        for chain in self._known_as(message.text(11), message):
            is_ours = chain.member == member_of(message) or chain.member not in self.members
            if chain.inferred and is_ours:
                return chain
        return None

    def for_answer(self, message: Message, is_new: bool = False) -> OrderChain | None:
        """Return the order that an execution report or a refusal is about."""
        sender, order_id = sender_of(message), order_id_of(message)
        client_ids = [message.text(tag) for tag in (11, 41, 379) if tag in message]
        own = next((chain for name in client_ids if (chain := self.own(sender, name))), None)
        if own and own.order_id in ("", order_id):
            return own
        # A new order's OrderID may have been another's on an earlier day.
        if not (is_new and client_ids):
            chain = self._by_venue_id.get((37, message.text(49), order_id))
            if chain and _agrees(chain, message):
                return chain
        if own:
            return own
        copied = next(
            (c for name in client_ids if (c := self._copied(name, message, is_new))), None
        )
        return copied or self._by_venue_id.get((17, message.text(49), message.text(19)))

    def _copied(self, client_id: str, message: Message, is_new: bool) -> OrderChain | None:
        """A drop copy is addressed to its own CompID, and not to the one that sent the order."""
        member, order_id = member_of(message), order_id_of(message)
        candidates = [
            chain
            for chain in self._known_as(client_id, message)
            if (member not in self.members or chain.member in (member, message.text(49)))
            and not (chain.member == member != chain.sender and 128 in message)
            and not (order_id and chain.order_id not in ("", order_id))
            and not (is_new and message.quantity(38) not in (None, chain.first_qty))
        ]
        firm = firm_of(message)
        return max(
            candidates,
            key=lambda chain: (chain.order_id == order_id, chain.firm == firm),
            default=None,
        )

    def _known_as(self, client_id: str, message: Message) -> list[OrderChain]:
        chains = dict.fromkeys(self._by_client_id.get(client_id, {}).values())
        return [chain for chain in chains if _agrees(chain, message)]


def _agrees(chain: OrderChain, message: Message) -> bool:
    """Return whether the message's symbol and side, where it has them, are the order's."""
    if chain.product.legs:
        return True
    same_side = chain.buys is None or buys(message) in (None, chain.buys)
    return same_side and root_of(message) in ("", chain.product.root)
