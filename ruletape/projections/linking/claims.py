"""Which of the feed's orders and executions are whose, as far as linking has got."""

from bisect import bisect_left, bisect_right
from typing import Final, final

from ruletape.projections.book.ladder import UNBOUNDED
from ruletape.projections.linking.members import MAKER, TAKER, Placing, Reported, Sent
from ruletape.projections.linking.tape import Burst, Print, Showing, Tape
from ruletape.units import MINUTE

LATEST_REPORT_NS: Final = 10 * MINUTE


@final
class Claims:
    """`window_ns` is how far apart the two clocks may stamp one thing, if no id joins them."""

    def __init__(self, tape: Tape, window_ns: int) -> None:
        self.tape = tape
        self.window_ns = window_ns
        self.owners: dict[int, Sent] = {}  # By root.
        # Once some ids are seen to be the feed's, one that the feed lacks was never on it.
        self.order_ids_hold = False
        self.trade_ids_hold = False
        self._print_times = [each.time_ns for each in tape.prints]
        self._burst_times = [each.time_ns for each in tape.bursts]
        self._bursts = {each.number: burst for burst in tape.bursts for each in burst.prints}

    def is_near(self, one_ns: int, other_ns: int) -> bool:
        return abs(one_ns - other_ns) <= self.window_ns

    def prints_near(self, time_ns: int) -> list[Print]:
        first, last = self._span(self._print_times, time_ns)
        return self.tape.prints[first:last]

    def bursts_near(self, time_ns: int) -> list[Burst]:
        first, last = self._span(self._burst_times, time_ns)
        return self.tape.bursts[first:last]

    def showings_near(self, limit: int, time_ns: int) -> list[Showing]:
        showings = self.tape.by_price.get(limit, [])
        first = bisect_left(showings, time_ns - self.window_ns, key=_time)
        return showings[first : bisect_right(showings, time_ns + self.window_ns, key=_time)]

    def _span(self, times: list[int], time_ns: int) -> tuple[int, int]:
        first = bisect_left(times, time_ns - self.window_ns)
        return first, bisect_right(times, time_ns + self.window_ns)

    def prints_on(self, sent: Sent) -> list[Print]:
        """Return the executions of its own orders on the feed."""
        roots = {showing.root: None for showing in sent.showings}
        return [each for root in roots for each in self.tape.prints_of.get(root, [])]

    def own(self, sent: Sent, showing: Showing, how: str) -> bool:
        """Give it this order and all that the feed replaces it with, unless another has it."""
        if showing.root not in self.owners:
            self.owners[showing.root] = sent
            sent.showings += self.tape.chains[showing.root]
            sent.sign, sent.how = showing.sign, sent.how or how
        return self.owners[showing.root] is sent

    def attach(self, sent: Sent, report: Reported, each: Print, role: str, how: str) -> None:
        """Set as much of a report as there is room for against one side of an execution."""
        qty = min(report.left, room(each, role))
        report.left -= qty
        report.prints.append(each)
        report.role, report.how, sent.how = role, how, sent.how or how
        if each.auction and each.showing is None:
            return  # One print stands for all who traded.
        if role == MAKER or (not role and each.maker_left):
            each.maker_left -= qty
        else:
            each.taker_left -= qty
            if role == TAKER and not each.auction and not each.taker_left:
                self.take(sent, _placing_for(sent, report, each), each)

    def take(self, sent: Sent, placing: Placing, each: Print) -> None:
        each.taker_left = 0
        placing.took.append(each)
        placing.burst = self._bursts.get(each.number, placing.burst)
        if each.showing is not None:
            sent.sign = -each.showing.sign

    def burst_of(self, each: Print) -> Burst | None:
        return self._bursts.get(each.number)


def room(each: Print, role: str) -> int:
    if role:
        return each.maker_left if role == MAKER else each.taker_left
    return each.maker_left or each.taker_left


def _placing_for(sent: Sent, report: Reported, each: Print) -> Placing:
    """Of an order known only by its fills, all that can be said is that it took them."""
    if not sent.placings:
        sent.placings.append(Placing(sent.id, each.time_ns, UNBOUNDED, 0, ""))
    named = [placing for placing in sent.placings if placing.id == report.execution.id]
    placings = named or sent.placings
    reaching = [placing for placing in placings if placing.limit >= sent.sign * each.price]
    return min(reaching or placings, key=lambda placing: abs(placing.time_ns - each.time_ns))


def _time(showing: Showing) -> int:
    return showing.time_ns
