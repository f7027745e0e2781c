"""New orders and crosses: D, AB, s and As."""

from typing import Final

from ruletape.events.formats.checks import OPTIONS_VENUES
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.instruments import Product, root_of
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.fix.orders import OrderChain
from ruletape.events.formats.fix.parties import firm_of, party_firm
from ruletape.events.formats.fix.terms import buys, capacity_of, instructions_of, limit_of, side_of
from ruletape.schemas.records import Cross, Order

_CROSS_FLAGS: Final[dict[str, tuple[str, ...]]] = {"": (), "C": (), "Q": ("qcc",), "P": ("cube",)}
_NOT_ON_A_CROSS: Final = (18, 110, 111, 9303, 9416, 20003)


def new_order(context: Context, message: Message) -> None:
    client_id = message.require(11, "ClOrdID")
    chain = _chain(context, message, client_id)
    if message.text(35) == "AB" and not chain.product.legs:
        raise message.error(555, "a multileg order has no legs")
    earlier = context.orders.own(chain.sender, client_id)
    twin = context.orders.inferred_from(message)
    # A venue refuses an id that is in use, so later messages still mean the order that has it.
    if not (earlier and earlier is not twin and _holds_id(earlier, chain)):
        context.orders.name(chain, client_id)
    order = enter(context, chain, message)
    if twin and twin.day == chain.day and twin.entry and twin.first_qty == chain.order_qty:
        _supersede(context, twin, chain, order)
    else:
        chain.entry = context.emit(chain, order)


def enter(context: Context, chain: OrderChain, message: Message) -> Order:
    """Return the order that a request or acknowledgement describes, and note its terms."""
    chain.left_out = True  # Until every term has been understood.
    if 38 not in message and (152 in message or 516 in message):
        raise NotModelled("an order sized in cash or percent (152, 516)")
    _check_product(chain)
    chain.order_qty = _order_qty(message)
    chain.price = limit_of(message, chain.product)
    terms = chain.instructions = instructions_of(message, chain.venue, chain.product, context.warn)
    chain.left_out = False
    context.note_price(chain)
    if chain.product.legs:
        legs = zip(message.group(555), chain.product.legs, strict=True)
        chain.leg_ids = {entry.text(654): leg.series for entry, leg in legs if 654 in entry}
    if message.text(35) != "8":
        context.note_user_tags(message)
    return Order(
        context.time_ns,
        chain.names[0],
        terms.side,
        chain.order_qty,
        chain.price,
        chain.firm,
        terms.tif,
        terms.display,
        terms.flags,
        terms.capacity,
        terms.discretion,
        chain.product.legs,
        message.text(1),
        series=chain.product.series,
    )


def _order_qty(message: Message) -> int:
    message.require(38, "quantity")
    return message.quantity(38) or 0


def _check_product(chain: OrderChain) -> None:
    if chain.venue in OPTIONS_VENUES and not (chain.product.series or chain.product.legs):
        raise NotModelled(f"an order on {chain.venue} that names no option series")


def _chain(context: Context, message: Message, client_id: str) -> OrderChain:
    try:
        return context.new_chain(message, client_id)
    except NotModelled:
        # Remember it all the same, so that its cancels are not taken for another order's.
        if root := root_of(message):
            chain = context.new_chain(message, client_id, Product(root))
            chain.left_out = True
            context.orders.name(chain, client_id)
        raise


def _holds_id(earlier: OrderChain, chain: OrderChain) -> bool:
    same_book = earlier.book == chain.book
    return same_book and earlier.acknowledged and earlier.is_open and not earlier.requests


def _supersede(context: Context, twin: OrderChain, chain: OrderChain, order: Order) -> None:
    """The acknowledgement was logged first: put the order as it was sent in its place."""
    assert twin.entry is not None
    twin.inferred = False
    context.orders.name(twin, order.id, chain.sender)
    if not twin.entry.released:
        order.record = context.record
        twin.entry.event = order
        twin.sender, twin.member, twin.firm = chain.sender, chain.member, chain.firm
        twin.venue, twin.instructions = chain.venue, chain.instructions


def new_cross(context: Context, message: Message) -> None:
    message.require(552, "number of sides")
    sides = message.group(552)
    if len(sides) != 2:
        raise NotModelled("a cross that does not have two sides (552)")
    cross_id = message.text(548) or sides[0].require(11, "CrossID (548) or ClOrdID")
    chain = context.new_chain(message, cross_id)
    if message.text(35) == "As" and not chain.product.legs:
        raise message.error(555, "a complex cross has no legs")
    contra = chain.contra()
    shared = message.before(552)
    for side, owner in zip(sides, (chain, contra), strict=True):
        owner.firm = party_firm(side) or firm_of(shared)
        owner.is_cross, owner.buys = True, buys(side)
        context.orders.name(owner, side.text(11))
    cross = _cross(context, message, sides, chain)
    cross.contra_firm = contra.firm
    chain.order_qty = contra.order_qty = cross.qty
    chain.entry = contra.entry = context.emit(chain, cross)


def _cross(context: Context, message: Message, sides: list[Message], chain: OrderChain) -> Cross:
    product, shared = chain.product, message.before(552)
    _check_product(chain)
    flags = _CROSS_FLAGS.get(message.text(9202))
    if flags is None:
        raise NotModelled(f"the kind of cross ({message.show(9202)})")
    qty, contra_qty = (_order_qty(side if 38 in side else message) for side in sides)
    if not qty:
        raise NotModelled("a cross for nothing (38=0)")
    side = side_of(sides[0] if 54 in sides[0] else shared, product)
    same_side = 54 in sides[1] and (side == "buy") == (side_of(sides[1], product) == "buy")
    if qty != contra_qty or same_side:
        raise NotModelled("a cross whose sides are not equal and opposite")
    price = limit_of(message, product)
    if price is None:
        raise NotModelled("a cross with no price")
    capacity, contra_capacity = (
        capacity_of(s if 204 in s or 204 not in shared else shared, product, context.warn)
        for s in sides
    )
    for tag in _NOT_ON_A_CROSS:
        if tag in message:
            context.warn(f"tag {tag} is not modelled on a cross, which is replayed without it")
    context.note_user_tags(message)
    return Cross(
        context.time_ns,
        chain.names[0],
        qty,
        price,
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
