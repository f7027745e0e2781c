"""What a replace changes besides size and price."""

from typing import Final

from ruletape.events.formats.fix.chain import OrderChain
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.entries import note_unmodelled
from ruletape.events.formats.fix.message import Message
from ruletape.events.formats.fix.terms import Terms
from ruletape.schemas.records import Order, Replace

_FLAG_TAGS: Final = (18, 9303, 9416, 20002, 20003)
# These come from other tags than those, so they stay when the rest are restated.
_OTHER_FLAGS: Final = ("min-each-cancel", "min-each-aon", "stp-any-firm", "short-exempt")
_AMENDABLE_ON_IEX: Final = ("minimum quantity",)


def amended_terms(context: Context, chain: OrderChain, new: Terms, message: Message) -> Terms:
    """Return the order's terms after this replace, and warn of each change that is not replayed."""
    old = chain.terms
    assert old is not None
    stated, omitted = _changes(old, new, chain, message)
    # Pillar requires 336 as well, so what a message without it omits may only have been left out.
    made = stated + omitted if chain.dialect.name == "pillar" and 336 in message else stated
    if chain.dialect.name == "iex":
        made = [name for name in made if name in _AMENDABLE_ON_IEX]
    lost = [name for name in stated + omitted if name not in made]
    if (new.side == "buy") != (old.side == "buy"):
        lost.append("side")
    lost += [f"instructions, adding {name}" for name in new.dropped if name not in old.dropped]
    for name in lost:
        context.warn(f"a replace changes an order's {name}; it is replayed without that change")
        if chain.entry is not None and isinstance(chain.entry.event, Order):
            note_unmodelled(chain.entry.event, f"a replace of its {name}")
    terms = old.for_restating() if made else old
    for name in made:
        _take(terms, new, name)
    return terms


def restate(event: Replace, terms: Terms) -> None:
    event.restates = True
    event.side, event.tif, event.capacity = terms.side, terms.tif, terms.capacity
    event.display, event.flags, event.discretion = terms.display, terms.flags, terms.discretion
    event.min_qty, event.sessions = terms.min_qty, terms.sessions
    if terms.stp and terms.stp != "none":
        event.stp, event.stp_group = terms.stp, terms.stp_group


def _changes(
    old: Terms, new: Terms, chain: OrderChain, message: Message
) -> tuple[list[str], list[str]]:
    """Name the terms that it states otherwise, and those that it drops by leaving them out.

    A replace on Pillar restates the whole order. Elsewhere, what it omits stays as it was.
    """
    is_whole = chain.dialect.name == "pillar" and 59 in message
    is_whole = is_whole and (336 in message or not message.is_answer)
    is_exempt, was_exempt = "short-exempt" in new.flags, "short-exempt" in old.flags
    is_sale = new.side != "buy" and old.side != "buy" and 54 in message
    had, has = set(_restatable(old)), set(_restatable(new))
    stated: list[str] = []
    omitted: list[str] = []
    for name, differs, is_given in [
        ("marking", is_sale and (new.side != old.side or is_exempt != was_exempt), True),
        ("tif", 59 in message and new.tif != old.tif and new.tif != "until", True),
        ("display", new.display != old.display, 111 in message or new.display is not None),
        ("flags", has != had, has > had),
        ("capacity", new.capacity != old.capacity and 204 in message, True),
        ("discretion", new.discretion != old.discretion, 9565 in message),
        ("minimum quantity", new.min_qty != old.min_qty, 110 in message),
        ("sessions", bool(new.sessions) and new.sessions != old.sessions, True),
        ("self-trade prevention", bool(new.stp) and new.stp != (old.stp or "none"), True),
    ]:
        if differs and (is_given or is_whole):
            (stated if is_given else omitted).append(name)
    if had - has and not is_whole and any(tag in message for tag in _FLAG_TAGS):
        omitted.append("flags")
    return stated, omitted


def _restatable(terms: Terms) -> list[str]:
    return [flag for flag in terms.flags if flag not in _OTHER_FLAGS]


def _take(terms: Terms, new: Terms, name: str) -> None:
    if name == "marking":
        terms.side = new.side
        _set_flags(terms, ["short-exempt"], ["short-exempt"] * ("short-exempt" in new.flags))
    elif name == "tif":
        terms.tif = new.tif
    elif name == "display":
        terms.display = new.display
    elif name == "flags":
        _set_flags(terms, _restatable(terms), _restatable(new))
    elif name == "capacity":
        terms.capacity = new.capacity
    elif name == "discretion":
        terms.discretion = new.discretion
    elif name == "minimum quantity":
        terms.min_qty = new.min_qty
        if not new.min_qty:
            _set_flags(terms, ["min-each-cancel", "min-each-aon"], [])
    elif name == "sessions":
        terms.sessions = new.sessions
    else:
        terms.stp = new.stp


def _set_flags(terms: Terms, dropped: list[str], added: list[str]) -> None:
    terms.flags = tuple([flag for flag in terms.flags if flag not in dropped])
    for flag in added:
        terms.add_flag(flag)
