"""Turns ITCH 5.0 messages into events. Offsets count from the type byte, as in the specification.

Every message opens with its type, a stock locate (2 bytes), a tracking number (2) and nanoseconds
after midnight (6). Integers are big-endian.
"""

from datetime import date
from typing import Final, final

from librt.strings import read_i64_be, read_u16_be, read_u32_be, read_u64_be
from mypy_extensions import i64

from ruletape.errors import InputError
from ruletape.events.formats.checks import parse_symbol
from ruletape.events.formats.feeds.common import (
    HIDDEN_SIDE_WITHHELD,
    NASDAQ,
    NASDAQ_PRICE_UNIT,
    counted,
    midnight_ns,
    seal_gap,
    warn_of_quotes_venue,
    warn_of_skipped,
)
from ruletape.events.formats.feeds.imbalances import NASDAQ_KINDS, imbalance
from ruletape.events.formats.itch.framing import LENGTH_BY_TYPE
from ruletape.events.formats.itch.markets import MARKET_CODES, venue_and_market
from ruletape.events.formats.itch.stocks import Stock
from ruletape.events.formats.reader import ImportOptions
from ruletape.events.formats.wanted import Wanted
from ruletape.events.log.sink import Sink
from ruletape.events.streams import Stream
from ruletape.schemas.records import (
    Close,
    FeedAdd,
    FeedCancel,
    FeedExecute,
    FeedReplace,
    FeedTrade,
    Instrument,
    ShortSales,
)
from ruletape.units import MAX_QTY

_ADD: Final = 0x41  # A
_BROKEN_TRADE: Final = 0x42  # B
_EXECUTED_WITH_PRICE: Final = 0x43  # C
_DELETE: Final = 0x44  # D
_EXECUTED: Final = 0x45  # E
_ADD_WITH_MPID: Final = 0x46  # F
_TRADING_ACTION: Final = 0x48  # H
_IMBALANCE: Final = 0x49  # I
_TRADE: Final = 0x50  # P
_CROSS_TRADE: Final = 0x51  # Q
_DIRECTORY: Final = 0x52  # R
_SYSTEM_EVENT: Final = 0x53  # S
_REPLACE: Final = 0x55  # U
_CANCEL: Final = 0x58  # X
_REG_SHO: Final = 0x59  # Y
_OPERATIONAL_HALT: Final = 0x68  # h
_BUY: Final = 0x42
_SELL: Final = 0x53
_SIX_BYTES: Final = 0xFFFF_FFFF_FFFF
_OTHER_LISTINGS: Final = "ANPZVM"  # The market categories of other exchanges' stocks.


