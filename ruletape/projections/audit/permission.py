"""Why two orders should not have traded at a price, whoever's turn it was."""

from typing import Final, final

from ruletape.projections.audit import doubts
from ruletape.projections.audit.casebook import NOT_ALLOWED, WRONG_QUANTITY, Incident
from ruletape.projections.audit.inquiry import Inquiry
from ruletape.projections.audit.record import Ticket
from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.order_types.admission import NOT_OFFERED
from ruletape.projections.order_types.bands import band_ceiling
from ruletape.projections.order_types.limit import Pricing
from ruletape.projections.order_types.short_sale import permitted_price
from ruletape.projections.rules.rulebook import Rule
from ruletape.units import format_clock, format_money

CANCELLED: Final = "cancelled"

_AWAY_CAUSE: Final = (
    "The venue may have swept the away quote, or seen it move before this log did. Rule 611(b) "
    "of Regulation NMS lists the exceptions."
)
_CLOCK_CAUSE: Final = "The two records' clocks may differ."


@final
class Objection:
    """`key` is shared by every trade that the same mistake explains."""

    def __init__(self, culprit: Ticket, kind: str, rule: Rule, why: str, key: str) -> None:
        self.culprit = culprit
        self.kind = kind
        self.rule = rule
        self.why = why
        self.key = key
        self.doubt = ""
        self.lawful_cause = ""

    def incident(self, trade: str) -> Incident:
        incident = Incident(self.kind, self.rule, f"{trade}, {self.why}")
        incident.doubt, incident.lawful_cause = self.doubt, self.lawful_cause
        return incident


def objection_to(
    inquiry: Inquiry, taker: Ticket, maker: Ticket, series: str, price: int, time_ns: int
) -> Objection | None:
    """`time_ns` is the trade's report's."""
    for ticket in [taker, maker]:
        if ticket.refused:
            return _refused(ticket)
    return (
        in_halt(inquiry, taker, series, time_ns)
        or past_limit(inquiry, taker, price, time_ns)
        or past_limit(inquiry, maker, price, time_ns)
        or _gone(inquiry, maker, time_ns)
        or _through_away(inquiry, taker, series, price)
    )


def in_halt(inquiry: Inquiry, ticket: Ticket, series: str, time_ns: int) -> Objection | None:
    lag = inquiry.timing.lag
    for halted, from_ns, until_ns in inquiry.halts:
        if halted in ("", series) and from_ns <= time_ns - lag.low and time_ns - lag.low < until_ns:
            why = f"during the halt that began at {format_clock(from_ns)}"
            objection = Objection(ticket, NOT_ALLOWED, inquiry.rules["halt"], why, f"h{from_ns}")
            objection.lawful_cause = _CLOCK_CAUSE
            return objection
    return None


def past_limit(inquiry: Inquiry, ticket: Ticket, price: int, time_ns: int) -> Objection | None:
    """A complex order's limit is on its net price, and a closing order may have discretion."""
    entry = ticket.entry
    if entry is None or entry.legs or entry.discretion is not None:
        return None
    lag, signed = inquiry.timing.lag, ticket.sign * price
    if signed <= ticket.limit or signed <= ticket.widest_limit(
        time_ns - lag.high, time_ns - lag.least
    ):
        return None
    why = f"past the limit of {ticket.id}, {format_money(abs(ticket.limit))}"
    return Objection(ticket, NOT_ALLOWED, inquiry.rules["terms"], why, f"limit {ticket.id}")


def overfilled(inquiry: Inquiry, ticket: Ticket) -> Objection:
    why = f"which is more than {ticket.id} had open"
    return Objection(ticket, WRONG_QUANTITY, inquiry.rules["terms"], why, f"over {ticket.id}")


