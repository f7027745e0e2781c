"""Execution reports (8). Those that are not fills stand in for requests that the file lacks."""

from typing import Final

from ruletape.events.formats.fix import bulk, changes, endings, entries, fills, refusals, strategies
from ruletape.events.formats.fix.chain import OrderChain, order_id_of
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.dialects import standard
from ruletape.events.formats.fix.instruments import Product, root_of
from ruletape.events.formats.fix.message import Message, NotModelled

_BY_TRANS_TYPE: Final = {"1": "bust", "2": "correction", "3": "status"}
_PRIORITY_UPDATES: Final = ("2", "3")  # Pillar's 20007: a reserve's refill, a new working price.


def execution_report(context: Context, message: Message) -> None:
    if message.raw(30003) == "Y":
        context.warn(
            "an allocation (30003=Y) divides a fill that has its own report; it is not read"
        )
        return
    kind = _kind(context, message)
    chain = context.orders.for_answer(message, is_new=kind == "new")
    is_trade = kind == "fill" or kind == "bust" or kind == "correction"
    if kind == "rejected":
        refusals.rejected(context, chain, message)
        return
    if chain is None and not is_trade and bulk.acknowledged(context, message):
        return
    if 442 in message and not is_trade and _is_part_of_strategy(context, chain, message, kind):
        return
    if kind == "new":
        chain = _new(context, chain, message)
    elif chain is None and kind != "status" and (kind != "restated" or message.quantity(151)):
        chain = _stranger(context, message, is_trade)
    if chain is None:
        return
    if kind == "status":
        if not chain.order_id or 20007 in message:
            context.orders.note_report(chain, message)
        return
    context.orders.note_report(chain, message)
    if not chain.acknowledged or kind == "fill":
        _bound_arrival(context, chain, message)
    chain.acknowledged = True
    if is_trade:
        fills.record(context, chain, message, kind)
    elif chain.left_out or chain.is_cross:
        chain.closed = chain.closed or kind == "ended"
    elif kind == "ended":
        endings.ended(context, chain, message)
    elif kind == "replaced":
        changes.replaced(context, chain, message)
    elif kind == "restated":
        endings.restated(context, chain, message)
    elif kind == "prevented":
        endings.prevented(context, chain, message)
    if chain.closed:
        context.touch(chain)


def _kind(context: Context, message: Message) -> str:
    if message.kind == "UCC":  # IEX's own message for a bust.
        return "bust"
    if by_type := _BY_TRANS_TYPE.get(message.raw(20)):
        return by_type
    tag = 39 if 150 not in message and 39 in message else 150  # FIX 4.0 has no ExecType.
    code = message.require(tag, "ExecType")
    # FIX 4.4 has no tag 20, and there G and H are a correction and a bust whatever the venue.
    is_later_fix = 19 in message and 20 not in message
    kind = (standard.REPORTS if is_later_fix else context.dialect.reports).get(code)
    if kind is None:
        raise NotModelled(f"an execution report of type {message.show(tag)}")
    if kind == "restated" and message.raw(378) == "1":  # A GTC order, renewed for the day.
        return "new"
    is_update = kind == "new" and message.raw(20007) in _PRIORITY_UPDATES
    return "status" if is_update and context.dialect.name != "nasdaq" else kind


def _is_part_of_strategy(
    context: Context, chain: OrderChain | None, message: Message, kind: str
) -> bool:
    """Pillar reports each step of a complex order once for the whole, and again for each leg."""
    part = message.raw(442)
    if kind == "new" and part in ("2", "3") and 555 not in message and 548 not in message:
        if chain is not None and chain.acknowledged and chain.day != context.day:
            chain = None
        if chain is None or (chain.inferred and chain.entry and not chain.entry.released):
            strategies.acknowledged(context, chain, message)
            return True
    return part == "2"


def _bound_arrival(context: Context, chain: OrderChain, message: Message) -> None:
    """Whatever its sender's clock says, a request arrived before any report under its id."""
    if chain.entry is not None:
        context.arrivals.happened_by(chain, chain.entry, context.time_ns)
    request = chain.requests.get(message.raw(11)) if 32 in message and chain.requests else None
    if request is not None and request.is_replace and message.raw(150) != "5":
        context.arrivals.happened_by(chain, request.draft, context.time_ns)


def _name(message: Message, *tags: int) -> str:
    name = next((message.text(tag) for tag in tags if tag in message), order_id_of(message))
    return name or message.require(11, "ClOrdID (11) or OrderID (37)")


def _stranger(context: Context, message: Message, is_trade: bool) -> OrderChain:
    """Return a chain for an order that was entered before the file begins, or in another file."""
    name = _name(message, 11) if is_trade else _name(message, 41, 11)
    is_leg = message.text(442) == "2" and root_of(message)
    chain = context.new_chain(message, name, Product(root_of(message)) if is_leg else None)
    if is_leg:
        chain.buys = None  # The side is the leg's, not the order's.
    context.orders.name(chain, name)
    context.note_second_hand(chain)
    context.warn("an execution report names an order that is not in this file")
    return chain


def _new(context: Context, known: OrderChain | None, message: Message) -> OrderChain | None:
    if known is not None and not _is_another_order(context, known, message):
        entries.acknowledged(context, known, message)
        return known
    name = _name(message, 11)
    chain = context.new_chain(message, name)
    if known is not None and known.day == chain.day and known.is_open:
        chain.sender += f"/{order_id_of(message)}"  # Two senders behind one drop copy.
    context.orders.name(chain, name, message.sender)
    context.orders.note_report(chain, message)
    chain.left_out = True
    if 548 in message or message.raw(9202) in ("C", "P", "Q", "S"):
        raise NotModelled("a cross known only from its acknowledgements")
    has_side = 54 in message or bool(chain.product.legs)
    if not (38 in message and has_side and (44 in message or message.text(40) not in "2B")):
        raise NotModelled("an order whose acknowledgement lacks its side, size or price")
    order = entries.enter(context, chain, message)
    if message.raw(150) == "D":
        chain.cum_qty = message.quantity(14) or 0
        order.qty = message.quantity(151) or order.qty - chain.cum_qty
        chain.set_open(order.qty)
    if order.qty > 0:
        chain.inferred = True
        chain.entry = context.change(chain, order, message)
        context.note_inferred(chain, "an order")
    return chain


def _is_another_order(context: Context, known: OrderChain, message: Message) -> bool:
    if not known.acknowledged:
        return False
    if known.day != context.day:
        return True
    order_id = order_id_of(message)
    is_renumbered = bool(order_id) and known.order_id not in ("", order_id) and 41 not in message
    # Pillar takes a PossResend as a new order, once the first is no longer open.
    return is_renumbered and (known.inferred or not known.is_working)
