"""Events, batch headers and seals as classes.

Generated from the `.avsc` files by `ruletape.schemas.generate`; do not edit.
"""

from typing import ClassVar, Final, final

from mypy_extensions import mypyc_attr

from ruletape.schemas.base import Event, Record

SIDE_VALUES: Final[tuple[str, ...]] = ("buy", "sell", "short")
TIME_IN_FORCE_VALUES: Final[tuple[str, ...]] = ("day", "ioc", "fok", "gtc", "close", "gtx", "open")
FLAG_VALUES: Final[tuple[str, ...]] = (
    "alo",
    "post-only",
    "trade-now",
    "non-routable",
    "iso",
    "midpoint",
    "imbalance-offset",
    "cancel-if-repriced",
    "cancel-after-reprice",
    "qcc",
    "cube",
    "short-exempt",
    "inside-limit",
    "non-display-remove",
    "primary-peg",
    "discretionary-peg",
    "d-limit",
    "min-each-cancel",
    "min-each-aon",
    "cancel-at-band",
    "stp-any-firm",
)
CAPACITY_VALUES: Final[tuple[str, ...]] = (
    "customer",
    "professional",
    "firm",
    "broker",
    "market-maker",
)
SELF_TRADE_VALUES: Final[tuple[str, ...]] = ("newest", "oldest", "both", "decrement", "smaller")
SESSION_VALUES: Final[tuple[str, ...]] = ("early", "core", "late")
ORIGIN_VALUES: Final[tuple[str, ...]] = ("member", "venue", "rule")
INDEX_VALUES: Final[tuple[str, ...]] = ("SP500", "SP400", "SP600", "none")
TICKS_VALUES: Final[tuple[str, ...]] = ("penny", "nickel", "all-penny")
CLOSE_FLAG_VALUES: Final[tuple[str, ...]] = ("not-last-sale", "away")
TRADING_STATUS_VALUES: Final[tuple[str, ...]] = ("halted", "open")
SHORT_SALE_STATUS_VALUES: Final[tuple[str, ...]] = ("restricted", "free")
IMBALANCE_KIND_VALUES: Final[tuple[str, ...]] = (
    "early-open",
    "open",
    "reopening",
    "close",
    "regulatory",
    "significant",
)


@final
@mypyc_attr(acyclic=True)
class BatchHeader(Record):
    """Where a batch belongs.

    stream: VENUE/DATE/ROOT.
    number: Position in its chain, from 0.
    previous: SHA-256 of the chain's previous record; zeros for the first.
    time_ns: What the first time_step adds to.
    record: What the first record_step adds to.
    """

    FIELDS: ClassVar[tuple[str, ...]] = ("stream", "number", "previous", "time_ns", "record")

    def __init__(
        self, stream: str, number: int, previous: bytes, time_ns: int, record: int
    ) -> None:
        self.stream = stream
        self.number = number
        self.previous = previous
        self.time_ns = time_ns
        self.record = record


