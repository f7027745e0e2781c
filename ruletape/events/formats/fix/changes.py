"""Cancels and replaces (F, G and AC), and the venue's confirmation of a replace."""

from ruletape.events.formats.fix.chain import OrderChain, Request, order_id_of
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.fix.restating import amended_terms, restate
from ruletape.events.formats.fix.terms import limit_of, terms_of
from ruletape.schemas.records import Cancel, Replace


def cancel_request(context: Context, message: Message) -> None:
    if chain := _target(context, message):
        cancel(context, chain, message)


def replace_request(context: Context, message: Message) -> None:
    message.require(11, "ClOrdID")
    if chain := _target(context, message):
        replace(context, chain, message)


def _target(context: Context, message: Message) -> OrderChain | None:
    """Return the order to change, unless there is nothing to do."""
    chain = context.orders.for_request(message)
    if chain is None:
        name = message.text(41) or order_id_of(message) or message.require(41, "OrigClOrdID")
        chain = context.new_chain(message, name)
        context.orders.name(chain, name)
        context.warn("a cancel or replace names an order that is not in this file")
    client_id = message.text(11)
    if message.kind != "F" or context.orders.own(chain.sender, client_id) is None:
        context.orders.name(chain, client_id)
    earlier = chain.requests.get(client_id)
    if earlier is not None and earlier.inferred:  # Its acknowledgement was logged first.
        earlier.inferred = False
        return None
    return None if chain.left_out else chain


def cancel(context: Context, chain: OrderChain, message: Message) -> Request:
    request = Request(context.change(chain, _cancel(chain), message))
    chain.requests[message.text(11)] = request
    chain.cancelled = True
    return request


def _cancel(chain: OrderChain) -> Cancel:
    return Cancel(0, "", "", chain.product.series)


def replace(context: Context, chain: OrderChain, message: Message) -> Request:
    """FIX gives the order's new total, fills included; the event gives what is left open."""
    client_id = message.text(11)
    event: Replace | None = None
    order_qty, earlier_price, earlier_terms = chain.order_qty, chain.price, chain.terms
    may_have_traded = not chain.acknowledged and context.could_trade(chain)
    try:
        order_qty = message.quantity(38) if 38 in message else order_qty
        price = _amend(context, chain, message)
    except NotModelled as cause:
        context.warn(f"{cause} is not modelled, so the replace that brings it is read as a cancel")
    else:
        new_id = "" if client_id == message.text(41) else client_id
        event = Replace(0, "", new_id, None, price, "", chain.product.series)
        # Each later replace restates too, in case the venue refuses the one that made the change.
        if chain.terms is not None and chain.terms.is_restated:
            restate(event, chain.terms)
    request = Request(context.change(chain, event or _cancel(chain), message), event)
    request.is_replace = True
    request.order_qty, request.earlier_qty = order_qty, chain.order_qty
    request.gone, request.earlier_price = chain.gone, earlier_price
    request.earlier_terms = earlier_terms
    set_open_qty(chain, request)
    if order_qty != chain.order_qty and may_have_traded:
        context.warn(
            "a replace changes the size of an order that may have traded, but the file has no "
            "execution report for it, so none of it is taken as filled"
        )
    chain.requests.pop(client_id, None)  # So that the latest is the last.
    chain.requests[client_id] = request
    chain.order_qty = order_qty
    return request


def _amend(context: Context, chain: OrderChain, message: Message) -> int | None:
    """Give the chain its new price and terms, and return the price if the message has one."""
    old = chain.terms
    new = terms_of(message, chain.dialect, chain.product, old.side if old else "buy")
    price = None
    if 44 in message or new.price == "market":
        if old is not None and new.price == "peg":
            new.price = "optional"  # It need not name its peg again.
        price = limit_of(message, new, chain.product)
        if price is None and chain.price is not None:
            raise NotModelled("a change from a limit to a market order")
        chain.price = price
        context.note_price(chain)
    if new.unknown_tags and not message.is_answer:
        context.notes.unknown_tags(list(new.unknown_tags))
    if old is not None:
        chain.terms = terms = amended_terms(context, chain, new, message)
        if terms.tif != old.tif and chain.dialect.name == "pillar":
            context.note_holding(chain, terms.tif)
    return price


def set_open_qty(chain: OrderChain, request: Request) -> None:
    event, draft, total = request.replace, request.draft, request.order_qty
    if event is None or total is None or draft.event is None:
        return
    draft.event = _cancel(chain) if total <= request.gone else event
    # With the same total and no fill in the log, "keep the size" is right whatever has traded.
    event.qty = total - request.gone if request.gone or total != request.earlier_qty else None


def count_fill_in_flight(context: Context, chain: OrderChain, message: Message, qty: int) -> None:
    """Take a fill off the replaces that were logged before it but happened after it."""
    for client_id, request in reversed(chain.requests.items()):
        if request.draft.time_ns < context.time_ns or client_id == message.text(11):
            return
        if request.is_replace and not request.answered:
            request.gone += qty
            set_open_qty(chain, request)
            request.draft.position = context.arrivals.position()


def replaced(context: Context, chain: OrderChain, message: Message) -> None:
    """The venue's confirmation gives the time, the new OrderID and what is open."""
    client_id = message.text(11)
    request = chain.requests.get(client_id)
    chain.cum_qty = max(chain.cum_qty, message.quantity(14) or 0)
    # Some venues keep one ClOrdID through every change, so a known id can bring new terms.
    if request is None or (request.answered and _has_new_terms(chain, message)):
        request = replace(context, chain, message)
        request.inferred = True
        context.orders.name(chain, client_id, message.sender)
        context.note_inferred(chain, "a replace")
    if request.answered:
        return
    request.answered = True
    context.arrivals.answered(chain, request.draft, context.time_ns)
    if request.replace is None or request.draft.released:
        return
    request.replace.venue_id = order_id_of(message)
    total = message.quantity(38) if 38 in message else request.order_qty
    leaves = message.quantity(151)
    # Some senders put a zero in every quantity that they do not keep.
    if leaves is not None and (leaves or message.raw(39) in ("2", "4")):
        total = chain.filled + leaves if total is None else total
        chain.cut = total - chain.filled - leaves
    request.order_qty, request.gone = total, chain.gone
    set_open_qty(chain, request)
    later = [other for other in since(chain, request) if other.is_replace]
    for other in later:
        other.gone = chain.gone
        set_open_qty(chain, other)
    if not later:
        chain.order_qty = total


def since(chain: OrderChain, request: Request) -> list[Request]:
    """Return the requests sent behind this one that still stand, the latest first."""
    later = []
    for other in reversed(chain.requests.values()):
        if other is request:
            break
        if other.draft.event is not None:
            later.append(other)
    return later


def _has_new_terms(chain: OrderChain, message: Message) -> bool:
    if chain.closed or message.text(11) != next(reversed(chain.requests)):
        return False
    same_qty = message.quantity(38) in (None, chain.order_qty)
    return not (same_qty and message.money(44) in (None, chain.price))
