"""Turns ITCH 5.0 messages into events. Offsets count from the type byte, as in the specification.

Every message opens with its type, a stock locate (2 bytes), a tracking number (2) and nanoseconds
after midnight (6). Integers are big-endian.
"""

from datetime import date
from typing import Final, final

from librt.strings import read_u16_be, read_u32_be
from mypy_extensions import i64

from ruletape.events.formats.feeds.notices import (
    HIDDEN_SIDE_WITHHELD,
    NASDAQ,
    counted,
    seal_late_start,
    warn_of_quotes_venue,
    warn_of_skipped,
)
from ruletape.events.formats.itch.cursor import Cursor, read_id, read_price
from ruletape.events.formats.itch.framing import LENGTH_BY_TYPE
from ruletape.events.formats.itch.locates import Locates
from ruletape.events.formats.itch.markets import venue_and_market
from ruletape.events.formats.itch.notices import Notices
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log.sink import Sink
from ruletape.schemas.records import (
    Close,
    FeedAdd,
    FeedCancel,
    FeedExecute,
    FeedReplace,
    FeedTrade,
)

_ADD: Final = 0x41  # A
_BROKEN_TRADE: Final = 0x42  # B
_EXECUTED_WITH_PRICE: Final = 0x43  # C
_DELETE: Final = 0x44  # D
_EXECUTED: Final = 0x45  # E
_ADD_WITH_MPID: Final = 0x46  # F
_TRADE: Final = 0x50  # P
_CROSS_TRADE: Final = 0x51  # Q
_SYSTEM_EVENT: Final = 0x53  # S
_REPLACE: Final = 0x55  # U
_CANCEL: Final = 0x58  # X


