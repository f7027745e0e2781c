"""Decodes the binary messages of NYSE's Integrated and Imbalances feeds, in Pillar and XDP.

Each opens with its size and type (2 bytes each), and integers are little-endian. Later versions
only add fields, so a layout here ends at the last field that is used.
"""

from struct import Struct
from typing import Any, Final, final

from ruletape.events.formats.feeds.notices import warn_of_skipped
from ruletape.events.formats.feeds.securities import Securities
from ruletape.events.formats.nyse import stocks as types
from ruletape.events.formats.nyse.mapping_file import Listing
from ruletape.events.formats.nyse.mappings import Mapping, Mappings
from ruletape.events.formats.nyse.stocks import Stock, Stocks, skipped_name
from ruletape.events.log.sink import Sink
from ruletape.units import SECOND

# These open with nanoseconds and a symbol index. A time reference gives their second.
_SHORT_TIME: Final = {
    types.ADD: Struct("<4xII4xQIIc5s"),
    types.MODIFY: Struct("<4xII4xQIIB"),
    types.DELETE: Struct("<4xII4xQ"),
    types.EXECUTION: Struct("<4xII4xQIIIB"),
    types.REPLACE: Struct("<4xII4xQQIIc"),
    types.HIDDEN_TRADE: Struct("<4xII4xIIIB"),
    types.CROSS: Struct("<4xII4xIIIc"),
    types.TRADE_CANCEL: Struct("<4xII4xI"),
    types.CROSS_CORRECTION: Struct("<4xII4xII"),
}
# These have the second too, before the nanoseconds.
_FULL_TIME: Final = {
    types.SYMBOL_CLEAR: Struct("<4xIII"),
    types.STATUS: Struct("<4xIII4xcc"),
    types.IMBALANCE: Struct("<4xIII4xIII6xcc"),
    types.REFRESH: Struct("<4xIII4xQIIc5s"),
    types.SUMMARY: Struct("<4xIII12xI"),
}
_MAPPING: Final = Struct("<4xI11sxHBcBxHI")
_TIME_REFERENCE: Final = Struct("<4xI4xI")
_SHORT_SALE_STATE: Final = 43


@final
class _Channel:
    def __init__(self) -> None:
        self.mappings: dict[int, Mapping] = {}
        self.seconds: dict[int, int] = {}  # By matching engine partition.
        self.second = 0
        self.is_live = True  # False if it was sent again later, when send times say nothing.


