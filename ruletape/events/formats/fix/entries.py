"""New orders (D and AB), and what the venue's acknowledgement changes in them."""

from ruletape.events.formats.checks import OPTIONS_VENUES
from ruletape.events.formats.fix.chain import OrderChain, order_id_of
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.instruments import Product, root_of
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.fix.terms import Terms, limit_of, pillar_stp, terms_of
from ruletape.events.formats.limits import MAX_FIELD
from ruletape.schemas.records import Order
from ruletape.units import trading_date


def new_order(context: Context, message: Message) -> None:
    client_id = message.require(11, "ClOrdID")
    chain = _chain(context, message, client_id)
    if message.kind == "AB" and not chain.product.legs:
        raise message.error(555, "a multileg order has no legs")
    earlier = context.orders.own(chain.sender, client_id)
    twin = context.orders.inferred_from(message)
    # A venue refuses an id that is in use, so later messages still mean the order that has it.
    if earlier is not None and earlier is not twin and _holds_id(earlier, chain):
        earlier.duplicate = chain
    else:
        context.orders.name(chain, client_id)
    order = enter(context, chain, message)
    if twin and twin.day == chain.day and twin.entry and twin.first_qty == chain.order_qty:
        _supersede(context, twin, chain, order)
    else:
        chain.entry = context.change(chain, order, message)


def enter(context: Context, chain: OrderChain, message: Message) -> Order:
    """Return the order that a request or acknowledgement describes, and note its terms."""
    chain.left_out = True  # Until every term has been understood.
    if 38 not in message and (152 in message or 516 in message):
        raise NotModelled("an order sized in cash or percent (152, 516)")
    check_product(chain)
    product = chain.product
    chain.order_qty = qty = order_qty(message)
    terms = terms_of(message, chain.dialect, product)
    chain.price = limit_of(message, terms, product)
    if terms.tif == "until" or 126 in message:
        _expire(context, chain, terms, message)
    chain.terms, chain.left_out = terms, False
    context.note_price(chain)
    if product.legs and 555 in message:
        legs = zip(message.group(555), product.legs, strict=True)
        chain.leg_ids = {entry.text(654): leg.series for entry, leg in legs if 654 in entry}
    order = Order(
        0,
        chain.names[0],
        terms.side,
        qty,
        chain.price,
        chain.firm,
        terms.tif,
        terms.display,
        terms.flags,
        terms.capacity,
        terms.discretion,
        product.legs,
        message.text(1),
        "",
        product.series,
    )
    order.min_qty, order.sessions = terms.min_qty, terms.sessions
    if chain.dialect.name == "pillar":
        context.note_holding(chain, terms.tif)
        terms.stp = terms.stp or context.default_stp.get(chain.member, "")
    _mark(order, terms, message)
    if message.is_answer:
        order.venue_id = order_id_of(message)
    if terms.dropped or terms.unknown_tags or terms.visibility:
        _name_what_is_lost(context, chain, terms, order)
    return order


def acknowledged(context: Context, chain: OrderChain, message: Message) -> None:
    """The venue's word on when the order arrived, its id, its size and its session's defaults."""
    entry, terms = chain.entry, chain.first_terms
    if entry is None:
        return
    context.arrivals.answered(chain, entry, context.time_ns)
    order = entry.event
    if entry.released and not chain.acknowledged and terms is not None:
        context.warn(
            "an acknowledgement comes too long after its order to give it the venue's time"
        )
    if not isinstance(order, Order) or terms is None or chain.inferred:
        return
    chain.day = context.day
    order.venue_id = order.venue_id or order_id_of(message)
    if chain.acknowledged:
        return
    leaves = message.quantity(151)
    if leaves and leaves != order.qty and not chain.requests:
        accepted = leaves + (message.quantity(14) or 0)
        if accepted < order.qty:
            context.warn("the venue accepted an order for less than was sent, and its size is used")
            chain.order_qty = order.qty = accepted
    if chain.dialect.name == "pillar":
        terms.stp = pillar_stp(message) or terms.stp
        terms.stp_group = message.text(109) or terms.stp_group
        _mark(order, terms, message)


def _mark(order: Order, terms: Terms, message: Message) -> None:
    """Set the order's self-trade prevention."""
    if not terms.stp or terms.stp == "none":
        order.stp, order.stp_group = None, ""
        return
    order.stp, order.stp_group = terms.stp, terms.stp_group
    if message.is_answer and terms.stp_group and terms.stp_group == message.raw(109):
        terms.add_flag("stp-any-firm")
        order.flags = terms.flags


def _name_what_is_lost(context: Context, chain: OrderChain, terms: Terms, order: Order) -> None:
    for name in terms.dropped:
        context.warn(f"{name} is not modelled, and the order is replayed without it")
        note_unmodelled(order, name)
    if terms.unknown_tags:
        context.notes.unknown_tags(list(terms.unknown_tags))
        note_unmodelled(order, "tag " + ", ".join(map(str, terms.unknown_tags)))
    if terms.visibility == "hidden, assumed":
        context.warn(
            f"18=N is read as hidden, as on Pillar; it may mean otherwise on {chain.venue}"
        )


def note_unmodelled(order: Order, name: str) -> None:
    if name not in order.unmodelled:
        order.unmodelled = (f"{order.unmodelled}; {name}" if order.unmodelled else name)[:MAX_FIELD]


def _expire(context: Context, chain: OrderChain, terms: Terms, message: Message) -> None:
    """An order that expires today is a day order and a cancel."""
    if terms.tif != "until":
        terms.dropped += ("an expiry time (tag 126)",)
        return
    due_ns = context.times.at(message, 126) if 126 in message else 0
    if due_ns and trading_date(due_ns) == chain.day:
        terms.tif = "day"
        context.expire_at(chain, due_ns)
    else:
        terms.tif = "day" if chain.dialect.name == "iex" else "gtc"
        terms.dropped += ("the expiry of a good till date order (59=6)",)


def order_qty(message: Message) -> int:
    message.require(38, "quantity")
    return message.quantity(38) or 0


def check_product(chain: OrderChain) -> None:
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
    is_live = earlier.acknowledged and earlier.is_open and not earlier.requests
    return is_live and earlier.shares_book(chain)


def _supersede(context: Context, twin: OrderChain, chain: OrderChain, order: Order) -> None:
    """The acknowledgement was logged first: put the order as it was sent in its place."""
    entry = twin.entry
    assert entry is not None
    twin.inferred, chain.closed = False, True
    context.orders.name(twin, order.id, chain.sender)
    if isinstance(entry.event, Order):
        order.venue_id = entry.event.venue_id
        if entry.event.stp:
            order.stp, order.stp_group = entry.event.stp, entry.event.stp_group
        entry.event, entry.record = order, context.record
        twin.sender, twin.member, twin.firm = chain.sender, chain.member, chain.firm
        twin.venue, twin.terms = chain.venue, chain.terms
        if twin.dialect.name == "pillar":
            context.note_holding(twin, order.tif)
