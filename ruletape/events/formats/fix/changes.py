"""Cancels and replaces (F, G and AC), and the venue's refusals of them (9 and j)."""

from itertools import takewhile
from typing import Final

from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.fix.orders import OrderChain, Request, order_id_of
from ruletape.events.formats.fix.terms import instructions_of, limit_of
from ruletape.schemas.records import Cancel, Replace

_STILL_WORKING: Final = ("0", "1", "5")  # OrdStatus: new, partly filled, replaced.
# The tags that set each thing that a replace event cannot change.
_FIXED_FOR_LIFE: Final = {
    "side": (54,),
    "tif": (59,),
    "display": (111, 1138, 18),
    "flags": (18, 9303, 9416, 20003),
    "capacity": (204,),
    "discretion": (9565,),
}


def cancel_request(context: Context, message: Message) -> None:
    if chain := _target(context, message):
        cancel(context, chain, message)


def replace_request(context: Context, message: Message) -> None:
    message.require(11, "ClOrdID")
    if chain := _target(context, message):
        replace(context, chain, message)
        context.note_user_tags(message)


def _target(context: Context, message: Message) -> OrderChain | None:
    """Return the order to change, unless there is nothing to do."""
    chain = context.orders.for_request(message)
    if chain is None:
        name = message.text(41) or order_id_of(message) or message.require(41, "OrigClOrdID")
        chain = context.new_chain(message, name)
        context.orders.name(chain, name)
        context.warn("a cancel or replace names an order that is not in this file")
    client_id = message.text(11)
    if context.orders.own(chain.sender, client_id) is None or message.text(35) != "F":
        context.orders.name(chain, client_id)
    earlier = chain.requests.get(client_id)
    if earlier and earlier.inferred:  # Its acknowledgement was logged first.
        earlier.inferred = False
        return None
    return None if chain.left_out else chain


def cancel(context: Context, chain: OrderChain, message: Message) -> Request:
    request = Request(context.emit(chain, _cancel(context.time_ns, chain)))
    chain.requests[message.text(11)] = request
    chain.ended = True
    return request


def _cancel(time_ns: int, chain: OrderChain) -> Cancel:
    return Cancel(time_ns, "", series=chain.product.series)


def replace(context: Context, chain: OrderChain, message: Message) -> Request:
    """FIX gives the order's new total, fills included; the event gives what is left open."""
    client_id = message.text(11)
    event: Cancel | Replace
    order_qty, earlier_price = chain.order_qty, chain.price
    could_have_traded = context.could_trade(chain)
    try:
        order_qty = message.quantity(38) if 38 in message else order_qty
        price = _new_price(context, chain, message)
    except NotModelled as cause:
        context.warn(f"{cause} is not modelled, so the replace that brings it is read as a cancel")
        event = _cancel(context.time_ns, chain)
    else:
        new_id = "" if client_id == message.text(41) else client_id
        event = Replace(context.time_ns, "", new_id, None, price, series=chain.product.series)
    request = Request(context.emit(chain, event), is_replace=True)
    request.order_qty, request.earlier_qty = order_qty, chain.order_qty
    request.filled, request.earlier_price = chain.filled, earlier_price
    _set_open_qty(chain, request)
    if order_qty != chain.order_qty and could_have_traded and not chain.acknowledged:
        context.warn(
            "a replace changes the size of an order that may have traded, but the file has no "
            "execution report for it, so none of it is taken as filled"
        )
    chain.requests[client_id] = request
    chain.order_qty = order_qty
    return request


def _new_price(context: Context, chain: OrderChain, message: Message) -> int | None:
    if 44 not in message and message.text(40) in ("", "2"):
        price = None
    else:
        price = limit_of(message, chain.product)
        if price is None and chain.price is not None:
            raise NotModelled("a change from a limit to a market order")
        chain.price = price
        context.note_price(chain)
    if chain.instructions is not None:
        _warn_of_lost_changes(context, chain, message)
    return price


def _warn_of_lost_changes(context: Context, chain: OrderChain, message: Message) -> None:
    assert chain.instructions is not None
    side = chain.instructions.side
    wanted = instructions_of(message, chain.venue, chain.product, context.warn, side)
    for name, tags in _FIXED_FOR_LIFE.items():
        is_stated = any(tag in message for tag in tags)
        if is_stated and getattr(wanted, name) != getattr(chain.instructions, name):
            context.warn(f"a replace changes an order's {name}; it is replayed without that change")


def _set_open_qty(chain: OrderChain, request: Request) -> None:
    event = request.draft.event
    if not isinstance(event, Replace) or request.order_qty is None:
        return
    if request.order_qty <= request.filled:
        request.draft.event = _cancel(event.time_ns, chain)
        request.draft.event.record = event.record
    # With the same total and no fill in the log, "keep the size" is right whatever has traded.
    elif request.filled or request.order_qty != request.earlier_qty:
        event.qty = request.order_qty - request.filled


def count_fill_in_flight(context: Context, chain: OrderChain, message: Message, qty: int) -> None:
    """Take a fill off the replaces that were logged before it but happened after it."""
    for client_id, request in reversed(chain.requests.items()):
        if request.draft.time_ns < context.time_ns or client_id == message.text(11):
            return
        if request.is_replace and not request.answered:
            request.filled += qty
            _set_open_qty(chain, request)


def refusal(context: Context, message: Message) -> None:
    chain = context.orders.for_answer(message)
    request = chain.requests.get(message.text(11) or message.text(379)) if chain else None
    if chain and request and not request.answered:
        refuse(context, chain, request, message)
    elif message.text(35) == "j":
        context.warn("a business reject (35=j) is ignored, and what it refused is still replayed")


def refuse(context: Context, chain: OrderChain, request: Request, message: Message) -> None:
    request.answered = True
    if not request.is_replace and message.text(39) not in _STILL_WORKING:
        return  # Too late on the day, but under other rules the order may still be there.
    kind = "replace" if request.is_replace else "cancel"
    if request.draft.released:
        context.warn(f"the venue refused a {kind} too long afterwards to undo, so it is replayed")
        return
    context.warn(f"the venue refused a {kind}, so it is left out")
    request.draft.event = None
    if not request.is_replace:
        chain.ended = False
        return
    # A replace sent behind this one took its terms as the starting point.
    since = takewhile(lambda other: other is not request, reversed(chain.requests.values()))
    if later := [other for other in since if other.is_replace and other.draft.event]:
        later[-1].earlier_qty, later[-1].earlier_price = request.earlier_qty, request.earlier_price
        _set_open_qty(chain, later[-1])
    else:
        chain.order_qty, chain.price = request.earlier_qty, request.earlier_price
