"""What the venue refuses: orders (150=8), cancels and replaces (9), and any message (3 and j)."""

from typing import Final

from ruletape.events.formats.fix import bulk
from ruletape.events.formats.fix.chain import OrderChain, Request
from ruletape.events.formats.fix.changes import set_open_qty, since
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.fields import Garbled
from ruletape.events.formats.fix.message import Message
from ruletape.schemas.records import CancelAll, Order

_STILL_WORKING: Final = ("0", "1", "5", "6", "A", "E")  # OrdStatus, with the pending ones.
_TOO_LATE: Final = ("0", "1")  # CxlRejReason: too late, and unknown order.


def refusal(context: Context, message: Message) -> None:
    chain = context.orders.for_answer(message)
    request = chain.requests.get(message.text(11) or message.text(379)) if chain else None
    if chain is not None and request is not None:
        if not request.answered:
            _refuse(context, chain, request, message)
    elif bulk.refused(context, message):
        pass
    elif message.kind == "j" and chain is not None and not chain.acknowledged:
        rejected(context, chain, message)
    elif message.kind == "j":
        context.warn("a business reject (35=j) names no request that is waiting for an answer")


def session_reject(context: Context, message: Message) -> None:
    """The message never reached the book, so no rule had a say in it."""
    draft = context.arrivals.numbered(message.member, message.raw(45)) if 45 in message else None
    chain = None if draft is None else draft.chain
    if draft is None or chain is None:
        context.warn("a session reject (35=3) names no request that is waiting for an answer")
        return
    request = next((each for each in chain.requests.values() if each.draft is draft), None)
    if request is not None:
        request.answered = True
        _withdraw(context, chain, request)
    elif isinstance(draft.event, CancelAll):
        bulk.withdraw(context, draft)
    elif draft is chain.entry:
        context.warn("the venue's session rejected an order (35=3), so it is left out")
        draft.event, chain.left_out, chain.closed = None, True, True


def rejected(context: Context, chain: OrderChain | None, message: Message) -> None:
    request = chain.requests.get(message.text(11)) if chain else None
    if chain is not None and request is not None:
        if not request.answered:
            _refuse(context, chain, request, message)
        return
    if chain is None:
        if not bulk.refused(context, message):
            context.warn(
                "the venue rejected an order that is not in this file, and none is inferred"
            )
        return
    if chain.duplicate is not None:
        holder, chain = chain, chain.duplicate
        holder.duplicate = None
    if chain.left_out or chain.closed:
        return
    context.warn("the venue rejected an order; it is imported, and the replay's rules decide")
    if not chain.acknowledged and chain.entry is not None:
        chain.closed = True
        context.arrivals.answered(chain, chain.entry, context.time_ns)
        if isinstance(chain.entry.event, Order):
            chain.entry.event.rejected = _reason(message)


def _reason(message: Message) -> str:
    try:
        return message.text(58) or (message.show(103) if 103 in message else "no reason given")
    except Garbled:
        return "no reason that can be read"


def _refuse(context: Context, chain: OrderChain, request: Request, message: Message) -> None:
    request.answered = True
    context.arrivals.answered(chain, request.draft, context.time_ns)
    # A cancel that came too late stays: under other rules the order may still be there.
    if request.is_replace or _lives_on(chain, message):
        _withdraw(context, chain, request)


def _lives_on(chain: OrderChain, message: Message) -> bool:
    """Pillar's 39 is always 8, so there the order's own reports must tell."""
    status = message.text(39)
    if status not in ("", "8"):
        return status in _STILL_WORKING
    is_working = chain.acknowledged and chain.is_working and not chain.never_rests
    return is_working and message.text(102) not in _TOO_LATE


def _withdraw(context: Context, chain: OrderChain, request: Request) -> None:
    kind = "replace" if request.is_replace else "cancel"
    if request.draft.released:
        context.warn(f"the venue refused a {kind} too long afterwards to undo, so it is replayed")
        return
    context.warn(f"the venue refused a {kind}, so it is left out")
    request.draft.event = None
    if not request.is_replace:
        cancels = [other for other in chain.requests.values() if not other.is_replace]
        chain.cancelled = any(other.draft.event is not None for other in cancels)
    elif later := [other for other in since(chain, request) if other.is_replace]:
        # A replace sent behind this one took its terms as the starting point.
        later[-1].earlier_qty, later[-1].earlier_price = request.earlier_qty, request.earlier_price
        later[-1].earlier_terms = request.earlier_terms
        set_open_qty(chain, later[-1])
    else:
        chain.order_qty, chain.price = request.earlier_qty, request.earlier_price
        chain.terms = request.earlier_terms