@final
class Decoder:
    """Takes one day's bytes in blocks, from one file or from several in turn.

    `offset` is the first byte of the file that is not yet used.
    """

    def __init__(
        self, name: str, day: date, wanted: Wanted, options: ImportOptions, sink: Sink
    ) -> None:
        self._venue, self._market = venue_and_market(name, options)
        self._name = name
        self._day = day
        self._wanted = wanted
        self._options = options
        self._sink = sink
        self._midnight_ns = midnight_ns(day)
        self._start_ns, self._end_ns = sink.bounds(day)
        self._hidden_sides_known = day < HIDDEN_SIDE_WITHHELD
        self._by_locate: list[Stock | None] = [None] * 65536
        self._inherited = bytearray(65536)  # Marks the locates that only earlier files have named.
        self._by_symbol: dict[str, Stock] = {}
        self._started = False
        self._skipped = [0] * 256
        self._unnamed = 0
        self._prefix: i64 = 2
        self._record_base = self._packet = 0
        self.record = 0
        self.offset = 0
        self.has_lengths = False

    def enter_file(self, name: str, record_base: int, prefix: int) -> None:
        """It may continue the last, or be an extract of other stocks under the same locates."""
        self._name, self._prefix = name, prefix
        self._record_base = self.record = record_base
        if self._by_symbol:
            self._inherited = bytearray([stock is not None for stock in self._by_locate])
        self._started = self.has_lengths = False
        self.offset = 0

    def decode_packet(self, data: bytes, name: str, packet: int, base: int, record: int) -> None:
        """Use a packet's messages, the first of which is `record`."""
        self._name, self._packet, self._record_base, self.record = name, packet, base, record - 1
        if self.decode(data):
            raise self._error("its length is not that of an ITCH 5.0 message")

    def decode(self, data: bytes) -> bytes:
        """Use every whole message, and return the bytes left over."""
        lengths = LENGTH_BY_TYPE
        prefix = self._prefix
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
            if kind in (_ADD, _ADD_WITH_MPID):
                self._add(data, at, kind)
            elif kind in (_DELETE, _REPLACE, _EXECUTED, _CANCEL, _EXECUTED_WITH_PRICE):
                self._change(data, at, kind)
            else:
                self._other(data, at, kind)
            self.record += 1
            self.offset += int(length + prefix)
            start = at + length
        return data[start:]

    def finish(self) -> None:
        counts = {chr(kind): count for kind, count in enumerate(self._skipped) if count}
        warn_of_skipped(counts, self._sink)
        if self._unnamed:
            seal_gap(f"{counted(self._unnamed, 'message')} of stocks never named", self._sink)
            self._sink.warn("if this is a later part of a day, import its parts in one command")
        if self._options.as_quotes:
            warn_of_quotes_venue(self._options, self._venue, self._sink)

    def _length(self, kind: i64, stated: i64, known: i64) -> i64:
        if known and not stated:  # Some writers leave every length zero.
            return known
        letter = chr(kind)
        if known:
            raise self._error(f"a type {letter} message has {known} bytes, not {stated}")
        if not self._prefix:
            raise self._error(f"type {letter!a} is not an ITCH 5.0 message, and has no length")
        if not stated or stated > 255 or not (letter.isascii() and letter.isalpha()):
            raise self._error(f"type {letter!a} with length {stated} is not an ITCH 5.0 message")
        return stated

    def _add(self, data: bytes, at: i64, kind: i64) -> None:
        stock = self._named_stock(data, at, 24)
        if not stock.wanted:
            return
        qty = int(read_u32_be(data, at + 20))
        if not qty:
            self._warn("messages for no shares were skipped")
            return
        firm = self._text(data, at + 36, 4, "attribution") if kind == _ADD_WITH_MPID else ""
        time_ns, side = self._time(data, at), self._side(data[at + 19])
        id, price = _id(data, at + 11), _price(data, at + 32)
        stock.add(FeedAdd(time_ns, id, side, qty, price, firm, False, "", self.record + 1, 0))

    def _change(self, data: bytes, at: i64, kind: i64) -> None:
        stock = self._by_locate[i64(read_u16_be(data, at + 1))]
        if stock is None:
            self._unnamed += 1
            self._warn("messages were skipped because no earlier one names their stock")
            return
        if not stock.wanted:
            return
        time_ns, id, record = self._time(data, at), _id(data, at + 11), self.record + 1
        if kind == _DELETE:
            stock.add(FeedCancel(time_ns, id, 0, False, "", record, 0))
            return
        qty = int(read_u32_be(data, at + (27 if kind == _REPLACE else 19)))
        if kind == _REPLACE and qty:
            new_id, price = _id(data, at + 19), _price(data, at + 31)
            stock.add(FeedReplace(time_ns, id, new_id, qty, price, "", record, 0))
        elif kind == _REPLACE or (kind == _CANCEL and qty):
            stock.add(FeedCancel(time_ns, id, qty, False, "", record, 0))
        elif not qty:
            self._warn("messages for no shares were skipped")
        elif kind == _EXECUTED:
            stock.add(FeedExecute(time_ns, id, qty, None, False, "", record, 0, _id(data, at + 23)))
        else:
            # Shares are not printable when a cross will report them in bulk.
            auction = self._choice(data[at + 31], "printable", "YN") == "N"
            price, match = _price(data, at + 32), _id(data, at + 23)
            stock.add(FeedExecute(time_ns, id, qty, price, auction, "", record, 0, match))

    def _other(self, data: bytes, at: i64, kind: i64) -> None:
        if kind == _TRADE:
            self._trade(data, at)
        elif kind == _CROSS_TRADE:
            self._cross_trade(data, at)
        elif kind == _DIRECTORY:
            round_lot = int(read_u32_be(data, at + 21))
            event = Instrument(self._time(data, at), round_lot or None, record=self.record + 1)
            stock = self._named_stock(data, at, 11)
            stock.listed_elsewhere = chr(data[at + 19]) in _OTHER_LISTINGS
            stock.add(event)
        elif kind == _IMBALANCE:
            self._imbalance(data, at)
        elif kind == _REG_SHO:
            free = self._choice(data[at + 19], "Reg SHO action", "012") == "0"
            status, time_ns = "free" if free else "restricted", self._time(data, at)
            self._named_stock(data, at, 11).add(ShortSales(time_ns, status, "", self.record + 1))
        elif kind in (_TRADING_ACTION, _OPERATIONAL_HALT):
            self._status(data, at, kind)
        elif kind == _BROKEN_TRADE:
            known = self._by_locate[i64(read_u16_be(data, at + 1))]
            if known is None or known.wanted:
                self._warn("trades that Nasdaq later broke are kept, as they changed the book")
        else:
            if kind == _SYSTEM_EVENT and chr(data[at + 11]) == "O":
                if self._started:
                    raise self._error("a second day starts here; import each day as its own file")
                self._started = True
            self._skipped[kind] += 1

    def _trade(self, data: bytes, at: i64) -> None:
        stock = self._named_stock(data, at, 24)
        if not stock.wanted:
            return
        qty = int(read_u32_be(data, at + 20))
        if not qty:
            self._warn("messages for no shares were skipped")
            return
        side = self._side(data[at + 19]) if self._hidden_sides_known else None
        time_ns, price, match = self._time(data, at), _price(data, at + 32), _id(data, at + 36)
        stock.add(FeedTrade(time_ns, qty, price, side, False, "", self.record + 1, 0, match))

    def _cross_trade(self, data: bytes, at: i64) -> None:
        stock = self._named_stock(data, at, 19)
        qty = self._shares(data, at + 11)
        if qty:  # Nasdaq reports a cross for every stock, even one that paired nothing.
            time_ns, price, match = self._time(data, at), _price(data, at + 27), _id(data, at + 31)
            stock.add(FeedTrade(time_ns, qty, price, None, True, "", self.record + 1, 0, match))
            is_listing_market = self._market == NASDAQ and not stock.listed_elsewhere
            if chr(data[at + 39]) == "C" and is_listing_market:
                stock.add(Close(time_ns, qty, price, (), "", self.record + 1))

    def _imbalance(self, data: bytes, at: i64) -> None:
        stock = self._named_stock(data, at, 28)
        kind = NASDAQ_KINDS.get(chr(data[at + 48]))
        if kind is None:
            self._skipped[_IMBALANCE] += 1  # The Extended Trading Close, which sets no price.
        elif stock.wanted:
            side = self._choice(data[at + 27], "imbalance direction", "BSNOP")
            qty, paired = (
                self._shares(data, at + 19) if side in "BS" else 0,
                self._shares(data, at + 11),
            )
            event = imbalance(self._time(data, at), kind, side, qty, paired, _price(data, at + 44))
            event.record = self.record + 1
            stock.add(event)

    def _shares(self, data: bytes, at: i64) -> int:
        qty = int(read_u64_be(data, at))
        if qty > MAX_QTY:
            raise self._error(f"shares: {qty} is more than {MAX_QTY}")
        return qty

    def _status(self, data: bytes, at: i64, kind: i64) -> None:
        stock = self._named_stock(data, at, 11)
        if kind == _TRADING_ACTION:
            stock.halted = self._choice(data[at + 19], "trading state", "HPQT") != "T"
        elif chr(data[at + 19]) == MARKET_CODES[self._market]:
            stock.operationally_halted = self._choice(data[at + 20], "halt action", "HT") == "H"
        else:
            self._skipped[kind] += 1  # Another of Nasdaq's markets.
            return
        stock.add_status(self._time(data, at), self.record + 1)

    def _named_stock(self, data: bytes, at: i64, symbol_offset: i64) -> Stock:
        """Return the stock of a message that spells its symbol, so no directory is needed."""
        locate = i64(read_u16_be(data, at + 1))
        field = read_i64_be(data, at + symbol_offset)
        stock = self._by_locate[locate]
        if stock is not None and stock.field == field:
            return stock
        symbol = self._text(data, at + symbol_offset, 8, "stock")
        if stock is None or self._inherited[locate]:
            self._inherited[locate] = 0
            stock = self._by_locate[locate] = self._by_symbol.get(symbol) or self._new(
                field, symbol
            )
        if stock.symbol != symbol:
            raise self._error(f"stock locate {locate} stands for both {stock.symbol} and {symbol}")
        return stock

    def _new(self, field: i64, symbol: str) -> Stock:
        try:
            root = parse_symbol(symbol)[0]
        except ValueError as error:
            raise self._error(f"stock: {error}") from None
        stream = Stream(self._venue, self._day, root)
        writer = self._sink.writer(stream) if self._wanted.includes(root) else None
        stock = self._by_symbol[symbol] = Stock(field, symbol, writer, self._options.as_quotes)
        return stock

    def _time(self, data: bytes, at: i64) -> int:
        nanos = int(read_i64_be(data, at + 3) & _SIX_BYTES)
        time_ns = self._midnight_ns + nanos
        if not self._start_ns <= time_ns < self._end_ns:
            raise self._error(f"timestamp: {nanos} nanoseconds after midnight is not in the day")
        return time_ns

    def _side(self, code: i64) -> str:
        if code != _BUY and code != _SELL:
            self._choice(code, "buy/sell indicator", "BS")
        return "buy" if code == _BUY else "sell"

    def _choice(self, code: i64, field: str, letters: str) -> str:
        letter = chr(code)
        if letter not in letters:
            raise self._error(f"{field}: {letter!a} is not one of {', '.join(letters)}")
        return letter

    def _text(self, data: bytes, at: i64, size: i64, field: str) -> str:
        text = data[at : at + size].decode("latin-1").strip(" \0")
        if not (text.isascii() and text.isprintable()):
            raise self._error(f"{field}: {text!a} is not text")
        return text

    def _warn(self, message: str) -> None:
        place = f"message {self.record - self._record_base + 1}"
        self._sink.warn(message, f"{place} of {self._name}" if self._record_base else place)

    def _error(self, cause: str) -> InputError:
        number = self.record - self._record_base + 1
        place = f"packet {self._packet}" if self._packet else f"byte {self.offset}"
        return InputError(f"{self._name}: message {number} ({place}): {cause}")


def _id(data: bytes, at: i64) -> str:
    return str(int(read_u64_be(data, at)))


def _price(data: bytes, at: i64) -> int:
    return int(i64(read_u32_be(data, at)) * NASDAQ_PRICE_UNIT)