@final
class Decoder:
    """Takes one day's bytes in blocks, from one file or from several in turn."""

    def __init__(
        self, name: str, day: date, wanted: Wanted, options: ImportOptions, sink: Sink
    ) -> None:
        self._venue, self._market = venue_and_market(name, options)
        self._options = options
        self._sink = sink
        self._cursor = cursor = Cursor(day, sink)
        self._stocks = Locates(self._venue, day, wanted, options.as_quotes, cursor, sink)
        self._notices = Notices(self._market, self._stocks, cursor)
        self._hidden_sides_known = day < HIDDEN_SIDE_WITHHELD
        self._started = False
        self._unnamed = 0
        self._prefix: i64 = 2
        self.has_lengths = False

    def enter_file(self, name: str, record_base: int, prefix: int, carried: int) -> None:
        """`carried` is how many bytes of its first message the last file ended with."""
        self._cursor.move(name, record_base, record_base + 1, 0)
        self._cursor.offset = -carried
        self._stocks.enter_file()
        self._prefix = prefix
        self._started = self.has_lengths = False

    def offset(self) -> int:
        """Return the first byte of the file that is not yet used."""
        return max(self._cursor.offset, 0)

    def decode_packet(self, data: bytes, name: str, packet: int, base: int, record: int) -> None:
        """Use a packet's messages, the first of which is `record`."""
        self._cursor.move(name, base, record, packet)
        if self.decode(data):
            raise self._cursor.error("its length is not that of an ITCH 5.0 message")

    def decode(self, data: bytes) -> bytes:
        """Use every whole message, and return the bytes left over."""
        lengths = LENGTH_BY_TYPE
        cursor, prefix, sink = self._cursor, self._prefix, self._sink
        size: i64 = len(data)
        start: i64 = 0
        while start + prefix < size:
            at = start + prefix
            kind: i64 = data[at]
            length: i64 = lengths[kind]
            stated = i64(read_u16_be(data, start)) if prefix else length
            if stated != length or not length:
                length = self._length(kind, stated, length)
            else:
                self.has_lengths = True
            if at + length > size:
                break
            sink.pace()
            if kind in (_ADD, _ADD_WITH_MPID):
                self._add(data, at, kind)
            elif kind in (_DELETE, _REPLACE, _EXECUTED, _CANCEL, _EXECUTED_WITH_PRICE):
                self._change(data, at, kind)
            else:
                self._other(data, at, kind)
            cursor.record += 1
            cursor.offset += int(length + prefix)
            start = at + length
        return data[start:]

    def finish(self) -> None:
        counts = {chr(kind): count for kind, count in enumerate(self._notices.skipped) if count}
        warn_of_skipped(counts, self._sink)
        if self._unnamed:
            seal_late_start(
                f"{counted(self._unnamed, 'message')} of stocks never named", self._sink
            )
            self._sink.warn("if this is a later part of a day, import its parts in one command")
        if self._options.as_quotes:
            warn_of_quotes_venue(self._options, self._venue, self._sink)

    def _length(self, kind: i64, stated: i64, known: i64) -> i64:
        if known and not stated:  # Some writers leave every length zero.
            return known
        letter = chr(kind)
        if known:
            raise self._cursor.error(f"a type {letter} message has {known} bytes, not {stated}")
        if not self._prefix:
            raise self._cursor.error(
                f"type {letter!a} is not an ITCH 5.0 message, and has no length"
            )
        if not stated or stated > 255 or not (letter.isascii() and letter.isalpha()):
            raise self._cursor.error(
                f"type {letter!a} with length {stated} is not an ITCH 5.0 message"
            )
        return stated

    def _add(self, data: bytes, at: i64, kind: i64) -> None:
        stock = self._stocks.named(data, at, 24)
        if not stock.wanted:
            return
        qty = int(read_u32_be(data, at + 20))
        if not qty:
            self._cursor.warn("messages for no shares were skipped")
            return
        firm = self._cursor.text(data, at + 36, 4, "attribution") if kind == _ADD_WITH_MPID else ""
        time_ns, side = self._cursor.time(data, at), self._cursor.side(data[at + 19])
        if stock.stored:
            id, price, record = (
                read_id(data, at + 11),
                read_price(data, at + 32),
                self._cursor.record,
            )
            stock.add(FeedAdd(time_ns, id, side, qty, price, firm, False, "", record, 0))

    def _change(self, data: bytes, at: i64, kind: i64) -> None:
        stock = self._stocks.located(data, at)
        if stock is None:
            self._unnamed += 1
            self._cursor.warn("messages were skipped because no earlier one names their stock")
            return
        if not stock.wanted:
            return
        time_ns, record = self._cursor.time(data, at), self._cursor.record
        if kind == _DELETE:
            if stock.stored:
                stock.add(FeedCancel(time_ns, read_id(data, at + 11), 0, False, "", record, 0))
            return
        id = read_id(data, at + 11)
        qty = int(read_u32_be(data, at + (27 if kind == _REPLACE else 19)))
        if kind == _REPLACE and qty:
            new_id, price = read_id(data, at + 19), read_price(data, at + 31)
            stock.add(FeedReplace(time_ns, id, new_id, qty, price, "", record, 0))
        elif kind == _REPLACE or (kind == _CANCEL and qty):
            stock.add(FeedCancel(time_ns, id, qty, False, "", record, 0))
        elif not qty:
            self._cursor.warn("messages for no shares were skipped")
        elif kind == _EXECUTED:
            stock.add(
                FeedExecute(time_ns, id, qty, None, False, "", record, 0, read_id(data, at + 23))
            )
        else:
            # Shares are not printable when a cross will report them in bulk.
            auction = self._cursor.choice(data[at + 31], "printable", "YN") == "N"
            price, match = read_price(data, at + 32), read_id(data, at + 23)
            stock.add(FeedExecute(time_ns, id, qty, price, auction, "", record, 0, match))

    def _other(self, data: bytes, at: i64, kind: i64) -> None:
        if kind == _TRADE:
            self._trade(data, at)
        elif kind == _CROSS_TRADE:
            self._cross_trade(data, at)
        elif kind == _BROKEN_TRADE:
            known = self._stocks.located(data, at)
            if known is None or known.wanted:
                self._cursor.warn(
                    "trades that Nasdaq later broke are kept, as they changed the book"
                )
        else:
            if kind == _SYSTEM_EVENT and chr(data[at + 11]) == "O":
                if self._started:
                    raise self._cursor.error(
                        "a second day starts here; import each day as its own file"
                    )
                self._started = True
            self._notices.decode(data, at, kind)

    def _trade(self, data: bytes, at: i64) -> None:
        stock = self._stocks.named(data, at, 24)
        if not stock.wanted:
            return
        qty = int(read_u32_be(data, at + 20))
        if not qty:
            self._cursor.warn("messages for no shares were skipped")
            return
        side = self._cursor.side(data[at + 19]) if self._hidden_sides_known else None
        time_ns, price, match = (
            self._cursor.time(data, at),
            read_price(data, at + 32),
            read_id(data, at + 36),
        )
        stock.add(FeedTrade(time_ns, qty, price, side, False, "", self._cursor.record, 0, match))

    def _cross_trade(self, data: bytes, at: i64) -> None:
        stock = self._stocks.named(data, at, 19)
        qty = self._cursor.shares(data, at + 11)
        if qty:  # Nasdaq reports a cross for every stock, even one that paired nothing.
            time_ns, price, match = (
                self._cursor.time(data, at),
                read_price(data, at + 27),
                read_id(data, at + 31),
            )
            stock.add(FeedTrade(time_ns, qty, price, None, True, "", self._cursor.record, 0, match))
            is_listing_market = self._market == NASDAQ and not stock.listed_elsewhere
            if chr(data[at + 39]) == "C" and is_listing_market:
                stock.add(Close(time_ns, qty, price, (), "", self._cursor.record))
