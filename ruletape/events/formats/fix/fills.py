"""Fills, busts and corrections, as the venue recorded them."""

from typing import Final

from ruletape.events.formats.fix.chain import Fill, OrderChain, order_id_of
from ruletape.events.formats.fix.changes import count_fill_in_flight
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.dialects import pillar
from ruletape.events.formats.fix.fees import fee_of
from ruletape.events.formats.fix.instruments import leg_series, single_product
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.fix.parties import NO_MARKET, market
from ruletape.schemas.records import Execution
from ruletape.units import MAX_QTY

_NASDAQ_TIERS: Final = ("XNGS", "XNMS", "XNCM")


def record(context: Context, chain: OrderChain, message: Message, kind: str) -> None:
    """Emit the executions in a report whose `kind` is fill, bust or correction."""
    corrects = "" if kind == "fill" else message.text(19)
    if kind != "fill" and not corrects:
        raise NotModelled(f"a {kind} that does not name its fill (19)")
    leg = _reported_leg(chain, message)
    is_summary = not leg and bool(chain.product.legs or message.text(442) == "3")
    if leg:
        _withdraw_summaries(context, chain)
    before = chain.filled
    if not (is_summary and chain.is_by_leg):
        if kind == "bust":
            fills = _busted(chain, message, leg)
        else:
            fills = (
                _summary(message) if is_summary else [_fill(message, leg or chain.product.series)]
            )
        if _is_copy(chain, message, fills):
            return
        _count(chain, message, fills, corrects, leg)
        _emit(context, chain, message, fills, corrects, is_summary)
    if not leg:
        cum_qty = message.quantity(14) or 0
        chain.cum_qty = cum_qty if corrects else max(chain.cum_qty, cum_qty)
    if chain.filled > before and chain.requests:
        count_fill_in_flight(context, chain, message, chain.filled - before)
    if message.kind == "UCC":  # On IEX a bust does not change what is open.
        chain.cut += before - chain.filled
    elif kind == "fill" and message.raw(39) == "2" and not (leg and chain.product.legs):
        chain.closed = chain.closed or chain.order_qty is None


def _reported_leg(chain: OrderChain, message: Message) -> str:
    """Return the series, if the report is of one leg of a complex order."""
    kind = message.text(442)
    if kind == "3" or not (kind == "2" or chain.product.legs):
        return ""
    legs = message.group(555)
    series = leg_series(legs[0]) if len(legs) == 1 else ""
    if not series and (kind == "2" or not legs) and (202 in message or 167 not in message):
        series = single_product(message).series
    if not series and chain.leg_ids and len(legs) < 2:
        series = chain.leg_ids.get(message.text(654), "")
    if kind == "2" and not series:
        raise NotModelled("a leg's fill that does not name an option series")
    return series


def _withdraw_summaries(context: Context, chain: OrderChain) -> None:
    """A venue that reports both the strategy and its legs must not be counted twice."""
    if chain.is_by_leg:
        return
    for draft in chain.trades.summaries:
        if draft.released:
            context.warn("a complex fill is recorded both as a whole and leg by leg")
        draft.event = None
    chain.is_by_leg, chain.history, chain.counted = True, None, 0


def _fill(message: Message, series: str, net: bool = False) -> Fill:
    qty = message.quantity(32)
    if qty is None:
        raise NotModelled("a fill with no quantity (32)")
    message.require(31, "fill's price")
    return Fill(series, qty, message.price(31, net) or 0)


def _summary(message: Message) -> list[Fill]:
    """Return a strategy's fill leg by leg if the report prices them, or else at its net price."""
    whole = _fill(message, "", net=True)
    legs = message.group(555)
    if not legs or any(637 not in leg for leg in legs):
        return [whole]
    fills = []
    for leg in legs:
        qty = leg.quantity(1418) or whole.qty * (leg.quantity(623) or 1)
        if qty >= MAX_QTY:
            raise leg.invalid(623, f"takes the leg's quantity past the limit of {MAX_QTY:,}")
        fills.append(Fill(leg_series(leg), qty, leg.price(637) or 0))
    return fills