def no_taking(inquiry: Inquiry, taker: Ticket) -> Objection:
    """Nothing else is wrong with the trade, so the taker's own terms are what forbade it."""
    order, rule = taker.order, None
    why = f"though the rules give {taker.id} no such trade"
    if taker.ending and taker.ending != CANCELLED:
        rule = taker.ending_rule
        why = f"though the rules cancel {taker.id} instead ({taker.ending})"
    if order is not None and order.bound_by is not None and order.bound < order.limit:
        rule, why = (
            order.bound_by,
            f"though {taker.id} was held to {format_money(abs(order.bound))}",
        )
    elif order is None and (ceiling := _ceiling(inquiry, taker)) is not None:
        rule, why = ceiling[1], f"though {taker.id} was held to {format_money(abs(ceiling[0]))}"
    elif order is not None and order.terms.min_qty:
        rule = inquiry.rules["min_qty"]
        why = f"though {taker.id} has a minimum of {order.terms.min_qty:,}"
    elif order is not None and isinstance(pricing := order.terms.order_type, Pricing):
        part = order.best_part()
        if pricing.take_rule is not None:
            rule, why = pricing.take_rule, f"though {taker.id} may not take liquidity there"
        elif part is not None and part.working != order.limit:
            rule = pricing.place(inquiry.venue.matcher(order.home.series).market, part).rule
    return Objection(taker, NOT_ALLOWED, rule or inquiry.rules["priority"], why, f"t {taker.id}")


def _ceiling(inquiry: Inquiry, taker: Ticket) -> tuple[int, Rule] | None:
    """Return what held back an immediate order, which left without meeting the book."""
    entry = taker.entry
    if entry is None or entry.legs:
        return None
    market = inquiry.venue.matcher(entry.series).market
    price, rule = band_ceiling(market, market.book.side(entry.side)), inquiry.rules["bands"]
    is_tested = entry.side == "short" and "short-exempt" not in entry.flags
    if is_tested and permitted_price(market) < price:
        price, rule = permitted_price(market), inquiry.rules["short_sale"]
    return (price, rule) if price < taker.limit else None


def _refused(ticket: Ticket) -> Objection:
    """Where a venue's own rules are not modelled, what it offers is only assumed."""
    rule, reason = ticket.ending_rule, ticket.ending
    assert rule is not None
    why = f"though the rules reject {ticket.id} ({reason})"
    objection = Objection(ticket, NOT_ALLOWED, rule, why, f"refused {ticket.id}")
    if reason == "not-modelled" or (reason == NOT_OFFERED and rule.basis == "assumed"):
        objection.doubt = doubts.UNMODELLED
    elif reason == "no-auction":
        objection.doubt = doubts.AUCTION
    return objection


def _gone(inquiry: Inquiry, maker: Ticket, time_ns: int) -> Objection | None:
    if not maker.ending:
        return None
    rule = maker.ending_rule or inquiry.rules["ids"]
    how = "was cancelled" if maker.ending == CANCELLED else f"left the book ({maker.ending})"
    why = f"after {maker.id} {how} at {format_clock(maker.ended_ns)}"
    objection = Objection(maker, NOT_ALLOWED, rule, why, f"gone {maker.id}")
    lag = inquiry.timing.lag
    if maker.routed:
        objection.doubt = doubts.ROUTED
    elif maker.ending == CANCELLED and time_ns - maker.ended_ns <= lag.high:
        objection.doubt = doubts.CANCEL_RACE
    return objection


def _through_away(inquiry: Inquiry, taker: Ticket, series: str, price: int) -> Objection | None:
    entry = taker.entry
    if entry is None or entry.legs or "iso" in entry.flags:
        return None
    side = inquiry.venue.matcher(series).book.side(entry.side)
    away = side.last_quoted if taker.routed else side.away
    if away == UNBOUNDED or taker.sign * price <= away:
        return None
    why = f"through the away {'offer' if taker.sign > 0 else 'bid'} of {format_money(abs(away))}"
    objection = Objection(taker, NOT_ALLOWED, _away_rule(inquiry, taker), why, f"t {taker.id}")
    objection.lawful_cause = _AWAY_CAUSE
    return objection


def _away_rule(inquiry: Inquiry, taker: Ticket) -> Rule:
    """An order type's own paragraph, if it has one, goes before the common rule."""
    entry, order = taker.entry, taker.order
    own: Rule | None = None
    if entry is not None and order is not None:
        pricing = order.terms.order_type
        if "alo" in entry.flags and isinstance(pricing, Pricing):
            own = pricing.take_rule
        elif "non-routable" in entry.flags and entry.tif not in ("ioc", "fok"):
            own = inquiry.rules["non_routable.away"]
    return own or inquiry.rules["away_quote"]
