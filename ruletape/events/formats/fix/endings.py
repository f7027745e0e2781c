"""Reports that take quantity off an order: cancels, self-trade prevention and restatements."""

from typing import Final

from ruletape.events.formats.fix import changes
from ruletape.events.formats.fix.chain import OrderChain
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.message import Message
from ruletape.schemas.records import Cancel, CancelAll, Reduce

_ENDED_BY_RULE: Final = frozenset(
    {"cancel-if-repriced", "cancel-after-reprice", "cancel-at-band", "min-each-cancel"}
)
_REPRICING: Final = "3"  # ExecRestatementReason.


def ended(context: Context, chain: OrderChain, message: Message) -> None:
    was_working, chain.closed = chain.is_working, True
    if _is_carried_over(chain, message):
        return
    request = chain.requests.get(message.text(11))
    if request is not None and not request.answered and not request.is_replace:
        request.answered = True
        context.arrivals.answered(chain, request.draft, context.time_ns)
        return
    was_asked = message.text(41) not in ("", message.text(11))
    # The report need not name the request: it may be a bulk cancel, or a replace down to nothing.
    for draft in chain.waiting:
        if isinstance(draft.event, (Cancel, CancelAll)):
            context.arrivals.answered(chain, draft, context.time_ns)
            return
    if chain.cancelled or (request is not None and was_asked and not was_working):
        return
    if was_asked:
        request = changes.cancel(context, chain, message)
        request.inferred = request.answered = True
        context.note_inferred(chain, "a cancel")
    elif was_working and not _never_rested(chain, message):
        origin = "rule" if _rules_end(chain, message) else "venue"
        context.change(chain, Cancel(0, "", series=chain.product.series, origin=origin), message)
        if origin == "venue":
            context.note_inferred(chain, "a cancel")


def _is_carried_over(chain: OrderChain, message: Message) -> bool:
    """After the close, Pillar says Done for Day of each GTC order that it keeps for tomorrow."""
    is_gtc = message.raw(59) == "1" if chain.terms is None else chain.terms.tif == "gtc"
    return is_gtc and message.raw(150) == "3" and chain.dialect.name == "pillar"


def _never_rested(chain: OrderChain, message: Message) -> bool:
    if chain.terms is not None:
        return chain.never_rests
    return message.text(59) in ("3", "4") or (message.text(40) == "1" and message.text(59) == "")


def _rules_end(chain: OrderChain, message: Message) -> bool:
    """Return whether the replay decides for itself when what is left of this order goes."""
    terms = chain.terms
    if terms is None:
        return message.text(40) == "1" or message.text(59) in ("2", "7")
    return terms.tif not in ("day", "gtc") or not _ENDED_BY_RULE.isdisjoint(terms.flags)


def prevented(context: Context, chain: OrderChain, message: Message) -> None:
    """Pillar's Billable Cancel takes off only what would have traded (32)."""
    qty, leaves = message.quantity(32), message.quantity(151)
    if not qty:
        ended(context, chain, message)
    elif not chain.is_copy(f"prevented {message.raw(17)} {message.raw(151)} {context.time_ns}"):
        _note_cum_qty(chain, message)
        total = chain.order_qty if chain.order_qty is not None else message.quantity(38)
        if leaves is None and total is not None:
            leaves = total - chain.gone - qty
        if leaves is not None:
            _reduce(context, chain, message, leaves)


def restated(context: Context, chain: OrderChain, message: Message) -> None:
    """A new working price is the rules' doing, and Pillar's 38 is then only what is left."""
    if message.text(378) == _REPRICING and chain.dialect.name in ("pillar", "iex"):
        return
    _note_cum_qty(chain, message)
    total, leaves, known = message.quantity(38), message.quantity(151), chain.order_qty
    is_pending = any(r.is_replace and not r.answered for r in chain.requests.values())
    if not leaves and total is not None and not is_pending:
        leaves = total - chain.gone if total < (known or 0) else None
    elif not leaves:  # Some senders put a zero in every quantity that they do not keep.
        leaves = 0 if message.text(39) == "4" else None
    if leaves is not None and (known is None or is_pending or leaves < known - chain.gone):
        if total is not None and not is_pending:
            chain.order_qty = total
        _reduce(context, chain, message, leaves, is_pending)
    elif total not in (None, known) or message.money(44) not in (None, chain.price):
        context.warn("the venue restated an order's price or size (150=D); that is not replayed")


def _reduce(
    context: Context, chain: OrderChain, message: Message, leaves: int, is_pending: bool = False
) -> None:
    if chain.closed:
        return
    series = chain.product.series
    if leaves > 0:
        if not is_pending:
            chain.set_open(leaves)
        context.change(chain, Reduce(0, "", leaves, series=series, origin="venue"), message)
    else:
        chain.closed = True
        context.change(chain, Cancel(0, "", series=series, origin="venue"), message)
    context.note_inferred(chain, "a reduction")


def _note_cum_qty(chain: OrderChain, message: Message) -> None:
    chain.cum_qty = max(chain.cum_qty, message.quantity(14) or 0)
