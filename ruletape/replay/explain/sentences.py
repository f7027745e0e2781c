"""Puts events and the engine's outcomes into words. It decides nothing."""

from typing import NamedTuple

from ruletape.projections.book.outcomes import (
    Altered,
    Auction,
    Cancelled,
    Fill,
    Finding,
    Imbalance,
    Outcome,
    Reject,
    Step,
)
from ruletape.projections.rules.rulebook import Rule, Rulebook
from ruletape.replay.explain.lives import BookView, Ending, Happened, Life, Moment
from ruletape.schemas.base import Event
from ruletape.schemas.records import Cross, FeedAdd, FeedExecute, FeedReplace, Order
from ruletape.units import format_clock, format_dollars

_ROLES = {
    "add": "adding liquidity",
    "remove": "removing liquidity",
    "cross": "in a cross",
    "auction": "in the auction",
}
_SIDES = {"buy": "Buys", "sell": "Sells", "short": "Sells short"}
_ALTERATIONS = {
    "flow.off_tick": "is rounded to the tick",
    "flow.fall_back": "goes without what these rules refuse",
    "flow.adopt": "adopts",
}
_PARTS = {"display": "its displayed part", "reserve": "its reserve"}


class Sentence(NamedTuple):
    """`kind` is market, fill, fee, reject, cancelled, altered, finding, auction or a `Step`'s."""

    kind: str
    text: str
    rules: tuple[Rule, ...] = ()


def meaning(rule: Rule) -> str:
    """Say what a rule provides, with its value if it has one."""
    value = {"true": "yes", "false": "no"}.get(rule.text, rule.text)
    return f"{rule.about}: {value}." if value else f"{rule.about}."


def sentences(moment: Moment, happened: Happened, rulebook: Rulebook) -> list[Sentence]:
    said = [Sentence("market", _met(view, len(happened.met) > 1)) for view in happened.met]
    if happened.for_the_close:
        said.append(_published(happened.published))
    if happened.auction is not None:
        said.append(_auction(happened.auction))
    for outcome in _worth_telling(moment.event, happened.outcomes):
        said += _outcome(outcome, rulebook)
    return said


def _worth_telling(event: Event, outcomes: list[Outcome]) -> list[Outcome]:
    """A feed's replace is one act, though the engine cancels and enters to carry it out."""
    replaced = any(isinstance(o, Step) and o.kind == "replace" for o in outcomes)
    if isinstance(event, FeedReplace) and replaced:
        return [o for o in outcomes if not isinstance(o, Step) or o.kind != "cancel"]
    return outcomes


def _met(view: BookView, named: bool) -> str:
    away = "there is no away quote"
    if view.away_bid is not None or view.away_ask is not None:
        away = f"the away quote is {two_sided(view.away_bid, view.away_ask)}"
    bid = [f"{qty:,} bid at {format_dollars(price)}" for price, qty in view.bids] or ["no bid"]
    ask = [f"{qty:,} offered at {format_dollars(price)}" for price, qty in view.asks] or [
        "no offer"
    ]
    text = f"The {view.series + ' ' if named else ''}book shows {bid[0]} and {ask[0]}; {away}."
    for name, price in (("bid", view.hidden_bid), ("offer", view.hidden_ask)):
        if price is not None:
            text += f" A non-displayed {name} works at {format_dollars(price)}."
    return text + " Trading is halted." * view.halted


def two_sided(bid: int | None, ask: int | None) -> str:
    offered = f"{format_dollars(ask)} offered" if ask else "no offer"
    return f"{format_dollars(bid)} bid, {offered}" if bid else f"no bid, {offered}"


def _published(imbalance: Imbalance | None) -> Sentence:
    if imbalance is None:
        return Sentence("market", "No closing imbalance has been published.")
    size = f"{imbalance.qty:,} to {imbalance.side}" if imbalance.qty else "none"
    text = f"The {imbalance.kind} imbalance published at {format_clock(imbalance.time_ns)} was"
    return Sentence("market", _with(f"{text} {size}", imbalance.workings), (imbalance.rule,))


def _auction(auction: Auction) -> Sentence:
    result = (
        "nothing"
        if auction.price is None
        else f"{auction.qty:,} at {format_dollars(auction.price)}"
    )
    workings = auction.workings.removeprefix(f"The {auction.name} auction. ")
    text = _with(f"The {auction.name} auction trades {result}", workings)
    return Sentence("auction", text, (auction.rule,))


def _with(opening: str, workings: str) -> str:
    return f"{opening}. {workings.rstrip('.')}." if workings else opening + "."


def _outcome(o: Outcome, rulebook: Rulebook) -> list[Sentence]:
    if isinstance(o, Fill):
        return [_fill(o, rulebook), _fee(o)]
    if isinstance(o, Reject):
        return [Sentence("reject", f"The {o.request} is rejected ({o.reason}).", (o.rule,))]
    if isinstance(o, Cancelled):
        return [Sentence("cancelled", f"The rules take off {o.qty:,} ({o.reason}).", (o.rule,))]
    if isinstance(o, Altered):
        return [Sentence("altered", _altered(o), (o.rule,))]
    if isinstance(o, Finding):
        return [Sentence("finding", f"Finding ({o.kind}): {o.detail.rstrip('.')}.")]
    assert isinstance(o, Step), "an order's outcomes are those above, and steps"
    rule = o.rule or (rulebook["priority"] if o.kind == "rest" else None)
    return [Sentence(o.kind, _step(o), () if rule is None else (rule,))]


