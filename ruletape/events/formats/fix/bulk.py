"""Pillar's bulk cancel: a cancel (F) with no OrigClOrdID, and a code in place of its OrderID."""

from typing import Final, NamedTuple

from ruletape.events.formats.fix.chain import Draft, OrderChain
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.dialects import pillar
from ruletape.events.formats.fix.instruments import Product, root_of
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.fix.parties import firm_of
from ruletape.events.formats.fix.terms import buys
from ruletape.schemas.records import Cancel, CancelAll

_OPTIONS_CODE: Final = "0"
_OPTIONS_TIFS: Final = ("day", "open", "gtx")
_REMEMBERED: Final = 1_000

_Given = list[tuple[Draft, list[OrderChain]]]


class _Scope(NamedTuple):
    """An empty member, firm or list of times in force stands for any."""

    member: str
    firm: str
    tifs: tuple[str, ...]


def is_bulk(context: Context, message: Message) -> bool:
    """An OrderID that the venue has really given an order is no code."""
    code = message.raw(37)
    is_code = 0 < len(code) <= 2 and code.isascii() and code.isdigit() and 41 not in message
    return is_code and context.dialect.name == "pillar" and not context.orders.by_order_id(message)


def bulk_cancel(context: Context, message: Message) -> None:
    scope = _scope(context, message)
    if scope is None:
        return
    venue = context.parties.venue_of(message, message.raw(37) == _OPTIONS_CODE, context.warn)
    wanted = root_of(message)
    # The orders that it may reach, under the root, firm, sender and time in force of one event.
    reached: dict[tuple[str, str, str, str], list[OrderChain]] = {}
    for (held_on, root, firm, sender), by_tif in context.holdings.items():
        is_session = not scope.member or sender in (scope.member, f"{scope.member}/{firm}")
        if held_on == venue and wanted in ("", root) and scope.firm in ("", firm) and is_session:
            whose = ("", sender) if scope.member else (firm, message.sender)
            for tif, chains in by_tif.items():
                if tif in scope.tifs or not scope.tifs:
                    key = (root, whose[0], whose[1], tif if scope.tifs else "")
                    reached.setdefault(key, []).extend(_open(chains, tif, message))
    if not reached and wanted and scope.firm and not scope.member:
        reached = {(wanted, scope.firm, message.sender, tif): [] for tif in scope.tifs}
    if not reached:
        context.warn("a bulk cancel reaches no order in this file, and none from another import")
    given: _Given = []
    for key, candidates in reached.items():
        given += _cancel(context, message, venue, key, candidates)
    if len(context.bulk_cancels) >= _REMEMBERED:
        del context.bulk_cancels[next(iter(context.bulk_cancels))]
    context.bulk_cancels[message.member, message.text(11)] = given


def _scope(context: Context, message: Message) -> _Scope | None:
    code = message.text(37)
    if code == _OPTIONS_CODE:
        if 20025 not in message and 20026 not in message:
            raise NotModelled("a bulk cancel that names no session or firm (20025, 20026)")
        return _Scope(message.text(20025), message.text(20026), _OPTIONS_TIFS)
    if code in pillar.BULK_BLOCKS:
        context.warn(f"blocking or unblocking a firm's new orders (37={code}) is not modelled")
    if code in pillar.BULK_CANCELS:
        whose, tifs = pillar.BULK_CANCELS[code]
        is_session = whose == "session"
        return (
            _Scope(message.member, "", tifs) if is_session else _Scope("", firm_of(message), tifs)
        )
    if code not in pillar.BULK_BLOCKS and code != pillar.BULK_DIRECTED:
        raise NotModelled(f"the kind of bulk cancel (37={code})")
    return None


def _open(chains: dict[OrderChain, None], tif: str, message: Message) -> list[OrderChain]:
    for chain in [chain for chain in chains if chain.never_rests or not chain.is_working]:
        del chains[chain]
    side = buys(message)
    return [
        chain
        for chain in chains
        if not chain.cancelled and (terms := chain.terms) is not None
        if terms.tif == tif and side in (None, terms.side == "buy")
    ]


def _takes(message: Message, chain: OrderChain) -> bool:
    terms = chain.terms
    assert terms is not None
    if message.raw(37) != _OPTIONS_CODE:
        return message.text(50) in ("", terms.market_maker)
    spared_kind = "1" if chain.product.legs else "2"  # BulkAction: single leg or complex only.
    is_desk = message.text(116) in ("", terms.desk)
    return is_desk and message.text(20027) != spared_kind and not terms.is_own_market_maker


def _cancel(
    context: Context,
    message: Message,
    venue: str,
    key: tuple[str, str, str, str],
    candidates: list[OrderChain],
) -> _Given:
    """One event serves, unless the request spares some of the orders that it would reach."""
    root, firm, sender, tif = key
    taken = [chain for chain in candidates if _takes(message, chain)]
    for chain in taken:
        chain.cancelled = True
    if len(taken) < len(candidates):
        cancels = [(chain, Cancel(0, "", "", chain.product.series)) for chain in taken]
        return [(context.change(chain, cancel, message), [chain]) for chain, cancel in cancels]
    side = {True: "buy", False: "sell", None: None}[buys(message)]
    stand_in = OrderChain(
        "", sender, message.member, firm, venue, Product(root), context.day, context.dialect
    )
    draft = context.change(stand_in, CancelAll(0, firm, side, sender, tif or None), message)
    for chain in taken:
        context.arrivals.follows(chain, draft)
        context.touch(chain)
    return [(draft, taken)]


def acknowledged(context: Context, message: Message) -> bool:
    """Return whether this answers a bulk cancel, which then takes its time."""
    given = context.bulk_cancels.get((message.member, message.raw(11)))
    for draft, _ in given or ():
        if draft.chain is not None:
            context.arrivals.answered(draft.chain, draft, context.time_ns)
    return given is not None or 20025 in message or 20026 in message


def refused(context: Context, message: Message) -> bool:
    """Return whether this refuses a bulk cancel, which is then undone."""
    given = context.bulk_cancels.pop((message.member, message.raw(11) or message.raw(379)), None)
    if given is not None:
        _undo(context, given)
    return given is not None


def withdraw(context: Context, draft: Draft) -> None:
    for given in context.bulk_cancels.values():
        if any(other is draft for other, _ in given):
            _undo(context, given)


def _undo(context: Context, given: _Given) -> None:
    context.warn("the venue refused a bulk cancel, so it is left out")
    for draft, chains in given:
        draft.event = None
        for chain in chains:
            chain.cancelled = False
