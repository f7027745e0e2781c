"""What the log has shown of one order."""

from datetime import date
from typing import Final, NamedTuple, final

from mypy_extensions import mypyc_attr

from ruletape.events.formats.fix.dialects.table import Dialect
from ruletape.events.formats.fix.instruments import Product
from ruletape.events.formats.fix.message import Message
from ruletape.events.formats.fix.terms import Terms
from ruletape.schemas.records import Cancel, CancelAll, Cross, Execution, Order, Reduce, Replace

_NO_ORDER_ID: Final = frozenset({"0", "NONE", "N/A", "UNKNOWN"})

OrderEvent = Order | Cross | Cancel | CancelAll | Reduce | Replace | Execution


@final
@mypyc_attr(acyclic=True)
class Draft:
    """An event that a later message may still correct, move or withdraw.

    Events leave in order of `time_ns`, then `position`. It is `timed` once the time is the venue's.
    `number` is its message's sequence number, if it is a request.
    """

    def __init__(self, event: OrderEvent | None, time_ns: int, position: int, record: int) -> None:
        self.event = event
        self.time_ns = time_ns
        self.position = position
        self.record = record
        self.number = ""
        self.timed = False
        self.released = False
        self.chain: OrderChain | None = None


@final
@mypyc_attr(acyclic=True)
class Request:
    """A cancel or replace under its own ClOrdID.

    `gone` is how much of `order_qty` was no longer open when it took effect.
    """

    def __init__(self, draft: Draft, replace: Replace | None = None) -> None:
        self.draft = draft
        self.replace = replace
        self.is_replace = replace is not None
        self.inferred = False
        self.answered = False
        self.order_qty: int | None = None
        self.gone = 0
        self.earlier_qty: int | None = None
        self.earlier_price: int | None = None
        self.earlier_terms: Terms | None = None


class Fill(NamedTuple):
    series: str
    qty: int
    price: int


@final
@mypyc_attr(acyclic=True)
class Trades:
    def __init__(self) -> None:
        self.fills: dict[str, list[Fill]] = {}  # By ExecID, which the legs of a trade may share.
        self.reported: dict[str, None] = {}
        self.summaries: list[Draft] = []  # Fills taken from a strategy's own reports.


@final
@mypyc_attr(acyclic=True)
class OrderChain:
    """One order, under all the ClOrdIDs that it has had."""

    def __init__(
        self,
        name: str,
        sender: str,
        member: str,
        firm: str,
        venue: str,
        product: Product,
        day: date,
        dialect: Dialect,
    ) -> None:
        # The ids that the released events have given it; the last is what the replay calls it.
        self.names = [name]
        self.keys: list[str] = []  # Every id by which a message may find it.
        self.sender, self.member, self.firm = sender, member, firm
        self.venue, self.product, self.day, self.dialect = venue, product, day, dialect
        self.buys: bool | None = None
        self.terms: Terms | None = None
        self.entry: Draft | None = None  # None if it was entered outside this file.
        self.duplicate: OrderChain | None = None  # A later order, sent while this one had the id.
        self.inferred = self.left_out = self.is_cross = self.acknowledged = False
        self.cancelled = False  # Its sender has asked.
        self.closed = False  # The venue has said that nothing is open.
        self.order_id = ""
        self.order_qty: int | None = None
        self.price: int | None = None
        self.requests: dict[str, Request] = {}
        self.waiting: list[Draft] = []  # Requests that still have their sender's time.
        self.changed_ns = self.reported_ns = 0  # The venue's times of its last change and report.
        self.held = 0  # How many of its drafts the outbox has.
        self.history: Trades | None = None  # Most orders never trade.
        self.is_by_leg = False  # Whether a strategy's legs have had reports of their own.
        self.leg_ids: dict[str, str] | None = None  # From LegRefID to series.
        self.counted = 0  # The sum of its fills, or of its first leg's once legs are reported.
        self.cum_qty = 0
        self.cut = 0  # What the venue's leaves quantity lacks, beyond the fills.

    def another(self, name: str) -> "OrderChain":
        """Return a chain like this one, as for the other side of a cross."""
        return OrderChain(
            name, self.sender, self.member, "", self.venue, self.product, self.day, self.dialect
        )

    def shares_book(self, other: "OrderChain") -> bool:
        return (self.venue, self.day, self.product) == (other.venue, other.day, other.product)

    def is_copy(self, report: str) -> bool:
        """A session and its drop copy both carry each report."""
        is_copy = report in self.trades.reported
        self.trades.reported[report] = None
        return is_copy

    def set_open(self, qty: int) -> None:
        """Take the venue's word for what is open."""
        if self.order_qty is None:
            self.order_qty = self.filled + qty
        self.cut = self.order_qty - self.filled - qty

    @property
    def trades(self) -> Trades:
        if self.history is None:
            self.history = Trades()
        return self.history

    @property
    def first_qty(self) -> int | None:
        first = next((request for request in self.requests.values() if request.is_replace), None)
        return first.earlier_qty if first else self.order_qty

    @property
    def first_terms(self) -> Terms | None:
        if self.terms is None or not self.terms.is_restated:
            return self.terms
        return next((r.earlier_terms for r in self.requests.values() if r.is_replace), self.terms)

    @property
    def filled(self) -> int:
        counted = self.counted
        if self.is_by_leg and self.product.legs:
            counted //= abs(self.product.legs[0].ratio)
        return max(counted, self.cum_qty)

    @property
    def gone(self) -> int:
        return self.filled + self.cut

    @property
    def is_working(self) -> bool:
        """Whether any of it is open, as far as the venue has said."""
        return not self.closed and (self.order_qty is None or self.gone < self.order_qty)

    @property
    def is_open(self) -> bool:
        return not self.cancelled and self.is_working

    @property
    def never_rests(self) -> bool:
        terms = self.terms
        if terms is None:
            return False
        is_market = terms.price == "market" and terms.tif in ("day", "gtc")
        return terms.tif == "ioc" or terms.tif == "fok" or is_market


def order_id_of(message: Message) -> str:
    order_id = message.text(37)
    return "" if len(order_id) < 8 and order_id.upper() in _NO_ORDER_ID else order_id