def _altered(o: Altered) -> str:
    if o.rule.key.startswith("delay."):
        return f"By assumption, it {o.now}."
    how = _ALTERATIONS[o.rule.key]
    return f"By assumption, it {how}: sent as {o.now}, where the log has {o.was}."


def _fill(fill: Fill, rulebook: Rulebook) -> Sentence:
    series = f" {fill.series}" if fill.series else ""
    against = f" with {fill.contra_id}" if fill.contra_id else ""
    text = f"{_SIDES[fill.side]} {fill.qty:,}{series} at {format_dollars(fill.price)}{against}"
    rule = fill.rule or (rulebook["allocation"] if fill.role in ("add", "remove") else None)
    return Sentence("fill", f"{text}, {_ROLES[fill.role]}.", () if rule is None else (rule,))


def _fee(fill: Fill) -> Sentence:
    if fill.fee is None:
        charge = "no rate is known, so neither is the fee"
    else:
        charge = f"a {'rebate' if fill.fee < 0 else 'fee'} of {format_dollars(abs(fill.fee))}"
    return Sentence("fee", f"Fee code {fill.tariff.code}: {charge}.", tuple(fill.tariff.rules))


def _step(step: Step) -> str:
    qty, part = f"{step.qty:,}", _PARTS.get(step.note)
    placed = placing(step.working_price, step.display_price)
    what = f"{qty} ({part})" if part else qty
    renamed = f" as {step.note}," if step.note != step.order_id else ""
    note = f" ({step.note})" if step.note and not part else ""
    if step.kind == "rest" and step.rule is not None and step.rule.key.startswith("close."):
        placed = placed if step.display_price else "waiting for the closing auction"
    texts = {
        "accept": f"Accepted{note}.",
        "rest": f"{what} rests, {placed}{note}.",
        "reprice": f"{what} is repriced, now {placed}{note}.",
        "refill": f"{qty} is refilled from its reserve, {placed}.",
        "rejoin": f"{qty} of its displayed part rejoins its reserve.",
        "hold": f"{qty} is held off the book{note}.",
        "wait": f"{qty} waits off the book for {step.note}.",
        "release": f"Its wait is over, and {qty} goes to the book.",
        "reduce": f"Reduced to {qty}.",
        "cancel": f"The {qty} left is cancelled.",
        "replace": f"Replaced: it goes on{renamed} for {qty}.",
        "rank": f"{qty} now counts in the closing auction, {placed}.",
        "units": f"It is for {qty} of the strategy, and {step.note}.",
        "bound": f"For now it may go no further than {step.note}.",
        "route": f"The away quote is for {qty}, so no more than that is routed.",
        "under-minimum": f"Only {qty} could trade, which is under its minimum, so none does.",
        "passed-over": f"It is passed over: {step.note} has too little left for its minimum.",
        "self-trade": f"It would trade with {step.note}, of the same owner, which is prevented.",
        "held-back": f"The signal is on, so it does not use its discretion to meet {step.note}.",
        "out-of-reach": f"The signal is on, so {step.note} does not use its discretion to meet it.",
        "kept": f"The {qty} left cannot be cancelled now, so it stays.",
        "guarantee": f"It is guaranteed {qty} {step.note}.",
    }
    return texts[step.kind]


def placing(working: int | None, display: int | None) -> str:
    if working is None:
        return "with no working price"
    if display is None:
        return f"working at {format_dollars(working)} and not displayed"
    if display == working:
        return f"displayed at {format_dollars(display)}"
    return f"working at {format_dollars(working)} and displayed at {format_dollars(display)}"


def ending(life: Life, end: Ending) -> str:
    """Say how an order ended, and what it had traded by then."""
    legs = isinstance(life.entry, Order | Cross) and bool(life.entry.legs)
    traded = "It traded nothing."
    if end.filled:
        traded = f"It traded {end.filled:,}{' contracts over its legs' * legs}; {_charges(end)}."
    last = end.last
    if end.resting is not None:
        where = placing(end.resting.working_price, end.resting.display_price)
        return f"{end.resting.qty:,} is still open after the last event, {where}. {traded}"
    if end.delayed:
        return "The stream ends while it is still delayed."
    if end.open:
        return "The stream ends before the cross is settled."
    if isinstance(last, Fill):
        return f"Filled. {traded}"
    if isinstance(last, Cancelled):
        return f"Taken off by the rules ({last.reason}). {traded}"
    if isinstance(last, Reject):
        return f"Rejected ({last.reason}). {traded}"
    if last is not None:
        by = "Removed as the feed says" if isinstance(life.entry, FeedAdd) else "Cancelled as asked"
        return f"{by}. {traded}"
    if isinstance(life.entry, FeedExecute):
        return (
            "No order is inferred from this execution: it belongs to a sweep that began earlier, "
            "or the feed does not show the order that was executed."
        )
    return "It never reached the book." if life.entry else "This stream never enters such an order."


def _charges(end: Ending) -> str:
    if end.unpriced == end.filled:
        return "its fees are unknown"
    net = f"fees less rebates come to {format_dollars(end.fees)}"
    return f"{net}, with no rate known for {end.unpriced:,}" if end.unpriced else net