@final
class NyseDecoder:
    """Methods raise ValueError for a message that cannot be read."""

    def __init__(self, securities: Securities, sink: Sink) -> None:
        self._stocks = Stocks(securities, sink)
        self.mappings = Mappings(self._stocks, sink)
        self._sink = sink
        self._channels: dict[int, _Channel] = {}
        self._order_channels: dict[Stock, int] = {}
        self._latest: dict[tuple[Stock, int], tuple[int, int]] = {}
        self._skipped: dict[str, int] = {}
        self._source_ns = self._sent_ns = 0

    def after_gap(self, number: int) -> None:
        """A time reference may be among what was lost."""
        channel = self._channels.get(number)
        if channel is not None and channel.is_live:
            channel.seconds, channel.second = {}, 0

    def decode(self, message: bytes, number: int, sent_ns: int, record: int) -> None:
        """`number` tells the channels apart, and `sent_ns` is the packet's send time."""
        channel = self._channels.get(number)
        if channel is None:
            channel = self._channels[number] = _Channel()
        kind = message[2] | message[3] << 8
        if kind in _SHORT_TIME:
            fields = _unpack(_SHORT_TIME[kind], kind, message)
            mapping = channel.mappings.get(fields[1]) or self.mappings.borrow(fields[1])
            if mapping is not None and mapping.stock is not None:
                second = channel.seconds.get(mapping.partition) or channel.second
                if not second:
                    second = sent_ns // SECOND - int(fields[0] > sent_ns % SECOND)
                self._at(mapping.stock, second, fields[0], record)
                self._check_one_channel(mapping.stock, number)
                _apply_order_message(mapping.stock, mapping, kind, fields)
        elif kind in _FULL_TIME:
            fields = _unpack(_FULL_TIME[kind], kind, message)
            mapping = channel.mappings.get(fields[2]) or self.mappings.borrow(fields[2])
            stock = None if mapping is None else mapping.stock
            if mapping and stock and self._is_news(stock, kind, number, fields):
                self._at(stock, fields[0], fields[1], record)
                _apply_other_message(stock, mapping, kind, fields, message)
        elif kind == types.TIME_REFERENCE:
            partition, second = _unpack(_TIME_REFERENCE, kind, message)
            channel.seconds[partition & 0xFF] = channel.second = second
            channel.is_live = abs(sent_ns // SECOND - second) <= 1
        elif kind == types.MAPPING:
            self._sent_ns = sent_ns
            listing = _listing(message)
            channel.mappings[listing.symbol_index] = self.mappings.add(listing, record)
        elif kind != types.SEQUENCE_RESET:
            name = skipped_name(kind)
            self._skipped[name] = self._skipped.get(name, 0) + 1

    def decode_refresh(self, message: bytes, number: int, sent_ns: int, record: int) -> None:
        """Of a refresh that some client asked for, only mappings that were missed are of use."""
        is_mapping = message[2] | message[3] << 8 == types.MAPPING
        if is_mapping and not self.mappings.has(int.from_bytes(message[4:8], "little")):
            self.decode(message, number, sent_ns, record)

    def finish(self) -> None:
        self._stocks.finish(self._source_ns or self._sent_ns)
        warn_of_skipped(self._skipped, self._sink)
        self.mappings.finish()

    def _at(self, stock: Stock, second: int, nanos: int, record: int) -> None:
        if nanos >= SECOND:
            raise ValueError(f"source time: {nanos} nanoseconds is more than a second")
        stock.at(second * SECOND + nanos, record)
        self._source_ns = second * SECOND + nanos

    def _is_news(self, stock: Stock, kind: int, number: int, fields: tuple[Any, ...]) -> bool:
        """The Imbalances feed repeats the Integrated feed's imbalances and statuses."""
        if kind == types.SUMMARY and not fields[3]:
            return False  # It has no close yet, and its time may be another day's.
        is_of_book = kind in (types.SYMBOL_CLEAR, types.STATUS)
        if is_of_book and self._order_channels.get(stock, number) != number:
            return False  # Another feed's failover or close must not empty this one's book.
        time_ns: int = fields[0] * SECOND + fields[1]
        channel, latest_ns = self._latest.get((stock, kind), (number, 0))
        is_own = is_of_book and stock in self._order_channels
        if channel != number and time_ns <= latest_ns and not is_own:
            return False
        self._latest[stock, kind] = (number, time_ns)
        return True

    def _check_one_channel(self, stock: Stock, number: int) -> None:
        if self._order_channels.setdefault(stock, number) != number:
            self._order_channels[stock] = number
            self._sink.warn(
                "a stock's orders came on two lines that could not be matched as A and B, so "
                "some may be repeated or out of order"
            )


def _apply_order_message(
    stock: Stock, mapping: Mapping, kind: int, fields: tuple[Any, ...]
) -> None:
    id = str(fields[2])
    if kind == types.ADD:
        firm = _text("firm", fields[6])
        stock.add(id, _letter(fields[5]), fields[4], mapping.price(fields[3]), firm, False)
    elif kind == types.DELETE:
        stock.delete(id)
    elif kind == types.REPLACE:
        stock.replace(id, str(fields[3]), fields[5], mapping.price(fields[4]), _letter(fields[6]))
    elif kind == types.EXECUTION:
        stock.execute(id, fields[5], mapping.price(fields[4]), str(fields[3]), fields[6] != 0)
    elif kind == types.MODIFY:
        stock.modify(id, fields[4], mapping.price(fields[3]), fields[5] == 1)
    elif kind == types.HIDDEN_TRADE:
        stock.trade_hidden(fields[4], mapping.price(fields[3]), id, fields[5] != 0)
    elif kind == types.CROSS:
        stock.cross(fields[4], mapping.price(fields[3]), id, _letter(fields[5]))
    elif kind == types.CROSS_CORRECTION:
        stock.correct_cross(id, fields[3])
    else:
        stock.cancel_trade()


def _apply_other_message(
    stock: Stock, mapping: Mapping, kind: int, fields: tuple[Any, ...], message: bytes
) -> None:
    if kind == types.IMBALANCE:
        price = mapping.price(fields[3])
        stock.publish_imbalance(_letter(fields[6]), _letter(fields[7]), fields[5], fields[4], price)
    elif kind == types.STATUS:
        short_sales = _letter(message[_SHORT_SALE_STATE : _SHORT_SALE_STATE + 1])
        stock.set_status(_letter(fields[3]), _letter(fields[4]), short_sales)
    elif kind == types.REFRESH:
        side, firm = _letter(fields[6]), _text("firm", fields[7])
        stock.add(str(fields[3]), side, fields[5], mapping.price(fields[4]), firm, True)
    elif kind == types.SUMMARY:
        stock.summarise(mapping.price(fields[3]))
    elif stock.security.book.orders:
        stock.clear()


def _listing(message: bytes) -> Listing:
    fields = _unpack(_MAPPING, types.MAPPING, message)
    index, symbol, market, partition, code, scale, round_lot, close = fields
    name = _text("symbol", symbol)
    return Listing(index, name, market, partition, _letter(code), scale, round_lot, close)


def _unpack(layout: Struct, kind: int, message: bytes) -> tuple[Any, ...]:
    if len(message) < layout.size:
        raise ValueError(
            f"a message of type {kind} has at least {layout.size} bytes, not {len(message)}. "
            "XDP before version 2 is not read"
        )
    return layout.unpack_from(message)


def _letter(field: bytes) -> str:
    return field.decode("latin-1")


def _text(name: str, field: bytes) -> str:
    text = field.partition(b"\0")[0].decode("latin-1").strip()
    if not (text.isascii() and text.isprintable()):
        raise ValueError(f"{name}: {text!a} is not text")
    return text
