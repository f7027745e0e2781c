"""Execution reports (8). Those that are not fills stand in for requests that the file lacks."""

from typing import Final

from ruletape.events.formats.fix import changes, fills
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.entries import enter
from ruletape.events.formats.fix.instruments import Product, root_of
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.fix.orders import OrderChain, order_id_of
from ruletape.events.formats.fix.parties import sender_of
from ruletape.schemas.records import Reduce
from ruletape.units import trading_date

_BY_TRANS_TYPE: Final = {"1": "bust", "2": "correction", "3": "status"}
_BY_EXEC_TYPE: Final = {
    "0": "new",
    **dict.fromkeys("12F", "fill"),
    **dict.fromkeys("34C", "ended"),
    "5": "replaced",
    "8": "rejected",
    "D": "restated",
    "G": "correction",
    "H": "bust",
    **dict.fromkeys("6ABEIJK", "status"),
}
_ENDED_BY_RULE: Final = frozenset({"cancel-if-repriced", "cancel-after-reprice"})


def execution_report(context: Context, message: Message) -> None:
    tag = 39 if 150 not in message and 39 in message else 150  # FIX 4.0 has no ExecType.
    kind = _BY_TRANS_TYPE.get(message.text(20)) or _BY_EXEC_TYPE.get(
        message.require(tag, "ExecType")
    )
    if kind is None:
        raise NotModelled(f"an execution report of type {message.show(tag)}")
    if kind == "restated" and message.text(378) == "1":  # A GTC order, renewed for the day.
        kind = "new"
    chain = context.orders.for_answer(message, is_new=kind == "new")
    if kind == "new":
        chain = _new(context, chain, message)
    elif kind == "rejected":
        _rejected(context, chain, message)
        return
    elif chain is None and kind not in ("status", "restated"):
        chain = _stranger(context, message, kind)
    if chain is None:
        return
    context.orders.note_report(chain, message)
    if kind != "status":
        chain.acknowledged = True
    if kind in ("fill", "bust", "correction"):
        fills.record(context, chain, message, kind)
    elif not (chain.left_out or chain.is_cross) and kind in _CHANGES:
        _CHANGES[kind](context, chain, message)


def _name(message: Message, *tags: int) -> str:
    name = next((message.text(tag) for tag in tags if tag in message), order_id_of(message))
    return name or message.require(11, "ClOrdID (11) or OrderID (37)")


def _stranger(context: Context, message: Message, kind: str) -> OrderChain:
    """Return a chain for an order that was entered before the file begins, or in another file."""
    name = _name(message, 41, 11) if kind in _CHANGES else _name(message, 11)
    is_leg = message.text(442) == "2" and root_of(message)
    chain = context.new_chain(message, name, Product(root_of(message)) if is_leg else None)
    if is_leg:
        chain.buys = None  # The side is the leg's, not the order's.
    context.orders.name(chain, name)
    context.note_second_hand(chain)
    context.warn("an execution report names an order that is not in this file")
    return chain


def _new(context: Context, known: OrderChain | None, message: Message) -> OrderChain | None:
    if known and not _is_another_order(context, known, message):
        return known
    if message.text(442) == "2":  # One leg's acknowledgement says too little about the strategy.
        return known
    name = _name(message, 11)
    chain = context.new_chain(message, name)
    if known and known.day == chain.day and known.is_open:
        chain.sender += f"/{order_id_of(message)}"  # Two senders behind one drop copy.
    context.orders.name(chain, name, sender_of(message))
    context.orders.note_report(chain, message)
    chain.left_out = True
    if 548 in message or 9202 in message:
        raise NotModelled("a cross known only from its acknowledgements")
    if not (38 in message and 54 in message and (44 in message or message.text(40) not in "2B")):
        raise NotModelled("an order whose acknowledgement lacks its side, size or price")
    order = enter(context, chain, message)
    if message.text(150) == "D":
        chain.cum_qty = message.quantity(14) or 0
        order.qty -= chain.cum_qty
    if order.qty > 0:
        chain.inferred = True
        chain.entry = context.emit(chain, order)
        context.note_inferred(chain, "an order")
    return chain


def _is_another_order(context: Context, known: OrderChain, message: Message) -> bool:
    if not known.acknowledged:
        return False
    if known.day != trading_date(context.time_ns):
        return True
    order_id = order_id_of(message)
    is_renumbered = bool(order_id) and known.order_id not in ("", order_id)
    return known.inferred and is_renumbered and 41 not in message


def _rejected(context: Context, chain: OrderChain | None, message: Message) -> None:
    request = chain.requests.get(message.text(11)) if chain else None
    if chain and request:
        if not request.answered:
            changes.refuse(context, chain, request, message)
    elif chain is None:
        context.warn("the venue rejected an order that is not in this file, and none is inferred")
    elif not chain.left_out:
        context.warn("the venue rejected an order; it is imported, and the replay's rules decide")
        chain.ended = chain.ended or not chain.acknowledged


def _ended(context: Context, chain: OrderChain, message: Message) -> None:
    was_asked = message.text(41) not in ("", message.text(11))
    if chain.ended or not (was_asked or (chain.is_open and not _rules_end(chain, message))):
        chain.ended = True
        return
    changes.cancel(context, chain, message).inferred = was_asked
    context.note_inferred(chain, "a cancel")


def _rules_end(chain: OrderChain, message: Message) -> bool:
    """Return whether the replay decides for itself when what is left of this order goes."""
    terms = chain.instructions
    if terms is None:
        return message.text(40) == "1" or message.text(59) in ("3", "4", "5", "7")
    is_market = chain.price is None and "midpoint" not in terms.flags
    return is_market or terms.tif not in ("day", "gtc") or bool(_ENDED_BY_RULE & set(terms.flags))


def _replaced(context: Context, chain: OrderChain, message: Message) -> None:
    client_id = message.text(11)
    request = chain.requests.get(client_id)
    # Some venues keep one ClOrdID through every change, so a known id can bring new terms.
    if request is None or (request.answered and _has_new_terms(chain, message)):
        _note_cum_qty(chain, message)
        request = changes.replace(context, chain, message)
        request.inferred = True
        context.orders.name(chain, client_id, sender_of(message))
        context.note_inferred(chain, "a replace")
    request.answered = True
    _note_cum_qty(chain, message)


def _has_new_terms(chain: OrderChain, message: Message) -> bool:
    if message.text(11) != next(reversed(chain.requests)):
        return False
    same_qty = message.quantity(38) in (None, chain.order_qty)
    return not (same_qty and message.money(44) in (None, chain.price))


def _note_cum_qty(chain: OrderChain, message: Message) -> None:
    chain.cum_qty = max(chain.cum_qty, message.quantity(14) or 0)


def _restated(context: Context, chain: OrderChain, message: Message) -> None:
    order_qty = message.quantity(38)
    latest = next(reversed(chain.requests.values()), None)
    is_pending = latest is not None and not latest.answered
    if order_qty is not None and not is_pending and order_qty < (chain.order_qty or 0):
        _note_cum_qty(chain, message)
        chain.order_qty = order_qty
        if not chain.is_open:
            changes.cancel(context, chain, message)
        else:
            qty = order_qty - chain.filled
            context.emit(chain, Reduce(context.time_ns, "", qty, series=chain.product.series))
        context.note_inferred(chain, "a reduction")
    elif order_qty not in (None, chain.order_qty) or message.money(44) not in (None, chain.price):
        context.warn("the venue restated an order's price or size (150=D); that is not replayed")


_CHANGES: Final = {"ended": _ended, "replaced": _replaced, "restated": _restated}
