"""One Databento record, the same whether it came from DBN, CSV or JSON."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.events.formats.databento.publishers import TOP_ONLY
from ruletape.events.formats.feeds.book import NO_QUOTE
from ruletape.units import MAX_PRICE, MAX_QTY, MAX_TIME, MIN_TIME, MINUTE

# Record types.
TRADES: Final = 0x00
MBP_1: Final = 0x01  # TBBO too.
MBP_10: Final = 0x0A
STATUS: Final = 0x12
DEFINITION: Final = 0x13
IMBALANCE: Final = 0x14
SYMBOL_MAPPING: Final = 0x16
SYSTEM: Final = 0x17
STATISTICS: Final = 0x18
MBO: Final = 0xA0
CMBP_1: Final = 0xB1
CBBO_1S: Final = 0xC0
CBBO_1M: Final = 0xC1
TCBBO: Final = 0xC2
BBO_1S: Final = 0xC3
BBO_1M: Final = 0xC4
CONSOLIDATED_TYPES: Final = (CMBP_1, CBBO_1S, CBBO_1M, TCBBO)
SAMPLED_TYPES: Final = (CBBO_1S, CBBO_1M, BBO_1S, BBO_1M)
QUOTE_TYPES: Final = frozenset({MBP_1, MBP_10, *CONSOLIDATED_TYPES, *SAMPLED_TYPES})
NOTICE_TYPES: Final = frozenset({TRADES, STATUS, DEFINITION, IMBALANCE, STATISTICS})
READ_TYPES: Final = QUOTE_TYPES | NOTICE_TYPES | {MBO}
SCHEMAS: Final = (
    "mbo, mbp-1, mbp-10, tbbo, bbo-1s, bbo-1m, cmbp-1, tcbbo, cbbo-1s, cbbo-1m, trades, status, "
    "definition, imbalance and statistics"
)

# Flags.
LAST: Final = 128
TOP_OF_BOOK: Final = 64
SNAPSHOT: Final = 32
PRICE_LEVEL: Final = 16
MAYBE_BAD_BOOK: Final = 4

NO_PRICE: Final = (1 << 63) - 1
_NO_SIZE: Final = (1 << 32) - 1
_NO_COUNT: Final = (1 << 31) - 1  # In a signed field.
_DELETED_STATISTIC: Final = 2
_EARLIEST: Final = 2 * MIN_TIME  # So that the record's whole New York day is in range.


@final
@mypyc_attr(serializable=True)
class Record:
    """Times are 0 where absent. Methods raise ValueError for what Databento would never write."""

    def __init__(
        self,
        number: int,
        rtype: int,
        publisher: int,
        instrument: int,
        flags: int,
        ts_event: int,
        ts_recv: int,
    ) -> None:
        self.number = number
        self.rtype = rtype
        self.publisher = publisher
        self.instrument = instrument
        self.flags = flags
        self.ts_event = ts_event if _EARLIEST <= ts_event < MAX_TIME else 0
        self.ts_recv = ts_recv if _EARLIEST <= ts_recv < MAX_TIME else 0
        # The ts_event of a snapshot, a sample or a restated definition is of something earlier.
        stale = bool(flags & SNAPSHOT) or rtype in SAMPLED_TYPES or rtype == DEFINITION
        self.time_ns = (self.ts_recv if stale else self.ts_event) or self.ts_event or self.ts_recv
        if not self.time_ns:
            raise ValueError("neither ts_event nor ts_recv is a time from 1970 to 2099")
        self.symbol = ""
        self.action = ""
        self.side = ""
        self.id = ""
        self.price: int | None = None
        self.qty = 0
        self.top = NO_QUOTE
        self.dataset = ""
        self.code = 0  # A status's action, or a statistic's type.
        self.auction = ""
        self.paired = 0
        self.lower: int | None = None
        self.upper: int | None = None
        self.is_trading: bool | None = None
        self.is_restricted: bool | None = None
        self.is_deletion = False

    def has_best_prices(self) -> bool:
        """Top-of-book datasets give theirs in MBO too, as an add for each side."""
        if self.rtype == MBO:
            return self.action == "A" and self.flags & TOP_OF_BOOK != 0
        return self.rtype in QUOTE_TYPES

    def is_top_only(self) -> bool:
        """Return whether the record is MBO from a feed that shows no orders."""
        return self.rtype == MBO and (self.flags & TOP_OF_BOOK != 0 or self.publisher in TOP_ONLY)

    def set_order(self, action: str, side: str, id: int, price: int, size: int) -> None:
        if action not in ("A", "C", "M", "T", "F", "R", "N"):
            raise ValueError(f"action: {action[:20]!r} is not one of A, C, M, T, F, R, N")
        self.action = action
        self.side = _side(side)
        self.id = str(id)
        self.price = _price("price", price)
        self.qty = _size("size", size)
        if action == "R" and self.ts_recv - self.time_ns > MINUTE:
            self.time_ns = self.ts_recv  # The clear that opens a snapshot is as stale as the rest.

    def set_quote(self, bid_px: int, ask_px: int, bid_sz: int, ask_sz: int) -> None:
        bid_qty, ask_qty = _size("bid_sz_00", bid_sz), _size("ask_sz_00", ask_sz)
        # OPRA shows an empty side as nothing at a price of zero.
        bid = _price("bid_px_00", bid_px) if bid_px or bid_qty else None
        ask = _price("ask_px_00", ask_px) if ask_px or ask_qty else None
        self.top = (
            bid,
            ask,
            None if bid is None else bid_qty or None,
            None if ask is None else ask_qty or None,
        )

    def set_status(self, action: int, is_trading: bool | None, is_restricted: bool | None) -> None:
        self.code, self.is_trading, self.is_restricted = action, is_trading, is_restricted

    def set_definition(
        self, symbol: str, action: str, round_lot: int, prior_close: int, lower: int, upper: int
    ) -> None:
        self.symbol = symbol or self.symbol
        self.is_deletion = action == "D"
        self.qty = round_lot if 0 < round_lot < _NO_COUNT else 0
        self.price = _price("trading_reference_price", prior_close)
        self.lower = _price("low_limit_price", lower)
        self.upper = _price("high_limit_price", upper)

    def set_imbalance(self, auction: str, side: str, qty: int, paired: int, price: int) -> None:
        self.auction, self.side = auction, _side(side)
        self.qty, self.paired = _size("total_imbalance_qty", qty), _size("paired_qty", paired)
        self.price = _price("ref_price", price)

    def set_statistic(self, kind: int, action: int, price: int, qty: int) -> None:
        self.code, self.is_deletion = kind, action == _DELETED_STATISTIC
        self.price = price if -MAX_PRICE < price < MAX_PRICE else None
        self.qty = qty if 0 < qty <= MAX_QTY and qty != _NO_COUNT else 0


def _side(side: str) -> str:
    if side not in ("B", "A", "N"):
        raise ValueError(f"side: {side[:20]!r} is not one of B, A, N")
    return "buy" if side == "B" else "sell" if side == "A" else ""


def _price(field: str, price: int) -> int | None:
    if price == NO_PRICE:
        return None
    if not -MAX_PRICE < price < MAX_PRICE:
        raise ValueError(f"{field}: {price} billionths is a billion dollars or more")
    return price


def _size(field: str, size: int) -> int:
    if not 0 <= size <= MAX_QTY:
        raise ValueError(f"{field}: {size} is not from 0 to {MAX_QTY}")
    return 0 if size == _NO_SIZE else size
