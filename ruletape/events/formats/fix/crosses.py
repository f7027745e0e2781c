"""Crosses: s and As."""

from typing import Final

from ruletape.events.formats.fix.chain import OrderChain
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.dialects.table import NOTHING
from ruletape.events.formats.fix.entries import check_product, order_qty
from ruletape.events.formats.fix.instruments import product_of
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.fix.parties import party_firm
from ruletape.events.formats.fix.terms import buys
from ruletape.schemas.records import Cross

_FLAGS: Final[dict[str, tuple[str, ...]]] = {"": (), "C": (), "Q": ("qcc",), "P": ("cube",)}
_OTHER_KINDS: Final = {"S": "an all-or-none CUBE", "9": "a cabinet cross"}
_SIDES: Final = {"1": "buy", "2": "sell", "5": "short", "6": "short"}
_STRATEGY_SIDES: Final = {"": "buy", "B": "buy", "C": "sell"}
_READ: Final = frozenset({40, 54, 59, 204, 336, 548, 549, 550, 552, 9202})
_ALLOCATION_PCT: Final = 20015


def new_cross(context: Context, message: Message) -> None:
    message.require(552, "number of sides")
    sides = message.group(552)
    if len(sides) != 2:
        raise NotModelled("a cross that does not have two sides (552)")
    cross_id = message.text(548) or sides[0].require(11, "CrossID (548) or ClOrdID")
    # Pillar gives each side of a complex cross its own legs.
    product = product_of(sides[0]) if 555 in sides[0] else None
    chain = context.new_chain(message, cross_id, product)
    if message.kind == "As" and not chain.product.legs:
        raise message.error(555, "a complex cross has no legs")
    contra = chain.another(f"{cross_id}/contra")
    firm = message.firm or party_firm(message.before(552)) or message.member
    for side, owner in zip(sides, (chain, contra), strict=True):
        owner.firm = party_firm(side) or firm
        owner.is_cross, owner.buys = True, buys(side)
        context.orders.name(owner, side.text(11))
    cross = _cross(context, message, sides, chain)
    cross.contra_firm = contra.firm
    chain.order_qty = contra.order_qty = cross.qty
    chain.entry = contra.entry = context.change(chain, cross, message)
    context.touch(contra)


def _cross(context: Context, message: Message, sides: list[Message], chain: OrderChain) -> Cross:
    product, shared = chain.product, message.before(552)
    check_product(chain)
    flags = _FLAGS.get(message.text(9202))
    if flags is None:
        kind = _OTHER_KINDS.get(message.text(9202), "the kind of cross")
        raise NotModelled(f"{kind} ({message.show(9202)})")
    qty, contra_qty = [order_qty(side if 38 in side else message) for side in sides]
    if not qty:
        raise NotModelled("a cross for nothing (38=0)")
    side = _side(sides[0] if 54 in sides[0] else shared, chain)
    if qty != contra_qty or not _are_opposite(side, sides, chain):
        raise NotModelled("a cross whose sides are not equal and opposite")
    capacity, contra_capacity = [
        _capacity(context, s if 204 in s or 204 not in shared else shared, chain) for s in sides
    ]
    _warn_of_instructions(context, message, chain)
    return Cross(
        0,
        chain.names[0],
        qty,
        _price(context, message, sides, chain, "cube" in flags),
        side,
        chain.firm,
        capacity,
        contra_capacity=contra_capacity,
        flags=flags,
        legs=product.legs,
        account=sides[0].text(1) or shared.text(1),
        contra_account=sides[1].text(1) or shared.text(1),
        series=product.series,
    )


def _side(message: Message, chain: OrderChain) -> str:
    if chain.product.legs and message.text(54) in _STRATEGY_SIDES:
        return _STRATEGY_SIDES[message.text(54)]
    side = _SIDES.get(message.require(54, "side"))
    if side is None:
        raise NotModelled(f"the side ({message.show(54)})")
    return side


def _are_opposite(side: str, sides: list[Message], chain: OrderChain) -> bool:
    if 54 in sides[1]:
        return (side == "buy") != (_side(sides[1], chain) == "buy")
    if not (555 in sides[0] and 555 in sides[1]):
        return True
    reversed_legs = {leg.series: -leg.ratio for leg in product_of(sides[1]).legs}
    return reversed_legs == {leg.series: leg.ratio for leg in chain.product.legs}


def _price(
    context: Context, message: Message, sides: list[Message], chain: OrderChain, is_cube: bool
) -> int:
    """A CUBE stops at its contra's price, unless the contra matches whatever others bid."""
    is_net = bool(chain.product.legs)
    price, stop = message.price(44, is_net), sides[1].price(44, is_net)
    if price is None or message.text(40) not in ("", "2"):
        raise NotModelled("a cross with no limit price")
    if not is_cube or 44 not in sides[0]:
        return price
    if sides[1].text(40) not in ("", "2"):
        context.warn(
            "a CUBE's auto-match (40=1 or 9) is not modelled; it stops at the order's price"
        )
        return price
    # With its own legs the contra buys the reverse strategy, so its net price has the other sign.
    return price if stop is None else -stop if 555 in sides[1] and 54 not in sides[1] else stop


def _capacity(context: Context, side: Message, chain: OrderChain) -> str:
    if capacity := chain.dialect.tags[204].values.get(side.text(204), NOTHING).capacity:
        return capacity
    if stated := [tag for tag in (204, 47, 528, 582, 1815) if tag in side]:
        context.warn(f"the capacity {side.show(stated[0])} is not modelled, and firm is assumed")
    return "firm"


def _warn_of_instructions(context: Context, message: Message, chain: OrderChain) -> None:
    unknown = []
    for tag in message.first:
        if tag in _READ or not message.raw(tag).strip("0."):
            continue
        if tag in chain.dialect.tags or tag in (111, _ALLOCATION_PCT):
            context.warn(f"tag {tag} is not modelled on a cross, which is replayed without it")
        elif tag not in chain.dialect.plain:
            unknown.append(tag)
    if unknown:
        context.notes.unknown_tags(unknown)
