"""What each linked order took from the book, as the order that a replay sends in its place."""

from typing import Final, final

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.book.terms import can_rest
from ruletape.projections.linking.links import Links
from ruletape.projections.linking.members import Placing, Sent
from ruletape.projections.linking.tape import Print, Showing, plain_id
from ruletape.schemas.records import Order

# The feed has already shown what any other instruction came to.
_KEPT_FLAGS: Final = ("alo", "post-only")


@final
class Taking:
    """A run of executions that one order made, and its `rest` if the feed shows that next."""

    def __init__(self, entry: Order, prints: list[Print], rest: Showing | None) -> None:
        self.entry = entry
        self.prints = prints
        self.rest = rest
        self.is_new = False
        self.has_limit = False


def takings_of(links: Links, sent: Sent, placing: Placing) -> list[Taking]:
    if not placing.took:
        return []
    runs: list[list[Print]] = []
    for each in sorted(placing.took, key=lambda each: each.number):
        if each.showing is not None:
            if not runs or not _goes_on(links, runs[-1][-1], each):
                runs.append([])
            runs[-1].append(each)
    rest, name, takings = _rest_of(placing), name_of(links, sent, placing), []
    for run in runs:
        is_last = run is runs[-1]
        qty = sum([each.qty for each in run]) + (_unfilled(sent, placing, rest) if is_last else 0)
        entry = _as_sent(sent, placing, name, qty, run)
        takings.append(Taking(entry, run, rest if is_last else None))
        takings[-1].has_limit = _has_limit(sent, placing)
    if takings:
        takings[0].is_new = rest is not None or not sent.showings
    return takings


def name_of(links: Links, sent: Sent, placing: Placing) -> str:
    """An order goes by the feed's id for it, if the feed has one that covers its arrival."""
    showing = placing.showing
    if any(each.showing is not None for each in placing.took):
        showing = _rest_of(placing)
    elif showing is None and sent.showings:
        showing = min(sent.showings, key=lambda each: abs(each.time_ns - placing.time_ns))
    return own_name(links, sent, placing.id) if showing is None else showing.id


def own_name(links: Links, sent: Sent, order_id: str) -> str:
    """A member's id that the feed also uses becomes `FIRM:ID`."""
    is_used = plain_id(order_id) in links.claims.tape.by_id
    return f"{sent.firm or 'member'}:{order_id}" if is_used else order_id


def _goes_on(links: Links, last: Print, each: Print) -> bool:
    """Return whether only hidden executions come between the two."""
    burst = links.claims.burst_of(each)
    if last.run != each.run or burst is None or burst is not links.claims.burst_of(last):
        return False
    return each.number == last.number + 1 or not any(
        last.number < other.number < each.number and other.showing is not None
        for other in burst.prints
    )


def _rest_of(placing: Placing) -> Showing | None:
    """Return what it left, if the feed adds that at its limit straight after what it took."""
    showing = placing.showing
    visible = [each for each in placing.took if each.showing is not None]
    if showing is None or not visible or showing.root != showing.number:
        return None
    last = max(visible, key=lambda each: each.number)
    at_limit = showing.sign * showing.price == placing.limit
    return showing if at_limit and showing.run == last.run else None


def _unfilled(sent: Sent, placing: Placing, rest: Showing | None) -> int:
    """An IOC keeps its whole size only where the book explains why it stopped.

    What else may have stopped it, such as an away quote, the log need not hold.
    """
    if rest is not None:
        return rest.qty
    burst, entry = placing.burst, sent.entry
    if entry is None or can_rest(entry) or burst is None or burst.next_price <= placing.limit:
        return 0
    reported = sum([report.execution.qty for report in sent.reports])
    return max(0, min(placing.untaken(), placing.qty - reported))


def _has_limit(sent: Sent, placing: Placing) -> bool:
    """A pegged order's limit says little of how far it could reach."""
    flags = () if sent.entry is None else sent.entry.flags
    is_pegged = any(flag.endswith("-peg") or flag == "midpoint" for flag in flags)
    return placing.limit != UNBOUNDED and not is_pegged


def _as_sent(sent: Sent, placing: Placing, name: str, qty: int, run: list[Print]) -> Order:
    first, side = sent.first, "buy" if sent.sign > 0 else "sell"
    worst = sent.sign * max([sent.sign * each.price for each in run])
    entry = Order(run[0].time_ns, name, side, qty, worst, sent.firm, "ioc")
    entry.series, entry.record, entry.source = run[0].series, first.record, first.source
    recorded = sent.entry
    if recorded is None:
        return entry
    entry.side, entry.capacity = recorded.side, recorded.capacity
    if _has_limit(sent, placing):
        entry.price = sent.sign * placing.limit
        entry.tif = "day" if can_rest(recorded) else "ioc"
        entry.flags = tuple([flag for flag in recorded.flags if flag in _KEPT_FLAGS])
    return entry
