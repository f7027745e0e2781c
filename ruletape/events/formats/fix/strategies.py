"""Infers a complex order from Pillar's acknowledgements: one of the whole, and one of each leg."""

from typing import Final

from ruletape.events.formats.fix.chain import OrderChain
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.entries import enter, order_qty
from ruletape.events.formats.fix.instruments import single_product, strategy
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.fix.terms import buys
from ruletape.events.formats.limits import MAX_LEGS
from ruletape.schemas.records import Leg, Order

_IN_PROGRESS: Final = 1_000


def acknowledged(context: Context, chain: OrderChain | None, message: Message) -> None:
    """Nothing says which leg is the last, so the order is made at the second and then added to."""
    key = (f"{context.day_text} {message.sender}", message.require(11, "ClOrdID"))
    parts = context.strategies.get(key)
    if parts is None:
        if len(context.strategies) >= _IN_PROGRESS:
            _forget(context, next(iter(context.strategies)))
        parts = context.strategies[key] = []
    if len(parts) > MAX_LEGS:
        raise NotModelled(f"a complex order with more than {MAX_LEGS} legs")
    parts.append(message)
    whole = _whole(parts)
    if whole is None or len(parts) < 3:
        return
    qty = order_qty(whole)
    legs = {
        part.text(654) or single_product(part).series: _leg(part, qty)
        for part in parts
        if part is not whole
    }
    product = strategy(tuple(legs.values()))
    if chain is None:
        chain = context.new_chain(whole, key[1], product)
        context.orders.name(chain, key[1])
        context.orders.note_report(chain, whole)
        chain.entry = context.change(chain, enter(context, chain, whole), whole)
        chain.inferred = chain.acknowledged = True
        context.note_inferred(chain, "an order")
    if chain.entry is not None and isinstance(chain.entry.event, Order) and chain.inferred:
        chain.product, chain.entry.event.legs = product, product.legs
        chain.leg_ids = {name: leg.series for name, leg in legs.items()}


def finish(context: Context) -> None:
    for key in list(context.strategies):
        _forget(context, key)


def _forget(context: Context, key: tuple[str, str]) -> None:
    parts = context.strategies.pop(key)
    if _whole(parts) is None or len(parts) < 3:
        context.warn(
            "a complex order's acknowledgements lack the whole or its legs; it is left out"
        )


def _whole(parts: list[Message]) -> Message | None:
    return next((part for part in parts if part.raw(442) == "3"), None)


def _leg(message: Message, qty: int) -> Leg:
    """A leg's 38 is its ratio times the order's."""
    series, is_buy, contracts = single_product(message).series, buys(message), order_qty(message)
    if not series or is_buy is None or not qty or not contracts or contracts % qty:
        raise NotModelled("a leg's acknowledgement without its series, side and whole ratio")
    return Leg(contracts // qty if is_buy else -(contracts // qty), series)
