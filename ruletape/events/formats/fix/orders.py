"""Which order a message means."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.events.formats.fix.archive import Alias, Archive
from ruletape.events.formats.fix.chain import OrderChain, order_id_of
from ruletape.events.formats.fix.instruments import root_of
from ruletape.events.formats.fix.message import Message
from ruletape.events.formats.fix.parties import firm_of
from ruletape.events.formats.fix.terms import buys

_CLIENT_ID: Final = 11
_EXEC_ID: Final = 17
_ORDER_ID: Final = 37
_ID_TAGS: Final = [11, 41, 37, 19, 379]


@final
@mypyc_attr(acyclic=True)
class _Name:
    """One use of an id: as which tag, and by whom. `other` is the next use of the same text."""

    def __init__(self, tag: int, owner: str, chain: OrderChain, other: "_Name | None") -> None:
        self.tag = tag
        self.owner = owner
        self.chain = chain
        self.other = other


@final
class Orders:
    """Finds an order by its sender's ClOrdIDs, or by the venue's OrderID or ExecIDs."""

    def __init__(self) -> None:
        self._names: dict[str, _Name] = {}
        self.archive = Archive()
        self.members: set[str] = set()
        """The CompIDs that have sent requests, which a drop copy's has not."""

    def name(self, chain: OrderChain, client_id: str, sender: str = "") -> None:
        if client_id:
            self._add(chain, client_id, _CLIENT_ID, sender or chain.sender)

    def note_report(self, chain: OrderChain, message: Message) -> None:
        order_id = order_id_of(message)
        if order_id and order_id != chain.order_id:
            chain.order_id = order_id
            self._add(chain, order_id, _ORDER_ID, message.text(49))

    def note_fill(self, chain: OrderChain, message: Message) -> None:
        if 17 in message:
            self._add(chain, message.text(17), _EXEC_ID, message.text(49))

    def own(self, sender: str, client_id: str) -> OrderChain | None:
        return self._find(client_id, _CLIENT_ID, sender)

    def by_order_id(self, message: Message) -> OrderChain | None:
        venue = message.text(49 if message.is_answer else 56)
        chain = self._find(order_id_of(message), _ORDER_ID, venue)
        return chain if chain is not None and _agrees(chain, message) else None

    def for_request(self, message: Message) -> OrderChain | None:
        """Return the order that a cancel or replace names."""
        client_id = message.text(41)
        if chain := self.own(message.sender, client_id) or self.by_order_id(message):
            return chain
        # A member need not repeat OnBehalfOfCompID on a cancel.
        others = [c for c in self._known_as(client_id, message) if c.member == message.member]
        return others[0] if len(others) == 1 and 115 not in message else None

    def inferred_from(self, message: Message) -> OrderChain | None:
        """Return the order inferred from an acknowledgement logged ahead of this new order."""
        for chain in self._known_as(message.text(11), message):
            is_ours = chain.member == message.member or chain.member not in self.members
            if chain.inferred and is_ours:
                return chain
        return None

    def for_answer(self, message: Message, is_new: bool = False) -> OrderChain | None:
        """Return the order that an execution report or a refusal is about."""
        sender, client_id = message.sender, message.text(11) or message.text(379)
        own = self.own(sender, client_id) or self.own(sender, message.text(41))
        if own is not None and (not own.order_id or own.order_id == message.raw(37)):
            return own
        # A new order's OrderID may have been another's on an earlier day.
        if not (is_new and client_id) and (chain := self.by_order_id(message)):
            return chain
        return (
            own
            or self._copied(client_id, message, is_new)
            or self._copied(message.text(41), message, is_new)
            or self._find(message.text(19), _EXEC_ID, message.text(49))
        )

    def retire(self, chain: OrderChain) -> None:
        """Move an order that has ended out of memory."""
        aliases: list[Alias] = []
        for key in chain.keys:
            name, kept = self._names.pop(key, None), None
            while name is not None:
                if name.chain is chain:
                    aliases.append((key, name.tag, name.owner))
                else:
                    kept = _Name(name.tag, name.owner, name.chain, kept)
                name = name.other
            if kept is not None:
                self._names[key] = kept
        if aliases:
            self.archive.put(chain, aliases)
        chain.keys = []

    def recall(self, message: Message, day: int) -> list[OrderChain]:
        """Bring back the retired orders that the message may mean."""
        chains = []
        for tag in _ID_TAGS:
            if key := message.raw(tag):
                for chain, aliases in self.archive.take(key, day):
                    chains.append(chain)
                    for alias, alias_tag, owner in aliases:
                        if self._find(alias, alias_tag, owner) is None:
                            self._add(chain, alias, alias_tag, owner)
        return chains

    def _add(self, chain: OrderChain, key: str, tag: int, owner: str) -> None:
        name = first = self._names.get(key)
        while name is not None and not (name.tag == tag and name.owner == owner):
            name = name.other
        if name is None:
            self._names[key] = _Name(tag, owner, chain, first)
        elif name.chain is chain:
            return
        else:
            name.chain = chain
        chain.keys.append(key)

    def _find(self, key: str, tag: int, owner: str) -> OrderChain | None:
        name = self._names.get(key)
        while name is not None and not (name.tag == tag and name.owner == owner):
            name = name.other
        return None if name is None else name.chain

    def _copied(self, client_id: str, message: Message, is_new: bool) -> OrderChain | None:
        """A drop copy is addressed to its own CompID, and not to the one that sent the order."""
        if client_id not in self._names:
            return None
        member, order_id, firm = message.member, order_id_of(message), firm_of(message)
        candidates = [
            chain
            for chain in self._known_as(client_id, message)
            if (member not in self.members or chain.member in (member, message.text(49)))
            and not (chain.member == member != chain.sender and 128 in message)
            and not (order_id and chain.order_id not in ("", order_id))
            and not (is_new and message.quantity(38) not in (None, chain.first_qty))
        ]
        return max(
            candidates,
            key=lambda c: (c.order_id == order_id, c.firm == firm, c.sender),
            default=None,
        )

    def _known_as(self, client_id: str, message: Message) -> list[OrderChain]:
        chains: list[OrderChain] = []
        name = self._names.get(client_id)
        while name is not None:
            if name.tag == _CLIENT_ID and name.chain not in chains and _agrees(name.chain, message):
                chains.append(name.chain)
            name = name.other
        return chains


def _agrees(chain: OrderChain, message: Message) -> bool:
    """Return whether the message's symbol and side, where it has them, are the order's."""
    if chain.product.legs:
        return True
    same_side = chain.buys is None or buys(message) in (None, chain.buys)
    return same_side and root_of(message) in ("", chain.product.root)