@final
@mypyc_attr(acyclic=True)
class FeedAdd(Event):
    """A feed shows a new displayed order.

    firm: Empty if unknown.
    snapshot: The order was already resting when the data began.
    more: More records of the same venue event follow.
    """

    FIELDS: ClassVar[tuple[str, ...]] = (
        "time_ns",
        "id",
        "side",
        "qty",
        "price",
        "firm",
        "snapshot",
        "more",
        "series",
    )

    def __init__(
        self,
        time_ns: int,
        id: str,
        side: str,
        qty: int,
        price: int,
        firm: str = "",
        snapshot: bool = False,
        series: str = "",
        record: int = 0,
        source: int = 0,
        more: bool = False,
    ) -> None:
        self.id = id
        self.side = side
        self.qty = qty
        self.price = price
        self.firm = firm
        self.snapshot = snapshot
        self.more = more
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class FeedCancel(Event):
    """A feed takes some or all of an order away.

    qty: The quantity removed, or 0 for all of it.
    snapshot: No message says so, but a picture of the book shows it gone.
    more: More records of the same venue event follow.
    """

    FIELDS: ClassVar[tuple[str, ...]] = ("time_ns", "id", "qty", "snapshot", "more", "series")

    def __init__(
        self,
        time_ns: int,
        id: str,
        qty: int = 0,
        snapshot: bool = False,
        series: str = "",
        record: int = 0,
        source: int = 0,
        more: bool = False,
    ) -> None:
        self.id = id
        self.qty = qty
        self.snapshot = snapshot
        self.more = more
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class FeedExecute(Event):
    """A feed reports that a displayed order traded, which reduces it.

    price: Null for the order's own price.
    auction: Traded in an auction, so no incoming order is implied.
    trade_id: The venue's id for the trade.
    more: More records of the same venue event follow.
    """

    FIELDS: ClassVar[tuple[str, ...]] = (
        "time_ns",
        "id",
        "qty",
        "price",
        "auction",
        "trade_id",
        "more",
        "series",
    )

    def __init__(
        self,
        time_ns: int,
        id: str,
        qty: int,
        price: int | None = None,
        auction: bool = False,
        series: str = "",
        record: int = 0,
        source: int = 0,
        trade_id: str = "",
        more: bool = False,
    ) -> None:
        self.id = id
        self.qty = qty
        self.price = price
        self.auction = auction
        self.trade_id = trade_id
        self.more = more
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class FeedReplace(Event):
    """A feed changes an order. It keeps its place only if it keeps id and price and shrinks.

    more: More records of the same venue event follow.
    """

    FIELDS: ClassVar[tuple[str, ...]] = (
        "time_ns",
        "id",
        "new_id",
        "qty",
        "price",
        "more",
        "series",
    )

    def __init__(
        self,
        time_ns: int,
        id: str,
        new_id: str,
        qty: int,
        price: int,
        series: str = "",
        record: int = 0,
        source: int = 0,
        more: bool = False,
    ) -> None:
        self.id = id
        self.new_id = new_id
        self.qty = qty
        self.price = price
        self.more = more
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class FeedTrade(Event):
    """A feed reports a trade that touched no displayed order.

    side: The resting side, if known.
    trade_id: The venue's id for the trade.
    more: More records of the same venue event follow.
    """

    FIELDS: ClassVar[tuple[str, ...]] = (
        "time_ns",
        "qty",
        "price",
        "side",
        "auction",
        "trade_id",
        "more",
        "series",
    )

    def __init__(
        self,
        time_ns: int,
        qty: int,
        price: int,
        side: str | None = None,
        auction: bool = False,
        series: str = "",
        record: int = 0,
        source: int = 0,
        trade_id: str = "",
        more: bool = False,
    ) -> None:
        self.qty = qty
        self.price = price
        self.side = side
        self.auction = auction
        self.trade_id = trade_id
        self.more = more
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class FeedClear(Event):
    """A feed empties the book."""

    FIELDS: ClassVar[tuple[str, ...]] = ("time_ns", "series")

    def __init__(self, time_ns: int, series: str = "", record: int = 0, source: int = 0) -> None:
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Leg(Record):
    """One series of a complex order, as for a buyer of the strategy.

    ratio: Positive to buy, negative to sell.
    series: OCC symbol, without padding.
    """

    FIELDS: ClassVar[tuple[str, ...]] = ("ratio", "series")

    def __init__(self, ratio: int, series: str) -> None:
        self.ratio = ratio
        self.series = series


