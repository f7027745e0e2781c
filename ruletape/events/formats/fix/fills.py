"""Fills, busts and corrections, as the venue recorded them."""

from ruletape.events.formats.fix.changes import count_fill_in_flight
from ruletape.events.formats.fix.context import Context
from ruletape.events.formats.fix.fees import fee_of
from ruletape.events.formats.fix.instruments import leg_series, single_product
from ruletape.events.formats.fix.message import Message, NotModelled
from ruletape.events.formats.fix.orders import Fill, OrderChain
from ruletape.events.formats.fix.parties import NO_MARKET, market
from ruletape.schemas.records import Execution
from ruletape.units import MAX_QTY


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
    if not (is_summary and chain.summaries is None):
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
    if chain.filled > before:
        count_fill_in_flight(context, chain, message, chain.filled - before)
    where = market(message, 30, bool(leg or is_summary or chain.product.series))
    if where and chain.venue not in (where, NO_MARKET):
        context.warn(f"a fill on {where} (30) is kept with its order on {chain.venue}")


def _reported_leg(chain: OrderChain, message: Message) -> str:
    """Return the series, if the report is of one leg of a complex order."""
    kind = message.text(442)
    if kind == "3" or not (kind == "2" or chain.product.legs):
        return ""
    legs = message.group(555)
    series = leg_series(legs[0]) if len(legs) == 1 else ""
    if not series and (kind == "2" or not legs) and (202 in message or 167 not in message):
        series = single_product(message).series
    series = series or chain.leg_ids.get(message.text(654) if len(legs) < 2 else "", "")
    if kind == "2" and not series:
        raise NotModelled("a leg's fill that does not name an option series")
    return series


def _withdraw_summaries(context: Context, chain: OrderChain) -> None:
    """A venue that reports both the strategy and its legs must not be counted twice."""
    if chain.summaries is None:
        return
    for draft in chain.summaries:
        if draft.released:
            context.warn("a complex fill is recorded both as a whole and leg by leg")
        draft.event = None
    chain.summaries = None
    chain.fills.clear()
    chain.reported.clear()
    chain.counted = 0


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
    earlier = [fill for fill in chain.fills.get(message.text(19), []) if leg in ("", fill.series)]
    unseen = Fill(leg or chain.product.series, 0, message.money(31) or 0)
    return [fill._replace(qty=0) for fill in earlier] or [unseen]


def _is_copy(chain: OrderChain, message: Message, fills: list[Fill]) -> bool:
    """A session and its drop copy both report each fill, under one ExecID."""
    if message.text(17) in ("", "0"):
        return False
    key = (message.text(17), message.text(19), message.text(14), fills[0])
    is_copy = key in chain.reported
    chain.reported.add(key)
    return is_copy


def _count(chain: OrderChain, message: Message, fills: list[Fill], corrects: str, leg: str) -> None:
    """Keep count of how much of the order has traded."""
    legs = chain.product.legs
    counted_series = legs[0].series if legs and (leg or fills[0].series) else fills[0].series
    # A strategy's own report counts in strategies, and its legs' reports in contracts.
    unit = abs(legs[0].ratio) if legs and not leg and fills[0].series else 1
    earlier = chain.fills.pop(corrects, []) if corrects else []
    if kept := [fill for fill in earlier if leg not in ("", fill.series)]:
        chain.fills[corrects] = kept
    for sign, group in ((-1, [fill for fill in earlier if fill not in kept]), (1, fills)):
        chain.counted += sign * sum(f.qty for f in group if f.series == counted_series) // unit
    if 17 in message:
        chain.fills.setdefault(message.text(17), []).extend(fills)


def _emit(
    context: Context,
    chain: OrderChain,
    message: Message,
    fills: list[Fill],
    corrects: str,
    is_summary: bool,
) -> None:
    context.orders.note_fill(chain, message)
    for fill in fills:
        execution = Execution(
            context.time_ns,
            message.text(11),
            fill.qty,
            fill.price,
            fee_code=message.text(9730),
            fee=fee_of(message, fill.qty, context.warn, len(fills) == 1) if fill.qty else None,
            firm=chain.firm,
            exec_id=message.text(17),
            corrects=corrects,
            series=fill.series,
        )
        draft = context.emit(chain, execution)
        if is_summary and chain.summaries is not None:
            chain.summaries.append(draft)
