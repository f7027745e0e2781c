"""Puts the log's events into words: an order's own, and those that moved it."""

from ruletape.projections.linking.events import LinkedTaker, Unlinked
from ruletape.replay.explain.finding import CONTRA, new_id
from ruletape.replay.explain.lives import Life, Moment
from ruletape.replay.explain.sentences import two_sided
from ruletape.schemas import records
from ruletape.schemas.base import Event
from ruletape.units import format_dollars

_TIMES_IN_FORCE = {
    "day": "day",
    "ioc": "immediate or cancel",
    "fok": "fill or kill",
    "gtc": "good till cancelled",
    "open": "on open",
    "close": "on close",
    "gtx": "auction response",
}


def occasion(life: Life, moment: Moment) -> str:
    """Say what set off one moment of an order's life."""
    event = moment.event
    if moment.timer:
        return "A timer falls due, before the record cited."
    if event is life.entry and isinstance(event, records.FeedExecute):
        return (
            f"{life.order_id} is inferred: the feed executes {event.qty:,} of {event.id} "
            "without showing the order that took it, and the rest of any sweep with it."
        )
    return in_words(event)


def in_words(event: Event) -> str:
    if isinstance(event, LinkedTaker):
        linked = "It is linked to the feed, and takes the place of an inferred taker."
        return f"{_member_event(event.entry)} {linked}"
    if isinstance(event, Unlinked):
        return _member_event(event.entry)
    return _member_event(event) or _feed_event(event) or _market_event(event)


def _member_event(e: Event) -> str:
    if isinstance(e, records.Order):
        return f"Order {e.id} arrives{_sender(e.firm, e.capacity)}: {_terms(e)}."
    if isinstance(e, records.Cross):
        kind = ", ".join(flag.upper() for flag in e.flags) or "Customer Cross"
        return (
            f"Cross {e.id} ({kind}) arrives{_sender(e.firm, e.capacity)}: {e.side} {e.qty:,}"
            f"{_instrument(e)} at {format_dollars(e.price)}, against {e.id}{CONTRA}"
            f"{_sender(e.contra_firm, e.contra_capacity)}."
        )
    if isinstance(e, records.Cancel):
        return f"A request arrives to cancel {e.id}."
    if isinstance(e, records.CancelAll):
        which = "".join(f" {word}" for word in (e.tif, e.side) if word)
        return f"A request arrives to cancel every{which} order of {e.firm or e.sender}."
    if isinstance(e, records.Reduce):
        return f"A request arrives to reduce {e.id} to {e.qty:,}."
    if isinstance(e, records.Replace):
        return f"A request arrives to replace {e.id}{_replacement(e)}{_restated(e)}."
    return _execution(e) if isinstance(e, records.Execution) else ""


def _sender(firm: str, capacity: str) -> str:
    return (f" from {firm}" if firm else "") + (f" ({capacity})" if capacity != "firm" else "")


def _instrument(e: records.Order | records.Cross) -> str:
    named = " ".join(f"{leg.ratio:+}:{leg.series}" for leg in e.legs) or e.series
    return f" of {named}" if named else ""


def _terms(order: records.Order) -> str:
    price = "the market" if order.price is None else format_dollars(order.price)
    terms = [f"{order.side} {order.qty:,}{_instrument(order)} at {price}"]
    terms.append(_TIMES_IN_FORCE[order.tif])
    if order.display is not None and order.display < order.qty:
        terms.append(_display(order.display))
    return ", ".join(terms + _instructions(order))


def _restated(e: records.Replace) -> str:
    if not e.restates:
        return ""
    terms = [word for word in (e.side, e.tif and _TIMES_IN_FORCE[e.tif]) if word]
    terms.append("all displayed" if e.display is None else _display(e.display))
    return ", restated as " + ", ".join(terms + _instructions(e))


def _display(size: int) -> str:
    return f"showing {size:,}" if size else "hidden"


def _instructions(order: records.Order | records.Replace) -> list[str]:
    terms = []
    if order.discretion is not None:
        terms.append(f"with discretion to {format_dollars(order.discretion)}")
    if order.min_qty:
        terms.append(f"at least {order.min_qty:,}")
    if order.stp is not None:
        group = f" in group {order.stp_group}" if order.stp_group else ""
        terms.append(f"with self-trade prevention ({order.stp}){group}")
    if order.sessions:
        plural = "s" * (len(order.sessions) > 1)
        terms.append(f"for the {' and '.join(order.sessions)} session{plural}")
    if order.flags:
        terms.append("flagged " + " and ".join(order.flags))
    return terms


def _replacement(e: records.Replace | records.FeedReplace) -> str:
    qty = "the same quantity" if e.qty is None else f"{e.qty:,}"
    price = "the same price" if e.price is None else format_dollars(e.price)
    return (f" with {new_id(e)}" if new_id(e) else "") + f": {qty} at {price}"


def _execution(e: records.Execution) -> str:
    if not e.qty:
        return f"The venue records that it busted execution {e.corrects} of {e.id}."
    facts = [f"{e.qty:,} at {format_dollars(e.price)}"]
    facts += [f"with {e.contra_id}"] * bool(e.contra_id)
    facts += [f"code {e.fee_code}"] * bool(e.fee_code)
    facts += [] if e.fee is None else [f"fee {format_dollars(e.fee)}"]
    facts += [f"correcting {e.corrects}"] * bool(e.corrects)
    return f"The venue records an execution of {e.id}: {', '.join(facts)}. Replay does not use it."


def _feed_event(e: Event) -> str:
    if isinstance(e, records.FeedAdd):
        how = "shows, already resting," if e.snapshot else "adds"
        terms = (
            f"{e.side} {e.qty:,}{' of ' * bool(e.series)}{e.series} at {format_dollars(e.price)}"
        )
        return f"The feed {how} order {e.id}{_sender(e.firm, 'firm')}: {terms}."
    if isinstance(e, records.FeedCancel):
        return f"The feed cancels {f'{e.qty:,} of ' if e.qty else ''}{e.id}."
    if isinstance(e, records.FeedReplace):
        return f"The feed replaces {e.id}{_replacement(e)}."
    if isinstance(e, records.FeedExecute):
        price = "" if e.price is None else f" at {format_dollars(e.price)}"
        return f"The feed executes {e.qty:,} of {e.id}{price}{' in an auction' * e.auction}."
    if isinstance(e, records.FeedTrade):
        return f"The feed reports a trade of {e.qty:,} at {format_dollars(e.price)}."
    return "The feed clears the book." if isinstance(e, records.FeedClear) else ""


def _market_event(e: Event) -> str:
    if isinstance(e, records.Quote):
        series = f" for {e.series}" if e.series else ""
        return f"The away quote{series} becomes {two_sided(e.bid, e.ask)}."
    if isinstance(e, records.Status):
        return "Trading is halted." if e.status == "halted" else "Trading opens."
    if isinstance(e, records.Bands):
        lower, upper = (format_dollars(band) if band else "none" for band in (e.lower, e.upper))
        return f"The price bands become {lower} below and {upper} above."
    if isinstance(e, records.ShortSales):
        return f"Short sales become {e.status} under Rule 201."
    if isinstance(e, records.Signal):
        return (
            f"The signal says that the best {'bid' if e.side == 'buy' else 'offer'} will give way."
        )
    if isinstance(e, records.Close):
        return f"The official close is recorded: {e.qty:,} at {format_dollars(e.price)}."
    return "Reference data arrives." if isinstance(e, records.Instrument) else "Time passes."