@final
@mypyc_attr(acyclic=True)
class Order(Event):
    """A new order.

    price: Null for a market order.
    firm: Empty if unknown.
    display: Null shows all, 0 hides all, less than qty is a reserve.
    discretion: A Closing D Order's discretionary price.
    sender: Whose ids these are, where ids are unique only per sender.
    stp: Self-trade prevention, between marked orders of one firm and group.
    sessions: With none, it may trade at any time.
    venue_id: The venue's own id for the order, as its feed shows it.
    unmodelled: Instructions that it carried and that no field holds.
    rejected: The venue's reason, if it refused the order. A replay's own rules still decide.
    """

    FIELDS: ClassVar[tuple[str, ...]] = (
        "time_ns",
        "id",
        "side",
        "qty",
        "price",
        "firm",
        "tif",
        "display",
        "flags",
        "capacity",
        "discretion",
        "legs",
        "account",
        "sender",
        "stp",
        "stp_group",
        "min_qty",
        "sessions",
        "venue_id",
        "unmodelled",
        "rejected",
        "series",
    )

    def __init__(
        self,
        time_ns: int,
        id: str,
        side: str,
        qty: int,
        price: int | None = None,
        firm: str = "",
        tif: str = "day",
        display: int | None = None,
        flags: tuple[str, ...] = (),
        capacity: str = "firm",
        discretion: int | None = None,
        legs: tuple[Leg, ...] = (),
        account: str = "",
        sender: str = "",
        series: str = "",
        record: int = 0,
        source: int = 0,
        stp: str | None = None,
        stp_group: str = "",
        min_qty: int | None = None,
        sessions: tuple[str, ...] = (),
        venue_id: str = "",
        unmodelled: str = "",
        rejected: str = "",
    ) -> None:
        self.id = id
        self.side = side
        self.qty = qty
        self.price = price
        self.firm = firm
        self.tif = tif
        self.display = display
        self.flags = flags
        self.capacity = capacity
        self.discretion = discretion
        self.legs = legs
        self.account = account
        self.sender = sender
        self.stp = stp
        self.stp_group = stp_group
        self.min_qty = min_qty
        self.sessions = sessions
        self.venue_id = venue_id
        self.unmodelled = unmodelled
        self.rejected = rejected
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Cancel(Event):
    """A request to cancel an order.

    sender: Whose ids these are, where ids are unique only per sender.
    origin: Who decided: the member, the venue unasked, or a rule that a replay has too.
    """

    FIELDS: ClassVar[tuple[str, ...]] = ("time_ns", "id", "sender", "origin", "series")

    def __init__(
        self,
        time_ns: int,
        id: str,
        sender: str = "",
        series: str = "",
        record: int = 0,
        source: int = 0,
        origin: str = "member",
    ) -> None:
        self.id = id
        self.sender = sender
        self.origin = origin
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Reduce(Event):
    """A request to make an order smaller.

    qty: The new open quantity.
    sender: Whose ids these are, where ids are unique only per sender.
    origin: Who decided: the member, the venue unasked, or a rule that a replay has too.
    """

    FIELDS: ClassVar[tuple[str, ...]] = ("time_ns", "id", "qty", "sender", "origin", "series")

    def __init__(
        self,
        time_ns: int,
        id: str,
        qty: int,
        sender: str = "",
        series: str = "",
        record: int = 0,
        source: int = 0,
        origin: str = "member",
    ) -> None:
        self.id = id
        self.qty = qty
        self.sender = sender
        self.origin = origin
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Replace(Event):
    """A request to change an order.

    new_id: Empty keeps the id.
    qty: The new open quantity; null keeps it.
    price: Null keeps the price.
    sender: Whose ids these are, where ids are unique only per sender.
    venue_id: The venue's own id for the order, as its feed shows it.
    restates: The fields after this one replace the order's own. Otherwise they are ignored.
    side: Null keeps it. It may change only between sell and short.
    tif: Null keeps it.
    capacity: Null keeps it.
    """

    FIELDS: ClassVar[tuple[str, ...]] = (
        "time_ns",
        "id",
        "new_id",
        "qty",
        "price",
        "sender",
        "venue_id",
        "restates",
        "side",
        "tif",
        "capacity",
        "display",
        "flags",
        "discretion",
        "stp",
        "stp_group",
        "min_qty",
        "sessions",
        "series",
    )

    def __init__(
        self,
        time_ns: int,
        id: str,
        new_id: str = "",
        qty: int | None = None,
        price: int | None = None,
        sender: str = "",
        series: str = "",
        record: int = 0,
        source: int = 0,
        venue_id: str = "",
        restates: bool = False,
        side: str | None = None,
        tif: str | None = None,
        capacity: str | None = None,
        display: int | None = None,
        flags: tuple[str, ...] = (),
        discretion: int | None = None,
        stp: str | None = None,
        stp_group: str = "",
        min_qty: int | None = None,
        sessions: tuple[str, ...] = (),
    ) -> None:
        self.id = id
        self.new_id = new_id
        self.qty = qty
        self.price = price
        self.sender = sender
        self.venue_id = venue_id
        self.restates = restates
        self.side = side
        self.tif = tif
        self.capacity = capacity
        self.display = display
        self.flags = flags
        self.discretion = discretion
        self.stp = stp
        self.stp_group = stp_group
        self.min_qty = min_qty
        self.sessions = sessions
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Cross(Event):
    """A paired order: a Customer Cross, unless flagged qcc or cube.

    firm: Empty if unknown.
    sender: Whose ids these are, where ids are unique only per sender.
    """

    FIELDS: ClassVar[tuple[str, ...]] = (
        "time_ns",
        "id",
        "qty",
        "price",
        "side",
        "firm",
        "capacity",
        "contra_firm",
        "contra_capacity",
        "flags",
        "legs",
        "account",
        "contra_account",
        "sender",
        "series",
    )

    def __init__(
        self,
        time_ns: int,
        id: str,
        qty: int,
        price: int,
        side: str = "buy",
        firm: str = "",
        capacity: str = "firm",
        contra_firm: str = "",
        contra_capacity: str = "firm",
        flags: tuple[str, ...] = (),
        legs: tuple[Leg, ...] = (),
        account: str = "",
        contra_account: str = "",
        sender: str = "",
        series: str = "",
        record: int = 0,
        source: int = 0,
    ) -> None:
        self.id = id
        self.qty = qty
        self.price = price
        self.side = side
        self.firm = firm
        self.capacity = capacity
        self.contra_firm = contra_firm
        self.contra_capacity = contra_capacity
        self.flags = flags
        self.legs = legs
        self.account = account
        self.contra_account = contra_account
        self.sender = sender
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Quote(Event):
    """The best prices on other venues."""

    FIELDS: ClassVar[tuple[str, ...]] = ("time_ns", "bid", "ask", "bid_qty", "ask_qty", "series")

    def __init__(
        self,
        time_ns: int,
        bid: int | None = None,
        ask: int | None = None,
        bid_qty: int | None = None,
        ask_qty: int | None = None,
        series: str = "",
        record: int = 0,
        source: int = 0,
    ) -> None:
        self.bid = bid
        self.ask = ask
        self.bid_qty = bid_qty
        self.ask_qty = ask_qty
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Execution(Event):
    """A fill that the venue recorded for an order.

    qty: 0 only in a bust.
    fee: The total; a rebate is negative.
    firm: Empty if unknown.
    exec_id: The venue's id for this report.
    corrects: The exec_id of the report that this one busts or replaces.
    sender: Whose ids these are, where ids are unique only per sender.
    venue_id: The venue's own id for the order, as its feed shows it.
    trade_id: The venue's id for the trade.
    routed: It traded on another market, to which the venue had routed it.
    """

    FIELDS: ClassVar[tuple[str, ...]] = (
        "time_ns",
        "id",
        "qty",
        "price",
        "fee_code",
        "fee",
        "contra_id",
        "firm",
        "exec_id",
        "corrects",
        "sender",
        "venue_id",
        "trade_id",
        "routed",
        "series",
    )

    def __init__(
        self,
        time_ns: int,
        id: str,
        qty: int,
        price: int,
        fee_code: str = "",
        fee: int | None = None,
        contra_id: str = "",
        firm: str = "",
        exec_id: str = "",
        corrects: str = "",
        sender: str = "",
        series: str = "",
        record: int = 0,
        source: int = 0,
        venue_id: str = "",
        trade_id: str = "",
        routed: bool = False,
    ) -> None:
        self.id = id
        self.qty = qty
        self.price = price
        self.fee_code = fee_code
        self.fee = fee
        self.contra_id = contra_id
        self.firm = firm
        self.exec_id = exec_id
        self.corrects = corrects
        self.sender = sender
        self.venue_id = venue_id
        self.trade_id = trade_id
        self.routed = routed
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Instrument(Event):
    """Reference data. It holds until the next one, but prior_close only for that day.

    index: Null if unknown; none if known to be in no index.
    """

    FIELDS: ClassVar[tuple[str, ...]] = (
        "time_ns",
        "round_lot",
        "prior_close",
        "index",
        "ticks",
        "series",
    )

    def __init__(
        self,
        time_ns: int,
        round_lot: int | None = None,
        prior_close: int | None = None,
        index: str | None = None,
        ticks: str | None = None,
        series: str = "",
        record: int = 0,
        source: int = 0,
    ) -> None:
        self.round_lot = round_lot
        self.prior_close = prior_close
        self.index = index
        self.ticks = ticks
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Close(Event):
    """The day's official close."""

    FIELDS: ClassVar[tuple[str, ...]] = ("time_ns", "qty", "price", "flags", "series")

    def __init__(
        self,
        time_ns: int,
        qty: int,
        price: int,
        flags: tuple[str, ...] = (),
        series: str = "",
        record: int = 0,
        source: int = 0,
    ) -> None:
        self.qty = qty
        self.price = price
        self.flags = flags
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Status(Event):
    """Trading stops or starts."""

    FIELDS: ClassVar[tuple[str, ...]] = ("time_ns", "status", "series")

    def __init__(
        self, time_ns: int, status: str, series: str = "", record: int = 0, source: int = 0
    ) -> None:
        self.status = status
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Clock(Event):
    """Time has reached this point."""

    FIELDS: ClassVar[tuple[str, ...]] = ("time_ns", "series")

    def __init__(self, time_ns: int, series: str = "", record: int = 0, source: int = 0) -> None:
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class CancelAll(Event):
    """A request to cancel all of a firm's orders.

    firm: Empty for all of the sender's orders, whatever their firm.
    side: Null for both sides.
    sender: The session that asks.
    tif: Null for every time in force.
    """

    FIELDS: ClassVar[tuple[str, ...]] = ("time_ns", "firm", "side", "sender", "tif", "series")

    def __init__(
        self,
        time_ns: int,
        firm: str,
        side: str | None = None,
        sender: str = "",
        tif: str | None = None,
        series: str = "",
        record: int = 0,
        source: int = 0,
    ) -> None:
        self.firm = firm
        self.side = side
        self.sender = sender
        self.tif = tif
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Bands(Event):
    """Limit up-limit down price bands."""

    FIELDS: ClassVar[tuple[str, ...]] = ("time_ns", "lower", "upper", "series")

    def __init__(
        self,
        time_ns: int,
        lower: int | None = None,
        upper: int | None = None,
        series: str = "",
        record: int = 0,
        source: int = 0,
    ) -> None:
        self.lower = lower
        self.upper = upper
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class ShortSales(Event):
    """The short-sale price test of Rule 201 starts or ends."""

    FIELDS: ClassVar[tuple[str, ...]] = ("time_ns", "status", "series")

    def __init__(
        self, time_ns: int, status: str, series: str = "", record: int = 0, source: int = 0
    ) -> None:
        self.status = status
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class Signal(Event):
    """The venue's signal that one side's best price is about to give way."""

    FIELDS: ClassVar[tuple[str, ...]] = ("time_ns", "side", "series")

    def __init__(
        self, time_ns: int, side: str, series: str = "", record: int = 0, source: int = 0
    ) -> None:
        self.side = side
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class RecordedImbalance(Event):
    """An auction imbalance, as the venue published it.

    side: Null when there is no imbalance.
    """

    FIELDS: ClassVar[tuple[str, ...]] = (
        "time_ns",
        "kind",
        "side",
        "qty",
        "paired",
        "reference_price",
        "series",
    )

    def __init__(
        self,
        time_ns: int,
        kind: str,
        side: str | None = None,
        qty: int = 0,
        paired: int = 0,
        reference_price: int | None = None,
        series: str = "",
        record: int = 0,
        source: int = 0,
    ) -> None:
        self.kind = kind
        self.side = side
        self.qty = qty
        self.paired = paired
        self.reference_price = reference_price
        self.time_ns = time_ns
        self.series = series
        self.record = record
        self.source = source


