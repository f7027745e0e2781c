"""What a member's own records hold against an execution, which the feed alone cannot show."""

from copy import copy
from typing import Final

from ruletape.projections.audit.casebook import NOT_ALLOWED, WRONG_PRICE, WRONG_QUANTITY, Incident
from ruletape.projections.book.orders import LiveOrder
from ruletape.projections.linking.claims import room
from ruletape.projections.linking.members import BY_TRADE_ID, Placing, Reported, Sent
from ruletape.projections.linking.tape import Print
from ruletape.projections.matching.matcher import Matcher
from ruletape.projections.matching.resting import pricing_of
from ruletape.projections.rules.rulebook import Rulebook
from ruletape.units import format_money

_UNSEEN_PREVENTION: Final = "Self-trade prevention that is set on the port could explain this."


def misreported(rules: Rulebook, report: Reported, each: Print) -> Incident | None:
    """The venue told the member one thing and the public another."""
    execution = report.execution
    if report.how != BY_TRADE_ID:
        return None
    detail = (
        f"{execution.id} is reported as {execution.qty:,} at {format_money(report.price)}, but "
        f"the feed has trade {execution.trade_id} as {_described(each)}"
    )
    if report.price != each.price:
        incident = Incident(WRONG_PRICE, rules["terms"], detail)
        return _staking(incident, each.qty, abs(report.price - each.price))
    difference = report.left or (room(each, report.role) if report.role else 0)
    if difference and each is report.prints[-1]:
        return _staking(Incident(WRONG_QUANTITY, rules["terms"], detail), difference, each.price)
    return None


def against_terms(
    rules: Rulebook, sent: Sent, placing: Placing, each: Print, window_ns: int
) -> Incident | None:
    """Hold a taker to its limit and its size. A replace may have been on its way."""
    entry = sent.entry
    if entry is None or entry.discretion is not None:
        return None
    trade = f"{placing.id} traded {_described(each)}"
    near = [p.limit for p in sent.placings if abs(p.time_ns - each.time_ns) <= window_ns]
    if sent.sign * each.price > max([placing.limit, *near]):
        detail = f"{trade}, past its limit of {format_money(abs(placing.limit))}"
        return _staking(Incident(NOT_ALLOWED, rules["terms"], detail), each.qty, each.price)
    visible = [other.number for other in placing.took if other.showing is not None]
    if len(sent.placings) > 1 or each.number != max(visible):
        return None
    if placing.untaken() < 0:
        detail = f"{trade}, which is more than it had open"
        incident = Incident(WRONG_QUANTITY, rules["terms"], detail)
        return _staking(incident, -placing.untaken(), each.price)
    # An away quote that let it trade at this price cannot have stopped it there.
    left = min(placing.untaken(), placing.qty - sum([r.execution.qty for r in sent.reports]))
    burst, is_plain = placing.burst, not (entry.stp or entry.min_qty or entry.unmodelled)
    stopped = (
        burst is not None and burst.next_qty > 0 and burst.next_price <= sent.sign * each.price
    )
    if entry.tif == "ioc" and is_plain and not entry.flags and left > 0 and stopped:
        detail = f"{trade}, and stopped with {left:,} unfilled while more showed at that price"
        incident = Incident(WRONG_QUANTITY, rules["priority"], detail)
        incident.lawful_cause = _UNSEEN_PREVENTION
        assert burst is not None
        return _staking(incident, min(left, burst.next_qty), each.price)
    return None


def forbidden_taking(
    matcher: Matcher, sent: Sent, placing: Placing, each: Print, maker: LiveOrder
) -> Incident | None:
    """Ask the taker's own order type, such as ALO, whether it takes this order."""
    entry, part = sent.entry, maker.best_part()
    if entry is None or part is None or entry.price is None or not entry.flags or entry.unmodelled:
        return None
    entry = copy(entry)
    entry.price = abs(placing.limit)
    taker = matcher.admit(entry)
    if not isinstance(taker, LiveOrder):
        return None
    pricing = pricing_of(taker)
    if pricing.take_rule is None or pricing.pegged or pricing.takes(matcher.market, taker, part):
        return None
    detail = f"{placing.id} traded {_described(each)}, though it may not take liquidity there"
    return _staking(Incident(NOT_ALLOWED, pricing.take_rule, detail), each.qty, each.price)


def _staking(incident: Incident, qty: int, each: int) -> Incident:
    incident.stake(qty, qty * each)
    return incident


def _described(each: Print) -> str:
    return f"{each.qty:,} at {format_money(each.price)}"