def _busted(chain: OrderChain, message: Message, leg: str) -> list[Fill]:
    earlier = [
        fill for fill in chain.trades.fills.get(message.text(19), []) if leg in ("", fill.series)
    ]
    unseen = Fill(leg or chain.product.series, 0, message.money(31) or 0)
    return [fill._replace(qty=0) for fill in earlier] or [unseen]


def _is_copy(chain: OrderChain, message: Message, fills: list[Fill]) -> bool:
    """Pillar copies a fill for each of its clearing numbers, and those share only the DealID."""
    name = message.raw(9483) if 14 in message and 19 not in message else ""
    name = name or message.raw(17)
    if name == "" or name == "0":
        return False
    series, qty, price = fills[0]
    return chain.is_copy(f"{name} {message.raw(19)} {message.raw(14)} {series} {qty} {price}")


def _count(chain: OrderChain, message: Message, fills: list[Fill], corrects: str, leg: str) -> None:
    """Keep count of how much of the order has traded."""
    legs = chain.product.legs
    if 17 in message:
        chain.trades.fills.setdefault(message.text(17), []).extend(fills)
    if not (legs or corrects) and len(fills) == 1:
        chain.counted += fills[0].qty
        return
    counted_series = legs[0].series if legs and (leg or fills[0].series) else fills[0].series
    # A strategy's own report counts in strategies, and its legs' reports in contracts.
    unit = abs(legs[0].ratio) if legs and not leg and fills[0].series else 1
    earlier = chain.trades.fills.pop(corrects, []) if corrects else []
    if kept := [fill for fill in earlier if leg not in ("", fill.series)]:
        chain.trades.fills[corrects] = kept
    for sign, group in ((-1, [fill for fill in earlier if fill not in kept]), (1, fills)):
        chain.counted += sign * sum(f.qty for f in group if f.series == counted_series) // unit


def _emit(
    context: Context,
    chain: OrderChain,
    message: Message,
    fills: list[Fill],
    corrects: str,
    is_summary: bool,
) -> None:
    context.orders.note_fill(chain, message)
    first, second = chain.dialect.fee_code_tags
    fee_code = message.text(first) or message.text(second)
    is_routed = _is_routed(context, chain, message, fee_code, is_summary or bool(fills[0].series))
    for series, qty, price in fills:
        fee = fee_of(message, qty, context.warn, len(fills) == 1) if qty else None
        name, exec_id = message.text(11), message.text(17)
        execution = Execution(0, name, qty, price, fee_code, fee, "", chain.firm, exec_id, corrects)
        execution.series, execution.routed = series, is_routed
        execution.venue_id = order_id_of(message) or chain.order_id
        execution.trade_id = "" if is_routed else _trade_id(chain, message)
        draft = context.emit(chain, execution)
        if is_summary:
            chain.trades.summaries.append(draft)


def _is_routed(
    context: Context, chain: OrderChain, message: Message, fee_code: str, is_option: bool
) -> bool:
    where = "" if message.raw(30) == message.raw(49) else market(message, 30, is_option)
    if where and chain.venue not in (NO_MARKET, "XNAS" if where in _NASDAQ_TIERS else where):
        context.warn(f"a fill on {where} (30) is kept with its order on {chain.venue}")
        return True
    # Pillar's LastMkt is always its own. That its routed fills' codes begin with X is assumed.
    return message.raw(851) == "3" or (chain.dialect.name == "pillar" and fee_code.startswith("X"))


def _trade_id(chain: OrderChain, message: Message) -> str:
    """Return the trade's id as the venue's feed has it."""
    if chain.dialect.name == "pillar":
        return pillar.trade_id(message.text(9483))
    trade_id = message.text(1003) or message.text(880)
    if not trade_id and chain.dialect.name == "nasdaq" and 19 not in message:
        # Assumed: Nasdaq's ExecID, where it is a number, is ITCH's match number.
        return message.text(17).lstrip("0") if message.text(17).isdigit() else ""
    return trade_id