@final
@mypyc_attr(acyclic=True)
class ReferenceBatch(Record):
    """A batch with an instrument or close event, which later days need."""

    FIELDS: ClassVar[tuple[str, ...]] = ("number", "sha256")

    def __init__(self, number: int, sha256: bytes) -> None:
        self.number = number
        self.sha256 = sha256


@final
@mypyc_attr(acyclic=True)
class Chain(Record):
    """One source's batches in one stream.

    first_time_ns: Of the first event.
    head: SHA-256 of the last record.
    content: SHA-256 of all entries, which does not depend on batching.
    """

    FIELDS: ClassVar[tuple[str, ...]] = (
        "stream",
        "batches",
        "events",
        "feed_events",
        "first_time_ns",
        "max_time_ns",
        "head",
        "content",
        "reference",
    )

    def __init__(
        self,
        stream: str,
        batches: int,
        events: int,
        feed_events: int,
        first_time_ns: int,
        max_time_ns: int,
        head: bytes,
        content: bytes,
        reference: tuple[ReferenceBatch, ...],
    ) -> None:
        self.stream = stream
        self.batches = batches
        self.events = events
        self.feed_events = feed_events
        self.first_time_ns = first_time_ns
        self.max_time_ns = max_time_ns
        self.head = head
        self.content = content
        self.reference = reference


@final
@mypyc_attr(acyclic=True)
class Seal(Record):
    """Closes a source. Its batches count only once this is written.

    name: The file's name, or the topic's.
    sha256: Of the file as given, or of the topic's records.
    details: How it was read: options, offsets, truncation.
    """

    FIELDS: ClassVar[tuple[str, ...]] = (
        "name",
        "sha256",
        "format",
        "details",
        "warnings",
        "chains",
    )

    def __init__(
        self,
        name: str,
        sha256: bytes,
        format: str,
        details: dict[str, str],
        warnings: tuple[str, ...],
        chains: tuple[Chain, ...],
    ) -> None:
        self.name = name
        self.sha256 = sha256
        self.format = format
        self.details = details
        self.warnings = warnings
        self.chains = chains
