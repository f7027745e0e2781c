"""One Databento record, the same whether it came from DBN or CSV."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ruletape.events.formats.databento.publishers import TOP_ONLY
from ruletape.events.formats.feeds.book import NO_QUOTE
from ruletape.units import MAX_PRICE, MAX_QTY, MAX_TIME, MIN_TIME, MINUTE

# Record types.
MBP_1: Final = 0x01  # TBBO too.
MBP_10: Final = 0x0A
MBO: Final = 0xA0
CMBP_1: Final = 0xB1
CBBO_1S: Final = 0xC0
CBBO_1M: Final = 0xC1
TCBBO: Final = 0xC2
BBO_1S: Final = 0xC3
BBO_1M: Final = 0xC4
CONSOLIDATED_TYPES: Final = (CMBP_1, CBBO_1S, CBBO_1M, TCBBO)
SAMPLED_TYPES: Final = (CBBO_1S, CBBO_1M, BBO_1S, BBO_1M)
SCHEMAS: Final = "mbo, mbp-1, mbp-10, tbbo, bbo-1s, bbo-1m, cmbp-1, tcbbo, cbbo-1s and cbbo-1m"

# Flags.
LAST: Final = 128
TOP_OF_BOOK: Final = 64
SNAPSHOT: Final = 32
PRICE_LEVEL: Final = 16
MAYBE_BAD_BOOK: Final = 4

NO_PRICE: Final = (1 << 63) - 1
_NO_SIZE: Final = (1 << 32) - 1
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
        # A snapshot's ts_event is when the order was entered; a sample's is the last trade's.
        stale = bool(flags & SNAPSHOT) or rtype in SAMPLED_TYPES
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

    def has_best_prices(self) -> bool:
        """Top-of-book datasets give theirs in MBO too, as an add for each side."""
        return self.rtype != MBO or (self.action == "A" and self.flags & TOP_OF_BOOK != 0)

    def is_top_only(self) -> bool:
        """Return whether the record is from a feed that shows no orders."""
        return self.flags & TOP_OF_BOOK != 0 or self.publisher in TOP_ONLY

    def set_order(self, action: str, side: str, id: int, price: int, size: int) -> None:
        if action not in ("A", "C", "M", "T", "F", "R", "N"):
            raise ValueError(f"action: {action[:20]!r} is not one of A, C, M, T, F, R, N")
        if side not in ("B", "A", "N"):
            raise ValueError(f"side: {side[:20]!r} is not one of B, A, N")
        self.action = action
        self.side = "buy" if side == "B" else "sell" if side == "A" else ""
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
